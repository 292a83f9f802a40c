"""Run a sweep, here or on a cluster, and keep its rows or their reduction."""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain
from typing import Any, NamedTuple, cast

import polars as pl

from lotwise import __version__
from lotwise.errors import InputError
from lotwise.files.columnar.output_folder import Folder
from lotwise.files.storage import checked_path
from lotwise.files.table import Table
from lotwise.files.writing import check_output, output_suffix
from lotwise.forks import check_polars_usable
from lotwise.kernel.loops.grid_reduction import CARRY, SUM, Folded
from lotwise.kernel.tiles.cursor import TILE
from lotwise.options import Options
from lotwise.parameters.conversion import constant_inputs, constant_terms
from lotwise.parameters.payment_terms import parse_terms
from lotwise.phrases import counted, plain
from lotwise.pipeline.earlier_plans import within_allocated_space
from lotwise.pipeline.guards import check_files_distinct, check_resume
from lotwise.pipeline.progress import progress
from lotwise.pipeline.runners.cluster import runner_for
from lotwise.pipeline.runners.runner import Runner
from lotwise.pipeline.sinks import FileSink, FolderSink, Sink
from lotwise.pipeline.sources import open_catalogue
from lotwise.pipeline.summary import Summary, remarks
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.doubts import doubt_notes, doubts_about
from lotwise.sweeps.grid import FUSED_BOX, ROWS_PER_SPAN, GridSweep
from lotwise.sweeps.ledger import Ledger
from lotwise.sweeps.points import term_axis
from lotwise.sweeps.scenarios import BLOCK_ROWS, ScenarioSweep
from lotwise.sweeps.size_checks import check_disk, check_memory
from lotwise.threads import spans

_BYTES_PER_GROUP = 900
_FEWEST_BOXES = 4
_MOST_PART_ROWS = 2**24


class Swept(NamedTuple):
    """`table` is a grid's reduction or a catalogue's totals, and `rows` the points, if kept."""

    table: pl.DataFrame
    summary: Summary
    rows: pl.DataFrame | None = None


def _settings(grid: Grid, options: Options) -> dict[str, Any]:
    axes = [[axis.name, axis.described()] for axis in grid.axes]
    return options.settings() | {"axes": axes, "by": list(options.by)}


def _shrinking_spans(boxes: int, runner: Runner) -> Iterator[slice]:
    """Tasks get smaller towards the end, so that the workers finish together."""
    start, most = 0, max(runner.task_size // FUSED_BOX, 1)
    while start < boxes:
        size = min(max((boxes - start) // (6 * runner.threads), _FEWEST_BOXES), most)
        yield slice(start, min(start + size, boxes))
        start += size


def _merged(job: GridSweep, parts: Generator[Folded, None, None]) -> Folded:
    folded = Folded.empty(0, job.by.size)
    with closing(parts), progress(job.grid.size, "points") as advance:
        for part in parts:
            folded.merge(part)
            advance(part.points)
    return folded


def _reduce(job: GridSweep, options: Options) -> Folded:
    check_memory(job.by.size, _BYTES_PER_GROUP, "Use --by on shorter axes.")
    with runner_for(options) as runner:
        shared, boxes = runner.shared(job), _shrinking_spans(job.layout.boxes, runner)
        return _merged(job, runner.map(GridSweep.fold_boxes, ((shared, span) for span in boxes)))


def _sink_for(job: GridSweep, options: Options) -> Sink:
    size, settings = job.grid.size, _settings(job.grid, options)
    if options.output is None:
        if options.cluster is not None:
            raise InputError(
                'Rows do not come back from a cluster. Give output=FOLDER, or keep="summary".'
            )
        cure = 'Stream them with output="rows.parquet", or reduce them with keep="summary" or by=.'
        check_memory(size, 8 * len(job.grid.axes) + 26, cure)
        return Sink()
    path, middle = (
        checked_path(options.output),
        slice(size // 2, min(size // 2 + ROWS_PER_SPAN, size)),
    )
    if options.cluster is None:
        sink, suffix = cast(Sink, FileSink(path, settings, size)), output_suffix(path)
    else:
        sink, suffix = FolderSink(Folder.at(path, settings, None), options.resume), ".parquet"
    check_disk(path, size, lambda: job.rows(middle)[0], suffix)
    return sink


def _rows(job: GridSweep, options: Options) -> tuple[Folded, pl.DataFrame | None]:
    """Stream the rows to the output, or else keep them."""
    sink, size = _sink_for(job, options), job.grid.size
    with sink.opened(job.rows(slice(0, 1))[0].schema), runner_for(options) as runner:
        shared, width = runner.shared(job), runner.rows_per_task(size, _MOST_PART_ROWS)
        calls = ((shared, span) for span in spans(size, width))
        folded = _merged(job, sink.fill(runner, GridSweep.write_rows, calls, Folded))
    return folded, pl.concat(sink.kept) if sink.kept else None


def _sweep_grid(grid: Grid, options: Options, makes_rows: bool) -> Swept:
    job = GridSweep.of(grid, options)
    folded, rows = _rows(job, options) if makes_rows else (_reduce(job, options), None)
    table, fault = job.reduction(folded), job.first_fault(folded)
    invalid = int(table["invalid_count"].sum())
    points = counted(invalid, "point is", "points are")
    notes = [f"{points} invalid, and in no total. In one, {fault['reason']}."] if fault else []
    if any(len(parse_terms(text)) > 1 for text in term_axis(job.grid)):
        notes.append(
            "annual_cost leaves out purchases, and so the discounts in these terms. To compare "
            "terms, sweep a catalogue: its change_from_today counts them."
        )
    terms = None if term_axis(grid) else constant_terms(job.binding, 1)
    doubts = doubts_about(grid, constant_inputs(job.binding, 1), job.binding, terms)
    notes += doubt_notes(grid, job.binding, dict.fromkeys(doubts))
    summary = Summary(
        lotwise_version=__version__,
        rows=job.grid.size,
        invalid_rows=invalid,
        total_annual_cost=plain(folded.reals[:, 0, SUM].sum() + folded.reals[:, 0, CARRY].sum()),
        first_invalid_rows=[fault] if fault else [],
        warnings=notes,
    )
    return Swept(table, summary, rows)


def _total_scenarios(job: ScenarioSweep, table: Table, runner: Runner, ledger: Ledger) -> None:
    blocks = max(runner.task_size // job.grid.size // BLOCK_ROWS, 1)
    rows = runner.rows_per_task(table.rows, blocks * BLOCK_ROWS)
    shared, width = runner.shared(job), max(runner.task_size // rows // TILE, 1) * TILE
    pieces = runner.pieces(table, job.headers or table.headers[:1], rows)
    calls = ((shared, piece, span) for piece in pieces for span in spans(job.grid.size, width))
    with progress(table.rows * job.grid.size, "rows") as advance:
        for part in chain.from_iterable(runner.map(ScenarioSweep.subtotals, calls)):
            ledger.add(part)
            advance(part.rows * part.totals.shape[-1])


def _sweep_catalogue(grid: Grid, options: Options, source: Any) -> Swept:
    with open_catalogue(source, options) as table:
        options = within_allocated_space(table, options)
        ledger = Ledger(job := ScenarioSweep.of(grid, options, table))
        with runner_for(options, table) as runner:
            _total_scenarios(job, table, runner, ledger)
    binding, (about, notes) = (
        job.planner.binding,
        remarks(table, job.today or job.planner, ledger.tally),
    )
    notes = list(
        dict.fromkeys([*notes, *binding.notes, *doubt_notes(grid, binding, ledger.doubts)])
    )
    if ledger.most_invalid:
        notes.append(
            f"A scenario has up to {counted(ledger.most_invalid, 'invalid row')}, "
            "which its totals leave out."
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
        **about,
        warnings=notes,
    )
    return Swept(ledger.frame(job), summary)


def run_sweep(
    grid: Grid, options: Options, catalogue: Any = None, wants_rows: bool = False
) -> Swept:
    """Only a grid without `by` has rows. Any other result is a table, and is written whole."""
    check_polars_usable()
    check_files_distinct(options)
    makes_rows = wants_rows and catalogue is None and not options.by
    check_resume(options, makes_rows)
    path = None if makes_rows or options.output is None else checked_path(options.output)
    if path is not None:
        check_output(path, 0 if catalogue is None else grid.size)
    if catalogue is None and options.join:
        raise InputError("--join adds columns to a catalogue. Name its file, or drop --join.")
    if catalogue is None:
        swept = _sweep_grid(grid, options, makes_rows)
    else:
        swept = _sweep_catalogue(grid, options, catalogue)
    if path is not None:
        sink = FileSink(path, _settings(grid, options), swept.table.height)
        with sink.opened(swept.table.schema):
            sink.receive(swept.table)
    return swept
