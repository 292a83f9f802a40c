"""Find the price of space at which the catalogue just fits.

Every total is an exact sum, so the search takes the same steps however the rows are divided.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from lotwise.kernel.loops.exact_sums import rounded
from lotwise.planning.across_skus.bidders import Bidders
from lotwise.planning.across_skus.shards import Shards, ask

PROHIBITIVE_PRICE = 1e200
_FULL = 1e-12  # the share of the warehouse that may stay empty
_DISCRETE_LOSS = 1e-10  # of the warehouse's yearly value, from mixing the bids at two prices
_WORTH_RETRYING = 1e-7  # a gap above this share of that value earns a second plan


class TooSmallError(Exception):
    """Even the smallest allowed orders take `needed` space."""

    def __init__(self, needed: float) -> None:
        super().__init__(needed)
        self.needed = needed


class Probe(NamedTuple):
    price: float
    by_shard: list[Fraction]

    @property
    def space(self) -> float:
        return rounded(sum(self.by_shard, Fraction(0)))


@dataclass(frozen=True)
class Settlement:
    """A plan that fits: the bids of `shards` at `price`. `bound` includes purchases."""

    shards: Shards
    price: float
    space: Fraction
    cost: Fraction
    purchases: Fraction
    bound: Fraction = Fraction(0)
    low: float = 0.0  # the prices between which the catalogue stops fitting
    high: float = 0.0
    skus: int = 0

    @property
    def total(self) -> Fraction:
        return self.cost + self.purchases


@dataclass(frozen=True)
class Search:
    volume: float
    rent: bool

    def probe(self, shards: Shards, price: float) -> Probe:
        return Probe(price, ask(shards, Bidders.space, price, self.rent))

    def priced(self, shards: Shards, price: float) -> Settlement:
        answers = ask(shards, Bidders.costs, price, self.rent)
        space, cost, purchases = (
            sum((answer[at] for answer in answers), Fraction(0)) for at in range(3)
        )
        return Settlement(shards, price, space, cost, purchases)

    def _check_room(self, shards: Shards) -> None:
        if not self.rent:
            least = sum(self.probe(shards, PROHIBITIVE_PRICE).by_shard, Fraction(0))
            # SKUs without a minimum still take a sliver, which rounding would hide.
            if rounded(least) > self.volume or 0 < least - Fraction(self.volume) < 1e-50:
                raise TooSmallError(rounded(least))

    def _secant(self, older: Probe, newer: Probe) -> float:
        """Interpolate on the scale where one SKU's use of space is nearly a straight line."""
        aim = self.volume * (1 - _FULL / 2)
        if min(older.space, newer.space, aim) <= 0:
            return math.nan
        ratios = [probe.space / aim for probe in (older, newer)]
        before, after = (math.log(r) if self.rent else 1 - max(r, 1e-100) ** -2 for r in ratios)
        return (
            newer.price - after * (newer.price - older.price) / (after - before)
            if after != before
            else math.nan
        )

    def bracket(
        self, shards: Shards, free: Probe, guess: float, discrete: bool
    ) -> tuple[Probe, Probe]:
        """Probes on both sides of the price; the second fits. Secant steps with Brent's guard."""
        if free.space <= self.volume:
            return free, free
        self._check_room(shards)
        low, high, older, price = free, None, free, guess
        steps = [math.inf, math.inf]
        while True:
            newer = self.probe(shards, price)
            low, high = (low, newer) if newer.space <= self.volume else (newer, high)
            if high is not None:
                width, jump = 1 - low.price / high.price, low.space - high.space
                if (
                    0 < self.volume - high.space <= _FULL * self.volume
                    or width < 1e-14
                    or high.price < 1e-200
                ):
                    return low, high
                if discrete and width * jump <= _DISCRETE_LOSS * self.volume:
                    return low, high
            price = self._secant(older, newer)
            if high is None:
                price = min(price, 100 * low.price) if price > low.price else 10 * low.price
                price = min(price, PROHIBITIVE_PRICE)
            elif not (low.price < price < high.price and abs(price - newer.price) < steps[-2] / 2):
                price = (
                    math.sqrt(low.price) * math.sqrt(high.price) if low.price else high.price / 10
                )
            steps.append(abs(price - newer.price))
            older = newer

    def _filled(
        self, shards: Shards, low: Probe, high: Probe, cuts: list[int]
    ) -> Settlement | None:
        """Fix the discrete alternatives, then share the space again among what can still move."""
        frozen = shards.each(
            Bidders.frozen, [(low.price, high.price, self.rent, cut) for cut in cuts]
        )
        try:
            _, fitting = self.bracket(frozen, self.probe(frozen, 0.0), high.price, discrete=False)
        except TooSmallError:
            return None
        return self.priced(frozen, fitting.price)

    def _cuts(
        self, shards: Shards, sizes: list[int], low: Probe, high: Probe
    ) -> tuple[list[int], int]:
        """How many of each shard's first SKUs get their larger bid, and where that ends."""
        room = Fraction(self.volume) - sum(high.by_shard)
        steps = (more - less for more, less in zip(low.by_shard, high.by_shard, strict=True))
        growth = list(accumulate(steps, initial=Fraction(0)))
        last = next((at for at in range(len(sizes)) if growth[at + 1] > room), len(sizes) - 1)
        only = replace(shards, items=shards.items[last : last + 1])  # type: ignore[type-var]
        cut = ask(only, Bidders.fitting, low.price, high.price, self.rent, room - growth[last])[0]
        return [*sizes[:last], cut, *[0] * (len(sizes) - last - 1)], last

    def settle(self, shards: Shards) -> Settlement:
        overviews = ask(shards, Bidders.overview, self.rent)
        sizes, discrete = [each[0] for each in overviews], any(each[1] for each in overviews)
        free = Probe(0.0, [each[2] for each in overviews])
        guess = (
            rounded(sum(each[3] for each in overviews)) / (4 * free.space) if free.space else 0.0
        )
        low, high = self.bracket(shards, free, min(max(guess, 1e-100), 1e100), discrete)
        best = self.priced(shards, high.price)
        bound = best.total + Fraction(high.price) * (best.space - Fraction(self.volume))
        if discrete and high.price:
            cuts, last = self._cuts(shards, sizes, low, high)
            for extra in (0, 1):  # the SKU at the cut is left out, then squeezed in
                if extra and best.total - bound <= _WORTH_RETRYING * high.price * self.volume:
                    break
                cuts[last] += extra
                filled = self._filled(shards, low, high, cuts)
                best = filled if filled and filled.total < best.total else best
        return replace(
            best, bound=min(bound, best.total), low=low.price, high=high.price, skus=sum(sizes)
        )
