"""The sentences that answer a sweep of scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from lotwise.phrases import counted, money, number
from lotwise.reports.scenarios.break_even_words import break_even_answer
from lotwise.reports.scenarios.cost_changes import has_parts, part_effects
from lotwise.reports.scenarios.scenario_words import (
    CHANGE,
    PROFIT_CHANGE,
    deciding_column,
    effect_words,
    group_words,
    lever_words,
    scenario_words,
    sentence,
    spec_of,
)
from lotwise.sweeps.sweep_result import Question, SweepResult

Row = Mapping[str, Any]

_NEEDS_OF_HELD_ORDERS = {"current_space_needed": "space", "current_stock_value": "budget"}
_FIGURE_WORDS = {CHANGE: "the change in cost", PROFIT_CHANGE: "the change in profit"}


def scenario_columns(table: pl.DataFrame, question: Question) -> list[str]:
    """The columns that say which scenario a row is of. For a named one, its name says enough."""
    first_result = "break_even" if question.searched else "total_annual_cost"
    columns = table.columns[len(question.by) : table.columns.index(first_result)]
    if "scenario" in columns and table["scenario"].dtype == pl.String:
        return [name for name in columns if name == "scenario" or name in question.axes]
    return columns


def swings(totals: pl.DataFrame, figure: str) -> pl.DataFrame:
    """For each axis that was moved alone, how far it moves the figure. The widest comes first."""
    low = pl.col(figure).min()
    high = pl.col(figure).max()
    if figure in _FIGURE_WORDS:  # which is 0 today
        low = low.clip(upper_bound=0)
        high = high.clip(lower_bound=0)
    widths = totals.group_by("moved", maintain_order=True).agg(swing=high - low)
    return widths.sort("swing", descending=True, maintain_order=True)


def _over_groups(table: pl.DataFrame, question: Question, labels: Sequence[str]) -> pl.DataFrame:
    """A row for each scenario, with the changes of all groups added up."""
    if not question.by:
        return table
    amounts = [name for name in table.columns if name.startswith(("change_", "total_"))]
    amounts = [name for name in amounts if name not in question.by and table[name].count()]
    return table.group_by(labels, maintain_order=True).agg(pl.col(amounts).sum())


def _clause(row: Row, labels: Sequence[str], figure: str) -> str:
    return f"{scenario_words(row, labels)} {effect_words(figure, row[figure])}"


def _largest_part(scenario: pl.DataFrame) -> str:
    """For a frame of one row: what most of its change is, if --detail shows that."""
    if not has_parts(scenario):
        return ""
    effects = scenario.select(part_effects(scenario)).row(0, named=True)
    name = max(effects, key=lambda name: abs(effects[name]))
    if money(abs(effects[name])) == money(0):
        return ""
    return f"; the largest part is {name.lower()}, at {money(abs(effects[name]))}"


def _best_and_worst(ranked: pl.DataFrame, labels: Sequence[str], figure: str) -> list[str]:
    best, worst = (
        _clause(each.row(0, named=True), labels, figure) + _largest_part(each)
        for each in (ranked.head(1), ranked.tail(1))
    )
    if ranked.height == 1:
        return [best]
    return [f"at best, {best}", f"at worst, {worst}"]


def _leading_group(
    table: pl.DataFrame, question: Question, ranked: pl.DataFrame, figure: str
) -> str:
    """The group that gains most from the best scenario; if none gains, that loses most in any."""
    sign = 1 if figure == PROFIT_CHANGE else -1
    gains = sign * ranked[figure][0] > 0
    scenario = ranked.row(0 if gains else -1, named=True)
    labels = scenario_columns(table, question)
    rows = table.filter(pl.col(name).eq_missing(scenario[name]) for name in labels)
    top = rows.sort(figure, descending=scenario[figure] > 0, maintain_order=True).row(0, named=True)
    return (
        f"{'first comes' if gains else 'most affected is'} {group_words(top, question.by)}, where "
        f"{_clause(top, labels, figure)}. Over all {counted(rows.height, 'group')}, it "
        f"{effect_words(figure, scenario[figure])}"
    )


def _what_matters(totals: pl.DataFrame, labels: Sequence[str], figure: str) -> list[str]:
    first, *others = swings(totals, figure)["moved"]
    moves = totals.filter(moved=first).sort(figure).rows(named=True)
    ends = ", and ".join(_clause(row, labels, figure) for row in moves[:1] + moves[1:][-1:])
    sentences = [f"{lever_words(first)} matters most: {ends}"]
    if others:
        sentences.append(f"next comes {lever_words(others[0])}")
    return sentences


def _sample_range(totals: pl.DataFrame, figure: str) -> list[str]:
    low, high = (totals[figure].quantile(share, "linear") for share in (0.05, 0.95))
    return [
        f"in nine samples of ten, {_FIGURE_WORDS.get(figure, 'the cost')} lies between "
        f"{money(low)} and {money(high)} a year. Its mean is {money(totals[figure].mean())}"
    ]


def _worth_of_space(table: pl.DataFrame) -> str:
    """More space always looks best, because the rent of the warehouse itself is in no figure."""
    sizes = table.sort("space")
    enough = sizes.filter(space_price=0)
    last = enough.row(0, named=True) if enough.height else sizes.row(-1, named=True)
    first = sizes.row(0, named=True)
    return (
        "lease more space while space_price is above your yearly rent for one unit of it. It is "
        f"{number(first['space_price'])} at {number(first['space'])}, and "
        f"{number(last['space_price'])} at {number(last['space'])}"
    )


def answer(swept: SweepResult) -> list[str]:
    """A few sentences. There are none if no SKU could be planned."""
    question = swept.question
    assert question is not None
    table = swept.table
    labels = scenario_columns(table, question)
    if question.searched:
        return break_even_answer(table, question, labels)
    if not question.by:
        table = table.filter(pl.col("invalid_rows") < swept.summary.rows)
    if not table.height:
        return []
    figure = deciding_column(table)
    totals = _over_groups(table, question, labels)
    ranked = totals.sort(figure, descending=figure == PROFIT_CHANGE, maintain_order=True)
    if "moved" in labels:
        sentences = _what_matters(totals, labels, figure)
    elif "sample" in labels:
        sentences = _sample_range(totals, figure)
    elif question.by:
        sentences = [_leading_group(table, question, ranked, figure)]
    else:
        sentences = _best_and_worst(ranked, labels, figure)
    if labels == ["space"] and "space_price" in totals.columns and totals.height > 1:
        sentences.insert(0, _worth_of_space(totals))
    for column, limit in _NEEDS_OF_HELD_ORDERS.items():
        if {column, limit} <= set(table.columns) and (table[column] > table[limit]).any():
            needed = number(table[column].max())
            sentences.insert(0, f"today's orders do not fit every {limit}: they need {needed}")
    swept_specs = map(spec_of, table.columns[len(question.by) :])
    if figure == CHANGE and any(spec and spec.slot == "demand" for spec in swept_specs):
        sentences.append("the margin on sales that are won or lost is left out: add --profit")
    return list(map(sentence, sentences))


def today_words(swept: SweepResult) -> str:
    """What the scenarios are compared with."""
    question = swept.question
    assert question is not None
    cost = swept.summary.total_annual_cost
    if cost is None:
        return "There is no today to compare with, as only the scenarios give some parameter."
    values = ", ".join(question.todays_values)
    words = f"Today is the best plan with {values}."
    words += f" It costs {money(cost)} a year, without purchases."
    if question.where:
        words += f" Changes to SKUs apply only where {question.where}."
    return words
