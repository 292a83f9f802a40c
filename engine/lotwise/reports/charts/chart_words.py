"""The labels, colours and values of a sweep's charts."""

from typing import Any

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.reports.charts.canvas import BLUE, ORANGE, literal
from lotwise.reports.scenarios.scenario_words import spec_of

VALUE_WORDS = {
    "annual_cost": "Cost (currency a year)",
    "order_qty": "Order quantity (units)",
    "total_annual_cost": "Total cost (currency a year)",
    "change_from_today": "Change from today (currency a year)",
    "change_in_profit": "Change in profit (currency a year)",
    "budget_price": "One more unit of money (currency a year)",
    "purchase_orders_per_year": "Purchase orders a year",
    "space_price": "One more unit of space (currency a year)",
    "rented_units": "In rented space (units)",
}


def axis_words(name: str) -> str:
    """The label of an axis, with its unit. Any other name is a user's own, and stays as it is."""
    if name == "stock_value":
        return "Mean stock value (currency)"
    spec = spec_of(name)
    if spec is None:
        return literal(name)
    unit = spec.unit if name == spec.name else "times today's"
    words = spec.name.removesuffix("_days").removesuffix("_years").replace("_", " ").capitalize()
    return f"{words} ({unit})" if unit else words


LINE_COLOURS = (BLUE, "#D55E00", "#009E73", "#CC79A7", ORANGE, "#56B4E9", "#000000", "#999999")


def values_and_label(frame: pl.DataFrame, value: str) -> tuple[Any, str]:
    if value in frame.columns:
        return frame[value].cast(pl.Float64).to_numpy(), VALUE_WORDS[value]
    words = VALUE_WORDS[value]
    if frame["count"].max() != 1:
        words = f"Mean {words[0].lower()}{words[1:]}"
    return frame[f"{value}_mean"].to_numpy(), words


def positions_in(values: pl.Series, cells: pl.Series) -> Any:
    """Where each cell stands among its distinct `values`."""
    places = {repr(value): at for at, value in enumerate(values)}
    return np.array([places[repr(value)] for value in cells], np.int64)


def too_many_axes(names: list[str]) -> InputError:
    return InputError(
        f"A chart shows one or two axes, and this sweep has {', '.join(names)}. "
        "Reduce it with --by."
    )
