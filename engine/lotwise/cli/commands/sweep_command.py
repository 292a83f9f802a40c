"""lotwise sweep"""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from lotwise.cli.commands.printing import exit_code, show
from lotwise.errors import InputError
from lotwise.files.replacing import replacing
from lotwise.files.storage import checked_path
from lotwise.options import Options
from lotwise.phrases import plain
from lotwise.reports.charts.canvas import check_plot, save
from lotwise.reports.charts.chart_words import too_many_axes
from lotwise.reports.charts.parts_chart import parts_figure
from lotwise.reports.charts.sweep_chart import MOST_DRAWN_VALUES, sweep_figure
from lotwise.reports.pages.rendering import check_report
from lotwise.reports.pages.sweep_page import sweep_html
from lotwise.reports.scenarios.cost_changes import has_parts
from lotwise.reports.sweep_text import sweep_lines
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.run import run_sweep
from lotwise.sweeps.sweep_result import SweepResult

_MOST_JSON_ROWS = 100_000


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


def run(flags: Namespace, options: Options) -> int:
    grid = Grid.of(options)
    has_output = bool(options.output)
    if options.plot:
        check_plot(checked_path(options.plot))
        _check_drawable(grid, flags, options)
    if options.report:
        check_report(checked_path(options.report))
    result = run_sweep(grid, options, flags.input, wants_rows=has_output)
    parts = None
    if (options.plot or options.report) and has_parts(result.table):
        parts = parts_figure(result.table)
    figure = None
    if options.plot and not parts:
        figure = _sweep_figure(grid, result, flags, options)
    elif options.report:
        with suppress(InputError):  # the table can stand alone
            figure = _sweep_figure(grid, result, flags, options)
    if options.plot:
        save(parts or figure, checked_path(options.plot))
    if options.report:
        figures = [each for each in (figure, parts) if each]
        with replacing(checked_path(options.report)) as page:
            Path(page).write_text(sweep_html(result, flags.input or "One SKU", figures), "utf-8")
    show(
        flags,
        options,
        result.summary.warnings,
        as_json=lambda: _sweep_json(result),
        as_lines=lambda: sweep_lines(result, has_output),
    )
    return exit_code(result.summary)
