"""Each command calls one job and prints. Imports wait until a command needs them."""

import json
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from lotwise.errors import InputError
from lotwise.files.storage import checked_path, full_path, replacing
from lotwise.jobs.request import Request, plain
from lotwise.parameters.given import Terms

log = logging.getLogger("lotwise")

DONE, SOME_INVALID = 0, 3
_MOST_JSON_ROWS = 100_000


def _request(options: Namespace) -> Request:
    credit = options.interest_on or "cost", options.customer_credit or "cycle"
    terms = Terms(options.set, options.column, options.fill, options.ignore, *credit)
    given = {field.name: getattr(options, field.name, None) for field in fields(Request)}
    given |= {
        "rent": not getattr(options, "no_rent", False),
        "for_report": bool(getattr(options, "report", None)),
    }
    return Request(terms, **{name: value for name, value in given.items() if value is not None})


def _show(options: Namespace, warnings: Iterable[str], data: Any, lines: Any) -> None:
    for warning in warnings:
        log.warning("%s", warning)
    text = json.dumps(data(), indent=2, allow_nan=False) if options.json else "\n".join(lines())
    try:
        print(text, flush=True)
    except BrokenPipeError:  # the reader has seen enough, and the job is done all the same
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def optimize(options: Namespace) -> int:
    from lotwise.jobs.catalogue import Outcome, run_anywhere
    from lotwise.reports.terminal import preview_lines, summary_lines

    request, write_report = _request(options), None
    if options.output and options.offers and full_path(options.output) == full_path(options.offers):
        raise InputError(
            f"Writing over {options.output} would lose the offers. Name another output."
        )
    with ExitStack() as stack:
        if options.report:
            from lotwise.reports.page import check_report, report_html

            check_report(path := checked_path(options.report))
            page = Path(stack.enter_context(replacing(path)))

            def write_report(outcome: Outcome) -> None:
                page.write_text(report_html(outcome), encoding="utf-8")

        outcome = run_anywhere(
            options.input,
            options.output,
            request,
            options.cluster,
            bool(options.resume),
            write_report,
        )
    summary = outcome.summary
    preview = [] if options.output else preview_lines(outcome)
    _show(options, summary.warnings, lambda: summary, lambda: preview + summary_lines(summary))
    for written in filter(None, (options.output, options.report)):
        log.info("Wrote %s", written)
    return SOME_INVALID if summary.invalid_rows else DONE


def _draw_sweep(request: Any, table: Any, options: Namespace) -> None:
    from lotwise.jobs.sweeps.axes import Grid
    from lotwise.jobs.sweeps.run import run_sweep
    from lotwise.reports.canvas import save
    from lotwise.reports.sweep_chart import MOST_VALUES, sweep_figure

    if request.catalogue is None and not request.by:
        thinned = Grid(tuple(axis.thinned(MOST_VALUES) for axis in request.grid.axes))
        table = run_sweep(
            replace(request, grid=thinned, output=None, cluster=None, resume=False), keep_rows=True
        ).rows
    save(sweep_figure(table, options.plot_value or "annual_cost"), checked_path(options.plot))


def sweep(options: Namespace) -> int:
    from lotwise.jobs.sweeps.axes import Grid
    from lotwise.jobs.sweeps.run import SweepRequest, run_sweep
    from lotwise.reports.terminal import sweep_lines

    grid, output = (
        Grid.of(options.vary, options.scale),
        options.output and checked_path(options.output),
    )
    by = options.by or []
    request = SweepRequest(
        grid, _request(options), options.input, by, output, options.cluster, bool(options.resume)
    )
    if options.plot:
        from lotwise.reports.canvas import check_plot
        from lotwise.reports.sweep_chart import too_many_axes

        check_plot(checked_path(options.plot))
        varying = [axis.name for axis in grid.axes if axis.size > 1]
        if len(drawn := by + varying if options.input else by or varying) > 2:
            raise too_many_axes(drawn)
    swept = run_sweep(request)
    if options.plot:
        _draw_sweep(request, swept.table, options)

    def data() -> dict[str, Any]:
        rows = swept.table.head(_MOST_JSON_ROWS).iter_rows(named=True)
        results = [{name: plain(value) for name, value in row.items()} for row in rows]
        return swept.summary | {"result_rows": swept.table.height, "results": results}

    _show(options, swept.summary.warnings, data, lambda: sweep_lines(swept, kept=bool(output)))
    for written in filter(None, (options.output, options.plot)):
        log.info("Wrote %s", written)
    return SOME_INVALID if swept.summary.invalid_rows else DONE


def explain(options: Namespace) -> int:
    from lotwise.jobs import explain as job
    from lotwise.reports.canvas import check_plot, save
    from lotwise.reports.explanation import explanation_lines
    from lotwise.reports.sku_chart import sku_figure

    if options.plot:
        check_plot(checked_path(options.plot))
    explained = job.explain(_request(options), options.input, options.sku)
    if options.plot:
        save(sku_figure(explained), checked_path(options.plot))
    results = {name: plain(value) for name, value in explained.results.items()}
    data = {
        "rows": 1,
        "invalid_rows": 0,
        "total_annual_cost": results["annual_cost"],
        **results,
        "warnings": explained.notes,
    }
    _show(options, explained.notes, lambda: data, lambda: explanation_lines(explained))
    return DONE


def generate(options: Namespace) -> int:
    from lotwise.jobs import generate as job

    if min(options.rows, options.seed) < 0:
        raise InputError("--rows and --seed must be 0 or more.")
    job.generate(options.rows, options.seed, options.output)
    log.info("Wrote %s synthetic rows to %s", f"{options.rows:,}", options.output)
    return DONE
