"""How each SKU's demand is spread over the days from today."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotwise.kernel.tiles.inputs import Floats, Integers, Mask


def is_a_month(days: Floats) -> Mask:
    """With sales by the month, so many days between looks mean the same date of every month."""
    return (days >= 30) & (days <= 31)


class Season:
    """None at all. A *mean day* is a day's share of the year's demand."""

    def mean_days_in(self, days: Floats) -> Floats:
        """How many mean days' demand each SKU sells in so many days from today."""
        return days

    def days_to_sell(self, mean_days: Floats) -> Floats:
        """The inverse: in how many days from today it sells that much."""
        return mean_days

    def days_to_next_look(self, look_days: Floats) -> Floats:
        return look_days

    def __getitem__(self, rows: Integers) -> "Season":
        return self


STEADY = Season()


@dataclass(frozen=True)
class IndexedSeason(Season):
    """Time counts from the start of the period that today falls in, or of a recent one."""

    indices: Floats  # lines of one for each period of the year, with a mean of 1
    lines: Integers  # each SKU's
    first: int  # the position in a line at which time starts
    edges: Floats  # the first day of each period of a year, and of the next year
    today: float | Floats
    period_days: float  # in the mean

    @cached_property
    def _running(self) -> Floats:
        """For each period, the sum of the indices before it."""
        return np.cumsum(self.indices, axis=1) - self.indices

    def _sold_until(self, day: Floats | float) -> Floats:
        """In mean periods' demand."""
        year = self.indices.shape[1]
        years, day_of_year = np.divmod(np.nan_to_num(day, posinf=0.0, neginf=0.0), self.edges[-1])
        time = self.first + np.interp(day_of_year, self.edges, np.arange(year + 1))
        more_years, period = np.divmod(time.astype(np.int64), year)
        in_period = time % 1 * self.indices[self.lines, period]
        sold: Floats = (years + more_years) * year + self._running[self.lines, period] + in_period
        return sold

    def mean_days_in(self, days: Floats) -> Floats:
        sold = self._sold_until(self.today + days) - self._sold_until(self.today)
        return np.where(np.isfinite(days), sold * self.period_days, days)

    def days_to_sell(self, mean_days: Floats) -> Floats:
        year = self.indices.shape[1]
        is_finite = np.isfinite(mean_days)
        wanted = np.where(is_finite, mean_days, 0.0) / self.period_days
        years, within = np.divmod(self._sold_until(self.today) + wanted, year)
        period = np.zeros(len(self.lines), np.int64)
        for power in reversed(range(year.bit_length())):  # a binary search of all SKUs at once
            later = np.minimum(period + 2**power, year - 1)
            period = np.where(self._running[self.lines, later] <= within, later, period)
        left = within - self._running[self.lines, period]
        time = years * year + period + left / self.indices[self.lines, period]
        years, time = np.divmod(time - self.first, year)
        day = years * self.edges[-1] + np.interp(time, np.arange(year + 1), self.edges)
        return np.where(is_finite & (mean_days > 0), day - self.today, mean_days)

    def days_to_next_look(self, look_days: Floats) -> Floats:
        if not is_a_month(np.array(self.period_days)):
            return look_days
        month = np.searchsorted(self.edges, self.today % self.edges[-1], side="right") - 1
        return np.where(is_a_month(look_days), np.diff(self.edges)[month], look_days)

    def __getitem__(self, rows: Integers) -> "Season":
        return replace(self, lines=self.lines[rows])
