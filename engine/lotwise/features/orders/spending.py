"""--spend: which lines to place, and how large, when the money does not cover them all."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lotwise.features.orders.placeable import Terms
from lotwise.features.orders.shortage import Exposure
from lotwise.kernel.loops.reorder.spend_loops import Bids, buy_slices, shortage_at_risk, slices_of
from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.tiles.inputs import Floats, Integers, Mask
from lotwise.options import Options
from lotwise.threads import ordered_map, spans

# Few lines are cut finely. Among many, the few that end up in part matter little.
_SLICES_IN_ALL = 200_000
_MOST_SLICES = 200
_WIDEST_DEVIATION = 3.5
_WEIGHTY_SHARE = 0.01  # of all that is at risk
_MOST_RETRIES = 8
_LINES_IN_A_TASK = 2**14


class Slices(NamedTuple):
    """In the order in which they are bought."""

    lines: Integers
    starts: Floats
    ends: Floats
    returns: Floats

    def take(self, which: Integers | Mask) -> "Slices":
        return Slices(self.lines[which], self.starts[which], self.ends[which], self.returns[which])

    def best_first(self, ties: Integers | None = None) -> "Slices":
        if ties is None:
            return self.take(np.argsort(-self.returns))
        return self.take(np.lexsort((ties, -self.returns)))


class Spent(NamedTuple):
    qty: Floats
    at_risk: Floats


def _slices_within(bids: Bids, deviations: Floats, span: slice) -> Slices:
    ends, returns = slices_of(Bids(*(values[span] for values in bids)), deviations)
    cells = np.flatnonzero(returns == returns)  # those that are not NaN
    lines, position = np.divmod(cells, ends.shape[1])
    starts = np.where(position > 0, ends.ravel()[cells - 1], 0.0)
    return Slices(span.start + lines, starts, ends.ravel()[cells], returns.ravel()[cells])


def _slices(bids: Bids, threads: int | None) -> Slices:
    inner = min(max(_SLICES_IN_ALL // len(bids.step), 2), _MOST_SLICES)
    deviations = np.linspace(-_WIDEST_DEVIATION, _WIDEST_DEVIATION, inner + 2)[1:-1]
    tasks = spans(len(bids.step), _LINES_IN_A_TASK)
    parts = ordered_map(partial(_slices_within, bids, deviations), tasks, threads)
    return Slices(*map(np.concatenate, zip(*parts, strict=True))).best_first()


def _bundled(
    slices: Slices, bids: Bids, orders: Integers, minimums: Floats
) -> tuple[Slices, Floats]:
    """An order's best slices, up to its minimum value, are bought together or not at all.

    Also returns what that bundle costs, by order.
    """
    by_order = np.argsort(orders[slices.lines], kind="stable")
    lines, starts, ends, returns = slices.take(by_order)
    own = orders[lines]
    prices = bids.step_price[lines]
    costs = (ends - starts) * prices
    running = np.cumsum(costs) - costs
    lacking = minimums[own] * (1 - SLACK) - (running - running[np.searchsorted(own, own)])
    is_bundled = (lacking > 0) & (minimums[own] > 0)
    with np.errstate(all="ignore"):
        enough = np.maximum(starts + np.ceil(lacking / prices), bids.fewest[lines])
    cut = np.where(is_bundled, np.minimum(enough, ends), starts)
    bundled_costs = (cut - starts) * prices
    to_open = np.bincount(own, bundled_costs, len(minimums)).astype(np.float64)
    mean = np.bincount(own, bundled_costs * returns, len(minimums)) / np.maximum(to_open, 1e-300)

    # Each slice has a part in the bundle and a part after it, of which one is mostly empty.
    later_returns = np.where(minimums[own] > 0, np.minimum(returns, mean[own]), returns)
    parts = (lines, lines), (starts, cut), (cut, ends), (mean[own], later_returns)
    both = Slices(*map(np.concatenate, parts))
    both = both.take(both.ends > both.starts)
    return both.best_first(ties=orders[both.lines]), to_open


def _passed_over(spent: Spent, is_affordable: Mask) -> Integers:
    """The weightiest lines that got nothing, since too little was left for their smallest order."""
    matters = spent.at_risk > _WEIGHTY_SHARE * spent.at_risk.sum()
    lines = np.flatnonzero(matters & is_affordable & (spent.qty == 0))
    return lines[np.argsort(-spent.at_risk[lines])][:_MOST_RETRIES]


def spend_on(
    options: Options,
    qty: Floats,
    terms: Terms,
    exposure: Exposure,
    orders: Integers,
    minimums: Floats,
) -> Spent:
    """`orders` number each line's order, and `minimums` are the least that each may be worth."""
    step = terms.step
    bids = Bids(*exposure, step, terms.fewest, np.round(qty / step), terms.price * step)
    slices = _slices(bids, options.threads)
    to_open = minimums
    if minimums.any():
        slices, to_open = _bundled(slices, bids, orders, minimums)
    money = float(options.spend or 0)

    def spent(in_order: Slices) -> Spent:
        # The allowance is for rounding, so that money which is just enough is not a hair short.
        bought = buy_slices(bids, in_order[:3], orders, to_open * (1 - 1e-13), money * (1 + 1e-12))
        return Spent(bought * step, shortage_at_risk(bids, bought))

    tried = [spent(slices)]
    for line in _passed_over(tried[0], terms.fewest * bids.step_price <= money):
        own = np.flatnonzero(slices.lines == line)[:1]
        if len(own) and not minimums[orders[line]]:
            others = np.delete(np.arange(len(slices.lines)), own)
            tried.append(spent(slices.take(np.append(own, others))))
    return min(tried, key=lambda each: each.at_risk.sum())
