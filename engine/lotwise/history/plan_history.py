"""A sales history beside a catalogue, as --history gives it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.history.large_sales import large_sale_notes
from lotwise.history.sales_table import SalesTable, blank_notes, read_sales
from lotwise.history.window import (
    PER_YEAR,
    day_text,
    first_day,
    given_day,
    period_for_daily_dates,
    period_of,
)
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.options import Options
from lotwise.phrases import counted, number
from lotwise.tables.key_index import KeyIndex
from lotwise.tables.keys import own_key

_MOST_RETURNED = 0.75  # of the units sold


@dataclass(frozen=True)
class PeriodSales:
    """Days are numbered from 1970."""

    units: Floats  # by SKU and period, with NaN where that is unknown
    period: str  # "day", "week" or "month"
    edges: Integers  # each period's first day, and then the day after the last

    @property
    def per_year(self) -> float:
        return PER_YEAR[self.period]

    @property
    def period_days(self) -> float:
        return 365 / self.per_year

    def periods_before(self, day: int) -> int:
        """How many have ended when this day begins."""
        return max(int(np.searchsorted(self.edges, day, side="right")) - 1, 0)

    def by_week(self) -> "PeriodSales":
        """The whole weeks of sales that are by the day."""
        skipped = int(first_day(period_of(self.edges[0] - 1, "week") + 1, "week") - self.edges[0])
        edges = self.edges[skipped::7]
        days = self.units[:, skipped : skipped + 7 * (len(edges) - 1)]
        return PeriodSales(days.reshape(len(days), -1, 7).sum(axis=2), "week", edges)


@dataclass(frozen=True)
class History:
    name: str
    keys: KeyIndex
    sales: PeriodSales  # for a replay, by the day if the dates are
    has_years: bool
    next_day: int  # the day after its last date, even if that is in no whole period
    about: dict[str, Any]  # for the summary
    notes: list[str]
    forecast_notes: list[str]  # which matter only if the demand is forecast
    # A sweep settles two planners, which must share one forecast.
    forecasts: list[Any] = field(default_factory=list)

    def for_forecast(self, options: Options) -> PeriodSales:
        """In the periods that `lotwise demand` would use. Where returns exceed sales, it is 0."""
        sales = self.sales
        if sales.period == "day" and not options.period:
            is_by_week = period_for_daily_dates(len(sales.edges) - 1) == "week"
            sales = sales.by_week() if is_by_week else sales
        if np.fmin.reduce(sales.units, axis=None) < 0:
            return replace(sales, units=np.maximum(sales.units, 0.0))
        return sales

    def day_of(self, given: Any, flag: str, options: Options) -> int | None:
        """The day that a flag names."""
        day = given_day(given, flag, options.date_order)
        if day is not None and not self.has_years:
            raise InputError(f"These headers have no years, so {flag} cannot apply. Drop it.")
        return day

    @property
    def span_words(self) -> str:
        edges = self.sales.edges
        return f"the history runs from {day_text(edges[0])} to {day_text(edges[-1] - 1)}"


def _about(table: Table, read: SalesTable) -> dict[str, Any]:
    start = end = None
    if read.layout.has_years:
        start, end = map(day_text, read.window.days)
    return {
        "table": table.name,
        "rows": table.rows,
        "invalid_rows": read.sales.unreadable_count,
        **read.sales.balance.summary(),
        "period": read.window.period,
        "start": start,
        "end": end,
    }


def _check_is_no_ledger(table: Table, read: SalesTable, options: Options) -> None:
    """Receipts and issues nearly cancel, and the weeks of the receipts would pass for sales."""
    negative = -read.sales.negatives.units
    positive = read.sales.balance.counted.units + negative
    if options.history_where is None and negative > _MOST_RETURNED * positive:
        cures = [note for note in read.notes if "--history-where" in note or "--quantity" in note]
        raise InputError(
            f"{table.name} has {number(negative)} units below 0 and {number(positive)} above, "
            "which is too many to be returns. "
            + (" ".join(cures) or "Say which lines are demand, with --history-where.")
        )


def read_history(table: Table, catalogue: Table, options: Options) -> History:
    own = replace(options, key=own_key(options.key, table.headers))
    read = read_sales(table, own, keeps_days=options.replays)
    if read.sales.unreadable_count and options.on_invalid == "fail":
        first = read.sales.first_unreadable[0]
        raise InputError(
            f"Stopped at row {first['row']} of {table.name}: {first['reason']}. Correct it, or "
            "use --on-invalid flag to leave such lines out."
        )
    _check_is_no_ledger(table, read, options)
    window = read.window
    edges = first_day(window.first + np.arange(window.count + 1), window.period)
    sums = read.sales.sums
    next_day = int(edges[-1])
    if given_end := given_day(options.end, "--end", options.date_order):
        next_day = max(next_day, given_end + 1)
    elif read.dates.days[-1] >= next_day:
        next_day = int(read.dates.days[-1]) + 1
    notes = list(read.notes)
    known = window.count
    while known > 1 and np.isnan(sums[:, known - 1]).all():  # such as the rest of a year's sheet
        known -= 1
    about = _about(table, read)
    if known < window.count:
        blanks = counted(window.count - known, window.period)
        notes.append(f"The history ends in {blanks} with only blanks, which were passed over.")
        sums = sums[:, :known]
        edges = edges[: known + 1]
        next_day = int(edges[-1])
        about["end"] = about["end"] and day_text(next_day - 1)
    forecast_notes = blank_notes(read, options) if np.isnan(sums.sum()) else []
    if not options.replays:
        forecast_notes += large_sale_notes(read, catalogue, options)
    return History(
        name=table.name,
        keys=KeyIndex(read.sales.keys),
        sales=PeriodSales(np.ascontiguousarray(sums), window.period, edges),
        has_years=read.layout.has_years,
        next_day=next_day,
        about=about,
        notes=notes,
        forecast_notes=forecast_notes,
    )
