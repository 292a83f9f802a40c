"""Counts and totals of planned rows. Tallies of consecutive batches add up exactly."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from lotwise.kernel.tiles.inputs import Integers
from lotwise.tables.joins import Unmatched

SHOWN_FAULTS = 10
# Raised when a release changes results or totals, so that a resumed run checks its older parts.
REVISION = 5
_COUNTERS = ("statuses", "unlikely", "counts", "regimes", "outside")


class Ranking(NamedTuple):
    """The `most` lines of largest "size", largest first. Ties go to the earlier row."""

    most: int
    lines: list[dict[str, Any]]

    def plus(self, later: "Ranking") -> "Ranking":
        both = sorted(self.lines + later.lines, key=lambda line: -line["size"])
        return Ranking(self.most, both[: self.most])


def _union(earlier: Integers, later: Integers) -> Integers:
    """It does not sort, because a list of offers can have millions of keys."""
    if not len(earlier) or not len(later):
        return later if len(later) else earlier
    seen = np.zeros(max(earlier.max(), later.max()) + 1, bool)
    seen[earlier] = True
    seen[later] = True
    return np.flatnonzero(seen)


@dataclass
class Tally:
    """A "row" in `faults` and `rankings` counts from 0 over the whole table."""

    rows: int = 0
    statuses: Counter[str] = field(default_factory=Counter)
    faults: list[dict[str, Any]] = field(default_factory=list)
    unlikely: Counter[str] = field(default_factory=Counter)  # rows, by parameter
    regimes: Counter[str] = field(default_factory=Counter)
    outside: Counter[str] = field(default_factory=Counter)  # rows, by the assumption they break
    unmatched: list[Unmatched] = field(default_factory=list)  # by join

    # Any feature may keep figures in these, under names of its own.
    counts: Counter[str] = field(default_factory=Counter)
    totals: dict[str, Fraction] = field(default_factory=dict)
    positions: dict[str, Integers] = field(default_factory=dict)  # sets of them
    rankings: dict[str, Ranking] = field(default_factory=dict)
    # These two hold a figure for each supplier or group. Sums add up, and facts do not.
    sums: dict[str, dict[str, float]] = field(default_factory=dict)
    facts: dict[str, dict[str, float]] = field(default_factory=dict)

    revision: int = REVISION

    @property
    def invalid_rows(self) -> int:
        return self.rows - self.statuses["ok"] - self.statuses["no_demand"]

    def to_json(self) -> dict[str, Any]:
        """The form kept in a part's footer, for a resumed run to read."""
        return vars(self) | {
            "positions": {name: values.tolist() for name, values in self.positions.items()},
            "totals": {name: str(total) for name, total in self.totals.items()},
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Tally":
        typed: dict[str, Any] = {counter: Counter(stored[counter]) for counter in _COUNTERS}
        typed["unmatched"] = [Unmatched(*each) for each in stored["unmatched"]]
        typed["totals"] = {name: Fraction(total) for name, total in stored["totals"].items()}
        typed["rankings"] = {name: Ranking(*each) for name, each in stored["rankings"].items()}
        typed["positions"] = {
            name: np.array(values, np.int64) for name, values in stored["positions"].items()
        }
        return cls(**(stored | typed))

    @staticmethod
    def is_current(stored: dict[str, Any]) -> bool:
        return stored.get("revision") == REVISION

    def add(self, later: "Tally") -> None:
        self.rows += later.rows
        for counter in _COUNTERS:
            getattr(self, counter).update(getattr(later, counter))
        self.faults = (self.faults + later.faults)[:SHOWN_FAULTS]
        pairs = zip_longest(self.unmatched, later.unmatched, fillvalue=Unmatched())
        self.unmatched = [earlier.plus(more) for earlier, more in pairs]
        for name, total in later.totals.items():
            self.totals[name] = self.totals.get(name, Fraction(0)) + total
        for name, positions in later.positions.items():
            self.positions[name] = _union(self.positions.get(name, positions[:0]), positions)
        for name, ranking in later.rankings.items():
            self.rankings[name] = self.rankings.get(name, Ranking(ranking.most, [])).plus(ranking)
        for name, amounts in later.sums.items():
            sums = self.sums.setdefault(name, {})
            for owner, amount in amounts.items():
                sums[owner] = sums.get(owner, 0.0) + amount
        for name, facts in later.facts.items():
            self.facts.setdefault(name, {}).update(facts)
