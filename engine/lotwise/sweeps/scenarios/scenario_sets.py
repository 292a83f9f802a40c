"""Which scenarios a sweep has: those of a list, each with every point of a grid."""

import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lotwise.errors import InputError
from lotwise.files.size_checks import check_memory
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.parameters.spec import ParameterSpec
from lotwise.phrases import cell_words
from lotwise.sweeps.axes import Axis, Grid
from lotwise.tables.key_index import take_or_null

Booleans: TypeAlias = NDArray[np.bool_]
GroupKey: TypeAlias = tuple[Any, ...]  # a group of SKUs' values in the --by columns

ALL_SKUS = 0  # as the position of a condition
_MOST_SAMPLES = 2**30


class Step(NamedTuple):
    """One round of changes, with an entry for each scenario. A NaN changes nothing."""

    where: Integers  # a position among the conditions
    values: list[tuple[Axis, Floats]]


class Probe(NamedTuple):
    """One more axis, on which each group of SKUs has a value of its own in each scenario."""

    axis: Axis
    by_group: Mapping[GroupKey, Floats]


@dataclass(frozen=True)
class Listed:
    """Rows of changes. Scenario i applies those from `starts[i]` to `starts[i + 1]`, in order."""

    levers: tuple[Axis, ...]  # each with a value for every row
    where: Integers
    starts: Integers
    labels: pl.DataFrame  # what the result shows of each scenario

    @classmethod
    def of_points(cls, levers: list[Axis], where: int, first: pl.Series) -> "Listed":
        """Scenarios of one row each. `first` is the column that names them."""
        shown = [axis.series(axis.at(np.arange(axis.size)), blanks=True) for axis in levers]
        return cls(
            levers=tuple(levers),
            where=np.full(len(first), where),
            starts=np.arange(len(first) + 1),
            labels=pl.DataFrame([first, *shown]),
        )

    def steps(self, scenarios: Integers) -> list[Step]:
        """A step for these scenarios' first rows, one for their second rows, and so on."""
        first = self.starts[scenarios]
        counts = self.starts[scenarios + 1] - first
        steps = []
        for turn in range(counts.max(initial=0)):
            rows = first + np.minimum(turn, counts - 1)
            is_done = turn >= counts
            values = [(axis, np.where(is_done, np.nan, axis.at(rows))) for axis in self.levers]
            steps.append(Step(self.where[rows], values))
        return steps

    def always_sets(self, axis: Axis) -> bool:
        """Whether every scenario gives this lever a value for all SKUs."""
        given = ~np.isnan(axis.at(np.arange(axis.size))) & (self.where == ALL_SKUS)
        return bool(np.logical_or.reduceat(given, self.starts[:-1]).all())


def _nan_as_invalid(values: Floats) -> Floats:
    """On an axis, NaN is an invalid value and not a blank."""
    return np.where(np.isnan(values), -1.0, values)


def one_at_a_time(grid: Grid, where: int) -> Listed:
    """A scenario for each value of each axis, in which the other axes change nothing."""
    sizes = [axis.size for axis in grid.axes]
    check_memory(sum(sizes), 8 * len(sizes), "Use fewer values.")
    moved = np.repeat(np.arange(len(sizes)), sizes)
    levers = []
    for at, axis in enumerate(grid.axes):
        values = np.full(len(moved), np.nan)
        values[moved == at] = _nan_as_invalid(axis.at(np.arange(axis.size)))
        levers.append(replace(axis, size=len(moved), values=values))
    names = pl.Series("moved", [axis.name for axis in grid.axes])
    return Listed.of_points(levers, where, take_or_null(names, moved))


def sampled(grid: Grid, where: int, count: int, seed: int) -> Listed:
    """Scrambled Sobol points, even between each axis's ends, or in the logarithm of a log range."""
    check_memory(count, 400 + 24 * len(grid.axes), "Use fewer --samples.")
    if count > _MOST_SAMPLES or not all(np.isfinite(axis.ends).all() for axis in grid.axes):
        raise InputError(f"--samples needs finite ranges, and at most {_MOST_SAMPLES:,} points.")
    sobol = import_module("scipy.stats.qmc").Sobol(len(grid.axes), rng=seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        shares = sobol.random(count).T
    levers = []
    for axis, share in zip(grid.axes, shares, strict=True):
        low, high = axis.ends
        if axis.labels:
            values = np.floor(share * axis.size)
        elif axis.log:
            values = low * (high / low) ** share
        else:
            values = low + (high - low) * share
        levers.append(replace(axis, size=count, values=values))
    return Listed.of_points(levers, where, pl.Series("sample", np.arange(1, count + 1)))


@dataclass(frozen=True)
class Scenarios:
    """All of a sweep's scenarios. Each applies its listed rows, and then its point of the grid."""

    listed: Listed | None
    grid: Grid
    where: int  # the position of the condition that limits the grid's changes
    probe: Probe | None = None  # for the break-even search

    @property
    def size(self) -> int:
        return self.grid.size * (self.listed.labels.height if self.listed else 1)

    @property
    def levers(self) -> tuple[Axis, ...]:
        """All that the scenarios change: the listed columns, and then the grid's axes."""
        listed = self.listed.levers if self.listed else ()
        return (*listed, *self.grid.axes)

    @cached_property
    def term_labels(self) -> list[str]:
        """The payment terms that any scenario sets. `steps` gives positions among these."""
        return [label for axis in self.levers for label in axis.labels]

    @cached_property
    def always_set(self) -> list[ParameterSpec]:
        """The forms that every scenario sets for every SKU, and that no other form rivals."""
        always = []
        if self.where == ALL_SKUS:
            always += [axis.spec for axis in self.grid.axes if not axis.scales]
        if self.listed:
            for axis in self.listed.levers:
                if not axis.scales and self.listed.always_sets(axis):
                    always.append(axis.spec)
        ever = {axis.spec for axis in self.levers if not axis.scales}
        forms_of_slot = Counter(spec.slot for spec in ever)
        return [spec for spec in always if forms_of_slot[spec.slot] == 1]

    def has_where(self, axis: Axis) -> bool:
        """Whether any of the lever's changes is for only some SKUs."""
        if self.listed is None or any(axis is each for each in self.grid.axes):
            return self.where != ALL_SKUS
        given = ~np.isnan(axis.at(np.arange(axis.size)))
        return bool((self.listed.where[given] != ALL_SKUS).any())

    def steps(self, span: slice, groups: list[GroupKey] | None = None) -> list[Step]:
        """The steps of these scenarios. A probe's values have a line for each of the `groups`."""
        rows, points = np.divmod(np.arange(span.start, span.stop), self.grid.size)
        steps = self.listed.steps(rows) if self.listed else []
        where = np.full(len(rows), self.where)
        values = []
        for axis, column in zip(self.grid.axes, self.grid.at(points), strict=True):
            # The grid's payment terms are the last of `term_labels`.
            offset = len(self.term_labels) - axis.size if axis.labels else 0
            values.append((axis, _nan_as_invalid(column) + offset))
        if self.probe:
            by_group = self.probe.by_group
            keys = groups or list(by_group)[:1]
            values.append((self.probe.axis, np.array([by_group[key][span] for key in keys])))
        return [*steps, Step(where, values)]

    def series(self, scenarios: Integers) -> list[pl.Series]:
        """The columns that say which these scenarios are."""
        rows, points = np.divmod(scenarios, self.grid.size)
        axes = self.grid.series(points)
        labels = self.listed.labels.get_columns() if self.listed else []
        taken = {cells.name for cells in axes}
        return [*(take_or_null(cells, rows) for cells in labels if cells.name not in taken), *axes]

    def name(self, scenario: int) -> str:
        """A scenario in words, for an error message."""
        columns = self.series(np.array([scenario]))
        return ", ".join(
            f"{cells.name} {cell_words(cells[0])}" for cells in columns if cells[0] is not None
        )
