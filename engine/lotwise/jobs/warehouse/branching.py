"""Close the gap of a small catalogue with packs or offers, by branch and bound.

The gap is about the worth of one SKU's step in space. Among thousands of SKUs that is nothing,
but among twenty it can matter.
"""

import heapq
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count

import numpy as np

from lotwise.jobs.warehouse.parts import LocalParts
from lotwise.jobs.warehouse.search import Search, Settlement, TooSmallError
from lotwise.jobs.warehouse.stock import Stock

MOST_SKUS = 1000
_MOST_SPLITS = 200
_FEW_SKUS = 16
_CLOSED, _CLOSE_ENOUGH = 1e-9, 1e-5  # of the cost: for a few SKUs, and for more


def _without(stock: Stock, dropped: list[int]) -> Stock:
    if stock.starts is None:
        return stock
    kept = np.setdiff1d(np.arange(stock.inputs.rows), dropped)
    return stock.keeping(kept, np.searchsorted(kept, stock.starts))


def _limited(stock: Stock, slot: str, row: int, qty: float) -> Stock:
    values = np.array(stock.inputs.column(slot))
    values[row] = qty
    return replace(stock, inputs=stock.inputs.with_values(**{slot: values}))


def _split(stock: Stock, low: float, high: float, rent: bool) -> list[Stock]:
    """Two problems that hold every plan between them, split at the most undecided SKU."""
    (more, more_row), (less, less_row) = stock.bid(low, rent), stock.bid(high, rent)
    if more_row is None or less_row is None:
        more_row = less_row = np.arange(stock.skus)
    pack = stock.inputs.column("pack_size")[more_row]
    undecided = (more_row != less_row) | ((pack > 0) & (more.qty - less.qty > pack / 2))
    if not undecided.any():
        return []
    sku = int(np.argmax(np.where(undecided, more.space - less.space, -np.inf)))
    row = int(more_row[sku])
    rivals = (
        [] if stock.starts is None else [r for r in range(*stock.starts[sku : sku + 2]) if r != row]
    )
    if row != less_row[sku]:
        return [_without(stock, rivals), _without(stock, [row])]
    larger = _limited(stock, "min_order_qty", row, min(less.qty[sku] + pack[sku], more.qty[sku]))
    return [_without(larger, rivals), _limited(stock, "max_order_qty", row, less.qty[sku])]


def refined(search: Search, stock: Stock, root: Settlement) -> Settlement:
    """The best plan found, with the least bound of the problems still open."""
    best, order = root, count()
    waiting = [(root.bound, next(order), stock, root)]
    allowed = _CLOSED if stock.skus <= _FEW_SKUS else _CLOSE_ENOUGH
    closed: list[Fraction] = []
    for _ in range(_MOST_SPLITS):
        if not waiting or best.total - waiting[0][0] <= allowed * abs(best.cost):
            break
        bound, _, problem, settled = heapq.heappop(waiting)
        children = _split(problem, settled.low, settled.high, search.rent)
        if not children:
            closed.append(bound)
        for child in children:
            with suppress(TooSmallError):
                found = search.settle(LocalParts([child]))
                best = found if found.total < best.total else best
                heapq.heappush(waiting, (max(found.bound, bound), next(order), child, found))
    bound = min([best.total, *closed, *(entry[0] for entry in waiting)])
    return replace(best, bound=bound, low=root.low, high=root.high)
