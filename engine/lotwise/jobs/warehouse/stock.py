"""One part of a catalogue, as the search for the price of space sees it."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lotwise.jobs.choices import Choices, starts_of
from lotwise.kernel.choose import cheapest
from lotwise.kernel.detail import price_orders
from lotwise.kernel.inputs import Floats, Inputs, Integers
from lotwise.kernel.layout import LIMIT_SLOTS, OK
from lotwise.kernel.space import Bids, bid_rows
from lotwise.kernel.sums import exact_sum


class Allotment(NamedTuple):
    """The order and space of each SKU that orders, and its row among the `Choices` (None: all)."""

    rows: Integers | None
    qty: Floats
    capacity: Floats
    space_price: float

    def applied_to(self, choices: Choices) -> Choices:
        """One row for every SKU, with its capacity, and with the results of its allotted order."""
        if self.rows is None and choices.sku is None:
            inputs = choices.inputs.with_values(capacity=self.capacity)
            return replace(choices, inputs=inputs, solved=price_orders(inputs, self.qty))
        rows = np.arange(choices.inputs.rows) if self.rows is None else self.rows
        skus = rows if choices.sku is None else choices.sku[rows]
        winner = choices.pick(choices.solved.cost)[0]
        winner[skus] = rows
        best, capacity = choices.take(winner), np.zeros(choices.skus)
        capacity[skus] = self.capacity
        inputs = best.inputs.with_values(capacity=capacity)
        best.solved.put(skus, price_orders(inputs.take(skus), self.qty))
        return replace(best, inputs=inputs)


@dataclass(frozen=True)
class Stock:
    """The valid alternatives of the SKUs that have demand."""

    inputs: Inputs
    rows: Integers | None  # where these stand among the `Choices`; None when they are all of them
    starts: Integers | None  # where each SKU's alternatives begin; None when each has one
    buys: bool  # whether purchases are part of the cost

    @classmethod
    def of(cls, choices: Choices) -> "Stock":
        valid = choices.solved.status == OK
        rows = None if valid.all() else np.flatnonzero(valid)
        inputs = choices.inputs if rows is None else choices.inputs.take(rows)
        starts = (
            None if choices.sku is None else np.unique(starts_of(choices.sku[valid], choices.skus))
        )
        return cls(inputs, rows, starts, choices.sku is not None)

    @property
    def skus(self) -> int:
        return self.inputs.rows if self.starts is None else len(self.starts) - 1

    def keeping(self, which: Integers, starts: Integers | None) -> "Stock":
        return Stock(
            self.inputs.take(which),
            which if self.rows is None else self.rows[which],
            starts,
            self.buys,
        )

    def bid(self, price: float, rent: bool) -> tuple[Bids, Integers | None]:
        """Each SKU's best bid, and which alternative makes it."""
        bids = bid_rows(self.inputs, price, rent)
        if self.starts is None:
            return bids, None
        winner = cheapest(bids.cost + self.inputs.purchases, bids.space, self.starts)[0]
        return Bids(*(values[winner] for values in bids)), winner

    def overview(self, rent: bool) -> tuple[int, bool, Fraction, Fraction]:
        """SKUs; whether any choice is discrete; and at no price, the space and the costs' size."""
        bids = self.bid(0.0, rent)[0]
        discrete = self.skus < self.inputs.rows or bool(
            np.any(np.greater(self.inputs["pack_size"], 0))
        )
        return self.skus, discrete, exact_sum(bids.space), exact_sum(abs(bids.cost))

    def space(self, price: float, rent: bool) -> Fraction:
        return exact_sum(self.bid(price, rent)[0].space)

    def costs(self, price: float, rent: bool) -> tuple[Fraction, Fraction, Fraction]:
        """The space, the true annual cost, and the purchases of the bids at `price`."""
        bids, winner = self.bid(price, rent)
        inputs = self.inputs if winner is None else self.inputs.take(winner)
        cost = price_orders(inputs.with_values(capacity=bids.capacity), bids.qty).cost
        return (
            exact_sum(bids.space),
            exact_sum(cost),
            exact_sum(inputs.purchases) if self.buys else Fraction(0),
        )

    def fitting(self, low: float, high: float, rent: bool, room: Fraction) -> int:
        """How many of the first SKUs can move from their bids at `high` to those at `low`."""
        wanted, held = self.bid(low, rent)[0].space, self.bid(high, rent)[0].space
        movers = np.flatnonzero(wanted != held)
        wanted, held = wanted[movers], held[movers]

        def growth(count: int) -> Fraction:
            return exact_sum(wanted[:count]) - exact_sum(held[:count])

        moved = bisect_right(range(1, len(movers) + 1), room, key=growth)
        return int(movers[moved]) if moved < len(movers) else self.skus

    def frozen(self, low: float, high: float, rent: bool, cut: int) -> "Stock":
        """Fix every offer and pack count: as at `low` before the SKU `cut`, then as at `high`."""
        bids, winner = self.bid(low if cut >= self.skus else high, rent)
        if 0 < cut < self.skus:
            early, early_winner = self.bid(low, rent)
            bids.qty[:cut] = early.qty[:cut]
            if winner is not None and early_winner is not None:
                winner[:cut] = early_winner[:cut]
        stock = self if winner is None else self.keeping(winner, None)
        packed = stock.inputs.column("pack_size") > 0
        if not packed.any():
            return stock
        if packed.all():
            return replace(
                stock,
                inputs=stock.inputs.without(*LIMIT_SLOTS).with_values(
                    min_order_qty=bids.qty, max_order_qty=bids.qty
                ),
            )
        limits = {
            slot: np.where(packed, bids.qty, stock.inputs[slot])
            for slot in ("min_order_qty", "max_order_qty")
        }
        return replace(stock, inputs=stock.inputs.without("pack_size").with_values(**limits))

    def allotment(self, price: float, rent: bool, space_price: float = 0.0) -> Allotment:
        bids, winner = self.bid(price, rent)
        rows = self.rows if winner is None else winner if self.rows is None else self.rows[winner]
        return Allotment(rows, bids.qty, bids.capacity, space_price)
