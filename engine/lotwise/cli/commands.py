"""Each command calls one job and prints."""

import json
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from lotwise.errors import InputError
from lotwise.files.replacing import replacing
from lotwise.files.storage import checked_path
from lotwise.jobs.demand_job import run_demand
from lotwise.jobs.explain_job import explain_sku
from lotwise.jobs.generate_job import write_synthetic
from lotwise.jobs.replay_job import run_replay
from lotwise.options import Options
from lotwise.phrases import counted, plain
from lotwise.pipeline.summary import Summary
from lotwise.reports.charts.canvas import check_plot, save
from lotwise.reports.charts.chart_words import too_many_axes
from lotwise.reports.charts.parts_chart import parts_figure
from lotwise.reports.charts.sku_chart import sku_figure
from lotwise.reports.charts.sweep_chart import MOST_DRAWN_VALUES, sweep_figure
from lotwise.reports.explanation import explanation_lines
from lotwise.reports.orders.order_files import run_with_orders
from lotwise.reports.page import check_report, replay_html, report_html, sweep_html
from lotwise.reports.replay_text import replay_lines
from lotwise.reports.scenarios.cost_changes import has_parts
from lotwise.reports.sweep_text import sweep_lines
from lotwise.reports.terminal import demand_lines, preview_lines, summary_lines
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.run import run_sweep
from lotwise.sweeps.sweep_result import SweepResult

log = logging.getLogger("lotwise")

Result = TypeVar("Result")

DONE = 0
SOME_INVALID = 3
_MOST_JSON_ROWS = 100_000


def _exit_code(summary: Summary) -> int:
    unreadable_sales = summary.get("history", {}).get("invalid_rows")
    return SOME_INVALID if summary.invalid_rows or unreadable_sales else DONE


def _show(
    flags: Namespace,
    options: Options,
    warnings: Iterable[str],
    *,
    as_json: Callable[[], object],
    as_lines: Callable[[], Iterable[str]],
) -> None:
    """Print the warnings, the result and the files written. Only one form of the result is made."""
    for warning in warnings:
        log.warning("%s", warning)
    text = json.dumps(as_json(), indent=2, allow_nan=False) if flags.json else "\n".join(as_lines())
    try:
        print(text, flush=True)
    except BrokenPipeError:  # the reader has seen enough, and the job is done all the same
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    for path in (options.output, options.orders, options.report, options.plot):
        if path:
            log.info("Wrote %s", path)


@contextmanager
def _report_writer(
    options: Options, as_html: Callable[[Result], str]
) -> Iterator[Callable[[Result], None] | None]:
    """Give a function that writes the report, if any. It is kept only if all ends well."""
    if not options.report:
        yield None
        return
    path = checked_path(options.report)
    check_report(path)
    with replacing(path) as page:

        def write(result: Result) -> None:
            Path(page).write_text(as_html(result), encoding="utf-8")

        yield write


def replay(flags: Namespace, options: Options) -> int:
    with _report_writer(options, replay_html) as write_report:
        summary = run_replay(flags.input, options, write_report).summary
    _show(
        flags,
        options,
        summary.warnings,
        as_json=lambda: summary,
        as_lines=lambda: replay_lines(summary),
    )
    return _exit_code(summary)


def optimize(flags: Namespace, options: Options) -> int:
    with _report_writer(options, report_html) as write_report:
        outcome = run_with_orders(flags.input, options, write_report)
    summary = outcome.summary
    preview = preview_lines(outcome)
    _show(
        flags,
        options,
        summary.warnings,
        as_json=lambda: summary,
        as_lines=lambda: preview + summary_lines(summary, outcome.features),
    )
    return _exit_code(summary)


def _varying_axes(grid: Grid) -> list[str]:
    return [axis.name for axis in grid.axes if axis.size > 1]


def _check_drawable(grid: Grid, flags: Namespace, options: Options) -> None:
    """Refuse, before any work, a sweep whose chart would need more than two axes."""
    if options.samples or options.one_at_a_time or options.break_even:
        return
    if options.detail and flags.input:
        return
    if flags.input:
        drawn = [*options.by, *_varying_axes(grid)]
    else:
        drawn = list(options.by) or _varying_axes(grid)
    if len(drawn) > 2:
        raise too_many_axes(drawn)


def _sweep_figure(grid: Grid, result: SweepResult, flags: Namespace, options: Options) -> Any:
    """Draw a sweep. A plain grid's rows were not kept, so a thinner grid is solved again."""
    table = result.table
    if "scenarios" not in result.summary and not options.by:
        varying = _varying_axes(grid)
        if len(varying) > 2:
            raise too_many_axes(varying)
        thinned = Grid(tuple(axis.thinned(MOST_DRAWN_VALUES) for axis in grid.axes))
        in_memory = replace(options, output=None, cluster=None, resume=False)
        rows = run_sweep(thinned, in_memory, wants_rows=True).rows
        assert rows is not None
        table = rows
    searched = result.question.searched if result.question else ""
    return sweep_figure(table, flags.plot_value or "annual_cost", searched)


def _sweep_json(result: SweepResult) -> dict[str, Any]:
    table = result.table if result.rows is None else result.rows
    results = []
    for row in table.head(_MOST_JSON_ROWS).iter_rows(named=True):
        results.append({name: plain(value) for name, value in row.items()})
    return result.summary | {"result_rows": table.height, "results": results}


def sweep(flags: Namespace, options: Options) -> int:
    grid = Grid.of(options)
    has_output = bool(options.output)
    if options.plot:
        check_plot(checked_path(options.plot))
        _check_drawable(grid, flags, options)
    if options.report:
        check_report(checked_path(options.report))
    result = run_sweep(grid, options, flags.input, wants_rows=has_output)
    figures = []
    if options.plot or options.report:
        if has_parts(result.table):
            figures.append(parts_figure(result.table))
        try:
            figures.insert(0, _sweep_figure(grid, result, flags, options))
        except InputError:
            if options.plot and not figures:  # in a report, the table can stand alone
                raise
    if options.plot:
        save(figures[-1], checked_path(options.plot))
    if options.report:
        with replacing(checked_path(options.report)) as page:
            Path(page).write_text(sweep_html(result, flags.input or "One SKU", figures), "utf-8")
    _show(
        flags,
        options,
        result.summary.warnings,
        as_json=lambda: _sweep_json(result),
        as_lines=lambda: sweep_lines(result, has_output),
    )
    return _exit_code(result.summary)


def explain(flags: Namespace, options: Options) -> int:
    if options.plot:
        check_plot(checked_path(options.plot))
    explained = explain_sku(options, flags.input, flags.sku)
    if options.plot:
        save(sku_figure(explained), checked_path(options.plot))
    results = {name: plain(value) for name, value in explained.results.items()}
    totals = {"rows": 1, "invalid_rows": 0, "total_annual_cost": results["annual_cost"]}
    data = totals | results | {"warnings": explained.notes}
    if explained.stock:
        data["replay"] = explained.stock.figures
    _show(
        flags,
        options,
        explained.notes,
        as_json=lambda: data,
        as_lines=lambda: explanation_lines(explained),
    )
    return DONE


def demand(flags: Namespace, options: Options) -> int:
    result, summary = run_demand(flags.input, options)
    _show(
        flags,
        options,
        summary.warnings,
        as_json=lambda: summary,
        as_lines=lambda: demand_lines(result, summary, bool(options.output)),
    )
    return _exit_code(summary)


def generate(flags: Namespace, _options: Options) -> int:
    if min(flags.rows, flags.seed) < 0:
        raise InputError("--rows and --seed must be 0 or more.")
    write_synthetic(flags.rows, flags.seed, flags.output)
    log.info("Wrote %s to %s", counted(flags.rows, "synthetic row"), flags.output)
    return DONE
