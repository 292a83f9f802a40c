"""The periods that a history is added up by, and which of them it covers in full."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import SupportsInt

import numpy as np
from numpy.typing import ArrayLike

from lotwise.errors import InputError
from lotwise.kernel.tiles.inputs import Integers
from lotwise.notation.dates import chosen_order, read_date
from lotwise.options import Options

PER_YEAR = {"day": 365.0, "week": 365 / 7, "month": 12.0}
_FEWEST_WEEKS = 8
_LEEWAY_DAYS = 4
_LONGEST_GAP_DAYS = 366
_FIRST_MONDAY = 4  # in days from 1970


def day_number(day: date) -> int:
    return day.toordinal() - date(1970, 1, 1).toordinal()


def day_text(number: SupportsInt) -> str:
    return str(np.datetime64(int(number), "D"))


def period_of(days: ArrayLike, period: str) -> Integers:
    """Return each day's period. Both are numbered from 1970, and a week starts on a Monday."""
    numbers = np.asarray(days, np.int64)
    if period == "month":
        return numbers.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return (numbers - _FIRST_MONDAY) // 7 if period == "week" else numbers


def first_day(periods: ArrayLike, period: str) -> Integers:
    """Return the first day of each period."""
    numbers = np.asarray(periods, np.int64)
    if period == "month":
        return numbers.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return numbers * 7 + _FIRST_MONDAY if period == "week" else numbers


@dataclass(frozen=True)
class Window:
    """The consecutive, whole periods over which sales are added up."""

    period: str  # "day", "week" or "month"
    first: int  # the number of the first period
    count: int
    notes: list[str]

    @property
    def days(self) -> tuple[int, int]:
        """The first day and the last."""
        start, after = first_day([self.first, self.first + self.count], self.period)
        return int(start), int(after) - 1


def _apparent_grain(days: Integers) -> str:
    """Return "month", "week" or "day", by how the dates are spaced.

    A month's or a week's date may have moved a little, to a working day.
    """
    if len(days) < 2:
        return "day"
    months = period_of(days, "month")
    on_commonest_weekday = np.bincount(days % 7).max()
    is_weekly = on_commonest_weekday == len(days)
    leeway = _LEEWAY_DAYS if len(days) > 2 and not is_weekly else 0
    from_month_start = days - first_day(months, "month")
    from_month_end = days - first_day(months + 1, "month")
    moved = min(np.ptp(from_month_start), np.ptp(from_month_end))
    if np.diff(months).min() > 0 and moved <= leeway:
        return "month"
    one_a_week = np.diff(period_of(days, "week")).min() > 0
    return "week" if one_a_week and on_commonest_weekday >= 0.75 * len(days) else "day"


def _grain(days: Integers, stated: Collection[str]) -> tuple[str, int]:
    """Return the period that one date stands for, and the step between dates in such periods."""
    if "month" in stated:
        grain = "month"
    elif "week" in stated:
        grain = "week"
    else:
        grain = _apparent_grain(days)
    if len(days) <= 2 or grain == "day":
        return grain, 1
    return grain, int(np.gcd.reduce(np.diff(period_of(days, grain))))


def given_day(given: str | date | None, flag: str, order: str | None) -> int | None:
    """Return the first day of the date that a flag gives; for --end, the last."""
    if given is None:
        return None
    found = read_date(str(given), chosen_order([str(given)], order, f"given for {flag}"))
    if found is None:
        raise InputError(
            f"Cannot read {flag} {given!r}. Write a date such as 2025-01-31, or 2025-01."
        )
    if flag != "--end":
        return day_number(found.start)
    next_period = period_of(day_number(found.start), found.period) + 1
    return int(first_day(next_period, found.period)) - 1


def _days_between(days: Integers, start: int | None, end: int | None) -> Integers:
    """Return the days from --start to --end, of which there must be one."""
    earliest = days[0] if start is None else start
    latest = days[-1] if end is None else end
    inside = days[(days >= earliest) & (days <= latest)]
    if not len(inside):
        span = f"{day_text(days[0])} to {day_text(days[-1])}"
        raise InputError(f"No line lies between --start and --end. The history runs from {span}.")
    return inside


def _check_no_stray_dates(days: Integers, start: int | None, end: int | None) -> None:
    """Refuse a gap that is most of the history: one mistyped year would add years of zeros."""
    if start is not None and end is not None:
        return
    gaps = np.diff(days)
    if len(gaps) and gaps.max() > max(_LONGEST_GAP_DAYS, gaps.sum() / 2):
        widest = gaps.argmax()
        before = day_text(days[widest])
        after = day_text(days[widest + 1])
        raise InputError(
            f"The history has no line between {before} and {after}, which is most of its span. "
            f"Correct the stray dates, or leave them out with --start {after} or --end {before}. "
            "If nothing was sold then, give both --start and --end."
        )


def period_for_daily_dates(span_days: int) -> str:
    return "week" if span_days >= 7 * (_FEWEST_WEEKS + 2) else "day"


def _choose_period(
    grain: str, step: int, stated: Collection[str], span_days: int, given: str | None
) -> tuple[str, list[str]]:
    """Return the period to add sales up by, and notes on it. `given` is --period."""
    if given is None and step > 1:
        raise InputError(
            f"The dates are {step} {grain}s apart, so a line may stand for all that time, which is "
            f"no day, week or month. If the {grain}s between had no sales, say --period {grain}."
        )
    if given is None and grain == "day":
        period = period_for_daily_dates(span_days)
        return period, [f"The sales were added up by the {period}. --period can choose another."]
    if given is None or given == grain or grain == "day":
        return given or grain, []
    if grain in stated:
        raise InputError(
            f"The history is by the {grain}, and cannot be cut into {given}s. Say --period {grain}."
        )
    return given, [
        f"The dates are whole {grain}s apart. If each line holds a {grain}'s sales, the spread by "
        f"the {given} is too wide: say --period {grain}."
    ]


def _partial_period_note(side: str, period: str, flag: str, day: int) -> str:
    return (
        f"The {side} {period} is covered only in part, and was left out. If its other days had no "
        f"sales, say {flag} {day_text(day)}."
    )


def window_of(
    days: Integers, stated: Collection[str], options: Options, keeps_days: bool = False
) -> Window:
    """Return the whole periods that a history covers, within --start and --end.

    `days` are its distinct dates, ascending, and `stated` what their texts say they are. With
    `keeps_days`, dates by the day stay so, unless --period says otherwise.
    """
    start = given_day(options.start, "--start", options.date_order)
    end = given_day(options.end, "--end", options.date_order)
    grain, step = _grain(days, stated)
    inside = _days_between(days, start, end)
    _check_no_stray_dates(inside, start, end)
    given = options.period or ("day" if keeps_days and grain == "day" else None)
    period, notes = _choose_period(grain, step, stated, int(np.ptp(inside)) + 1, given)

    line_covers = grain if grain == period else "day"  # a line for a whole period covers all of it
    if start is None:
        start = int(first_day(period_of(inside[0], line_covers), line_covers))
    if end is None:
        end = int(first_day(period_of(inside[-1], line_covers) + 1, line_covers)) - 1
    first = int(period_of(start - 1, period)) + 1
    last = int(period_of(end + 1, period)) - 1
    if last < first:
        raise InputError(
            f"The history covers no whole {period}. Choose a shorter --period, or say which days "
            "it covers with --start and --end."
        )

    if start != first_day(first, period):
        whole_start = int(first_day(first - 1, period))
        notes.append(_partial_period_note("first", period, "--start", whole_start))
    if end + 1 != first_day(last + 1, period):
        whole_end = int(first_day(last + 2, period)) - 1
        notes.append(_partial_period_note("last", period, "--end", whole_end))
    if first < period_of(days[0], period) - 1 or last > period_of(days[-1], period) + 1:
        notes.append(
            f"The history runs from {day_text(days[0])} to {day_text(days[-1])}. The {period}s "
            "beyond that, up to --start and --end, count as having no sales."
        )
    return Window(period, first, last - first + 1, notes)
