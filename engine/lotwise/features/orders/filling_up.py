"""Bring each order up to its supplier's minimum value, without buying over a year's stock."""

from typing import NamedTuple

import numpy as np

from lotwise.features.orders.order_lines import Filling, Lines
from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.tiles.inputs import Floats, Integers, Mask

_HALVINGS = 30


class FilledUp(NamedTuple):
    qty: Floats  # by line
    minimums: Floats  # by order; 0 where it cannot be reached
    is_under: Mask  # by order


def _values(lines: Lines, qty: Floats) -> Floats:
    return qty * lines.breaks.prices(lines.terms, qty)


def _with_next_due(lines: Lines, filling: Filling, orders: Integers, missing: Floats) -> Floats:
    """Add the SKUs that are due soonest, each with its usual order, until nothing is `missing`."""
    terms = lines.terms
    usual = terms.within(np.minimum(terms.enough_for(filling.usual_qty), filling.room))
    waiting = np.flatnonzero((lines.qty == 0) & (usual > 0) & (missing[orders] > 0))
    waiting = waiting[np.lexsort((filling.days_until_order[waiting], orders[waiting]))]
    own = orders[waiting]
    values = _values(lines, usual)[waiting]
    running = np.cumsum(values) - values
    before = running - running[np.searchsorted(own, own)]
    added = waiting[before < missing[own]]
    qty = lines.qty.copy()
    qty[added] = usual[added]
    return qty


def _with_more_days(
    lines: Lines, filling: Filling, orders: Integers, qty: Floats, needed: Floats
) -> Floats:
    """Give all lines of an order the fewest more days of stock with which it has `needed`."""

    def raised(days: Floats) -> Floats:
        wanted = lines.terms.enough_for(qty + filling.daily * days[orders])
        return np.maximum(qty, lines.terms.within(np.minimum(wanted, filling.room)))

    too_few = np.zeros(len(needed))
    enough = np.where(needed > 0, 2 * 365.0, 0.0)  # more than any room
    for _ in range(_HALVINGS):
        days = 0.5 * (too_few + enough)
        is_met = np.bincount(orders, _values(lines, raised(days)), len(needed)) >= needed
        enough = np.where(is_met, days, enough)
        too_few = np.where(is_met, too_few, days)
    return raised(enough)


def fill_up(lines: Lines, filling: Filling, orders: Integers, count: int) -> FilledUp:
    """`orders` number each line's order from 0 to `count`. One with nothing due stays empty."""
    minimums = np.zeros(count)
    np.maximum.at(minimums, orders, filling.minimum)
    needed = minimums * (1 - SLACK)
    has_lines = np.bincount(orders, lines.qty, count) > 0

    def missing(qty: Floats) -> Floats:
        lacking = needed - np.bincount(orders, _values(lines, qty), count)
        return np.where(has_lines, np.maximum(lacking, 0.0), 0.0)

    qty = _with_next_due(lines, filling, orders, missing(lines.qty))
    is_short = missing(qty) > 0
    if is_short.any():
        qty = _with_more_days(lines, filling, orders, qty, np.where(is_short, needed, 0.0))
    is_under = missing(qty) > 0
    qty = np.where(is_under[orders], lines.qty, qty)
    return FilledUp(qty, np.where(is_under, 0.0, minimums), is_under)
