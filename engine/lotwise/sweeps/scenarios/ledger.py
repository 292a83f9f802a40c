"""The running totals of a catalogue's scenarios, and their table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from lotwise.files.size_checks import check_memory
from lotwise.kernel.loops.exact_sums import add_compensated
from lotwise.kernel.loops.sweeps.scenario_totals import (
    COST_CHANGE,
    INVALID,
    PRICE_CHANGE,
    REPLANNING,
    TOTALS,
)
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.parameters.registry import SHARED_LIMITS
from lotwise.pipeline.output_columns import with_results
from lotwise.sweeps.scenarios.block_totals import Subtotal
from lotwise.sweeps.scenarios.further_figures import PROFIT, change_column
from lotwise.sweeps.scenarios.scenario_sets import GroupKey, Scenarios

_BYTES_PER_RESULT = 320
_COUNTS = ("renting_skus", "invalid_rows")
_CHANGES = ("change_from_today", "change_in_annual_cost", "change_in_purchases")
_COLUMNS = (
    "total_annual_cost",
    "change_from_today",
    "rented_units",
    *_COUNTS,
    "change_in_annual_cost",
    "change_in_purchases",
)
_NOT_SHOWN = ("lower_bound", *(spec.name for spec in SHARED_LIMITS))  # of a decision's summary


class Ledger:
    """Running totals by group and scenario, each with its rounding error."""

    def __init__(self, scenarios: Scenarios, by: pl.Schema, figures: Sequence[str]) -> None:
        """`figures` are the `further_figures`, whose changes are totalled too."""
        check_memory(scenarios.size, _BYTES_PER_RESULT, "Use fewer scenarios.")
        self.scenarios = scenarios
        self._by = by
        self.further = [change_column(name) for name in figures]
        self._names = [*TOTALS, *self.further]
        self._groups: dict[GroupKey, int] = {} if by else {(): 0}
        # The sums and then their rounding errors, each by group, total and scenario.
        self._sums = np.zeros((2, 1, len(self._names), scenarios.size))
        self.decisions: list[dict[str, Any]] = []  # each scenario's summary of a step across SKUs

    def _positions(self, keys: Iterable[GroupKey]) -> list[int]:
        """Return each group's position, and make room for those that are new."""
        positions = [self._groups.setdefault(key, len(self._groups)) for key in keys]
        _, room, _, scenarios = self._sums.shape
        if len(self._groups) > room:
            check_memory(
                len(self._groups) * scenarios,
                _BYTES_PER_RESULT,
                "Use fewer scenarios, or a coarser --by.",
            )
            added = max(room // 2, len(self._groups) - room)
            self._sums = np.pad(self._sums, ((0, 0), (0, added), (0, 0), (0, 0)))
        return positions

    def add(self, part: Subtotal) -> None:
        positions = self._positions(part.keys)
        sums = self._sums[:, positions, :, part.scenarios]
        add_compensated(sums[0], sums[1], part.totals)
        self._sums[:, positions, :, part.scenarios] = sums

    @property
    def most_invalid(self) -> int:
        """Invalid rows in the scenario that has most."""
        return int(self._sums[0, :, INVALID].sum(axis=0).max())

    @property
    def keys(self) -> list[GroupKey]:
        return list(self._groups)

    def figure(self, name: str) -> Floats:
        """One figure by group, in the order of `keys`, and by scenario."""
        if name == "change_from_today":
            return self.figure(TOTALS[COST_CHANGE]) + self.figure(TOTALS[PRICE_CHANGE])
        values: Floats = self._sums[:, : len(self._groups), self._names.index(name)].sum(axis=0)
        return values

    @property
    def loss(self) -> Floats:
        """How much worse than today each scenario is: in profit if that is known, or in cost."""
        profit = change_column(PROFIT)
        return -self.figure(profit) if profit in self.further else self.figure("change_from_today")

    def _sorted_groups(self, keys: pl.DataFrame) -> Integers:
        """The groups' positions, in the order of their keys."""
        if not self._by:
            return np.zeros(1, np.int64)
        # A user's header could be taken for a pattern, so the columns are renamed.
        renamed = keys.select(pl.nth(at).alias(str(at)) for at in range(keys.width))
        return renamed.with_row_index().sort(renamed.columns, nulls_last=True)["index"].to_numpy()

    def frame(self, scenarios: Scenarios, figures: Mapping[str, ArrayLike]) -> pl.DataFrame:
        """A row for each group and scenario. Each figure is an array by group and scenario."""
        count = scenarios.size
        keys = pl.DataFrame(self.keys if self._by else None, schema=self._by, orient="row")
        groups = self._sorted_groups(keys)
        results = scenarios.series(np.tile(np.arange(count), len(groups)))
        for name, values in figures.items():
            cells = np.broadcast_to(values, (len(self._groups), count))[groups].ravel()
            results.append(pl.Series(name, cells, nan_to_null=True))
        if not self._by:
            return pl.DataFrame(results)
        return with_results(keys[np.repeat(groups, count)], results)

    def totals(self, extras: Sequence[str], has_today: bool) -> pl.DataFrame:
        """The table of totals. `extras` are the TOTALS that only some sweeps have."""
        figures: dict[str, ArrayLike] = {}
        for name in (*_COLUMNS, *extras):
            if name in _COUNTS:
                figures[name] = self.figure(name).astype(np.int64)
            elif name in _CHANGES and not has_today:
                figures[name] = np.nan
            else:
                figures[name] = self.figure(name)
        holds_orders = TOTALS[REPLANNING] in extras
        for name in dict.fromkeys(name for summary in self.decisions for name in summary):
            describes_new_plan = not name.startswith("current_")
            if name in _NOT_SHOWN or (holds_orders and describes_new_plan):
                continue
            values = [summary.get(name, np.nan) for summary in self.decisions]
            figures[name] = np.array(values, float)
        figures |= {name: self.figure(name) for name in self.further}
        return self.frame(self.scenarios, figures)
