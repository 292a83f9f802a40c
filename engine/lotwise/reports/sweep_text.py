"""A sweep's result as tables to read."""

from typing import Any

import polars as pl

from lotwise.kernel.model.row import DAYS_PER_YEAR, REGIMES
from lotwise.phrases import counted, money, number
from lotwise.reports.inert_text import inert
from lotwise.reports.scenarios.answers import answer, today_words
from lotwise.reports.scenarios.scenario_view import scenario_view
from lotwise.reports.terminal import MOST_TABLE_ROWS, aligned, frame_lines, shown_cell
from lotwise.reports.wording import REGIME_WORDS
from lotwise.sweeps.sweep_result import SweepResult

_SHOWN_OF_REDUCTION = (
    "annual_cost_mean",
    "annual_cost_min",
    "annual_cost_max",
    "order_qty_mean",
    "cycle_days_mean",
)
_STATISTICS = ("mean", "min", "max")


def _regime_shares(row: dict[str, Any]) -> dict[str, float]:
    """The share of a group's points in each regime that occurs."""
    shares = {regime: row[f"share_{regime}"] for regime in REGIMES}
    return {regime: share for regime, share in shares.items() if share}


def _point_words(row: dict[str, Any], prefix: str) -> str:
    """The point whose values are in the columns that start with `prefix`."""
    return ", ".join(
        f"{name.removeprefix(prefix)}={number(value)}"
        for name, value in row.items()
        if name.startswith(prefix)
    )


def _overall_lines(row: dict[str, Any]) -> list[str]:
    """A whole grid's figures, the points of its extremes, and its regimes."""
    figures = [["", *_STATISTICS]]
    extremes = []
    for measure in ("annual_cost", "order_qty", "cycle_days"):
        cells = [shown_cell(measure, row[f"{measure}_{name}"]) for name in _STATISTICS]
        figures.append([measure, *cells])
        for name in ("min", "max"):
            point = _point_words(row, f"{measure}_{name}_at_")
            extremes.append([f"{name} {measure}", f"at {point}"])
    shares = [
        [regime, f"{share:.1%}", REGIME_WORDS[regime]]
        for regime, share in _regime_shares(row).items()
    ]
    return [*aligned(figures, [1, 2, 3]), "", *aligned(extremes), "", *aligned(shares, [1])]


def _with_cycles_in_days(table: pl.DataFrame) -> pl.DataFrame:
    in_days = pl.col("^cycle_years_(mean|min|max)$") * DAYS_PER_YEAR
    return table.with_columns(in_days).rename(
        lambda name: name.replace("cycle_years", "cycle_days")
    )


def _reduction_view(top: pl.DataFrame) -> pl.DataFrame:
    """The main columns of a reduction, with the shares of the regimes in one cell."""
    shares = []
    for row in top.iter_rows(named=True):
        words = [f"{regime} {share:.0%}" for regime, share in _regime_shares(row).items()]
        shares.append(" ".join(words))
    shown = [*top.columns[: top.columns.index("count") + 1], *_SHOWN_OF_REDUCTION]
    return top.select(*shown, regimes=pl.Series(shares, dtype=pl.String))


def _grid_answer(table: pl.DataFrame) -> list[str]:
    valid = table.filter(pl.col("count") > 0)
    if not valid.height:
        return []
    by = table.columns[: table.columns.index("count")]
    ends = []
    for name, sign in (("annual_cost_min", 1), ("annual_cost_max", -1)):
        row = valid.bottom_k(1, by=sign * pl.col(name)).row(0, named=True)
        at = {f"{name}_at_{axis}": row[axis] for axis in by} | row
        ends.append(f"{money(row[name])}, at {_point_words(at, f'{name}_at_')}")
    return [f"The annual cost is lowest, {ends[0]}, and highest, {ends[1]}."]


def sweep_answer(swept: SweepResult) -> list[str]:
    """The sentences that a report opens with."""
    return answer(swept) if swept.question else _grid_answer(swept.table)


def sweep_heading(swept: SweepResult) -> str:
    summary = swept.summary
    if swept.question is None:
        return f"{counted(summary.rows, 'point')}, {summary.invalid_rows:,} invalid"
    scope = f"{counted(summary.rows, 'SKU')} in {counted(summary.scenarios, 'scenario')}"
    return f"{scope}. {today_words(swept)}"


def sweep_view(swept: SweepResult, most: int) -> tuple[pl.DataFrame, int]:
    """The first rows of the table that a reader wants, and how many rows it has."""
    if swept.question:
        return scenario_view(swept, most)
    return _reduction_view(_with_cycles_in_days(swept.table.head(most))), swept.table.height


def sweep_lines(swept: SweepResult, kept: bool) -> list[str]:
    """The terminal's report. `kept` says whether the whole result went to an output."""
    opening = [inert(line) for line in (*sweep_answer(swept), sweep_heading(swept))]
    table = swept.table
    is_grid = swept.question is None
    if is_grid and table.columns[0] == "count":  # there is no --by
        row = _with_cycles_in_days(table).row(0, named=True)
        if not row["count"]:
            return opening
        return [*opening, "", *_overall_lines(row)]
    view, rows = sweep_view(swept, MOST_TABLE_ROWS)
    lines = [*opening, "", *frame_lines(view, rows, kept)]
    if is_grid:
        top = table.head(MOST_TABLE_ROWS)
        key = [[regime, REGIME_WORDS[regime]] for regime in REGIMES if top[f"share_{regime}"].sum()]
        lines += ["", *aligned(key)]
    return lines
