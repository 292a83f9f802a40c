"""Choose the method that would have forecast the last year best, and measure how far off it was.

An *origin* is a period at whose start a past forecast is made, from the periods before it alone.
"""

import numpy as np

from lotwise.features.forecast.forecaster import Forecaster, Method, Pool, level_variance
from lotwise.kernel.loops.forecast.smoothing import trial_levels
from lotwise.kernel.loops.forecast.surprises import unexpected_shortage
from lotwise.kernel.tiles.inputs import Floats, Integers

SMOOTHINGS = np.array([0.0, 0.05, 0.1, 0.2, 0.3, 0.5])
_ERRORS = np.array([0.0, 0.05, 0.1, 0.15, 0.22, 0.32, 0.45, 0.65, 1.0])
_FIRST_ORIGIN = 2
_WEIGHT_AFTER_A_YEAR = 0.2  # of a past surprise
_ROUNDING = 1e-9


def periods_for_a_season(year: int, horizon: int) -> int:
    """A year to learn the season from, and some time to test it on."""
    return year + max(horizon, year // 4)


class Backtest:
    """It keeps what it finds at each origin, since a replay chooses again every period.

    `weights` say what a unit of each row counts for. Forecasts are of `horizon` periods together.
    """

    def __init__(self, forecaster: Forecaster, rows: Integers, weights: Floats, horizon: int):
        self._forecaster = forecaster
        self._rows = rows
        self._weights = weights
        self._horizon = horizon
        self._errors: dict[tuple[Pool, int], Floats] = {}
        self._shortages: dict[tuple[Method, int], Floats] = {}

    def _sold_from(self, origin: int) -> Floats:
        units = self._forecaster.sales.units
        sold: Floats = units[self._rows, origin : origin + self._horizon].sum(axis=1)
        return sold

    def _pools(self, end: int) -> list[Pool]:
        """Those that the history is long enough for, the simplest first."""
        forecaster = self._forecaster
        pools = [Pool.NONE]
        is_by_day = forecaster.sales.period == "day"
        if is_by_day or end < periods_for_a_season(forecaster.year, self._horizon):
            return pools
        pools.append(Pool.COMMON)
        if len(forecaster.totals) > 1:
            pools.append(Pool.CATEGORY)
        return [*pools, Pool.OWN]

    def _squared_errors(self, pool: Pool, origin: int) -> Floats:
        """By row and smoothing, with 0 where there was no forecast or the sales are unknown."""
        forecaster = self._forecaster
        if origin < forecaster.year:
            pool = Pool.NONE
        if (pool, origin) not in self._errors:
            seasons = forecaster.seasons(self._rows, pool, origin)
            units = forecaster.sales.units
            levels = trial_levels(units, self._rows, origin, seasons.for_kernel, SMOOTHINGS)
            forecasts = levels * seasons.sum_from(origin, self._horizon)[:, None]
            errors = (forecasts - self._sold_from(origin)[:, None]) ** 2
            self._errors[pool, origin] = np.fmax(errors, 0.0)
        return self._errors[pool, origin]

    def _most_accurate(self, origins: range, end: int) -> Method:
        """The least weighted sum of the rows' root mean squared errors. Ties go to the simplest."""
        pools = self._pools(end)
        scores = np.empty((len(pools), len(SMOOTHINGS)))
        for at, pool in enumerate(pools):
            errors = sum(self._squared_errors(pool, origin) for origin in origins)
            scores[at] = (self._weights[:, None] * np.sqrt(errors)).sum(axis=0)
        size = float(self._weights @ np.nan_to_num(np.abs(self._sold_from(origins[-1]))))
        best = np.flatnonzero(scores <= scores.min() + _ROUNDING * size)[0]
        pool_at, smoothing_at = divmod(int(best), len(SMOOTHINGS))
        return Method(pools[pool_at], float(SMOOTHINGS[smoothing_at]))

    def _unexpected_shortage(self, method: Method, origin: int) -> Floats:
        """For each of `_ERRORS`, with the variance that a plan would have reckoned with."""
        if (method, origin) not in self._shortages:
            seasons = self._forecaster.seasons(self._rows, method.pool, origin)
            levels = self._forecaster.levels(self._rows, seasons, method.smoothing, origin)
            indices = seasons.sum_from(origin, self._horizon)
            forecasts = levels.level * indices
            dispersion = levels.dispersion * np.maximum(indices / self._horizon, 1.0)
            variances = forecasts * dispersion + forecasts**2 * level_variance(levels)
            self._shortages[method, origin] = unexpected_shortage(
                forecasts, variances, self._sold_from(origin), self._weights, _ERRORS
            )
        return self._shortages[method, origin]

    def _error_of(self, method: Method, origins: range) -> float:
        """The least error with which the past shortages are no more than was to be expected."""
        year = self._forecaster.year
        shortages = np.zeros(len(_ERRORS))
        for origin in origins:
            if method.pool == Pool.NONE or origin >= year:
                weight = _WEIGHT_AFTER_A_YEAR ** ((origins[-1] - origin) / year)
                shortages += weight * self._unexpected_shortage(method, origin)
        if shortages[0] <= 0:
            return 0.0
        if shortages.min() > 0:
            return float(_ERRORS[-1])
        enough = int(np.argmax(shortages <= 0))
        between = [enough, enough - 1]
        return float(np.interp(0.0, shortages[between], _ERRORS[between]))

    def method_on(self, day: int) -> Method:
        end = self._forecaster.sales.periods_before(day)
        after_last = end - self._horizon + 1
        origins = range(max(after_last - self._forecaster.year, _FIRST_ORIGIN), after_last)
        if not origins or not len(self._rows):
            return Method()
        self._errors = {at: kept for at, kept in self._errors.items() if at[1] >= origins[0]}
        method = self._most_accurate(origins, end)
        return method._replace(error=self._error_of(method, origins))
