"""Share too little money among order lines, to avoid the most shortage by value.

A unit costs what it is worth, so its return is the chance that it would be short. That falls as a
line grows. Each line is cut into *slices*, and the slices are bought in the order of their returns.
Quantities are counted in steps, which are packs or units.
"""

import math
from typing import NamedTuple

import numpy as np

from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.stock.tails import Moments, gamma_tail, rough_quantile
from lotwise.kernel.tiles.inputs import Floats, Integers


class Bids(NamedTuple):
    """By line."""

    position: Floats
    mean: Floats  # of the demand that the line must meet
    variance: Floats
    step: Floats
    fewest: Floats  # steps
    wanted: Floats
    step_price: Floats


@inlined
def _short(bids: Bids, line: int, steps: float) -> float:
    level = bids.position[line] + steps * bids.step[line]
    return gamma_tail(Moments(bids.mean[line], bids.variance[line]), level).excess


@kernel
def _slice_loop(bids: Bids, deviations: Floats, ends: Floats, returns: Floats) -> None:
    last = ends.shape[1] - 1
    for line in range(len(ends)):
        demand = Moments(bids.mean[line], bids.variance[line])
        step = bids.step[line]
        start = 0.0
        short = _short(bids, line, 0.0)
        rate = math.inf
        for at in range(last + 1):
            end = bids.wanted[line]
            if at == 0:
                end = min(bids.fewest[line], end)
            elif at < last:
                level = rough_quantile(demand, deviations[at - 1])
                end = min(max(np.ceil((level - bids.position[line]) / step), start), end)
            if end > start:
                left = _short(bids, line, end)
                chance = np.floor((short - left) / ((end - start) * step) * 1e5 + 0.5) / 1e5
                # Among equal chances, the SKU with the least cover comes first.
                cover = (bids.position[line] + start * step) / (demand.mean + step)
                rate = min(chance - 1e-6 * cover / (1.0 + abs(cover)), rate - 1e-13)
                short = left
            ends[line, at] = end
            returns[line, at] = rate if end > start else math.nan
            start = end


def slices_of(bids: Bids, deviations: Floats) -> tuple[Floats, Floats]:
    """By line and slice: the steps up to its end, and its return, or NaN if it is empty.

    The first slice is the line's minimum, and the last its rest. The others end at so many
    `deviations` of a normal demand.
    """
    ends, returns = np.empty((2, len(bids.step), len(deviations) + 2))
    _slice_loop(bids, deviations, ends, returns)
    return ends, returns


@kernel
def _buy_loop(
    bids: Bids,
    lines: Integers,
    starts: Floats,
    ends: Floats,
    orders: Integers,
    to_open: Floats,
    money: float,
    bought: Floats,
) -> None:
    for at in range(len(lines)):
        line = lines[at]
        order = orders[line]
        if bought[line] != starts[at] or to_open[order] > money:
            if to_open[order] > 0:
                to_open[order] = math.inf
            continue
        to_open[order] = 0.0
        steps = ends[at]
        if (steps - starts[at]) * bids.step_price[line] > money:
            steps = starts[at] + np.floor(money / bids.step_price[line])
        if steps >= bids.fewest[line]:
            money -= (steps - starts[at]) * bids.step_price[line]
            money = max(money, 0.0)
            bought[line] = steps


def buy_slices(
    bids: Bids,
    slices: tuple[Integers, Floats, Floats],
    orders: Integers,
    to_open: Floats,
    money: float,
) -> Floats:
    """Each line's steps. `slices` are lines, starts and ends, the best first.

    An order is opened only if the money covers its `to_open`.
    """
    bought = np.zeros(len(orders))
    _buy_loop(bids, *slices, orders, to_open.copy(), float(money), bought)
    return bought


@kernel
def _risk_loop(bids: Bids, bought: Floats, at_risk: Floats) -> None:
    for line in range(len(bought)):
        if bought[line] < bids.wanted[line]:
            units = _short(bids, line, bought[line]) - _short(bids, line, bids.wanted[line])
            at_risk[line] = max(units, 0.0) * bids.step_price[line] / bids.step[line]


def shortage_at_risk(bids: Bids, bought: Floats) -> Floats:
    """By line: the value that is expected to be short, beyond what the whole line would leave."""
    at_risk = np.zeros(len(bought))
    _risk_loop(bids, bought, at_risk)
    return at_risk
