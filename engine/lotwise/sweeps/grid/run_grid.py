"""Run a grid, here or on a cluster, and keep its rows or their reduction."""

from collections.abc import Generator, Iterator
from contextlib import closing

import polars as pl

from lotwise import __version__
from lotwise.errors import InputError
from lotwise.files.size_checks import check_memory
from lotwise.kernel.loops.sweeps.grid_reduction import CARRY, SUM, GroupStatistics
from lotwise.kernel.model.row import MEASURES
from lotwise.options import ACROSS_SKUS, Options
from lotwise.parameters.payment_terms import parse_terms
from lotwise.phrases import counted, plain
from lotwise.pipeline.guards import check_resume
from lotwise.pipeline.runners.cluster import runner_for
from lotwise.pipeline.runners.runner import Runner
from lotwise.pipeline.side_tables import has_side_tables
from lotwise.pipeline.sink_choice import RoomCheck, choose_sink, write_table
from lotwise.pipeline.sinks import Sink
from lotwise.pipeline.summary import Summary
from lotwise.progress import progress
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.doubts import doubt_notes
from lotwise.sweeps.grid.grid_layout import FUSED_BOX, ROWS_PER_SPAN
from lotwise.sweeps.grid.grid_sweep import GridSweep
from lotwise.sweeps.grid.reduction_table import reduction_table
from lotwise.sweeps.points import varied_terms
from lotwise.sweeps.sweep_result import SweepResult, checked_table_path, sweep_settings
from lotwise.threads import spans

_BYTES_PER_GROUP = 900
_FEWEST_BOXES = 4
_MOST_PART_ROWS = 2**24


def _shrinking_spans(boxes: int, runner: Runner) -> Iterator[slice]:
    """Tasks get smaller towards the end, so that the workers finish together."""
    most = max(runner.task_size // FUSED_BOX, 1)
    start = 0
    while start < boxes:
        size = min(max((boxes - start) // (6 * runner.threads), _FEWEST_BOXES), most)
        yield slice(start, min(start + size, boxes))
        start += size


def _merged(job: GridSweep, parts: Generator[GroupStatistics, None, None]) -> GroupStatistics:
    folded = GroupStatistics.empty(0, job.by.size)
    with closing(parts), progress(job.grid.size, "points") as advance:
        for part in parts:
            folded.merge(part)
            advance(part.points)
    return folded


def _reduce(job: GridSweep, options: Options) -> GroupStatistics:
    check_memory(job.by.size, _BYTES_PER_GROUP, "Use --by on shorter axes.")
    with runner_for(options) as runner:
        shared = runner.shared(job)
        calls = ((shared, span) for span in _shrinking_spans(job.layout.boxes, runner))
        return _merged(job, runner.map(GridSweep.fold_boxes, calls))


def _row_sink(job: GridSweep, options: Options) -> Sink:
    if options.output is None and options.cluster is not None:
        raise InputError(
            'Rows do not come back from a cluster. Give output=FOLDER, or keep="summary".'
        )
    size = job.grid.size
    middle = slice(size // 2, min(size // 2 + ROWS_PER_SPAN, size))
    room = RoomCheck(
        bytes_per_row=8 * len(job.grid.axes) + 26,
        memory_cure='Stream them with output="rows.parquet", or reduce them with keep="summary" '
        "or by=.",
        sample=lambda: job.rows(middle)[0],
        disk_cure="Drop -o, or add --by, to reduce them instead.",
    )
    return choose_sink(options, size, sweep_settings(job.grid, options), room=room)


def _make_rows(job: GridSweep, options: Options) -> tuple[GroupStatistics, pl.DataFrame | None]:
    """Return the reduction of all points, and their rows unless those went to the output."""
    sink = _row_sink(job, options)
    schema = job.rows(slice(0, 1))[0].schema
    with sink.opened(schema), runner_for(options) as runner:
        shared = runner.shared(job)
        task_rows = runner.rows_per_task(job.grid.size, _MOST_PART_ROWS)
        calls = ((shared, span) for span in spans(job.grid.size, task_rows))
        folded = _merged(job, sink.fill(runner, GridSweep.write_rows, calls, GroupStatistics))
    rows = pl.concat(sink.kept) if sink.kept else None
    return folded, rows


def _summary(job: GridSweep, folded: GroupStatistics, invalid: int) -> Summary:
    fault = job.first_fault(folded)
    notes = []
    if fault:
        points = counted(invalid, "point is", "points are")
        notes.append(f"{points} invalid, and in no total. In one, {fault['reason']}.")
    if any(len(parse_terms(text)) > 1 for text in varied_terms(job.grid)):
        notes.append(
            "annual_cost leaves out purchases, and so the discounts in these terms. To compare "
            "terms, sweep a catalogue: its change_from_today counts them."
        )
    notes += doubt_notes(job.grid.axes, job.binding, dict.fromkeys(job.doubts()))
    costs = folded.reals[:, MEASURES.index("annual_cost")]
    return Summary(
        lotwise_version=__version__,
        rows=job.grid.size,
        invalid_rows=invalid,
        total_annual_cost=plain(costs[:, SUM].sum() + costs[:, CARRY].sum()),
        first_invalid_rows=[fault] if fault else [],
        warnings=notes,
    )


def sweep_grid(grid: Grid, options: Options, wants_rows: bool) -> SweepResult:
    """Solve every point. The output gets the rows if they are made, and otherwise the reduction."""
    makes_rows = wants_rows and not options.by
    check_resume(options, makes_rows)
    if has_side_tables(options) or any(map(options.is_given, ACROSS_SKUS)):
        raise InputError("--join, --offers and limits across SKUs need a catalogue. Name its file.")
    table_path = None if makes_rows else checked_table_path(options)
    job = GridSweep.of(grid, options)
    if makes_rows:
        folded, rows = _make_rows(job, options)
    else:
        folded = _reduce(job, options)
        rows = None
    table = reduction_table(folded, job.by, job.layout.order)
    summary = _summary(job, folded, invalid=int(table["invalid_count"].sum()))
    if options.detail:
        summary.warnings.append("--detail splits a change from today, which a grid does not have.")
    if table_path is not None:
        write_table(table, table_path, sweep_settings(grid, options))
    return SweepResult(table, summary, rows)
