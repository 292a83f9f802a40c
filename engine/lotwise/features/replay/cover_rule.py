"""The usual rival: reorder at so many weeks of last year's mean sales, in lots of the classic EOQ.

Its cover is tuned with hindsight, until it serves as much as the plan did. A large catalogue is
judged by a sample, in which both rules are compared on the same SKUs.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lotwise.features.forecast.forecast_feature import Forecast
from lotwise.features.replay.replay_batch import ReplayedBatch
from lotwise.features.replay.replay_setup import set_first_rule, set_opening_stock
from lotwise.features.replay.replay_totals import HAPPENED, PROMISED, Side, was_replayed
from lotwise.features.replay.replayed_sales import ReplayedSales
from lotwise.kernel.loops.reorder.replay_loop import RULE, Records, Replans, Terms, follow_rules
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.kernel.stock.order_rule import BELOW, WHOLE_LOTS
from lotwise.kernel.tiles.inputs import Floats
from lotwise.tables.samples import sample_by_size

_MOST_SKUS = 4000  # that are all replayed
_SAMPLED_SKUS = 1000  # of more than that
_LONGEST_COVER_DAYS = 3650.0
_CLOSE_ENOUGH = 0.05  # of the stock. Between two covers that are so close, it is interpolated
_MOST_TRIALS = 12


class Trial(NamedTuple):
    cover_days: float
    fill_rate: float
    stock_value: float


def _allowed_lots(skus: Records, eoq: Floats) -> Floats:
    """In whole packs, or else whole units, and within the supplier's limits."""
    step = np.where(skus["pack_size"] > 0, skus["pack_size"], 1.0)[:, None]
    fewest = np.maximum(np.ceil(skus["min_order_qty"][:, None] / step), 1.0)
    most = np.where(skus["max_order_qty"] > 0, skus["max_order_qty"], np.inf)[:, None]
    lots: Floats = np.minimum(np.maximum(np.round(eoq / step), fewest) * step, most)
    return lots


class CoverRule:
    """Its figures are scaled so that the plan's, on the same SKUs, would be the plan's totals."""

    def __init__(
        self,
        batches: Sequence[ReplayedBatch],
        sides: Mapping[str, Side],
        sales: ReplayedSales,
        forecast: Forecast | None,
        terms: Terms,
    ) -> None:
        self._sales = sales
        self._terms = terms
        happened = sides[HAPPENED]
        promised = sides[PROMISED]
        value = np.nan_to_num(happened["demand"] * promised["unit_cost"])
        stock = np.nan_to_num(happened["stock_value"])
        sizes = value / (value.sum() or 1.0) + stock / (stock.sum() or 1.0)
        sizes[~was_replayed(happened)] = 0.0
        is_small = np.count_nonzero(sizes) <= _MOST_SKUS
        rows, weights = sample_by_size(sizes, _MOST_SKUS if is_small else _SAMPLED_SKUS)
        self._rows = rows
        self._skus = np.concatenate([batch.skus for batch in batches])[rows]
        self._skus["group"] = -1
        self._sales_weights = weights * value[rows]
        self._stock_weights = weights * promised["unit_cost"][rows]
        sampled_stock = float(weights @ stock[rows])
        if sampled_stock:
            self._stock_weights *= stock.sum() / sampled_stock
        self.plan_fill_rate = self._fill_rate(happened["fill_rate"][rows])

        yearly = promised["demand"][rows, None]
        if forecast:
            forecaster = forecast.ready.forecaster
            sales_rows = self._skus["sales_row"]
            means = [forecaster.last_years_mean(sales_rows, day) for day in forecast.ready.days]
            yearly = np.stack(means, axis=1) * forecaster.sales.per_year
        self._daily = yearly / DAYS_PER_YEAR
        eoq_of_one = np.concatenate([batch.eoq_of_one for batch in batches])[rows]
        self._lots = _allowed_lots(self._skus, eoq_of_one[:, None] * np.sqrt(yearly))

    def _fill_rate(self, rates: Floats) -> float:
        weights = np.where(np.isnan(rates), 0.0, self._sales_weights)
        return float(np.nan_to_num(rates) @ weights / weights.sum()) if weights.any() else math.nan

    @np.errstate(all="ignore")
    def trial(self, cover_days: float) -> Trial:
        sells = self._daily > 0
        rules = np.zeros(self._daily.shape, RULE)
        rules["kind"] = np.where(sells, WHOLE_LOTS, BELOW)
        rules["reorder_point"] = np.round(cover_days * self._daily)
        rules["lot"] = self._lots
        rules["max_stock"] = np.where(sells, rules["reorder_point"] + self._lots, 0.0)
        skus = self._skus.copy()
        set_first_rule(skus, rules)
        set_opening_stock(skus, self._rows, self._daily[:, 0])
        sales = self._sales
        replans = Replans(rules, sales.plan_of_period)
        counts = follow_rules(skus, sales.units, sales.period_days, self._terms, replans).counts
        stock = counts["on_hand"] / (skus["last_day"] - skus["costs_from"])
        fill_rate = self._fill_rate(counts["served"] / counts["demanded"])
        return Trial(cover_days, fill_rate, float(stock @ self._stock_weights))

    def _is_enough(self, trial: Trial) -> bool:
        return trial.fill_rate >= self.plan_fill_rate - 1e-9

    def _either_side(self) -> tuple[Trial, Trial] | None:
        """A cover that serves too little, and one that is enough. Or twice 0, if that is enough."""
        wait_days = self._skus["lead_days"] + np.minimum(self._skus["look_days"], DAYS_PER_YEAR)
        high = self.trial(1.5 * max(float(np.median(wait_days)), 1.0))
        if self._is_enough(high):
            low = self.trial(0.0)
            return (low, low) if self._is_enough(low) else (low, high)
        while high.cover_days < _LONGEST_COVER_DAYS:
            low = high
            high = self.trial(2 * low.cover_days)
            if self._is_enough(high):
                return low, high
        return None

    def tuned(self) -> Trial | None:
        """The least cover that serves as much as the plan; None if no cover does."""
        if math.isnan(self.plan_fill_rate) or not (sides := self._either_side()):
            return None
        low, high = sides
        for _ in range(_MOST_TRIALS):
            if high.stock_value - low.stock_value <= _CLOSE_ENOUGH * high.stock_value:
                break
            middle = self.trial(0.5 * (low.cover_days + high.cover_days))
            if self._is_enough(middle):
                high = middle
            else:
                low = middle
        if low is high:
            return high
        share = min((self.plan_fill_rate - low.fill_rate) / (high.fill_rate - low.fill_rate), 1.0)
        return Trial(
            *(below + share * (above - below) for below, above in zip(low, high, strict=True))
        )
