"""Reduce results to counts, sums and extremes by group, fused with the solve or after it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotwise.kernel.compiler.intrinsics import (
    Addresses,
    FloatPointer,
    running_max,
    running_min,
    running_sum,
)
from lotwise.kernel.compiler.jit import inlined, kernel, outlined
from lotwise.kernel.loops.exact_sums import add_compensated
from lotwise.kernel.loops.orders.best_orders import Solved, answers_at
from lotwise.kernel.model.row import MEASURES, NO_REGIME, REGIMES
from lotwise.kernel.tiles.cursor import (
    TILE,
    new_code_tile,
    new_tile,
    open_rows,
    row_at,
    seek,
)
from lotwise.kernel.tiles.factors import PackedFactors, packed_factors
from lotwise.kernel.tiles.inputs import (
    Floats,
    Inputs,
    Integers,
    PackedAddresses,
    PackedConstants,
)
from lotwise.kernel.tiles.solve_tile import Answers, Source, answer_tile, any_declined

# The last axis of `GroupStatistics.reals`. CARRY is what rounding has lost from SUM.
_STATISTICS = SUM, CARRY, MIN, MAX = range(4)
# The last axis of `GroupStatistics.counts`: one for each regime and two more, then points.
NO_DEMAND_COUNT = len(REGIMES)
INVALID_COUNT = NO_DEMAND_COUNT + 1
AT_MIN = INVALID_COUNT + 1  # one for each measure
AT_MAX = AT_MIN + len(MEASURES)  # one for each measure
FIRST_INVALID = AT_MAX + len(MEASURES)
NOWHERE = 2**63 - 1  # the index of no point
_COUNT_BITS = 10  # holds a count up to TILE, six to a word


@dataclass
class GroupStatistics:
    """Statistics of the groups from `first_group` on."""

    first_group: int
    reals: Floats  # by group, measure and statistic
    counts: Integers  # by group and tally

    @classmethod
    def empty(cls, first_group: int, groups: int) -> "GroupStatistics":
        reals = np.zeros((groups, len(MEASURES), len(_STATISTICS)))
        reals[..., MIN] = np.inf
        reals[..., MAX] = -np.inf
        counts = np.zeros((groups, FIRST_INVALID + 1), np.int64)
        counts[:, AT_MIN:] = NOWHERE
        return cls(first_group, reals, counts)

    def to_json(self) -> dict[str, Any]:
        """The form kept in a part's footer, for a resumed run to read."""
        return {"reals": self.reals.tolist(), "counts": self.counts.tolist()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "GroupStatistics":
        return cls(0, np.array(stored["reals"]), np.array(stored["counts"]))

    @staticmethod
    def is_current(_stored: dict[str, Any]) -> bool:
        return True

    @property
    def points(self) -> int:
        return int(self.counts[:, :AT_MIN].sum())

    def merge(self, other: "GroupStatistics") -> None:
        """Take in statistics of some of the same groups. A tie goes to the earlier point."""
        first = other.first_group - self.first_group
        groups = slice(first, first + len(other.reals))
        reals = self.reals[groups]
        counts = self.counts[groups]
        add_compensated(reals[..., SUM], reals[..., CARRY], other.reals[..., SUM])
        reals[..., CARRY] += other.reals[..., CARRY]
        counts[:, :AT_MIN] += other.counts[:, :AT_MIN]
        counts[:, FIRST_INVALID] = np.minimum(counts, other.counts)[:, FIRST_INVALID]
        for statistic, at, beats in ((MIN, AT_MIN, np.less), (MAX, AT_MAX, np.greater)):
            ours = reals[..., statistic]
            theirs = other.reals[..., statistic]
            our_points = counts[:, at : at + len(MEASURES)]
            their_points = other.counts[:, at : at + len(MEASURES)]
            wins = beats(theirs, ours) | ((theirs == ours) & (their_points < our_points))
            ours[wins] = theirs[wins]
            our_points[wins] = their_points[wins]


@inlined
def _first_equal(values: FloatPointer, wanted: float) -> int:
    i = 0
    while values[i] != wanted:
        i += 1
    return i


@inlined
def _fold_measure(
    values: FloatPointer,
    count: int,
    point: int,
    gaps: bool,
    measure: int,
    reals: Floats,
    counts: Integers,
) -> None:
    """Add a tile's values of one measure. With `gaps`, some of them may be NaN."""
    total = 0.0
    lowest = math.inf
    highest = -math.inf
    if gaps:
        for i in range(count):
            if not math.isnan(values[i]):
                total += values[i]
                lowest = min(lowest, values[i])
                highest = max(highest, values[i])
    else:
        for i in range(count):
            total = running_sum(total, values[i])
            lowest = running_min(lowest, values[i])
            highest = running_max(highest, values[i])
    # This is `add_compensated`, for one number.
    before = reals[measure, SUM]
    after = before + total
    reals[measure, SUM] = after
    reals[measure, CARRY] += (before - (after - (after - before))) + (total - (after - before))
    if lowest < reals[measure, MIN]:
        reals[measure, MIN] = lowest
        counts[AT_MIN + measure] = point + _first_equal(values, lowest)
    if highest > reals[measure, MAX]:
        reals[measure, MAX] = highest
        counts[AT_MAX + measure] = point + _first_equal(values, highest)


@outlined
def _fold_tile(answers: Answers, count: int, point: int, reals: Floats, counts: Integers) -> None:
    """Add at most a tile of consecutive points, the first of which has the index `point`."""
    measures = (answers.cost, answers.qty, answers.cycle)  # in the order of MEASURES
    regime = answers.regime
    gaps = any_declined(regime, count)
    for measure in range(len(measures)):
        _fold_measure(measures[measure], count, point, gaps, measure, reals, counts)
    tallies = np.int64(0)
    for i in range(count):
        tallies += 1 << (_COUNT_BITS * np.int64(regime[i]))  # NO_REGIME spills off the top
    for code in range(NO_REGIME):
        counts[code] += (tallies >> (_COUNT_BITS * code)) & (2**_COUNT_BITS - 1)
    if gaps:
        for i in range(count):
            if math.isnan(answers.cost[i]):
                counts[INVALID_COUNT] += 1
                counts[FIRST_INVALID] = min(counts[FIRST_INVALID], point + i)
            elif regime[i] == NO_REGIME:
                counts[NO_DEMAND_COUNT] += 1


@kernel
def _fold_loop(
    results: Addresses,
    width: int,
    groups: Integers,
    points: Integers,
    reals: Floats,
    counts: Integers,
) -> None:
    for line in range(len(groups)):
        for start in range(0, width, TILE):
            answers = answers_at(results, line * width + start)
            group = groups[line]
            count = min(TILE, width - start)
            point = points[line] + start
            _fold_tile(answers, count, point, reals[group], counts[group])


@kernel
def grid_loop(
    rows: int,
    addresses: PackedAddresses,
    constants: PackedConstants,
    limited: bool | None,
    factors: PackedFactors,
    width: int,
    groups: Integers,
    points: Integers,
    reals: Floats,
    counts: Integers,
) -> None:
    unit_flags, tiles, cursor = open_rows(rows, addresses, constants)
    answers = Answers(new_tile(), new_tile(), new_tile(), new_code_tile(), new_code_tile())
    for line in range(rows):
        seek(cursor, tiles, addresses, line, 1)
        row = row_at(cursor, 0)
        group = groups[line]
        for start in range(0, width, TILE):
            count = min(TILE, width - start)
            answer_tile(Source(None, row, factors, start), count, unit_flags, limited, answers)
            _fold_tile(answers, count, points[line] + start, reals[group], counts[group])


def _empty_for(groups: Integers) -> tuple[GroupStatistics, Integers]:
    """Empty statistics for these ascending groups, and each group's position in them."""
    first = int(groups[0])
    return GroupStatistics.empty(first, int(groups[-1]) - first + 1), groups - first


def fold_solved(solved: Solved, groups: Integers, points: Integers) -> GroupStatistics:
    """Reduce lines of equal length, given each line's group (ascending) and first point's index."""
    folded, local = _empty_for(groups)
    width = len(solved.cost) // len(groups)
    _fold_loop(solved.addresses, width, local, points, folded.reals, folded.counts)
    return folded


def fold_grid(
    lines: Inputs, inner: Mapping[str, Floats], groups: Integers, points: Integers
) -> GroupStatistics:
    """Solve every line at every inner point and reduce, as `fold_solved`, storing no result."""
    folded, local = _empty_for(groups)
    lines = lines.with_values(**dict.fromkeys(inner, 1.0))
    width = len(next(iter(inner.values())))
    factors = packed_factors(inner, {})
    grid_loop(
        *lines.packed(is_hot=True),
        lines.limited,
        factors,
        width,
        local,
        points,
        folded.reals,
        folded.counts,
    )
    return folded
