"""Read a whole history into a table of sales, by SKU and period."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.history.date_columns import date_parts
from lotwise.history.derived_columns import DerivedColumns
from lotwise.history.kept_lines import KeptLines, filter_flag
from lotwise.history.ledger_review import ledger_notes, quantity_sql
from lotwise.history.line_reader import LineReader
from lotwise.history.sales_dates import Dates, survey_dates
from lotwise.history.sales_layout import SalesLayout, find_layout, is_history_header
from lotwise.history.sales_lines import Sales, add_up, leave_out_unknown_periods
from lotwise.history.window import Window, day_text, first_day, period_of, window_of
from lotwise.kernel.tiles.inputs import Floats
from lotwise.options import Options
from lotwise.parameters.expressions.sql_words import possible_names, sql_is_one_of
from lotwise.phrases import counted, shell_word
from lotwise.tables.keys import distinct_texts, key_text

_SHOWN_LINES = 5


class SalesTable(NamedTuple):
    sales: Sales  # in which NaN is a period that is unknown
    layout: SalesLayout
    window: Window
    notes: list[str]
    unread_columns: list[str]
    kept: KeptLines  # which can be read again while the file is open
    dates: Dates


def history_recogniser(options: Options) -> Callable[[str], bool]:
    """Return a test of whether a cell looks like the header of a history."""
    named = {str(header).strip().lower() for header in options.key}
    for given in (options.date, options.quantity, options.history_where):
        if isinstance(given, str):
            named |= {name.strip().lower() for name in (given, *possible_names(given))}
    return lambda cell: cell.strip().lower() in named or is_history_header(cell)


def _leave_out_missing_columns(sums: Floats, dates: Dates, window: Window) -> list[str]:
    """Make unknown the periods that a wide table has no column for."""
    periods = window.first + np.arange(window.count)
    is_missing = ~np.isin(periods, period_of(dates.days, window.period))
    if not is_missing.any():
        return []
    sums[:, is_missing] = np.nan
    missing = counted(int(is_missing.sum()), window.period)
    return [f"There is no column for {missing}, which counts as unknown."]


def _leave_out_before_first_sale(sums: Floats) -> None:
    first_sale = (sums > 0).argmax(axis=1)
    sums[np.arange(sums.shape[1]) < first_sale[:, None]] = np.nan


def _unreadable_notes(sales: Sales) -> list[str]:
    if not sales.unreadable_count:
        return []
    listing = "; ".join(
        f"row {line['row']}: {line['reason']}" for line in sales.first_unreadable[:_SHOWN_LINES]
    )
    lines = counted(sales.unreadable_count, "line")
    note = f"{lines} could not be read, and went into no sum. First: {listing}."
    if sales.nameless_count:
        note += " If a key stands only on the first line of its group, say --fill-down."
    return [note]


def blank_notes(read: SalesTable, options: Options) -> list[str]:
    blanks = read.sales.blank_count
    if not blanks:
        return []
    cure = "write 0"
    if read.layout.quantity:
        quantity = quantity_sql(read.kept, read.layout, options)
        cure = f"say --quantity {shell_word(f'COALESCE({quantity}, 0)')}"
    return [
        f"{counted(blanks, 'quantity is', 'quantities are')} blank, and so unknown: that SKU's "
        f"{read.window.period} was left out. If a blank means no sales, {cure}."
    ]


def _shortened_span_notes(
    kept: KeptLines, layout: SalesLayout, dates: Dates, window: Window, options: Options
) -> list[str]:
    """A warning if a filter that says nothing of dates cuts periods off the history."""
    days = dates.whole_span
    if (
        not kept.headers
        or not days
        or set(kept.table.sources_of(str(layout.date))) & set(kept.headers)
    ):
        return []
    first, last = period_of(days, window.period) - window.first
    flags = []
    if options.start is None and first < -1:
        flags.append(f"--start {day_text(first_day(window.first + first, window.period))}")
    if options.end is None and last > window.count:
        flags.append(f"--end {day_text(first_day(window.first + last + 1, window.period) - 1)}")
    if not flags:
        return []
    return [
        f"The history runs from {day_text(days[0])} to {day_text(days[-1])}, but only the span of "
        f"the kept lines was counted. If the other {window.period}s had no sales, say "
        f"{' '.join(flags)}."
    ]


def _check_one_year(kept: KeptLines, layout: SalesLayout, options: Options) -> None:
    """Refuse a row for each year, whose Januaries would be added together."""
    table = kept.table.stored
    header = date_parts([h for h in table.headers if h not in layout.key]).get("year")
    if header is None:
        return
    found = kept.each(lambda batch: distinct_texts(batch.to_series()), [header])
    years = sorted({year for years in found for year in years if year})
    if len(years) > 1:
        flag = filter_flag(options, [sql_is_one_of(header, False, years[-1:])])
        raise InputError(
            f"{table.name} has a row for each {header!r}, and its periods have no year, so the "
            f"years would be added together. To use the last, say {flag}."
        )


def _read_lines(
    kept: KeptLines, layout: SalesLayout, dates: Dates, window: Window
) -> tuple[LineReader, Sales]:
    reader = LineReader(kept, layout, dates, window, trims_keys=False)
    sales = add_up(reader, window.count)
    if (key_text(reader.keys) == "").sum() > 1:  # some keys are only spaces
        reader = LineReader(kept, layout, dates, window, trims_keys=True)
        sales = add_up(reader, window.count)
    return reader, sales


def read_sales(stored: Table, options: Options, keeps_days: bool = False) -> SalesTable:
    """With `keeps_days`, sales that are dated by the day are not added up by the week."""
    if not stored.rows:
        raise InputError(f"{stored.name} has no sales lines. Export them again.")
    table = DerivedColumns(stored)
    layout = find_layout(table, options)
    if not layout.has_years and (options.start or options.end):
        raise InputError(
            "These headers have no years, so --start and --end cannot apply. Drop them."
        )
    kept = KeptLines(table, options)
    if layout.periods and not layout.has_years:
        _check_one_year(kept, layout, options)
    dates = survey_dates(kept, layout, options)
    window = window_of(dates.days, dates.stated, options, keeps_days)
    reader, sales = _read_lines(kept, layout, dates, window)

    used = {*kept.headers, *(source for h in layout.headers for source in table.sources_of(h))}
    unread = [header for header in stored.headers if header not in used]
    doubts = ledger_notes(kept, layout, unread, sales.negatives, sales.balance.counted, options)
    notes = [*stored.notes, *doubts, *window.notes]
    notes += _shortened_span_notes(kept, layout, dates, window, options)
    if layout.periods:
        notes += _leave_out_missing_columns(sales.sums, dates, window)
    if options.from_first_sale:
        _leave_out_before_first_sale(sales.sums)
    if options.from_first_sale or sales.blank_count or sales.unreadable_count:
        leave_out_unknown_periods(reader, sales)
    return SalesTable(sales, layout, window, notes + _unreadable_notes(sales), unread, kept, dates)
