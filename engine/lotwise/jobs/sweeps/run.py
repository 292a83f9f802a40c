"""Run a sweep, here or on a cluster, and keep its rows or their reduction."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise import __version__
from lotwise.errors import InputError
from lotwise.files.writing import check_output, table_writer
from lotwise.forks import check_polars_usable
from lotwise.jobs.catalogue import check_nothing_lost
from lotwise.jobs.faults import unlikely_notes, unlikely_values
from lotwise.jobs.intake import open_source
from lotwise.jobs.progress import progress
from lotwise.jobs.request import Request, plain
from lotwise.jobs.solve import constant_inputs
from lotwise.jobs.summary import Summary
from lotwise.jobs.sweeps.axes import Grid
from lotwise.jobs.sweeps.grid import ROWS_PER_SPAN, GridSweep
from lotwise.jobs.sweeps.points import term_axis
from lotwise.jobs.sweeps.room import check_disk, check_memory
from lotwise.jobs.sweeps.scenarios import Ledger, ScenarioSweep
from lotwise.kernel.fold import CARRY, SUM, Folded
from lotwise.kernel.threads import ordered_map, spans
from lotwise.parameters.payment import parse_terms

_BYTES_PER_GROUP = 900


@dataclass(frozen=True)
class SweepRequest:
    """`options` holds what a sweep shares with a catalogue job."""

    grid: Grid
    options: Request
    catalogue: Any = None
    by: Sequence[str] = ()
    output: str | None = None
    cluster: Any = None
    resume: bool = False
    reduced: bool = False

    @property
    def writes_rows(self) -> bool:
        return self.output is not None and self.catalogue is None and not (self.by or self.reduced)

    def settings(self) -> dict[str, Any]:
        axes = [[axis.name, axis.described()] for axis in self.grid.axes]
        return self.options.settings() | {"axes": axes, "by": list(self.by)}


class Swept(NamedTuple):
    """`table` is a grid's reduction or a catalogue's totals, and `rows` the points, if kept."""

    table: pl.DataFrame
    summary: Summary
    rows: pl.DataFrame | None = None


def _reduce(job: GridSweep, request: SweepRequest) -> Folded:
    check_memory(job.by.size, _BYTES_PER_GROUP, "Use --by on shorter axes.")
    folded, boxes = Folded.empty(0, job.by.size), job.layout.boxes
    if request.cluster is None:
        parts = ordered_map(job.fold_boxes, spans(boxes, 1), request.options.threads)
    else:
        from lotwise.jobs.cluster.sweeps import fold_on_cluster

        parts = fold_on_cluster(job, request.cluster, request.options.threads)
    with closing(parts), progress(job.grid.size, "points") as advance:
        for part in parts:
            folded.merge(part)
            advance(part.points)
    return folded


def _rows(job: GridSweep, request: SweepRequest) -> tuple[Folded, pl.DataFrame | None]:
    """Stream the rows to the output, or else keep them."""
    size, output = job.grid.size, request.output
    middle = slice(size // 2, min(size // 2 + ROWS_PER_SPAN, size))
    if output is None:
        cure = 'Stream them with output="rows.parquet", or reduce them with keep="summary" or by=.'
        check_memory(size, 8 * len(job.grid.axes) + 26, cure)
    elif request.cluster is not None:
        from lotwise.jobs.cluster.sweeps import write_on_cluster

        check_disk(output, size, lambda: job.rows(middle)[0], ".parquet")
        settings, threads = request.settings(), request.options.threads
        return write_on_cluster(
            job, output, settings, request.cluster, request.resume, threads
        ), None
    else:
        check_output(output, size)
        check_disk(output, size, lambda: job.rows(middle)[0])
    folded, kept = Folded.empty(0, 1), list[pl.DataFrame]()
    with ExitStack() as stack:
        schema = job.rows(slice(0, 1))[0].schema
        write = (
            stack.enter_context(table_writer(output, schema, request.settings()))
            if output
            else kept.append
        )
        advance = stack.enter_context(progress(size, "points"))
        for frame, part in ordered_map(
            job.rows, spans(size, ROWS_PER_SPAN), request.options.threads
        ):
            write(frame)
            folded.merge(part)
            advance(frame.height)
    return folded, pl.concat(kept) if kept else None


def _sweep_grid(request: SweepRequest, keep_rows: bool) -> Swept:
    job = GridSweep.of(request.grid, request.options.terms, request.by)
    folded, rows = (
        _rows(job, request) if keep_rows or request.writes_rows else (_reduce(job, request), None)
    )
    table, fault = job.reduction(folded), job.first_fault(folded)
    invalid = int(table["invalid_count"].sum())
    notes = (
        [f"{invalid:,} point(s) are invalid, and are in no total. In one, {fault['reason']}."]
        if fault
        else []
    )
    if any(len(parse_terms(text)) > 1 for text in term_axis(job.grid)):
        notes.append(
            "annual_cost leaves out purchases, and so the discounts in these terms. To compare "
            "terms, sweep a catalogue: its change_from_today counts them."
        )
    ends = {
        axis.form.slot: axis.thinned(1024).at(np.arange(min(axis.size, 1024))).max()
        for axis in job.grid.axes
    }
    largest = constant_inputs(job.binding, 1).with_values(**ends)
    notes += unlikely_notes(dict.fromkeys(unlikely_values(largest, job.binding)))
    summary = Summary(
        lotwise_version=__version__,
        rows=job.grid.size,
        invalid_rows=invalid,
        total_annual_cost=plain(folded.reals[:, 0, SUM].sum() + folded.reals[:, 0, CARRY].sum()),
        first_invalid_rows=[fault] if fault else [],
        warnings=notes,
    )
    return Swept(table, summary, rows)


def _sweep_catalogue(request: SweepRequest) -> Swept:
    options, output = request.options, request.output
    with closing(open_source(request.catalogue, options.read_options(), "The catalogue")) as table:
        if output is not None:
            check_nothing_lost(request.catalogue, output, table, keeps_rows=False)
        job = ScenarioSweep.of(request.grid, options.terms, request.by, table)
        ledger = Ledger(job)
        if request.cluster is not None:
            from lotwise.jobs.cluster.sweeps import total_on_cluster

            total_on_cluster(job, table, ledger, request.cluster, options.threads)
        else:
            tasks = job.tasks(table.batches(job.headers or table.headers[:1]))
            with progress(table.rows * job.grid.size, "rows") as advance:
                for part in ordered_map(job.subtotal, tasks, options.threads):
                    ledger.add(part)
                    advance(part.rows * part.totals.shape[-1])
    notes = [*table.notes, *job.intake.binding.notes]
    if ledger.most_invalid:
        notes.append(
            f"Up to {ledger.most_invalid:,} row(s) of a scenario are invalid, "
            "and are in none of its totals."
        )
    if job.today is None:
        notes.append(
            "change_from_today is blank: without the axes, a parameter is missing. "
            "Give today's value with --set."
        )
    summary = Summary(
        lotwise_version=__version__,
        rows=table.rows,
        scenarios=job.grid.size,
        invalid_rows=ledger.most_invalid,
        total_annual_cost=plain(ledger.cost_today) if job.today else None,
        warnings=notes,
    )
    return Swept(ledger.frame(job), summary)


def run_sweep(request: SweepRequest, keep_rows: bool = False) -> Swept:
    check_polars_usable()
    if request.resume and not (request.cluster is not None and request.writes_rows):
        raise InputError(
            "--resume completes a folder of grid rows from a cluster run. "
            "Drop it, or add --cluster and -o."
        )
    if keep_rows and request.cluster is not None:
        raise InputError(
            'Rows do not come back from a cluster. Give output=FOLDER, or keep="summary".'
        )
    table_path = None if request.writes_rows else request.output
    if table_path is not None:
        check_output(table_path, request.grid.size if request.catalogue is not None else 0)
    swept = (
        _sweep_grid(request, keep_rows) if request.catalogue is None else _sweep_catalogue(request)
    )
    if table_path is not None:
        check_output(table_path, swept.table.height)
        with table_writer(table_path, swept.table.schema, request.settings()) as write:
            write(swept.table)
    return swept
