"""The running totals of a catalogue's scenarios, and their table."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from lotwise.kernel.loops.exact_sums import add_compensated
from lotwise.kernel.loops.scenario_totals import COST_CHANGE, INVALID, PRICE_CHANGE, TOTALS
from lotwise.planning.result_columns import joined
from lotwise.planning.tally import Tally
from lotwise.sweeps.scenarios import ScenarioSweep, Subtotal
from lotwise.sweeps.size_checks import check_memory

_BYTES_PER_RESULT = 280
_COLUMNS = {
    "total_annual_cost": pl.Float64,
    "change_from_today": pl.Float64,
    "rented_units": pl.Float64,
    "renting_skus": pl.Int64,
    "invalid_rows": pl.Int64,
    "change_in_annual_cost": pl.Float64,
    "change_in_purchases": pl.Float64,
}


class Ledger:
    """Running totals by group and scenario, each with its rounding error."""

    def __init__(self, job: ScenarioSweep) -> None:
        check_memory(job.grid.size, _BYTES_PER_RESULT, "Use fewer scenarios.")
        self._groups: dict[tuple[Any, ...], int] = {} if job.by else {(): 0}
        self._sums = np.zeros((2, 1, len(TOTALS), job.grid.size))
        self._today = np.zeros((2, 1))
        self.doubts, self.tally = Counter[str](), Tally()

    def _positions(self, keys: Iterable[tuple[Any, ...]]) -> list[int]:
        positions = [self._groups.setdefault(key, len(self._groups)) for key in keys]
        _, room, _, scenarios = self._sums.shape
        if len(self._groups) > room:
            check_memory(
                len(self._groups) * scenarios,
                _BYTES_PER_RESULT,
                "Use fewer scenarios, or a coarser --by.",
            )
            self._sums = np.pad(
                self._sums, ((0, 0), (0, max(room // 2, len(self._groups) - room)), (0, 0), (0, 0))
            )
        return positions

    def add(self, part: Subtotal) -> None:
        positions = self._positions(part.keys)
        sums = self._sums[:, positions, :, part.scenarios]
        add_compensated(sums[0], sums[1], part.totals)
        self._sums[:, positions, :, part.scenarios] = sums
        add_compensated(self._today[0], self._today[1], np.array([part.today]))
        self.doubts += part.doubts
        self.tally.add(part.tally)

    @property
    def cost_today(self) -> float:
        return float(self._today.sum())

    @property
    def most_invalid(self) -> int:
        """Invalid rows in the scenario that has most."""
        return int(self._sums[0, :, INVALID].sum(axis=0).max())

    def frame(self, job: ScenarioSweep) -> pl.DataFrame:
        groups, scenarios = np.zeros(1, np.int64), job.grid.size
        keys = pl.DataFrame(list(self._groups) if job.by else None, schema=job.by, orient="row")
        if job.by:
            named = [pl.nth(at).alias(str(at)) for at in range(keys.width)]
            ordered = keys.select(named).with_row_index()
            groups = ordered.sort(ordered.columns[1:], nulls_last=True)["index"].to_numpy()
        totals = self._sums.sum(axis=0)[groups]
        results = job.grid.series(np.tile(np.arange(scenarios), len(groups)))
        figures = {name: pl.Series(totals[:, at].ravel()) for at, name in enumerate(TOTALS)}
        figures["change_from_today"] = figures[TOTALS[COST_CHANGE]] + figures[TOTALS[PRICE_CHANGE]]
        for name, dtype in _COLUMNS.items():
            values = figures[name].alias(name).cast(dtype)
            is_blank = job.today is None and name.startswith("change_")
            results.append(values.clear(len(values)) if is_blank else values)
        return (
            joined(keys[np.repeat(groups, scenarios)], results) if job.by else pl.DataFrame(results)
        )
