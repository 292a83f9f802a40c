"""The loop that plans every catalogue: cut it into pieces, plan each, pass it on, and add up."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from itertools import repeat
from typing import Any, NamedTuple

import polars as pl

from lotwise.files.table import Table, Write, with_first_rows
from lotwise.pipeline.guards import check_row_count, stop_if_invalid
from lotwise.pipeline.output_columns import with_results
from lotwise.pipeline.runners.runner import Piece, Runner
from lotwise.pipeline.sinks import Sink
from lotwise.planning.feature import Decision
from lotwise.planning.plan import PlannedBatch
from lotwise.planning.planner import Allotment, Planner
from lotwise.planning.totals.batch_tallies import full_tally
from lotwise.planning.totals.tally import Tally
from lotwise.tables.joins import with_joined_columns


class BatchCallbacks(NamedTuple):
    """What is made of each planned batch, on the thread or worker that planned it."""

    rows: Callable[[Planner, PlannedBatch], Any]  # for the sink
    tally: Callable[[Planner, PlannedBatch], Tally]


def _output_rows(_planner: Planner, batch: PlannedBatch) -> pl.DataFrame:
    return with_results(batch.frame, batch.plan.series())


ROWS_AND_SUMMARY = BatchCallbacks(_output_rows, full_tally)


def _gather_piece(planner: Planner, piece: Piece) -> Any:
    frame, _ = with_joined_columns(piece.whole(), planner.joins)
    return planner.gather(planner.read(frame))


def _plan_piece(
    write: Write, planner: Planner, callbacks: BatchCallbacks, piece: Piece, allotment: Allotment
) -> Tally:
    tally = Tally()
    frames = piece.batches() if allotment is None else [piece.whole()]
    for first_row, frame in with_first_rows(frames, piece.first_row):
        frame, unmatched = with_joined_columns(frame, planner.joins)
        batch = PlannedBatch(frame, planner.plan(frame, allotment), first_row)
        if unmatched:
            tally.add(Tally(unmatched=unmatched))
        tally.add(callbacks.tally(planner, batch))
        write(callbacks.rows(planner, batch))
    return tally


def empty_plan(planner: Planner, schema: pl.Schema) -> tuple[pl.DataFrame, Tally]:
    """The output's schema, and a tally of nothing. Planning it also compiles the kernels."""
    frame, unmatched = with_joined_columns(pl.DataFrame(schema=schema), planner.joins)
    batch = PlannedBatch(frame, planner.plan_no_rows(frame), 0)
    return _output_rows(planner, batch), replace(full_tally(planner, batch), unmatched=unmatched)


def _write_rows(write: Write, rows: pl.DataFrame) -> Tally:
    write(rows)
    return Tally(rows.height)


def write_planned(sink: Sink, frames: Iterable[pl.DataFrame]) -> None:
    """Write rows that this process holds."""
    list(sink.fill(Runner(1), _write_rows, ((rows,) for rows in frames), Tally))


def plan_table(
    table: Table,
    planner: Planner,
    runner: Runner,
    sink: Sink,
    callbacks: BatchCallbacks = ROWS_AND_SUMMARY,
    advance: Callable[[int], object] = lambda _rows: None,
    piece_rows: int = 0,
) -> tuple[Tally, Decision | None]:
    """The tally of all rows, and what any step across SKUs decided.

    `piece_rows` is for a job whose rows take long. By default the runner decides.
    """
    shared_planner = runner.shared(planner)
    reads_twice = planner.needs_all_skus
    decision = None
    allotments: Iterable[Allotment] = repeat(None)
    if reads_twice:
        pieces = runner.pieces(
            table, planner.headers or table.headers[:1], piece_rows, repeatable=True
        )
        shards = runner.keep(_gather_piece, ((shared_planner, piece) for piece in pieces))
        decision = planner.decide(shards)
        del shards  # so that their memory is free for the second reading
        allotments = decision.allotments.items

    pieces = runner.pieces(table, None, piece_rows, repeatable=reads_twice)
    calls = (
        (shared_planner, callbacks, piece, allotment)
        for piece, allotment in zip(pieces, allotments, strict=reads_twice)
    )
    tally = Tally()
    with closing(sink.fill(runner, _plan_piece, calls, Tally)) as piece_tallies:
        for piece_tally in piece_tallies:
            stop_if_invalid(piece_tally, table, planner.options)
            tally.add(piece_tally)
            advance(piece_tally.rows)
    check_row_count(table, tally.rows)
    return tally, decision
