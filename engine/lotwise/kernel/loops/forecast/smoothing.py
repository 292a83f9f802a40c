"""Seasons and levels of sales, by exponential smoothing.

`sales` are by row and period, never below 0, and NaN where unknown. Each row counts from its first
sale, and only the periods before `end` are read. Period t has the position t % year in the year.
"""

import math
from typing import NamedTuple

import numpy as np

from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.tiles.inputs import Floats, Integers, Mask

LOWEST_INDEX = 0.05  # so that a sale out of season says something of the level, but not too much
_CLEARLY_REPEATS = 0.3  # the most of a year's variance that the year before may leave unexplained
_FEWEST_SELLING_PERIODS = 3


@inlined
def _first_sale(sales: Floats, end: int) -> int:
    """It is `end` if there is none."""
    first = 0
    while first < end and not sales[first] > 0:
        first += 1
    return first


@inlined
def _add_by_position(sales: Floats, first: int, end: int, sold: Floats, usual: Floats) -> None:
    """Add up the sales in each position, and the means of the years that centre on them."""
    year = len(sold)
    start = stop = first  # of the year that `total` and `known` cover
    total = known = 0.0
    position = first % year
    for period in range(first, end):
        wanted_start = min(max(period - year // 2, first), end - year)
        while stop < wanted_start + year:
            if not math.isnan(sales[stop]):
                total += sales[stop]
                known += 1.0
            stop += 1
        if start < wanted_start:
            if not math.isnan(sales[start]):
                total -= sales[start]
                known -= 1.0
            start += 1
        if not math.isnan(sales[period]):
            sold[position] += sales[period]
            usual[position] += total / known
        position = position + 1 if position + 1 < year else 0


@kernel
def _season_loop(
    sales: Floats, rows: Integers, end: int, usual: Floats, seasons: Floats, has_season: Mask
) -> None:
    year = len(usual)
    for i in range(len(rows)):
        own = sales[rows[i]]
        season = seasons[i]
        first = _first_sale(own, end)
        has_season[i] = end - first >= year
        for position in range(year):
            season[position] = usual[position] = 0.0
        if has_season[i]:
            _add_by_position(own, first, end, season, usual)
        total = 0.0
        for position in range(year):
            index = season[position] / usual[position] if usual[position] > 1e-9 else 1.0
            season[position] = max(index, LOWEST_INDEX)
            total += season[position]
        for position in range(year):
            season[position] *= year / total


def seasons_of(sales: Floats, rows: Integers, end: int, year: int) -> tuple[Floats, Mask]:
    """Each row's indices, whose mean is 1; and whether it has sold for the year that they need."""
    seasons = np.empty((len(rows), year))
    has_season = np.empty(len(rows), bool)
    _season_loop(sales, rows, end, np.empty(year), seasons, has_season)
    return seasons, has_season


@kernel
def _repeat_loop(sales: Floats, rows: Integers, end: int, year: int, repeats: Mask) -> None:
    for i in range(len(rows)):
        own = sales[rows[i]]
        known = selling = total = squares = changes = 0.0
        for period in range(end - year, end):
            change = own[period] - own[period - year]
            if not math.isnan(change):
                known += 1.0
                selling += own[period] > 0 and own[period - year] > 0
                total += own[period]
                squares += own[period] * own[period]
                changes += change * change
        variance = squares - total * total / max(known, 1.0)
        is_clear = changes < _CLEARLY_REPEATS * variance and variance > 0.05 * squares
        repeats[i] = is_clear and selling >= _FEWEST_SELLING_PERIODS


def repeats_each_year(sales: Floats, rows: Integers, end: int, year: int) -> Mask:
    """The rows whose last year rose and fell so like the one before that chance is ruled out."""
    repeats = np.zeros(len(rows), bool)
    if end >= 2 * year:
        _repeat_loop(sales, rows, end, year, repeats)
    return repeats


@inlined
def _says_nothing(units: float, index: float) -> bool:
    """No sale is no news out of season."""
    return math.isnan(units) or (index <= LOWEST_INDEX and units <= 0)


@inlined
def _fading(smoothing: float, index: float) -> float:
    """What is left of earlier periods' weight. A quiet season ages them less."""
    return 1.0 - smoothing * min(index, 1.0)


class Smoothed(NamedTuple):
    """By row."""

    level: Floats  # the sales in a period whose index is 1
    dispersion: Floats  # θ: the variance of a period's sales about the forecast, over their mean
    periods: Floats  # how many equally weighted ones would make the level as sure; 0 with no sale
    mean: Floats  # the level with no smoothing


@kernel
def _level_loop(
    sales: Floats,
    rows: Integers,
    end: int,
    seasons: Floats,
    season_rows: Integers,
    smoothing: float,
    error_fading: float,
    out: Smoothed,
) -> None:
    year = seasons.shape[1]
    for i in range(len(rows)):
        own = sales[rows[i]]
        season = seasons[season_rows[i]]
        sold = weight = squared_weight = squared_errors = size = 0.0
        all_sold = all_weight = 0.0
        first = _first_sale(own, end)
        position = first % year
        for period in range(first, end):
            units = own[period]
            index = season[position]
            position = position + 1 if position + 1 < year else 0
            if _says_nothing(units, index):
                continue
            fading = _fading(smoothing, index)
            if weight > 0:
                forecast = sold / weight * index
                squared_errors = error_fading * squared_errors + (units - forecast) ** 2
                size = error_fading * size + 0.5 * (units + forecast)
            sold = fading * sold + units
            weight = fading * weight + index
            squared_weight = fading * fading * squared_weight + index
            all_sold += units
            all_weight += index
        level = sold / weight if weight > 0 else 0.0
        out.mean[i] = all_sold / all_weight if weight > 0 else 0.0
        out.level[i] = level
        # With one period there is no error yet, so the spread is taken to be as large as the sale.
        out.dispersion[i] = max(squared_errors / size if size > 0 else level, 1.0)
        out.periods[i] = weight * weight / squared_weight if weight > 0 else 0.0


def levels_of(
    sales: Floats,
    rows: Integers,
    end: int,
    seasons: tuple[Floats, Integers],
    smoothing: float,
    error_fading: float,
) -> Smoothed:
    """`seasons` are a table of indices, and each row's line in it."""
    levels = Smoothed(*np.empty((len(Smoothed._fields), len(rows))))
    _level_loop(sales, rows, end, *seasons, float(smoothing), error_fading, levels)
    return levels


@kernel
def _trial_loop(
    sales: Floats,
    rows: Integers,
    end: int,
    seasons: Floats,
    season_rows: Integers,
    smoothings: Floats,
    weights: Floats,
    levels: Floats,
) -> None:
    year = seasons.shape[1]
    for i in range(len(rows)):
        own = sales[rows[i]]
        season = seasons[season_rows[i]]
        sold = levels[i]
        for trial in range(len(smoothings)):
            sold[trial] = weights[trial] = 0.0
        first = _first_sale(own, end)
        position = first % year
        for period in range(first, end):
            units = own[period]
            index = season[position]
            position = position + 1 if position + 1 < year else 0
            if not _says_nothing(units, index):
                for trial in range(len(smoothings)):
                    fading = _fading(smoothings[trial], index)
                    sold[trial] = fading * sold[trial] + units
                    weights[trial] = fading * weights[trial] + index
        for trial in range(len(smoothings)):
            sold[trial] = sold[trial] / weights[trial] if first < end else math.nan


def trial_levels(
    sales: Floats, rows: Integers, end: int, seasons: tuple[Floats, Integers], smoothings: Floats
) -> Floats:
    """The level alone, for several smoothings in one pass. It is NaN for a row with no sale."""
    levels = np.empty((len(rows), len(smoothings)))
    _trial_loop(sales, rows, end, *seasons, smoothings, np.empty(len(smoothings)), levels)
    return levels


@kernel
def _pool_loop(sales: Floats, pools: Integers, totals: Floats) -> None:
    for row in range(len(sales)):
        own = sales[row]
        total = totals[pools[row]]
        sold = known = 0.0
        for period in range(len(own)):
            if math.isnan(own[period]):
                total[period] += sold / max(known, 1.0)
            else:
                total[period] += own[period]
                sold += own[period]
                known += 1.0


def pool_totals(sales: Floats, pools: Integers) -> Floats:
    """Each pool's sales by period. A row's mean so far stands for a period that is unknown."""
    totals = np.zeros((pools.max(initial=0) + 1, sales.shape[1]))
    _pool_loop(sales, pools, totals)
    return totals
