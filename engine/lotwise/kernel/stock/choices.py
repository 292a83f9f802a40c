"""The policies that a SKU's limits allow. They are numbered from 1, by the size of their orders."""

from typing import NamedTuple

import numpy as np

from lotwise.kernel.compiler.jit import inlined, outlined
from lotwise.kernel.model.formula import greater, lesser, optimum, with_standing
from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.stock.order_cycles import (
    cycle_of_gap,
    pack_gap,
)
from lotwise.kernel.stock.policies import (
    GAMMA,
    NO_POLICY,
    Policy,
    Setting,
    policy_of_gap,
    policy_of_lots,
    textbook_policy,
)
from lotwise.kernel.stock.service import Cover


class Choices(NamedTuple):
    """Policy n orders about `offset + n * step` units, for n from `first` to `last`."""

    step: float
    offset: float
    first: float
    last: float
    low: float  # the limits on a lot, which only rounding parts from the first and the last
    high: float


@inlined
def unit_of(setting: Setting) -> float:
    """What an order is a multiple of. Uncertain demand comes in whole units."""
    return setting.sku.pack if setting.sku.pack > 0 else 1.0


@inlined
def _smallest_gap_order(setting: Setting) -> float:
    """The mean order at the smallest gap, as it would be if wide gaps' formula held there."""
    pack = setting.sku.pack
    looks = setting.looks
    if pack > looks.mean:
        return cycle_of_gap(looks, pack_gap(pack), pack).qty
    return pack_gap(pack) + 0.5 * greater(pack - looks.grain, 0.0) + looks.undershoot.mean


@inlined
def choices_of(setting: Setting) -> Choices:
    sku = setting.sku
    per_look = setting.looks.mean
    step = unit_of(setting)
    offset = 0.0
    if setting.on_calendar and sku.model != GAMMA:
        step = greater(sku.pack, per_look)
    elif setting.on_calendar and per_look >= step:
        step = per_look
    elif setting.on_calendar:
        offset = _smallest_gap_order(setting) - step
    first = greater(np.ceil((sku.low - offset) / step * (1.0 - SLACK)), 1.0)
    last = np.floor((sku.high - offset) / step * (1.0 + SLACK))
    if offset > 0 and greater(step, per_look) <= sku.high:
        last = greater(last, 1.0)  # large baskets make large orders, whatever the rule
    last = lesser(greater(np.floor((sku.ceiling - offset) / step), first), last)
    return Choices(step, offset, first, last, sku.low, sku.high)


@inlined
def _gap_of(setting: Setting, choices: Choices, number: float) -> float:
    unit = unit_of(setting)
    further_units = number - 1.0
    if number > 1 and choices.step > unit:
        wanted = number * choices.step - _smallest_gap_order(setting)
        further_units = greater(np.floor(wanted / unit + 0.5), 0.0)
    return pack_gap(setting.sku.pack) + further_units * unit


@outlined
def numbered_policy(setting: Setting, choices: Choices, number: float, known: Cover) -> Policy:
    sku = setting.sku
    qty = number * choices.step
    if not setting.on_calendar:
        return policy_of_lots(setting, lesser(greater(qty, choices.low), choices.high), known)
    if sku.model != GAMMA:
        return textbook_policy(setting, qty, 0.5 * lesser(sku.pack, setting.looks.mean))
    gap = _gap_of(setting, choices, number)
    policy = policy_of_gap(setting, gap, sku.pack, known)
    smallest_order = gap + unit_of(setting) - pack_gap(sku.pack)
    if greater(smallest_order, policy.qty - policy.qty_spread) * (1.0 + SLACK) < sku.low:
        return NO_POLICY  # the minimum would raise so many orders that its figures would be wrong
    return policy


@inlined
def best_qty(setting: Setting, standing: float) -> float:
    return optimum(with_standing(setting.item, standing, True)).qty


@inlined
def nearest(choices: Choices, qty: float) -> float:
    number = np.floor((qty - choices.offset) / choices.step + 0.5)
    return lesser(greater(number, choices.first), choices.last)
