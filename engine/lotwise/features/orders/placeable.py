"""What a supplier takes: the quantities that a line may have, and the price that each earns."""

from typing import NamedTuple

import numpy as np

from lotwise.kernel.tiles.inputs import Floats, Integers, Mask
from lotwise.planning.alternatives import Alternatives

_ROUNDING = 1e-9  # of a pack, so that three packs of 1.2 meet a minimum of 3.6


class Terms(NamedTuple):
    """By row. A quantity is a whole number of steps, from `fewest` to `most` of them."""

    pack: Floats  # 0 for none, and then a step is one unit
    fewest: Floats
    most: Floats
    price: Floats  # before any discount for paying early

    @classmethod
    def of(cls, ways: Alternatives, rows: Integers) -> "Terms":
        inputs = ways.inputs
        pack = inputs.column("pack_size")[rows]
        step = np.where(pack > 0, pack, 1.0)
        maximum = inputs.column("max_order_qty")[rows]
        return cls(
            pack=pack,
            fewest=np.maximum(np.ceil(inputs.column("min_order_qty")[rows] / step - _ROUNDING), 1),
            most=np.where(maximum > 0, np.floor(maximum / step + _ROUNDING), np.inf),
            price=ways.list_price[rows],
        )

    @property
    def step(self) -> Floats:
        return np.where(self.pack > 0, self.pack, 1.0)

    def take(self, rows: Integers | Mask) -> "Terms":
        return Terms(*(values[rows] for values in self))

    def enough_for(self, units: Floats) -> Floats:
        """The least quantity that has these units, whatever the maximum; 0 for none."""
        step = self.step
        steps = np.maximum(np.ceil(units / step - _ROUNDING), self.fewest)
        return np.where(units > 0, steps * step, 0.0)

    def within(self, units: Floats) -> Floats:
        """The largest quantity of no more than these units, or 0 if none is so small."""
        step = self.step
        steps = np.minimum(np.floor(units / step + _ROUNDING), self.most)
        return np.where(steps >= self.fewest, steps * step, 0.0)

    def allows(self, qty: Floats) -> Mask:
        found: Mask = np.abs(self.within(qty) - qty) <= _ROUNDING * self.step
        return found


class Breaks(NamedTuple):
    """Other terms on which the same supplier sells some lines' SKUs, as soon."""

    lines: Integers  # ascending
    terms: Terms

    @classmethod
    def none(cls) -> "Breaks":
        return cls(np.zeros(0, np.int64), Terms(*np.zeros((len(Terms._fields), 0))))

    def prices(self, own: Terms, qty: Floats) -> Floats:
        """The lowest price that each line's quantity earns. Its `own` terms must allow it."""
        prices = own.price.copy()
        is_earned = self.terms.allows(qty[self.lines])
        np.minimum.at(prices, self.lines[is_earned], self.terms.price[is_earned])
        return prices
