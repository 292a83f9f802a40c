"""Optimise a catalogue on a cluster, one segment to a task."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

import polars as pl

from lotwise.errors import InputError
from lotwise.files.columnar import Segment
from lotwise.files.folder import Folder, digest
from lotwise.files.table import numbered
from lotwise.jobs.catalogue import (
    Outcome,
    check_nothing_lost,
    empty_batch,
    finished,
    planned_batch,
    stop_if_invalid,
)
from lotwise.jobs.cluster.connection import RemoteParts, connected
from lotwise.jobs.cluster.parts import completed, input_state, row_group_cuts, splittable
from lotwise.jobs.intake import open_source
from lotwise.jobs.planner import Planner
from lotwise.jobs.progress import progress
from lotwise.jobs.request import Request
from lotwise.jobs.tally import Tally
from lotwise.jobs.warehouse.share import share
from lotwise.jobs.warehouse.stock import Allotment, Stock


def _whole(segment: Segment, columns: list[str]) -> pl.DataFrame:
    empty = pl.DataFrame(schema={name: segment.schema[name] for name in columns})
    return pl.concat([empty, *segment.batches(columns)])


def _stock(planner: Planner, segment: Segment) -> Stock:
    return planner.stock(_whole(segment, planner.headers or segment.schema.names()[:1]))


def _plan_segment(
    folder: Folder | None,
    index: int,
    planner: Planner,
    schema: pl.Schema,
    segment: Segment,
    allotment: Allotment | None,
) -> Any:
    tally = Tally()
    batches = segment.batches() if allotment is None else [_whole(segment, segment.schema.names())]
    with ExitStack() as stack:
        write = stack.enter_context(folder.part(index, schema, tally.to_json)) if folder else None
        for first_row, batch in numbered(batches, segment.first_row):
            frame, counted = planned_batch(planner, first_row, batch, allotment)
            tally.add(counted)
            if write:
                write(frame)
    return tally.to_json()


def run_catalogue_on_cluster(
    source: Any,
    output: str | None,
    request: Request,
    address: Any,
    resume: bool,
    before_commit: Callable[[Outcome], None] | None,
) -> Outcome:
    if resume and output is None:
        raise InputError("--resume completes an output folder. Name it with -o.")
    with ExitStack() as stack:
        table = splittable(
            stack.enter_context(
                closing(open_source(source, request.read_options(), "The catalogue"))
            )
        )
        planner, folder = request.planner(table, request.read_offers()), None
        if output is not None:
            check_nothing_lost(source, output, table, is_folder=True)
            offers = digest(planner.offers.frame.write_json()) if planner.offers else None
            settings = request.settings() | {"offers": bool(offers), "report": request.for_report}
            folder = Folder.at(output, settings, [input_state(table), offers])
        preview, tally = empty_batch(planner, table.schema, request)
        cluster = stack.enter_context(connected(address, request.threads))
        segments, remote = table.segments(row_group_cuts(table)), cluster.shared(planner)
        shares, allotments = None, [None] * len(segments)
        if request.space is not None:
            stocks = RemoteParts(
                cluster, [cluster.submit(_stock, remote, segment) for segment in segments]
            )
            shares = share(stocks, float(request.space), request.rent, request.for_report)
            allotments = list(shares.allotments.items)
        calls = [(remote, preview.schema, *pair) for pair in zip(segments, allotments, strict=True)]
        advance = stack.enter_context(progress(table.rows, "rows"))
        for counted in map(
            Tally.from_json, completed(cluster, folder, resume, _plan_segment, calls)
        ):
            stop_if_invalid(counted, table, request)
            tally.add(counted)
            advance(counted.rows)
        outcome = finished(table, planner, request, tally, preview, shares)
        if before_commit:
            before_commit(outcome)
        if folder:
            folder.finish(len(segments))
        return outcome
