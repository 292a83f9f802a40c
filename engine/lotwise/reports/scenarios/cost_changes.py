"""The parts that a scenario's change is made of, under their plain names."""

import polars as pl

from lotwise.features.all_features import every_kind
from lotwise.reports.scenarios.scenario_words import PROFIT_CHANGE
from lotwise.reports.wording import COMPONENT_WORDS
from lotwise.sweeps.scenarios.further_figures import change_column

MARGIN = "change_in_margin"
_EARNED = change_column("annual_interest_earned")


def has_parts(table: pl.DataFrame) -> bool:
    """Whether these are the totals of a sweep with --detail."""
    return {_EARNED, "change_in_annual_cost"} <= set(table.columns)


def margin_change() -> pl.Expr:
    """The change in sales less purchases, for totals that have a change in profit."""
    return (pl.col(PROFIT_CHANGE) + pl.col("change_in_annual_cost")).alias(MARGIN)


def part_effects(table: pl.DataFrame) -> list[pl.Expr]:
    """What each part adds to the change in profit, if there is one, and else to that in cost."""
    words = dict(COMPONENT_WORDS)
    for kind in every_kind():
        words |= kind.wording.cost_parts
    counts_profit = PROFIT_CHANGE in table.columns
    effects = []
    for figure, name in words.items():
        column = change_column(figure)
        if column in table.columns:
            is_income = column == _EARNED
            sign = 1 if is_income == counts_profit else -1
            effects.append((sign * pl.col(column)).alias(name))
    if counts_profit:
        return [margin_change().alias("Margin on sales"), *effects]
    return [pl.col("change_in_purchases").alias("Prices paid"), *effects]
