"""Divide a warehouse, and report on it."""

from dataclasses import dataclass
from typing import Any

from lotwise.errors import InputError
from lotwise.kernel.loops.exact_sums import rounded
from lotwise.kernel.model.order_limits import SLACK
from lotwise.planning.across_skus.bidders import Bidders
from lotwise.planning.across_skus.branch_and_bound import MOST_SKUS, refined
from lotwise.planning.across_skus.price_search import Search, Settlement, TooSmallError
from lotwise.planning.across_skus.shards import Shards, each_alike

_CURVE_PRICES = (2.0, 1.5, 1.0, 0.75, 0.5, 0.25, 0.0)  # times the price of space


@dataclass(frozen=True)
class Decision:
    allotments: Shards
    summary: dict[str, Any]
    curve: list[dict[str, float]]


def _settled(shards: Shards, volume: float, rent: bool) -> tuple[Search, Settlement]:
    search = Search(volume, rent)
    try:
        return search, search.settle(shards)
    except TooSmallError as error:
        needed = round(error.needed, 40)  # less the slivers of SKUs that have no minimum
    if volume < needed <= volume * (1 + SLACK):  # 0.1 and 0.2 do fit in 0.3
        return _settled(shards, needed, rent)
    raise InputError(
        f"The smallest allowed orders need {'at least' if needed > volume else 'more than'} "
        f"{needed:,.12g} of space, and --space is {volume:,.12g}. "
        "Raise --space, lower the minimums, or drop --no-rent."
    )


def _best(shards: Shards, volume: float, rent: bool) -> tuple[Search, Settlement]:
    search, settled = _settled(shards, volume, rent)
    if len(shards.items) == 1 and settled.skus <= MOST_SKUS:
        settled = refined(search, shards.gather()[0], settled)
    return search, settled


def _allotments(settled: Settlement, rent: bool) -> Shards:
    return each_alike(settled.shards, Bidders.allotment, settled.price, rent, settled.high)


def divide_space(shards: Shards, volume: float, rent: bool) -> Shards:
    return _allotments(_best(shards, volume, rent)[1], rent)


def share_space(shards: Shards, volume: float, rent: bool, with_curve: bool = False) -> Decision:
    """`curve`, when asked for, holds the best plans for some other sizes of warehouse."""
    search, settled = _best(shards, volume, rent)
    summary = {
        "space": volume,
        "space_used": min(rounded(settled.space), volume),
        "space_price": settled.high,
        "lower_bound": rounded(settled.bound - settled.purchases),
        "gap": rounded(settled.total - settled.bound),
    }
    curve = []
    for factor in _CURVE_PRICES if with_curve and settled.high else ():
        other = settled if factor == 1 else search.priced(shards, factor * settled.high)
        saving = rounded(settled.total - other.total)
        curve.append(
            {"space": rounded(other.space), "saving": saving, "price": factor * settled.high}
        )
    return Decision(_allotments(settled, rent), summary, curve)
