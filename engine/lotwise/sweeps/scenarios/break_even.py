"""Where on one axis each scenario, for each group, costs the same as today."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.parameters.registry import lever_named
from lotwise.phrases import counted
from lotwise.sweeps.axes import Axis, Grid
from lotwise.sweeps.scenarios.ledger import Ledger
from lotwise.sweeps.scenarios.scenario_sets import GroupKey, Probe, Scenarios

_NOISE = 1e-11  # of the yearly total
_PRECISION = 1e-12  # of the axis's range
_NEAR = 1e-6  # of that range
_MOST_SCANNED = 64
_WINNERS = {-1: "scenario", 1: "today"}  # by the sign of the change from today
_NO_CROSSING = -1


class BreakEvens(NamedTuple):
    table: pl.DataFrame
    notes: list[str]


class _Crossing(NamedTuple):
    """Where on the axis the change from today first meets 0."""

    low: int  # the position before it, or _NO_CROSSING
    high: int  # the position after it, or _NO_CROSSING
    winner: str
    crosses_again: bool = False


def _is_finite_range(axis: Axis) -> bool:
    low, high = axis.ends
    return not axis.labels and bool(np.isfinite(axis.ends).all() and low < high)


def with_axis_last(grid: Grid, name: str) -> Grid:
    """Put the named axis last, in ascending order. Its values are where the search looks first."""
    spec = lever_named(name.removesuffix("_scale"))
    axis = next((axis for axis in grid.axes if axis.spec.slot == spec.slot), None)
    if axis is None or not _is_finite_range(axis):
        raise InputError(
            f"--break-even {name} needs an axis of that name with a range of numbers, as in "
            "--scale unit_cost=0.9:1.1 --break-even unit_cost."
        )
    thinned = axis.thinned(_MOST_SCANNED)
    values = np.unique([*axis.ends, *thinned.at(np.arange(thinned.size))])
    others = [each for each in grid.axes if each is not axis]
    return Grid((*others, replace(axis, size=len(values), values=values)))


def _first_crossing(signs: Integers) -> _Crossing:
    """`signs` has the sign of the change from today at each position on the axis."""
    nonzero = np.flatnonzero(signs)
    if not len(nonzero):
        return _Crossing(_NO_CROSSING, _NO_CROSSING, "neither")
    first_winner = _WINNERS[signs[nonzero[0]]]
    turns = np.flatnonzero(np.diff(signs[nonzero]))
    if len(turns):
        below, above = nonzero[turns[0] : turns[0] + 2]
        winner = f"{first_winner} below, {_WINNERS[signs[above]]} above"
        return _Crossing(below, below + 1, winner, crosses_again=len(turns) > 1)
    if nonzero[0] > 0:
        return _Crossing(nonzero[0] - 1, nonzero[0], f"{first_winner} above")
    if nonzero[-1] < len(signs) - 1:
        return _Crossing(nonzero[-1], nonzero[-1] + 1, f"{first_winner} below")
    return _Crossing(_NO_CROSSING, _NO_CROSSING, f"{first_winner} throughout")


def _check_same_skus(scanned: Ledger, axis: Axis) -> None:
    """A SKU that drops out of the totals makes them jump, which is no break-even."""
    invalid = scanned.figure("invalid_rows").reshape(-1, axis.size)
    _, positions = np.nonzero(invalid > invalid.min(axis=1, keepdims=True))
    if len(positions):
        raise InputError(
            f"With {axis.name} at {axis.at(positions[:1])[0]:g}, some SKUs cannot be planned that "
            "can be at other values, so the totals do not compare. Narrow the range of that axis."
        )


@dataclass(frozen=True)
class _Search:
    """The search along `axis`. A case is one group in one scenario, numbered group by group."""

    axis: Axis
    scenarios: Scenarios  # without that axis
    keys: list[GroupKey]
    total: Callable[[Scenarios], Ledger]
    is_coupled: bool

    def _changes(self, by_group: dict[GroupKey, Floats]) -> Floats:
        """The change from today by group and scenario, with these values on the axis."""
        ledger = self.total(replace(self.scenarios, probe=Probe(self.axis, by_group)))
        places = {key: at for at, key in enumerate(ledger.keys)}
        return ledger.loss.take([places[key] for key in self.keys], axis=0)

    def _changes_at(self, trials: Floats, cases: Integers) -> Floats:
        """The change from today in each case, at its own trial value."""
        group, scenario = np.divmod(cases, self.scenarios.size)
        highest = self.axis.at(np.array([self.axis.size - 1]))
        tried = np.full((len(self.keys), self.scenarios.size), highest)
        tried[group, scenario] = trials
        if self.is_coupled:  # all groups must then have one value at a time
            changes = np.empty(tried.shape)
            for at in np.unique(group):
                changes[at] = self._changes(dict.fromkeys(self.keys, tried[at]))[at]
        else:
            changes = self._changes(dict(zip(self.keys, tried, strict=True)))
        return np.asarray(changes[group, scenario])

    def roots(self, crossings: list[_Crossing], signs: Integers, noise: Floats) -> Floats:
        """Each case's break-even, or NaN. `signs` and `noise` are by case and position."""
        values = self.axis.at(np.arange(self.axis.size))
        extent = values[-1] - values[0]
        low = np.array([each.low for each in crossings], np.int64)
        high = np.array([each.high for each in crossings], np.int64)
        crosses = low != _NO_CROSSING
        every = np.arange(len(crossings))
        # Where the change is 0 at one end, it may stay so for a while. The edge of that is wanted.
        level_end = np.where(signs[every, low] == 0, low, high)
        is_level = crosses & (signs[every, level_end] == 0)
        targets = is_level * (signs[every, low] + signs[every, high]) * noise[every, level_end]

        def off_target(trials: Floats, cases: Floats) -> Floats:
            numbers = cases.astype(np.int64)  # SciPy may hand them back as floats
            return np.asarray(self._changes_at(trials, numbers) - targets[numbers])

        roots = np.full(len(crossings), np.nan)
        cases = np.flatnonzero(crosses)
        if len(cases):
            find_root = import_module("scipy.optimize.elementwise").find_root
            tolerances = {"xatol": _PRECISION * extent, "xrtol": _PRECISION}
            bracket = values[low[cases]], values[high[cases]]
            roots[cases] = find_root(off_target, bracket, args=(cases,), tolerances=tolerances).x
        is_apart = abs(roots - values[level_end]) > _NEAR * extent
        return np.where(is_level & ~is_apart, values[level_end], roots)


def find_break_evens(
    scanned: Ledger, total: Callable[[Scenarios], Ledger], is_coupled: bool
) -> BreakEvens:
    """`scanned` has the totals at the last axis's own values, and `total` works out others."""
    *others, axis = scanned.scenarios.grid.axes
    scenarios = replace(scanned.scenarios, grid=Grid(tuple(others)))
    _check_same_skus(scanned, axis)
    change = scanned.loss.reshape(-1, axis.size)
    yearly = abs(scanned.figure("total_annual_cost")) + scanned.figure("total_purchase_cost")
    noise = _NOISE * yearly.reshape(-1, axis.size)
    signs = np.where(abs(change) <= noise, 0, np.sign(change)).astype(int)
    crossings = [_first_crossing(each) for each in signs]
    roots = _Search(axis, scenarios, scanned.keys, total, is_coupled).roots(crossings, signs, noise)
    winners = np.array([each.winner for each in crossings], str)
    notes = []
    if repeated := sum(each.crosses_again for each in crossings):
        notes.append(
            f"In {counted(repeated, 'row')}, the change crosses 0 more than once, and break_even "
            "is the lowest crossing. Narrow the range to find another."
        )
    shape = (len(scanned.keys), scenarios.size)
    figures = {"break_even": roots.reshape(shape), "winner": winners.reshape(shape)}
    return BreakEvens(scanned.frame(scenarios, figures), notes)
