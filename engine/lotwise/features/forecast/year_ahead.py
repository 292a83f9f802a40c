"""One SKU's sales, and its forecast and min/max for the next twelve months."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwise.features.forecast.forecast_feature import Forecast, history_of, sales_rows_of
from lotwise.features.reorder.later_rules import LaterRules, in_season
from lotwise.features.reorder.reorder_columns import max_stock_of
from lotwise.history.window import first_day, period_of
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.options import Options
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.plan import Plan
from lotwise.planning.season import IndexedSeason, Season


class YearAhead(NamedTuple):
    """Days count from the history's first."""

    first_date: np.datetime64 | None  # None for a history with no years
    period: str
    past_edges: Integers
    sold: Floats  # between those edges
    coming_edges: Integers
    forecast: Floats  # between those
    rule_days: Integers  # a week apart, from today. There are none for a plan with no lead time
    reorder_point: Floats
    max_stock: Floats


def _season_on(plan: Plan, row: int, days_ahead: Integers) -> Season:
    """One SKU's season, as seen from each of these days."""
    season = plan.season[np.full(len(days_ahead), row)]
    if not isinstance(season, IndexedSeason):
        return season
    return replace(season, today=days_ahead.astype(np.float64) + season.today)


def _rules_on(plan: Plan, row: int, days_ahead: Integers, options: Options) -> Alternatives:
    copies = Plan(plan.best.take(np.full(len(days_ahead), row)), plan.candidates)
    inputs = in_season(copies.inputs, _season_on(plan, row, days_ahead))
    return LaterRules(copies, options).solve(inputs)


def year_ahead(forecast: Forecast, plan: Plan, row: int) -> YearAhead:
    forecaster = forecast.ready.forecaster
    sales = forecaster.sales
    today = forecast.ready.days[0]
    known = sales.periods_before(today)
    edges = first_day(period_of(today, sales.period) + np.arange(forecaster.year + 1), sales.period)
    season = _season_on(plan, row, edges[:-1] - today)
    mean_days = season.mean_days_in(np.diff(edges).astype(np.float64))

    days_ahead = np.zeros(0, np.int64)
    reorder_point = max_stock = np.zeros(0)
    if forecast.options.reorder:
        days_ahead = np.arange(0, 366, 7)
        rules = _rules_on(plan, row, days_ahead, forecast.options)
        reorder_point = rules.inputs.column("reorder_point")
        max_stock = max_stock_of(rules)
    start = int(sales.edges[0])
    return YearAhead(
        first_date=np.datetime64(start, "D") if history_of(forecast).has_years else None,
        period=sales.period,
        past_edges=sales.edges[: known + 1] - start,
        sold=sales.units[sales_rows_of(plan.candidates.skus)[row], :known],
        coming_edges=edges - start,
        forecast=plan.inputs.demand[row] / DAYS_PER_YEAR * mean_days,
        rule_days=today + days_ahead - start,
        reorder_point=reorder_point,
        max_stock=max_stock,
    )
