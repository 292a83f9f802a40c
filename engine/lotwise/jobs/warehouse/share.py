"""Divide a warehouse, and report on it."""

from dataclasses import dataclass
from typing import Any

from lotwise.errors import InputError
from lotwise.jobs.warehouse.branching import MOST_SKUS, refined
from lotwise.jobs.warehouse.parts import Parts
from lotwise.jobs.warehouse.search import Search, Settlement, TooSmallError
from lotwise.jobs.warehouse.stock import Stock
from lotwise.kernel.limits import SLACK
from lotwise.kernel.sums import rounded

_CURVE_PRICES = (2.0, 1.5, 1.0, 0.75, 0.5, 0.25, 0.0)  # times the price of space


@dataclass(frozen=True)
class Shares:
    allotments: Parts
    summary: dict[str, Any]
    curve: list[dict[str, float]]


def _settled(stocks: Parts, volume: float, rent: bool) -> tuple[Search, Settlement]:
    search = Search(volume, rent)
    try:
        return search, search.settle(stocks)
    except TooSmallError as error:
        needed = round(error.needed, 40)  # less the slivers of SKUs that have no minimum
    if volume < needed <= volume * (1 + SLACK):  # 0.1 and 0.2 do fit in 0.3
        return _settled(stocks, needed, rent)
    raise InputError(
        f"The smallest allowed orders need {'at least' if needed > volume else 'more than'} "
        f"{needed:,.12g} of space, and --space is {volume:,.12g}. "
        "Raise --space, lower the minimums, or drop --no-rent."
    )


def share(stocks: Parts, volume: float, rent: bool, with_curve: bool = False) -> Shares:
    """`curve`, when asked for, holds the best plans for some other sizes of warehouse."""
    search, settled = _settled(stocks, volume, rent)
    if len(stocks.items) == 1 and settled.skus <= MOST_SKUS:
        settled = refined(search, stocks.gather()[0], settled)
    summary = {
        "space": volume,
        "space_used": min(rounded(settled.space), volume),
        "space_price": settled.high,
        "lower_bound": rounded(settled.bound - settled.purchases),
        "gap": rounded(settled.total - settled.bound),
    }
    curve = []
    for factor in _CURVE_PRICES if with_curve and settled.high else ():
        other = settled if factor == 1 else search.priced(stocks, factor * settled.high)
        saving = rounded(settled.total - other.total)
        curve.append(
            {"space": rounded(other.space), "saving": saving, "price": factor * settled.high}
        )
    allotments = settled.parts.each(
        Stock.allotment, [(settled.price, rent, settled.high)] * len(stocks.items)
    )
    return Shares(allotments, summary, curve)
