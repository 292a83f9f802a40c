"""Replay one planned batch: the plan's rule, and today's beside it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from lotwise.features.forecast.forecast_feature import Forecast, has_sold
from lotwise.features.joint.joint_feature import groups_of
from lotwise.features.replay.replanning import plans_in_turn, replanned
from lotwise.features.replay.replay_setup import (
    Prices,
    only_rule,
    prices_of,
    set_current_rule,
    set_days,
    set_first_rule,
    set_looks,
    set_opening_stock,
    usual_look_days,
    with_terms,
)
from lotwise.features.replay.replayed_sales import ReplayedSales
from lotwise.kernel.loops.reorder.replay_loop import Followed, Records, Replans, Terms, follow_rules
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.model.row import DAYS_PER_YEAR, NO_DEMAND, OK
from lotwise.kernel.tiles.inputs import Codes, Floats, Inputs, Integers, Mask
from lotwise.options import Options
from lotwise.planning.plan import Plan
from lotwise.tables.key_index import take_or_null

_PRICES = ("unit_cost", "shared_order_cost")


def terms_of(options: Options) -> Terms:
    return Terms(options.lost_sales, options.customer_credit == "invoice")


class Outcome(NamedTuple):
    """What one rule did. `figures` are by SKU, and NaN for one that was not replayed."""

    figures: dict[str, Floats]
    order_days: dict[str, Codes]  # by group: a bit for each day on which any of its SKUs ordered
    trace: Floats
    rules: Records | None  # with a trace: that SKU's, by plan


class ReplayedBatch(NamedTuple):
    promised: dict[str, Floats]
    planned: Outcome
    current: Outcome | None
    groups: pl.Series | None  # each SKU's, with --joint
    sales_rows: Integers  # each SKU's in the history, or ABSENT
    is_muddled: Mask  # the SKU has a part of today's min/max, which cannot be followed
    is_brief: Mask  # its history lasts under twice the wait for an order
    is_new: Mask  # it had sold nothing before the replay, so there was nothing to forecast
    skus: Records  # their terms and days, for another rule to follow
    eoq_of_one: Floats  # the classic EOQ for a demand of one unit a year
    at_levels: list[Outcome]  # for other service levels


class _Setup(NamedTuple):
    skus: Records
    rules: Records  # by SKU and plan
    prices: Prices
    is_replayed: Mask
    order_qty: Floats  # about its mean


def _figures(
    followed: Followed, skus: Records, prices: Prices, sales: ReplayedSales
) -> dict[str, Floats]:
    counts = followed.counts
    cost_days = skus["last_day"] - skus["costs_from"]
    orders_per_year = counts["orders"] / cost_days * DAYS_PER_YEAR
    carrying = (
        prices.owned * (counts["on_hand"] - counts["rented"])
        + prices.rented * counts["rented"]
        + prices.charged * counts["financed"]
        - prices.earned * counts["earning"]
    )
    return {
        "demand": sales.yearly[skus["sales_row"]],
        "unit_cost": prices.unit,
        "fill_rate": counts["served"] / counts["demanded"],
        "cycles": counts["cycles"],
        "cycle_service": counts["served_cycles"] / counts["cycles"],
        "stock_value": counts["on_hand"] / cost_days * prices.unit,
        "annual_cost": prices.order * orders_per_year + carrying / cost_days,
        "orders_per_year": orders_per_year,
        "look_days": skus["look_days"],
    }


class BatchReplay:
    """`rows` are the batch's positions in the whole catalogue, which fix its opening stock."""

    def __init__(
        self,
        plan: Plan,
        rows: Integers,
        keys: pl.Series,
        sales: ReplayedSales,
        options: Options,
        forecast: Forecast | None,
    ) -> None:
        self._forecast = forecast
        self._plan = plan
        self._rows = rows
        self._sales = sales
        self._options = options
        self._sales_rows = sales.keys.find(keys).astype(np.int64)
        self._labels = groups_of(plan.candidates.skus)
        self._groups = np.full(len(rows), ABSENT)
        if self._labels:
            self._groups = self._labels.groups.astype(np.int64)
        # The last entry is for a SKU that is ABSENT.
        self._days = np.append(sales.last_days - sales.first_days, 0)[self._sales_rows]
        self._is_known = (self._days > 0) & (plan.solved.status <= NO_DEMAND)
        self._is_new = np.zeros(len(rows), bool)
        if forecast:
            self._is_new = self._is_known & ~has_sold(plan.candidates.skus)
        self._is_known &= ~self._is_new
        self._is_replayed = self._is_known & (self._days > plan.inputs["lead_time"])

    def _prices(self, inputs: Inputs) -> Prices:
        return prices_of(inputs, self._groups != ABSENT, self._options.rent)

    def _planned(self, service_level: float | None) -> tuple[_Setup, dict[str, Floats]]:
        """Also returns what the plans promise."""
        plan = self._plan
        plans = plans_in_turn(plan, self._forecast, self._options, service_level)
        rules, promised = replanned(plans, self._sales.time_shares)
        skus = with_terms(plan.inputs)
        set_first_rule(skus, rules)
        set_looks(skus, plan.best, may_revive=self._forecast is not None)
        prices = self._prices(plan.inputs)
        return _Setup(skus, rules, prices, self._is_replayed, skus["lot"]), promised

    def _current(self) -> _Setup:
        """On the SKU's own terms where it has any, and with no calendar."""
        plan = self._plan
        every = plan.candidates.every
        own = every.best() if every.offer is None else every.best_among(every.on_own_terms)[0]
        has_own = own.solved.status == OK
        skus = np.where(has_own, with_terms(own.inputs), with_terms(plan.inputs))
        skus["capacity"] = with_terms(plan.inputs)["capacity"]
        pairs = zip(self._prices(own.inputs), self._prices(plan.inputs), strict=True)
        prices = Prices(*(np.where(has_own, *pair) for pair in pairs))
        look_days = usual_look_days(own.inputs)
        # A group's purchase orders are counted by the day.
        needs_a_day = (look_days == 0) & (self._groups != ABSENT)
        skus["look_days"] = np.where(needs_a_day, 1.0, look_days)
        has_rule = set_current_rule(skus, plan.inputs)
        order_qty = skus["max_stock"] - skus["reorder_point"]
        return _Setup(skus, only_rule(skus), prices, self._is_replayed & has_rule, order_qty)

    def _follow(self, setup: _Setup, traced_row: int | None) -> Outcome:
        chosen = np.flatnonzero(setup.is_replayed)
        if traced_row is not None:
            chosen = chosen[chosen == traced_row]
        plan = self._plan
        sales = self._sales
        skus = setup.skus[chosen]
        skus["group"] = self._groups[chosen]
        daily_demand = (plan.todays or plan.best).inputs.demand[chosen] / DAYS_PER_YEAR
        cycle_days = np.maximum(setup.order_qty[chosen] / daily_demand, 1e-3)
        if self._forecast:  # no cycle repeats
            cycle_days[:] = np.inf
        set_days(skus, sales, self._sales_rows[chosen], cycle_days)
        set_opening_stock(skus, self._rows[chosen], daily_demand)
        setup.skus[chosen] = skus
        rules = setup.rules[chosen]
        replans = Replans(rules, np.minimum(sales.plan_of_period, rules.shape[1] - 1))
        is_traced = traced_row is not None
        terms = terms_of(self._options)
        followed = follow_rules(skus, sales.units, sales.period_days, terms, replans, is_traced)

        prices = Prices(*(values[chosen] for values in setup.prices))
        figures = {}
        for name, values in _figures(followed, skus, prices, self._sales).items():
            figures[name] = np.full(len(self._rows), np.nan)
            figures[name][chosen] = values
        names = self._labels.names.to_list() if self._labels else []
        order_days = dict(zip(names, followed.order_days, strict=False))
        return Outcome(figures, order_days, followed.trace, rules if is_traced else None)

    @np.errstate(all="ignore")
    def run(self, traced_row: int | None, levels: Sequence[float]) -> ReplayedBatch:
        """With `traced_row`, only that SKU is replayed, and its stock is kept day by day.

        The plan is also made and followed for each of the service `levels`.
        """
        inputs = self._plan.inputs
        current = None
        is_muddled = np.zeros(inputs.rows, bool)
        if "current_reorder_point" in inputs.given:
            setup = self._current()
            current = self._follow(setup, traced_row)
            has_a_part = inputs.is_given("current_reorder_point")
            has_a_part |= inputs.column("current_max_stock") > 0
            is_muddled = has_a_part & self._is_replayed & ~setup.is_replayed
        wait_days = inputs["lead_time"] + usual_look_days(inputs)
        planned, promised = self._planned(None)
        promised |= {slot: np.array(inputs.column(slot)) for slot in _PRICES}
        prices = planned.prices
        return ReplayedBatch(
            promised=promised,
            planned=self._follow(planned, traced_row),
            current=current,
            groups=take_or_null(self._labels.names, self._groups) if self._labels else None,
            sales_rows=self._sales_rows,
            is_muddled=is_muddled,
            is_brief=self._is_known & (self._days < 2 * wait_days),
            is_new=self._is_new,
            skus=planned.skus,
            eoq_of_one=np.sqrt(2 * prices.order / (prices.owned + prices.charged)),
            at_levels=[self._follow(self._planned(level)[0], None) for level in levels],
        )
