"""A history, made ready to be replayed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotwise.history.plan_history import History
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.phrases import counted, number
from lotwise.tables.key_index import KeyIndex


@dataclass(frozen=True)
class ReplayedSales:
    """Days count from the first that is replayed."""

    keys: KeyIndex
    units: Floats  # by SKU and period; never unknown, and never below 0
    yearly: Floats  # each SKU's mean sales
    period_days: Integers
    first_days: Integers  # of each SKU's first known period
    last_days: Integers  # on which each SKU's last known period has ended
    plan_of_period: Integers  # the number of the plan that is in force
    first_date: np.datetime64 | None  # None for a history with no years

    @property
    def days(self) -> int:
        return int(self.period_days.sum())

    @property
    def time_shares(self) -> list[float]:
        """The part of the replay for which each plan holds."""
        return list(np.bincount(self.plan_of_period, self.period_days) / self.days)


def prepare_sales(history: History, plan_days: Sequence[int]) -> tuple[ReplayedSales, list[str]]:
    """Also returns warnings about what had to be assumed. The first plan starts the replay."""
    first_period = history.sales.periods_before(plan_days[0])
    starts = history.sales.edges[first_period:]
    period_days = np.diff(starts)
    sums = history.sales.units[:, first_period:]
    if first_period or not sums.min(initial=0) >= 0:  # a forecast must not see what is filled in
        sums = sums.copy()
    notes = []
    period = history.sales.period
    if period != "day":
        notes.append(
            f"The history is by the {period}, so each {period}'s sales were spread evenly over its "
            "days. That is the kindest case: expect somewhat lower service."
        )
    returned = sums < 0
    if returned.any():
        skus = counted(int(returned.any(axis=1).sum()), "SKU")
        notes.append(
            f"For {skus}, returns exceed sales in some periods, by {number(-sums[returned].sum())} "
            "units in all. Those periods were replayed as having no sales."
        )
        sums[returned] = 0.0

    is_known = ~np.isnan(sums)
    edges = np.concatenate([[0], np.cumsum(period_days)])
    first = is_known.argmax(axis=1)
    end = np.where(is_known.any(axis=1), sums.shape[1] - is_known[:, ::-1].argmax(axis=1), 0)
    gaps = end - first - is_known.sum(axis=1)
    for sku in np.flatnonzero(~is_known.all(axis=1)).tolist():
        known = is_known[sku]
        daily = sums[sku, known].sum() / max(period_days[known].sum(), 1)
        sums[sku, ~known] = daily * period_days[~known]
    if gaps.any():
        periods = counted(int(gaps.sum()), "unknown period")
        notes.append(
            f"{periods} of {counted(int(np.count_nonzero(gaps)), 'SKU')} lay between known ones. "
            "Each was replayed at its SKU's mean sales, which is kinder than real sales."
        )
    yearly = sums.sum(axis=1) / edges[-1] * DAYS_PER_YEAR
    sales = ReplayedSales(
        keys=history.keys,
        units=sums,
        yearly=yearly,
        period_days=period_days,
        first_days=edges[first],
        last_days=edges[end],
        plan_of_period=np.searchsorted(plan_days, starts[:-1], side="right") - 1,
        first_date=np.datetime64(int(starts[0]), "D") if history.has_years else None,
    )
    return sales, notes
