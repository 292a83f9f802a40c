"""The periods that a history is added up by, and which of them it covers in full."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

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


def day_text(number: Any) -> str:
    return str(np.datetime64(int(number), "D"))


def period_of(days: Any, period: str) -> Any:
    """Periods are numbered from 1970, as days are. A week starts on a Monday."""
    days = np.asarray(days, np.int64)
    if period == "month":
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return (days - _FIRST_MONDAY) // 7 if period == "week" else days


def first_day(periods: Any, period: str) -> Any:
    periods = np.asarray(periods, np.int64)
    if period == "month":
        return periods.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return periods * 7 + _FIRST_MONDAY if period == "week" else periods


@dataclass(frozen=True)
class Window:
    period: str
    first: int  # period
    count: int
    notes: list[str]

    @property
    def days(self) -> tuple[int, int]:
        """The first and the last."""
        start, after = first_day([self.first, self.first + self.count], self.period)
        return int(start), int(after) - 1


def _apparent_grain(days: Integers) -> str:
    """A month's or a week's date may have moved a little, to a working day."""
    if len(days) < 2:
        return "day"
    months, weekdays = period_of(days, "month"), np.bincount(days % 7)
    is_weekly = weekdays.max() == len(days)
    leeway = _LEEWAY_DAYS * (len(days) > 2 and not is_weekly)
    moved = min(np.ptp(days - first_day(months + side, "month")) for side in (0, 1))
    if np.diff(months).min() > 0 and moved <= leeway:
        return "month"
    is_mostly = np.diff(period_of(days, "week")).min() > 0 and weekdays.max() >= 0.75 * len(days)
    return "week" if is_mostly else "day"


def _grain(days: Integers, stated: Collection[str]) -> tuple[str, int]:
    """What one date stands for, and how many of those lie between dates at the least."""
    grain = next((each for each in ("month", "week") if each in stated), _apparent_grain(days))
    if len(days) <= 2 or grain == "day":
        return grain, 1
    return grain, int(np.gcd.reduce(np.diff(period_of(days, grain))))


def _bound(given: Any, flag: str, order: str | None) -> int | None:
    """The first day that --start names, or the last that --end does."""
    if given is None:
        return None
    found = read_date(str(given), chosen_order([str(given)], order, f"given for {flag}"))
    if found is None:
        raise InputError(
            f"Cannot read {flag} {given!r}. Write a date such as 2025-01-31, or 2025-01."
        )
    if flag == "--start":
        return day_number(found.start)
    return int(first_day(period_of(day_number(found.start), found.period) + 1, found.period)) - 1


def _check_no_stray_dates(days: Integers, start: int | None, end: int | None) -> None:
    """One mistyped year would add years of zeros."""
    gaps = np.diff(days)
    if len(gaps) and gaps.max() > max(_LONGEST_GAP_DAYS, gaps.sum() / 2) and None in (start, end):
        before, after = map(day_text, days[gaps.argmax() :][:2])
        raise InputError(
            f"The history has no line between {before} and {after}, which is most of its span. "
            f"Correct the stray dates, or leave them out with --start {after} or --end {before}. "
            "If nothing was sold then, give both --start and --end."
        )


def _period(
    grain: str, step: int, stated: Collection[str], days: int, given: str | None
) -> tuple[str, list[str]]:
    if given is None and step > 1:
        raise InputError(
            f"The dates are {step} {grain}s apart, so a line may stand for all that time, which is "
            f"no day, week or month. If the {grain}s between had no sales, say --period {grain}."
        )
    if given is None and grain == "day":
        period = "week" if days >= 7 * (_FEWEST_WEEKS + 2) else "day"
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


def window_of(days: Integers, stated: Collection[str], options: Options) -> Window:
    """`days` are the distinct dates, ascending, and `stated` what their texts say they are."""
    start, end = (
        _bound(getattr(options, n), f"--{n}", options.date_order) for n in ("start", "end")
    )
    grain, step = _grain(days, stated)
    inside = days[
        (days >= (days[0] if start is None else start))
        & (days <= (days[-1] if end is None else end))
    ]
    if not len(inside):
        span = f"{day_text(days[0])} to {day_text(days[-1])}"
        raise InputError(f"No line lies between --start and --end. The history runs from {span}.")
    _check_no_stray_dates(inside, start, end)
    period, notes = _period(grain, step, stated, int(np.ptp(inside)) + 1, options.period)
    own = grain if grain == period else "day"  # a line for a whole period covers all of it
    covered = first_day(period_of(inside[[0, -1]], own) + np.array([0, 1]), own)
    start, after = (
        int(covered[0] if start is None else start),
        int(covered[1] if end is None else end + 1),
    )
    first, last = int(period_of(start - 1, period)) + 1, int(period_of(after, period)) - 1
    if last < first:
        raise InputError(
            f"The history covers no whole {period}. Choose a shorter --period, or say which days "
            f"it "
            "covers with --start and --end."
        )
    for side, flag, day, whole in (
        ("first", "--start", start, first),
        ("last", "--end", after, last + 1),
    ):
        if day != first_day(whole, period):
            edge = day_text(
                first_day(whole - 1, period)
                if side == "first"
                else first_day(whole + 1, period) - 1
            )
            notes.append(
                f"The {side} {period} is covered only in part, and was left out. If its other days "
                f"had no sales, say {flag} {edge}."
            )
    if first < period_of(days[0], period) - 1 or last > period_of(days[-1], period) + 1:
        notes.append(
            f"The history runs from {day_text(days[0])} to {day_text(days[-1])}. The {period}s "
            "beyond that, up to --start and --end, count as having no sales."
        )
    return Window(period, first, last - first + 1, notes)
