"""--history: forecast each SKU's demand, and let its min/max follow the season."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.features.forecast.backtest import Backtest, periods_for_a_season
from lotwise.features.forecast.catalogue_survey import Survey, survey_catalogue
from lotwise.features.forecast.forecast_notes import (
    check_some_match,
    gap_notes,
    matching_notes,
    repeat_notes,
)
from lotwise.features.forecast.forecast_wording import METHOD_NAMES, ForecastWording, method_words
from lotwise.features.forecast.forecaster import Forecaster, Forecasts, Method
from lotwise.features.forecast.plan_days import plan_days, today_notes
from lotwise.features.reorder.later_rules import LaterRules, in_season
from lotwise.files.columnar.output_folder import digest
from lotwise.files.table import Table
from lotwise.history.plan_history import History, read_history
from lotwise.history.sales_table import history_recogniser
from lotwise.history.window import day_text
from lotwise.kernel.loops.forecast.surprises import peaks_of
from lotwise.kernel.model.row import DAYS_PER_YEAR, NO_DEMAND
from lotwise.kernel.tiles.inputs import Floats, Inputs, Integers, Mask
from lotwise.options import Options
from lotwise.parameters.binding.constants import by_slot
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.binding.rules import Feeds
from lotwise.parameters.registry import PARAMETERS
from lotwise.planning.candidates import Skus
from lotwise.planning.feature import Feature, OpenTable, Remarks
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.result_columns import Labels, Numbers
from lotwise.planning.season import STEADY
from lotwise.planning.totals.listed_rows import first_rows
from lotwise.planning.totals.tally import Ranking, Tally
from lotwise.tables.column_names import find_header
from lotwise.tables.keys import key_cells, missing_key
from lotwise.tables.samples import sample_by_size

_SALES_ROWS, _SEASON, _METHOD = "sales_rows", "season", "forecast_method"  # among a batch's extras
_MOST_SKUS_TESTED = 2000


class OwnDemandError(InputError):
    """The catalogue gives what the history was to forecast."""


class Prepared(NamedTuple):
    """All that is decided once for the whole catalogue."""

    forecaster: Forecaster
    days: Sequence[int]  # on which a plan is made. Only a replay has several
    methods: Sequence[Method]  # for each of them
    about: dict[str, Any]  # for the summary, of the last
    notes: list[str]


def history_of(feature: Feature) -> History:
    history: History = feature.tables[Forecast.table_option]
    return history


def sales_rows_of(skus: Skus) -> Integers:
    """Each SKU's row of the history, or ABSENT."""
    rows: Integers = skus.extras[_SALES_ROWS]
    return rows


def has_sold(skus: Skus) -> Mask:
    """Which SKUs had a sale to forecast from."""
    found: Mask = skus.extras[_METHOD] != METHOD_NAMES.index("no_sales")
    return found


def _with_forecasts(inputs: Inputs, forecasts: Forecasts) -> Inputs:
    inputs = inputs.with_values(demand=forecasts.demand / inputs.unit_flags.periods_per_year)
    if "service_level" not in inputs.given:
        return inputs
    return inputs.with_values(demand_sd=forecasts.demand_sd, forecast_error=forecasts.error)


@dataclass(frozen=True)
class Forecast(Feature):
    table_option = "history"
    needs_every_way = False
    needs_all_rows = True  # to choose the method
    marker_column = "forecast_method"
    other_columns = ("lead_time_demand",)
    reusable_columns = ("demand",)
    wording = ForecastWording()

    prepared: Prepared | None = None

    @classmethod
    def read_table(cls, options: Options, catalogue: Table, open_table: OpenTable) -> History:
        recognises = history_recogniser(options)
        with open_table(options.history, "the history", options.key, recognises) as table:
            return read_history(table, catalogue, options)

    def named_columns(self) -> list[str]:
        return [] if self.options.category is None else [str(self.options.category)]

    def catalogue_options(self, options: Options, headers: Sequence[str]) -> Options:
        """An earlier plan's demand was a forecast too, and gives way to the new one."""
        if self.marker_column in headers and "demand" in headers:
            return replace(options, ignore=[*options.ignore, "demand"])
        return options

    def _keeps_own_demand(self, feeds: Feeds) -> bool:
        return self.options.replays and "demand" in feeds and not feeds["demand"].comes_from

    def check_feeds(self, feeds: Feeds, how_to_drop: Callable[[Feed], str]) -> list[str]:
        if self._keeps_own_demand(feeds):
            return []
        constants = by_slot(self.options.constants)
        given = [feeds[slot] for slot in ("demand", "demand_sd") if slot in feeds]
        # A sweep's axis is neither a column nor a constant, and may change the forecast.
        given = [feed for feed in given if feed.headers or feed.spec.slot in constants]
        if not given:
            return []
        names = " and ".join(feed.spec.name for feed in given)
        keep = "give a demand too" if self.options.replays else "drop --history"
        raise OwnDemandError(
            f"--history forecasts the demand and its spread, but there is a {names} already. To "
            f"plan from the sales, {', and '.join(map(how_to_drop, given))}. To plan from your own "
            f"figures, {keep}."
        )

    def stand_ins(self, feeds: Feeds) -> dict[str, Feed]:
        if self._keeps_own_demand(feeds):
            return {}
        names = ["demand", "demand_sd"] if "service_level" in feeds else ["demand"]
        return {name: Feed(PARAMETERS[name], constant=0.0, comes_from="history") for name in names}

    def _methods(
        self, forecaster: Forecaster, survey: Survey, days: Sequence[int], horizon: int
    ) -> tuple[list[Method], Floats]:
        """Each day's method, and each SKU's units before the first day."""
        sales = forecaster.sales
        earlier = peaks_of(sales.units, sales.periods_before(days[0])).total
        sold = np.append(earlier, 0.0)[survey.sales_rows]  # the last is for ABSENT
        sample = sample_by_size(sold * survey.unit_costs, _MOST_SKUS_TESTED)
        weights = sample.weights * survey.unit_costs[sample.rows]
        backtest = Backtest(forecaster, survey.sales_rows[sample.rows], weights, horizon)
        return [backtest.method_on(day) for day in days], sold

    def _prepare(self, catalogue: Table) -> Prepared:
        history = history_of(self)
        options = self.options
        categories = [find_header(h, catalogue.headers, "--category") for h in self.named_columns()]
        category = next(iter(categories), None)
        survey = survey_catalogue(catalogue, self.key, category, self.binding, history)
        check_some_match(catalogue, survey, history)
        sales = history.for_forecast(options)
        days = plan_days(history, sales, options)
        forecaster = Forecaster.of(sales, survey.categories)
        longest = max(sales.periods_before(days[0]) // 4, 1)  # so that forecasts can be tested
        horizon = min(max(round(survey.wait_days / sales.period_days), 1), longest)
        methods, sold = self._methods(forecaster, survey, days, horizon)

        notes = [*history.notes, *history.forecast_notes]
        notes += repeat_notes(catalogue, self.key, self.binding, survey, history, options.replays)
        if not options.replays:
            notes += gap_notes(forecaster, sales.periods_before(days[0]), history.has_years)
            notes += today_notes(history, sales, days[0])
            notes += matching_notes(survey, history, sold > 0)
        method = methods[-1]
        if "service_level" not in self.binding.feeds:
            method = method._replace(error=0.0)
        needed = periods_for_a_season(forecaster.year, horizon)
        about = {
            "today": day_text(days[-1]) if history.has_years else None,
            "season": method.pool.name.lower(),
            "smoothing": method.smoothing,
            "error": method.error,
            "words": method_words(method, sales.period, sales.periods_before(days[-1]), needed),
        }
        return Prepared(forecaster, days, methods, about, notes)

    def settled(self, catalogue: Table) -> Self | None:
        if self._keeps_own_demand(self.binding.feeds):
            return None
        if not self.key:
            raise missing_key(catalogue)
        shared = history_of(self).forecasts
        if not shared:
            shared.append(self._prepare(catalogue))
        return replace(self, prepared=shared[0])

    @property
    def ready(self) -> Prepared:
        assert self.prepared is not None
        return self.prepared

    def table_digest(self) -> str:
        history = history_of(self)
        sales = pl.Series(history.sales.units.ravel()).hash(0).to_numpy()
        weighted = int(sales @ np.arange(1, len(sales) + 1, dtype=np.uint64))
        return digest([history.keys.keys.to_list(), history.about, weighted, self.ready.about])

    @property
    def headers(self) -> list[str | None]:
        return list(self.key)

    def forecasts(self, rows: Integers, plan_number: int = 0) -> Forecasts:
        ready = self.ready
        return ready.forecaster.forecast(rows, ready.methods[plan_number], ready.days[plan_number])

    def read(self, frame: pl.DataFrame, skus: Skus) -> Skus:
        rows = history_of(self).keys.find(key_cells(frame, self.key)).astype(np.int64)
        forecasts = self.forecasts(rows)
        inputs = _with_forecasts(skus.inputs, forecasts)
        inputs = inputs.with_values(spread_demand=forecasts.demand)
        names = np.where(forecasts.has_sold, forecasts.pools, METHOD_NAMES.index("no_sales"))
        extras = {_SALES_ROWS: rows, _SEASON: forecasts.season, _METHOD: names.astype(np.uint8)}
        return replace(skus, inputs=inputs, extras={**skus.extras, **extras})

    def add_columns(self, plan: Plan) -> None:
        extras = plan.candidates.skus.extras
        inputs = plan.inputs
        plan.season = extras[_SEASON]
        in_lead_time = np.full(inputs.rows, np.nan)
        if self.options.reorder:
            mean_days = plan.season.mean_days_in(inputs.column("lead_time"))
            in_lead_time = inputs.demand / DAYS_PER_YEAR * mean_days
            in_lead_time[plan.solved.status > NO_DEMAND] = np.nan
            if plan.season is not STEADY:
                plan.todays = LaterRules(plan, self.options).solve(in_season(inputs, plan.season))
        plan.columns |= {
            "demand": Numbers(inputs.demand, gaps=False),
            "lead_time_demand": Numbers(in_lead_time),
            "forecast_method": Labels(extras[_METHOD], METHOD_NAMES, gaps=False),
        }

    def inputs_for(self, plan: Plan, plan_number: int) -> Inputs:
        """The inputs of the chosen ways to buy, in the season of a later plan's day."""
        forecasts = self.forecasts(sales_rows_of(plan.candidates.skus), plan_number)
        return in_season(_with_forecasts(plan.inputs, forecasts), forecasts.season)

    def count_for_summary(self, tally: Tally, batch: PlannedBatch) -> None:
        ended = np.flatnonzero(
            has_sold(batch.plan.candidates.skus) & (batch.plan.inputs.demand == 0)
        )
        if len(ended):
            tally.counts["ended"] = len(ended)
            tally.rankings["ended"] = first_rows(batch, self.key, ended)

    def summary(self, tally: Tally) -> dict[str, Any]:
        ended = tally.rankings.get("ended", Ranking(0, [])).lines
        return {"ended_rows": tally.counts["ended"], "first_ended": [line["key"] for line in ended]}

    def remarks(self, tally: Tally) -> Remarks:
        about = {"history": history_of(self).about, "forecast": self.ready.about}
        return Remarks(about, self.ready.notes)


def forecast_among(features: Sequence[Feature]) -> Forecast | None:
    return next((feature for feature in features if isinstance(feature, Forecast)), None)
