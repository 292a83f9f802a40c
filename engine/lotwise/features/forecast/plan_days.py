"""The days on which plans are made: today, or each one of a replay."""

from lotwise.errors import InputError
from lotwise.history.plan_history import History, PeriodSales
from lotwise.history.window import day_text
from lotwise.options import Options
from lotwise.phrases import counted

_STALE_AFTER_DAYS = 62


def replay_start(history: History, options: Options) -> int | None:
    """The first day of the history's period in which --replay-from falls."""
    day = history.day_of(options.replay_from, "--replay-from", options)
    if day is None:
        return None
    edges = history.sales.edges
    if not edges[0] <= day < edges[-1]:
        raise InputError(
            f"--replay-from is {day_text(day)}, but {history.span_words}. Name a day between those."
        )
    return int(edges[history.sales.periods_before(day)])


def _replay_days(history: History, sales: PeriodSales, options: Options) -> list[int]:
    """By default the last year is replayed, but at most half the history."""
    periods = len(sales.edges) - 1
    start = replay_start(history, options)
    if start is None:
        start = int(sales.edges[max(periods - round(sales.per_year), (periods + 1) // 2)])
    first = sales.periods_before(start)
    if first < 1 or start >= history.sales.edges[-1]:
        raise InputError(
            f"The catalogue has no demand, so the replay must forecast it from a {sales.period} "
            f"or more of earlier sales, and {history.span_words}. Give a later --replay-from, a "
            "longer history, or a demand."
        )
    every = options.replan_every
    later = sales.edges[first + every :: every].tolist() if every else []
    return [start, *(day for day in later if day < history.sales.edges[-1])]


def plan_days(history: History, sales: PeriodSales, options: Options) -> list[int]:
    """`sales` are in the periods of the forecast."""
    if options.replays and options.today is not None:
        raise InputError("A replay starts on --replay-from, so --today has no effect. Drop it.")
    if options.replays:
        return _replay_days(history, sales, options)
    today = history.day_of(options.today, "--today", options)
    if today is None:
        return [history.next_day]
    if sales.periods_before(today) < 1:
        raise InputError(
            f"--today is {day_text(today)}, but {history.span_words}, so no whole {sales.period} "
            "of sales comes before it. Name a later day."
        )
    return [today]


def today_notes(history: History, sales: PeriodSales, today: int) -> list[str]:
    """A warning if --today is far from the history's end."""
    if unused := len(sales.edges) - 1 - sales.periods_before(today):
        periods = counted(unused, sales.period)
        return [f"The history goes on past --today, so the forecast leaves out its last {periods}."]
    if today - history.next_day > _STALE_AFTER_DAYS:
        return [
            f"The history ends {counted(today - history.next_day, 'day')} before --today, so the "
            "forecast knows nothing of the sales since. Export them up to today."
        ]
    return []
