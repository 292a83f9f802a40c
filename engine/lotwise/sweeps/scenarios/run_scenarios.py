"""Run a sweep of scenarios. Each one's result is what `optimize` gives on the changed catalogue."""

import math
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from lotwise import __version__
from lotwise.errors import InputError
from lotwise.files.size_checks import check_memory
from lotwise.files.table import Table
from lotwise.kernel.loops.sweeps.scenario_totals import REPLANNING, TOTALS
from lotwise.options import SCENARIO_OPTIONS, Options
from lotwise.phrases import counted, plain
from lotwise.pipeline.guards import check_resume
from lotwise.pipeline.runners.cluster import ClusterRunner, require_splittable, runner_for
from lotwise.pipeline.runners.runner import Batch, Runner
from lotwise.pipeline.settling import side_digests, with_earlier_plan
from lotwise.pipeline.side_tables import has_side_tables
from lotwise.pipeline.sink_choice import RoomCheck, choose_sink, write_table
from lotwise.pipeline.sinks import Sink
from lotwise.pipeline.sources import open_catalogue
from lotwise.pipeline.summary import Summary
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.scenarios.block_totals import changed_skus, subtotal
from lotwise.sweeps.scenarios.break_even import BreakEvens, find_break_evens, with_axis_last
from lotwise.sweeps.scenarios.ledger import Ledger
from lotwise.sweeps.scenarios.scenario_job import ScenarioJob
from lotwise.sweeps.scenarios.scenario_passes import HeldCatalogue, stream_totals
from lotwise.sweeps.scenarios.scenario_sets import Scenarios
from lotwise.sweeps.scenarios.sku_blocks import BLOCK_ROWS, BlockBaseline
from lotwise.sweeps.scenarios.todays_values import todays_values
from lotwise.sweeps.sweep_result import Question, SweepResult, checked_table_path, sweep_settings

_PERCENTILES = (5, 50, 95)
_SAMPLE_ROWS = 2**12


def has_scenarios(options: Options, catalogue: Any) -> bool:
    """Whether the sweep is one of scenarios, and not a plain grid."""
    return catalogue is not None or any(map(options.is_given, SCENARIO_OPTIONS))


def _first_rows(job: ScenarioJob, table: Table, rows: int) -> pl.DataFrame:
    """The first scenario's rows for the first SKUs. No step across SKUs is taken for them."""
    headers = job.reader.headers or table.headers[:1]
    planner = job.reader.planner
    frame = pl.DataFrame(schema={header: table.schema[header] for header in headers})
    if rows:
        frame = next(table.batches(headers), frame).head(rows)
    reader = job.reader if planner.options.hold_orders else replace(job.reader, today=None)
    block, _ = reader.read(frame, None, with_baseline=False)
    written: list[pl.DataFrame] = []
    first = slice(0, 1)
    allotment = None
    if not rows:
        allotment = planner.empty_allotment(changed_skus(block, job.scenarios, first))
    subtotal(written.append, planner, job.scenarios, False, block, first, allotment)
    return written[0]


def _folder_inputs(job: ScenarioJob, table: Table) -> list[Any]:
    """What must be the same for a cluster's folder to be resumed."""
    inputs: list[Any] = [require_splittable(table).state() if table.files else None]
    inputs += side_digests(job.reader.planner)
    if listed := job.scenarios.listed:
        levers = [axis.described() for axis in listed.levers]
        inputs.append([listed.labels.write_json(), levers, listed.where.tolist()])
    return inputs + [each.text for each in job.reader.conditions]


def _row_sink(job: ScenarioJob, table: Table, grid: Grid, options: Options) -> Sink:
    room = RoomCheck(
        bytes_per_row=10 * _first_rows(job, table, 0).width,
        memory_cure="Stream them to a file, with -o or output=.",
        sample=lambda: _first_rows(job, table, _SAMPLE_ROWS),
        disk_cure="Use fewer scenarios, or drop --per-sku.",
    )
    return choose_sink(
        options,
        table.rows * job.scenarios.size,
        sweep_settings(grid, options),
        folder_inputs=lambda: _folder_inputs(job, table),
        room=room,
    )


def _hold_catalogue(job: ScenarioJob, table: Table, runner: Runner) -> HeldCatalogue:
    headers = job.reader.headers or table.headers[:1]
    if not isinstance(runner, ClusterRunner):
        check_memory(
            table.rows, 24 * len(headers) + 80, "Sweep a part of the catalogue, or use --cluster."
        )
    if not table.rows:
        return HeldCatalogue(job, table, runner, [Batch(0, pl.DataFrame(schema=table.schema))])
    source = runner if table.files else Runner(1)  # a frame's blocks are sent to the workers
    return HeldCatalogue(job, table, runner, source.pieces(table, headers, BLOCK_ROWS))


def _fill_ledger(
    job: ScenarioJob, table: Table, options: Options, runner: Runner, ledger: Ledger, sink: Sink
) -> tuple[list[BlockBaseline], BreakEvens | None]:
    """Plan every scenario. Return each block's baseline, and the break-evens if they are wanted."""
    is_coupled = job.reader.planner.needs_all_skus
    if not (is_coupled or options.per_sku or options.break_even):
        return stream_totals(job, table, runner, ledger), None
    held = _hold_catalogue(job, table, runner)
    held.run(ledger, sink, job.fused)
    if not options.break_even:
        return held.baselines, None

    def total(scenarios: Scenarios) -> Ledger:
        return held.run(Ledger(scenarios, job.reader.by, job.reader.figures), Sink())

    return held.baselines, find_break_evens(ledger, total, is_coupled)


def _totals_table(job: ScenarioJob, ledger: Ledger, options: Options) -> pl.DataFrame:
    extras = []
    if "unit_cost" in job.reader.planner.binding.feeds:
        extras.append("total_purchase_cost")
    if options.hold_orders:
        extras.append(TOTALS[REPLANNING])
    return ledger.totals(extras, has_today=job.reader.today is not None)


def _sample_statistics(
    totals: pl.DataFrame, by: int, further: list[str], is_lone_sku: bool
) -> pl.DataFrame:
    """The mean and percentiles of the samples, for each of the groups in the first `by` columns."""
    keys = totals.columns[:by]
    groups = totals.partition_by(keys, maintain_order=True) if keys else [totals]
    rows = []
    for group in groups:
        valid = group.filter(invalid_rows=0) if is_lone_sku else group
        for figure in ("total_annual_cost", "change_from_today", *further):
            values = valid[figure].drop_nulls().to_numpy()
            if len(values):
                ranks = {f"p{p}": float(np.percentile(values, p)) for p in _PERCENTILES}
                about = {key: group[key][0] for key in keys}
                rows.append(about | {"figure": figure, "mean": float(values.mean())} | ranks)
    return pl.DataFrame(rows)


def _summary(
    job: ScenarioJob,
    table: Table,
    ledger: Ledger,
    baselines: list[BlockBaseline],
    break_evens: BreakEvens | None,
    statistics: pl.DataFrame | None,
) -> Summary:
    about, notes = job.remarks(table, baselines)
    scenarios = job.scenarios.size
    if break_evens is not None:
        notes += break_evens.notes
        scenarios //= job.scenarios.grid.axes[-1].size  # that axis was only searched
    if ledger.most_invalid:
        invalid = counted(ledger.most_invalid, "invalid row")
        notes.append(
            f"A scenario has up to {invalid}. So that the totals compare, those that are valid "
            "today count as they are today, and the others are left out."
        )
    if statistics is not None:
        about["statistics"] = [
            {name: plain(value) for name, value in row.items()} for row in statistics.to_dicts()
        ]
    cost_today = None
    if job.reader.today:
        cost_today = plain(math.fsum(baseline.cost_today for baseline in baselines))
    return Summary(
        lotwise_version=__version__,
        rows=table.rows,
        scenarios=scenarios,
        invalid_rows=ledger.most_invalid,
        total_annual_cost=cost_today,
        **about,
        warnings=notes,
    )


def _question(job: ScenarioJob, options: Options, result: pl.DataFrame) -> Question:
    axes = [axis.name for axis in job.scenarios.grid.axes]
    today = job.reader.today
    return Question(
        by=result.columns[: len(job.reader.by)],
        axes=axes,
        searched=axes[-1] if options.break_even else "",
        todays_values=todays_values(job.scenarios.levers, today) if today else [],
        where=job.reader.conditions[0].text if options.where is not None else "",
    )


def _lone_sku_options(options: Options) -> Options:
    """Without a catalogue, the constants are one SKU, whose rows are the result."""
    if options.by or options.where is not None or has_side_tables(options):
        raise InputError(
            "Here, --by, --where, --join, --offers and --history need a catalogue. Name its file."
        )
    return replace(options, per_sku=not options.break_even)


def _run(grid: Grid, options: Options, catalogue: Any) -> SweepResult:
    is_lone_sku = catalogue is None
    if is_lone_sku:
        options = _lone_sku_options(options)
        catalogue = pl.DataFrame({"row": [1]})
    check_resume(options, options.per_sku)
    if options.break_even:
        grid = with_axis_last(grid, options.break_even)
    rows = None
    # The output is finished last, so that an error on closing the catalogue discards it.
    with ExitStack() as output, open_catalogue(catalogue, options) as table:
        if not any(axis.spec.name == "space" for axis in grid.axes):
            options = with_earlier_plan(table, options)
        job = ScenarioJob.of(grid, options, table)
        ledger = Ledger(job.scenarios, job.reader.by, job.reader.figures)
        sink = Sink()
        if options.per_sku:
            sink = _row_sink(job, table, grid, options)
            schema = _first_rows(job, table, 0).schema
            output.enter_context(sink.opened(schema))
        with runner_for(options, None if is_lone_sku else table) as runner:
            baselines, break_evens = _fill_ledger(job, table, options, runner, ledger, sink)
        if options.per_sku and options.output is None:
            rows = pl.concat([pl.DataFrame(schema=schema), *sink.kept])
    result = break_evens.table if break_evens else _totals_table(job, ledger, options)
    statistics = None
    if options.samples:
        statistics = _sample_statistics(result, len(job.reader.by), ledger.further, is_lone_sku)
    summary = _summary(job, table, ledger, baselines, break_evens, statistics)
    return SweepResult(result, summary, rows, statistics, _question(job, options, result))


def sweep_scenarios(grid: Grid, options: Options, catalogue: Any) -> SweepResult:
    """Plan every scenario. The output gets the rows if they are made, and otherwise the totals."""
    makes_rows = options.per_sku or (catalogue is None and not options.break_even)
    if makes_rows:
        return _run(grid, options, catalogue)
    has_row_per_point = catalogue is not None and not (options.samples or options.break_even)
    table_path = checked_table_path(options, grid.size if has_row_per_point else 0)
    swept = _run(grid, options, catalogue)
    if table_path is not None:
        write_table(swept.table, table_path, sweep_settings(grid, options))
    return swept
