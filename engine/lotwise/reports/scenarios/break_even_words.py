"""A break-even in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from lotwise.phrases import counted
from lotwise.reports.scenarios.scenario_words import (
    group_words,
    lever_words,
    percent,
    scenario_words,
    sentence,
    value_words,
)
from lotwise.sweeps.sweep_result import Question

# For each `winner`: how the scenario compares with today, and on which side of the break-even.
VERDICTS = {
    "scenario below, today above": ("better", "below"),
    "scenario below": ("better", "below"),
    "today below, scenario above": ("better", "above"),
    "scenario above": ("better", "above"),
    "today below": ("worse", "below"),
    "today above": ("worse", "above"),
    "scenario throughout": ("better", "throughout"),
    "today throughout": ("worse", "throughout"),
    "neither": ("no different", "throughout"),
}


def _verdict(row: Mapping[str, Any], axis: str, scenario: str) -> str:
    verdict, side = VERDICTS[row["winner"]]
    value = row["break_even"]
    if axis == "unit_cost_scale" and scenario and (verdict, side) == ("better", "below"):
        if value >= 1:
            return f"{scenario} is worth a price rise of up to {percent(value - 1)}"
        return f"{scenario} needs a price cut of at least {percent(1 - value)}"
    if axis.endswith("_scale") and value == 1 and verdict == "worse":
        return f"{scenario or 'the result'} is no better than today, at today's {lever_words(axis)}"
    compared = f"{verdict} {'from' if verdict == 'no different' else 'than'} today"
    if value is None:
        return f"{scenario or 'the result'} is {compared} for every {lever_words(axis)} tried"
    change = "a change in " if axis.endswith("_scale") else "a "
    limit = f"{change}{lever_words(axis)} {side} {value_words(axis, value)}"
    return f"{scenario or 'the result'} is {compared} with {limit}"


def break_even_answer(table: pl.DataFrame, question: Question, labels: Sequence[str]) -> list[str]:
    """For several rows, the highest and the lowest."""
    found = table.drop_nulls("break_even").sort("break_even", descending=True, maintain_order=True)
    rows = found.rows(named=True) or table.head(1).rows(named=True)
    sentences = []
    for row in rows[:1] + rows[1:][-1:]:
        words = _verdict(row, question.searched, scenario_words(row, labels))
        sentences.append(f"for {group_words(row, question.by)}, {words}" if question.by else words)
    if len(sentences) > 1:
        sentences[1] = f"at the other end, {sentences[1]}"
    if table.height > max(found.height, 1):
        rest = counted(table.height - found.height, "row has", "rows have")
        sentences.append(f"{rest} no break-even in the range")
    return list(map(sentence, sentences))
