"""Forecast any SKUs of a history, as on any day, from the periods that had ended by then."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lotwise.history.plan_history import PeriodSales
from lotwise.history.window import first_day, period_of
from lotwise.kernel.loops.forecast.smoothing import (
    Smoothed,
    levels_of,
    pool_totals,
    repeats_each_year,
    seasons_of,
)
from lotwise.kernel.tiles.inputs import Codes, Floats, Integers, Mask
from lotwise.planning.season import STEADY, IndexedSeason, Season

# What is left of an error's weight after a period. That is a memory of a year or a little more.
_ERROR_FADING = {"day": 364 / 365, "week": 51 / 52, "month": 17 / 18}
_ENDED_BELOW = 0.01  # of a SKU's mean sales, if that is also less than a unit a year


class Pool(IntEnum):
    """Whose sales make a SKU's season. One that has not sold for a year takes the one before."""

    NONE = 0
    COMMON = 1
    CATEGORY = 2
    OWN = 3


class Method(NamedTuple):
    """One choice for the whole catalogue."""

    pool: Pool = Pool.NONE
    smoothing: float = 0.0  # α, the weight of the latest period; 0 weighs all alike
    error: float = 0.0  # κ, a forecast's standard error beyond chance, as a share of it


class Seasons(NamedTuple):
    indices: Floats  # lines of one for each period of the year
    lines: Integers  # each SKU's
    pools: Codes  # the `Pool` that each SKU's line came from

    @property
    def for_kernel(self) -> tuple[Floats, Integers]:
        return self.indices, self.lines

    def sum_from(self, first: int, periods: int) -> Floats:
        """Each SKU's indices of so many periods, added up."""
        positions = (first + np.arange(periods)) % self.indices.shape[1]
        sums: Floats = self.indices[:, positions].sum(axis=1)[self.lines]
        return sums


class Forecasts(NamedTuple):
    """By SKU. The demand and its spread are a year's."""

    demand: Floats
    demand_sd: Floats
    error: Floats  # the standard error of the demand, as a share of it
    season: Season
    pools: Codes
    has_sold: Mask


@np.errstate(all="ignore")
def level_variance(levels: Smoothed) -> Floats:
    """How unsure each level is, over its square: from chance, and as much again for its drift."""
    from_chance = levels.dispersion / (levels.level * levels.periods)
    return np.where(levels.level > 0, 2 * from_chance, 0.0)


@dataclass(frozen=True)
class Forecaster:
    """Its `rows` are those of the history."""

    sales: PeriodSales
    categories: Integers  # by row: a line of `totals`, or 0 for no category
    totals: Floats  # by line and period. Line 0 is of all SKUs

    @classmethod
    def of(cls, sales: PeriodSales, categories: Integers) -> "Forecaster":
        totals = pool_totals(sales.units, categories)
        totals[0] = totals.sum(axis=0)
        return cls(sales, categories, totals)

    @property
    def year(self) -> int:
        """In whole periods."""
        return round(self.sales.per_year)

    def _shared_seasons(self, rows: Integers, pool: Pool, end: int) -> Seasons:
        lines = np.zeros(len(rows), np.int64)
        if pool == Pool.NONE:
            return Seasons(np.ones((1, self.year)), lines, np.zeros(len(rows), np.uint8))
        wanted = np.zeros(1, np.int64)
        if pool > Pool.COMMON and len(self.totals) > 1:
            wanted, lines = np.unique(np.append(0, self.categories[rows]), return_inverse=True)
            lines = lines[1:]
        indices, has_season = seasons_of(self.totals, wanted, end, self.year)
        lines = np.where(has_season[lines], lines, 0)
        common = Pool.COMMON if has_season[0] else Pool.NONE
        return Seasons(indices, lines, np.where(lines > 0, Pool.CATEGORY, common).astype(np.uint8))

    def seasons(self, rows: Integers, pool: Pool, end: int) -> Seasons:
        """From the periods before `end`. In any pool, a SKU whose own season is plain keeps it."""
        indices, lines, pools = self._shared_seasons(rows, pool, end)
        units = self.sales.units
        alone = np.arange(len(rows) if self.sales.period != "day" else 0)
        if pool != Pool.OWN:
            alone = alone[repeats_each_year(units, rows[alone], end, self.year)]
        own, has_own = seasons_of(units, rows[alone], end, self.year)
        lines[alone[has_own]] = len(indices) + np.flatnonzero(has_own)
        pools[alone[has_own]] = Pool.OWN
        return Seasons(np.concatenate([indices, own]), lines, pools)

    def levels(self, rows: Integers, seasons: Seasons, smoothing: float, end: int) -> Smoothed:
        fading = _ERROR_FADING[self.sales.period]
        return levels_of(self.sales.units, rows, end, seasons.for_kernel, smoothing, fading)

    def forecast(self, rows: Integers, method: Method, day: int) -> Forecasts:
        """A row of -1 is a SKU that the history lacks."""
        sales = self.sales
        end = sales.periods_before(day)
        is_known = rows >= 0
        rows = np.where(is_known, rows, 0)
        seasons = self.seasons(rows, method.pool, end)
        levels = self.levels(rows, seasons, method.smoothing, end)
        demand = levels.level * sales.per_year
        has_ended = (demand < 1) & (levels.level < _ENDED_BELOW * levels.mean)
        demand[has_ended | ~is_known] = 0.0
        season = STEADY
        if seasons.pools.any():
            start = int(sales.edges[end])
            coming = period_of(start, sales.period) + np.arange(self.year + 1)
            season = IndexedSeason(
                indices=seasons.indices,
                lines=seasons.lines,
                first=end % self.year,
                edges=(first_day(coming, sales.period) - start).astype(np.float64),
                today=float(day - start),
                period_days=sales.period_days,
            )
        return Forecasts(
            demand=demand,
            demand_sd=np.sqrt(levels.dispersion * demand),
            error=np.sqrt(method.error**2 + level_variance(levels)),
            season=season,
            pools=seasons.pools,
            has_sold=is_known & (levels.periods > 0),
        )

    def last_years_mean(self, rows: Integers, day: int) -> Floats:
        """The sales in a known period of the year before `day`, or 0 if none is known."""
        end = self.sales.periods_before(day)
        units = self.sales.units[rows, max(end - self.year, 0) : end]
        known = np.count_nonzero(~np.isnan(units), axis=1)
        means: Floats = np.nansum(units, axis=1) / np.maximum(known, 1)
        return means
