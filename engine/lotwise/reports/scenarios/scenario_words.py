"""Scenarios, groups and their effects, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from lotwise.parameters.registry import LEVERS, PARAMETERS
from lotwise.parameters.spec import ParameterSpec
from lotwise.phrases import in_full, money, number, shortened

CHANGE = "change_from_today"
PROFIT_CHANGE = "change_in_profit"
_LONGEST_NAME = 50
_TRADE_WORDS = {"unit_cost": "price", "discount_rate": "discount"}


def spec_of(column: str) -> ParameterSpec | None:
    """The parameter that a column of results sets or scales, if any."""
    return (PARAMETERS | LEVERS).get(column.removesuffix("_scale"))


def lever_words(column: str) -> str:
    """
    >>> lever_words("unit_cost_scale"), lever_words("supplier_credit_days")
    ('price', 'supplier credit')
    """
    name = column.removesuffix("_scale")
    if name == "discount_days":
        return "time to pay early"
    name = _TRADE_WORDS.get(name, name)
    return name.removesuffix("_days").removesuffix("_years").replace("_", " ")


def percent(share: float) -> str:
    return f"{in_full(100 * share, 3 if abs(share) < 0.01 else 4)}%"


def value_words(column: str, value: object) -> str:
    """A value of an axis, with its unit.

    >>> value_words("demand_scale", 0.7), value_words("discount_rate", 0.00329)
    ('-30%', '0.329%')
    """
    spec = spec_of(column)
    if spec is None or not isinstance(value, float):
        return name_words(value)
    if column.endswith("_scale"):
        change = round(value - 1, 12)
        return f"{'+' if change >= 0 else ''}{percent(change)}"
    if spec.may_be_percent:
        return percent(value)
    unit = spec.unit if spec.unit in ("days", "years") else ""
    return f"{number(value)} {unit}".strip()


def name_words(value: object) -> str:
    """A user's name for something. A code is no amount, and gets no commas."""
    if value is None:
        return "(blank)"
    text = in_full(value) if isinstance(value, float) else str(value)
    return shortened(text, _LONGEST_NAME)


def _setting_words(column: str, value: object) -> str:
    if not isinstance(value, float):
        return name_words(value)
    if column == "discount_days":
        return f"payment within {number(value)} days"
    if column == "order_step":
        return f"ordering in steps of {number(value)} days"
    if column.endswith("_scale"):
        return f"{lever_words(column)} {value_words(column, value)}"
    return f"{lever_words(column)} of {value_words(column, value)}"


def scenario_words(row: Mapping[str, Any], columns: Sequence[str]) -> str:
    """`columns` are those that say which scenario the row is of."""
    words = []
    for column in columns:
        if column == "scenario":
            name = row[column]
            words.append(f'"{name_words(name)}"' if isinstance(name, str) else f"scenario {name}")
        elif spec_of(column) and row[column] is not None:
            words.append(_setting_words(column, row[column]))
    first, *others = words or [""]
    return f"{first}, with {' and '.join(others)}," if others else first


def group_words(row: Mapping[str, Any], by: Sequence[str]) -> str:
    """A name stands alone, and a code has its header before it."""
    names = []
    for header in by:
        name = name_words(row[header])
        is_code = row[header] is None or not any(map(str.isalpha, name))
        names.append(f"{header} {name}" if is_code else name)
    return ", ".join(names)


def deciding_column(table: pl.DataFrame) -> str:
    """The figure by which scenarios are better or worse."""
    for name in ("break_even", PROFIT_CHANGE, CHANGE):
        if name in table.columns and (name == "break_even" or table[name].count()):
            return name
    return "total_annual_cost" if "total_annual_cost" in table.columns else "annual_cost"


def effect_words(figure: str, amount: float) -> str:
    """What follows a scenario's name in a sentence."""
    size = money(abs(amount))
    if figure not in (CHANGE, PROFIT_CHANGE):
        return f"costs {money(amount)} a year"
    if size == money(0):
        return "changes nothing"
    if figure == PROFIT_CHANGE:
        return f"{'raises' if amount > 0 else 'lowers'} profit by {size} a year"
    return f"saves {size} a year" if amount < 0 else f"costs {size} a year more"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."
