"""The table that people see: ranked by the deciding column, which comes first."""

from collections.abc import Sequence

import polars as pl

from lotwise.files.table import unique_headers
from lotwise.kernel.loops.sweeps.scenario_totals import TOTALS
from lotwise.reports.scenarios.answers import scenario_columns, swings
from lotwise.reports.scenarios.break_even_words import VERDICTS
from lotwise.reports.scenarios.cost_changes import MARGIN, margin_change
from lotwise.reports.scenarios.scenario_words import (
    CHANGE,
    PROFIT_CHANGE,
    deciding_column,
    lever_words,
    spec_of,
    value_words,
)
from lotwise.sweeps.scenarios.sku_blocks import ORDER_TODAY
from lotwise.sweeps.sweep_result import Question, SweepResult
from lotwise.tables.keys import key_text

_POSITION = " position"
_HALF_A_CENT = 0.005
_NOT_SHOWN = ("total_purchase_cost", "gap", "cycle_years", "regime")


def _says_nothing(cells: pl.Series) -> bool:
    if cells.name == "status":
        return bool((cells == "ok").all())
    if cells.name.startswith("change_in_"):
        return not (cells.abs() >= _HALF_A_CENT).any()
    return not cells.count() or (cells.dtype.is_numeric() and not (cells != 0).any())


def _ranked(table: pl.DataFrame, figure: str, most: int) -> pl.DataFrame:
    """The best rows first, and any blanks last."""
    is_gain = figure in (PROFIT_CHANGE, "break_even")
    order = table[figure].to_frame("figure").with_row_index()
    order = order.sort("figure", descending=is_gain, nulls_last=True, maintain_order=True)
    return table[order["index"].head(most)]


def _label(cells: pl.Series, is_axis: bool) -> pl.Series:
    """Factors and rates become percentages, and a code stays a code."""
    spec = spec_of(cells.name) if is_axis else None
    if spec is None:
        return key_text(cells).alias(cells.name) if cells.dtype.is_numeric() else cells
    if cells.name == spec.name and not spec.may_be_percent:
        return cells
    words = [None if value is None else value_words(cells.name, value) for value in cells]
    return pl.Series(cells.name.removesuffix("_scale"), words, pl.String)


def _side_by_side(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """A user's column can have the name of an axis."""
    headers = unique_headers([cells.name for cells in columns], trim=False)
    return pl.DataFrame(list(map(pl.Series.alias, columns, headers)))


def _labels(
    table: pl.DataFrame, top: pl.DataFrame, by: Sequence[str], labels: Sequence[str]
) -> list[pl.Series]:
    """What all rows have in common is left to the answer."""
    varying = [name for name in labels if table[name].n_unique() > 1]
    shown = varying if by or varying else labels
    return [*(_label(top[name], False) for name in by), *(_label(top[n], True) for n in shown)]


def _break_even_view(table: pl.DataFrame, question: Question, most: int) -> pl.DataFrame:
    top = _ranked(table, "break_even", most)
    values = _label(top["break_even"].alias(question.searched), True)
    verdicts = [" ".join(VERDICTS[winner]) for winner in top["winner"]]
    return _side_by_side(
        [
            values.alias(f"break_even_{values.name}"),
            *_labels(table, top, question.by, scenario_columns(table, question)),
            pl.Series("compared_with_today", verdicts, pl.String),
        ]
    )


def _by_swing(table: pl.DataFrame, figure: str, most: int) -> tuple[pl.DataFrame, list[pl.Series]]:
    """Axes that were moved alone, the widest swing first, and the two columns that name a move."""
    places = {name: at for at, name in enumerate(swings(table, figure)["moved"])}
    top = table.sort(pl.col("moved").replace_strict(places), figure).head(most)
    values = [value_words(row["moved"], row[row["moved"]]) for row in top.iter_rows(named=True)]
    moved = pl.Series("moved", list(map(lever_words, top["moved"])), pl.String)
    return top, [moved, pl.Series("to", values, pl.String)]


def _totals_view(table: pl.DataFrame, question: Question, most: int) -> pl.DataFrame:
    figure = deciding_column(table)
    results = table.columns[table.columns.index("total_annual_cost") :]
    changes = [name for name in results if name.startswith("change_in_")]
    if figure == PROFIT_CHANGE:
        table = table.with_columns(margin_change())
        changes = [MARGIN, *changes]
        changes.remove("change_in_purchases")  # which the margin counts
    elif _says_nothing(table["change_in_purchases"]):
        changes.remove("change_in_annual_cost")  # which is then the whole change
    others = [name for name in results if not name.startswith("change_")]
    shown = [name for name in (*changes, *others) if name not in (figure, *_NOT_SHOWN)]
    labels = scenario_columns(table, question)
    if "moved" in labels:
        top, moves = _by_swing(table, figure, most)
        names = [*_labels(table, top, question.by, []), *moves]
    else:
        top = _ranked(table, figure, most)
        names = _labels(table, top, question.by, labels)
    figures = [top[name] for name in shown if not _says_nothing(table[name])]
    if question.by:  # a step across SKUs has one figure for all the groups
        whole = set(others).difference(TOTALS)
        figures = [
            cells.alias(f"{cells.name}_of_all") if cells.name in whole else cells
            for cells in figures
        ]
    return _side_by_side([top[figure], *names, *figures])


def _rows_view(swept: SweepResult, rows: pl.DataFrame, most: int) -> pl.DataFrame:
    """For --per-sku, whose last columns describe the SKU."""
    assert swept.question is not None
    figure = deciding_column(rows)
    skus = swept.summary.rows
    top = _ranked(rows.with_row_index(_POSITION), figure, most)
    headers = rows.columns
    first_result = headers.index("cycle_years")
    last_result = max(at for at, name in enumerate(headers) if name.startswith("change_"))
    key = headers[swept.table.columns.index("total_annual_cost") : first_result]
    about = [name for name in headers[last_result + 1 :] if name != ORDER_TODAY]
    names = _labels(rows, top, [*key, *about], scenario_columns(swept.table, swept.question))
    if not key and skus > 1:
        names.append((top[_POSITION] % skus + 1).alias("sku_number"))
    results = [ORDER_TODAY, *headers[first_result : last_result + 1]]
    shown = [name for name in results if name not in (figure, CHANGE, *_NOT_SHOWN)]
    figures = [top[name] for name in shown if not _says_nothing(rows[name])]
    return _side_by_side([top[figure], *names, *figures])


def _statistics_view(statistics: pl.DataFrame, question: Question, most: int) -> pl.DataFrame:
    """For groups, only the deciding figure, by whose mean they are ranked."""
    names = statistics["figure"].unique(maintain_order=True).to_list()
    figure = next(name for name in (PROFIT_CHANGE, CHANGE, "total_annual_cost") if name in names)
    if not question.by:
        top = statistics.sort(pl.col("figure") != figure, maintain_order=True)
        moves = (pl.col("p5") != 0) | (pl.col("p95") != 0)
        return top.filter(moves | (pl.col("figure") == figure))
    rows = statistics.filter(figure=figure)
    top = rows.sort("mean", descending=figure == PROFIT_CHANGE, maintain_order=True).head(most)
    groups = [_label(top[name], False) for name in question.by]
    return _side_by_side([top["mean"], *groups, *top.select("p5", "p50", "p95", "figure")])


def scenario_view(swept: SweepResult, most: int) -> tuple[pl.DataFrame, int]:
    """The first rows of the table, and how many rows it has."""
    question = swept.question
    assert question is not None
    statistics = swept.statistics
    if statistics is not None and statistics.height:
        view = _statistics_view(statistics, question, most)
        return view, statistics.n_unique(list(question.by)) if question.by else view.height
    if swept.rows is not None:
        return _rows_view(swept, swept.rows, most), swept.rows.height
    view_of = _break_even_view if question.searched else _totals_view
    return view_of(swept.table, question, most), swept.table.height
