"""One shard of a catalogue, as the search for the price of space sees it."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lotwise.kernel.loops.cheapest import cheapest
from lotwise.kernel.loops.exact_sums import exact_sum
from lotwise.kernel.loops.order_costs import price_orders
from lotwise.kernel.loops.space_bids import Bids, bid_rows
from lotwise.kernel.model.row import LIMIT_SLOTS, OK
from lotwise.kernel.tiles.inputs import Floats, Inputs, Integers
from lotwise.planning.alternatives import Alternatives, starts_of


class Allotment(NamedTuple):
    """Each ordering SKU's order and space, and its row among the `Alternatives` (None: all)."""

    rows: Integers | None
    qty: Floats
    capacity: Floats
    space_price: float

    def applied_to(self, alternatives: Alternatives) -> Alternatives:
        """One row for every SKU, with its capacity, and with the results of its allotted order."""
        if self.rows is None and alternatives.sku is None:
            inputs = alternatives.inputs.with_values(capacity=self.capacity)
            return replace(alternatives, inputs=inputs, solved=price_orders(inputs, self.qty))
        rows = np.arange(alternatives.inputs.rows) if self.rows is None else self.rows
        skus = rows if alternatives.sku is None else alternatives.sku[rows]
        winner = alternatives.pick(alternatives.solved.cost)[0]
        winner[skus] = rows
        best, capacity = alternatives.take(winner), np.zeros(alternatives.skus)
        capacity[skus] = self.capacity
        inputs = best.inputs.with_values(capacity=capacity)
        best = replace(best, solved=best.solved._replace(qty=best.solved.qty.astype(np.float64)))
        best.solved.put(skus, price_orders(inputs.take(skus), self.qty))
        return replace(best, inputs=inputs)


@dataclass(frozen=True)
class Bidders:
    """The valid alternatives of the SKUs that have demand."""

    inputs: Inputs
    rows: (
        Integers | None
    )  # where these stand among the `Alternatives`; None when they are all of them
    starts: Integers | None  # where each SKU's alternatives begin; None when each has one
    buys: bool  # whether purchases are part of the cost

    @classmethod
    def of(cls, alternatives: Alternatives) -> "Bidders":
        valid = alternatives.solved.status == OK
        rows = None if valid.all() else np.flatnonzero(valid)
        inputs = alternatives.inputs if rows is None else alternatives.inputs.take(rows)
        starts = (
            None
            if alternatives.sku is None
            else np.unique(starts_of(alternatives.sku[valid], alternatives.skus))
        )
        return cls(inputs, rows, starts, alternatives.buys)

    @property
    def skus(self) -> int:
        return self.inputs.rows if self.starts is None else len(self.starts) - 1

    def keeping(self, which: Integers, starts: Integers | None) -> "Bidders":
        return Bidders(
            self.inputs.take(which),
            which if self.rows is None else self.rows[which],
            starts,
            self.buys,
        )

    def chosen(self, allotment: Allotment) -> "Bidders":
        """Only the alternative that each SKU was allotted."""
        if self.starts is None or allotment.rows is None:
            return replace(self, starts=None)
        rows = allotment.rows
        return self.keeping(rows if self.rows is None else np.searchsorted(self.rows, rows), None)

    def unlimited(self) -> "Bidders":
        return replace(self, inputs=self.inputs.without(*LIMIT_SLOTS))

    def held_at(self, qty: Floats) -> "Bidders":
        """The same SKUs, bound to these orders."""
        limits = dict.fromkeys(("min_order_qty", "max_order_qty"), np.ascontiguousarray(qty))
        return replace(self, inputs=self.inputs.without(*LIMIT_SLOTS).with_values(**limits))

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

    def frozen(self, low: float, high: float, rent: bool, cut: int) -> "Bidders":
        """Fix every offer and pack count: as at `low` before the SKU `cut`, then as at `high`."""
        bids, winner = self.bid(low if cut >= self.skus else high, rent)
        if 0 < cut < self.skus:
            early, early_winner = self.bid(low, rent)
            bids.qty[:cut] = early.qty[:cut]
            if winner is not None and early_winner is not None:
                winner[:cut] = early_winner[:cut]
        bidders = self if winner is None else self.keeping(winner, None)
        packed = bidders.inputs.column("pack_size") > 0
        if not packed.any():
            return bidders
        if packed.all():
            return bidders.held_at(bids.qty)
        limits = {
            slot: np.where(packed, bids.qty, bidders.inputs[slot])
            for slot in ("min_order_qty", "max_order_qty")
        }
        return replace(bidders, inputs=bidders.inputs.without("pack_size").with_values(**limits))

    def allotment(self, price: float, rent: bool, space_price: float = 0.0) -> Allotment:
        bids, winner = self.bid(price, rent)
        rows = self.rows if winner is None else winner if self.rows is None else self.rows[winner]
        return Allotment(rows, bids.qty, bids.capacity, space_price)


class Allotments(NamedTuple):
    """A piece's space in the plan, and with each kind of order that the plan is compared with."""

    plan: Allotment
    current: Allotment | None = None
    eoq: Allotment | None = None
    unlimited: Allotment | None = None
