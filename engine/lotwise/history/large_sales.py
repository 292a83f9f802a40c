"""Name the sales that dwarf all others of their SKU. They may be slips, but they are counted."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from lotwise.files.table import Table
from lotwise.history.kept_lines import filter_flag
from lotwise.history.ledger_review import quantity_sql
from lotwise.history.line_reader import QUANTITY
from lotwise.history.sales_dates import date_texts, day_numbers
from lotwise.history.sales_table import SalesTable
from lotwise.history.window import day_text, first_day
from lotwise.kernel.loops.forecast.surprises import peaks_of
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.tiles.inputs import Integers
from lotwise.options import Options
from lotwise.parameters.binding.conversion import as_numbers
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.expressions.sql_words import sql_is_one_of
from lotwise.phrases import counted, number
from lotwise.tables.key_index import KeyIndex, take_or_null
from lotwise.tables.keys import find_key, key_cells, key_text, own_key

# A period dominates a SKU if it passes all of these.
_TIMES_THE_NEXT = 5
_SHARE_OF_ALL = 0.25
_FEWEST_UNITS = 20
_FEWEST_PERIODS = 4  # with a sale
_SHOWN = 5


class _Line(NamedTuple):
    key: str
    parts: list[str | None]  # of the key, one for each column
    day: int | None
    units: float


def _dominated(read: SalesTable, catalogue: Table, options: Options) -> Integers:
    """The history's rows that a period dominates, and the catalogue has; the largest first."""
    peaks = peaks_of(read.sales.sums, read.window.count)
    least = np.maximum(_TIMES_THE_NEXT * peaks.second, _SHARE_OF_ALL * peaks.total)
    is_dominated = peaks.largest >= np.maximum(least, _FEWEST_UNITS)
    rows = np.flatnonzero(is_dominated & (peaks.periods >= _FEWEST_PERIODS))
    key = find_key(catalogue.headers, own_key(options.key, catalogue.headers))
    if not len(rows) or not key:
        return rows[:0]
    index = KeyIndex(take_or_null(read.sales.keys, rows))
    is_planned = np.zeros(len(rows), bool)
    for batch in catalogue.batches(key):
        found = index.find(key_cells(batch, key))
        is_planned[found[found != ABSENT]] = True
    rows = rows[is_planned]
    return rows[np.argsort(-peaks.largest[rows], kind="stable")]


def _lines_in(read: SalesTable, least: dict[str, float], batch: pl.DataFrame) -> list[_Line]:
    """The lines of these SKUs that have at least their `least` units."""
    layout = read.layout
    header = str(layout.quantity)
    mark = read.kept.table.decimal_marks([header]).get(header, ".")
    units = as_numbers(batch[header], Feed(QUANTITY, mark=mark)).fill_nan(None)
    is_large = (units >= min(least.values())).fill_null(False)
    batch = batch.filter(is_large)
    units = units.filter(is_large)
    keys = key_text(key_cells(batch, layout.key))
    lines = []
    for row in keys.is_in(list(least)).arg_true():
        if units[row] >= least[keys[row]]:
            cell = batch[str(layout.date)][row : row + 1]
            by_text = read.dates.by_text
            day = by_text.get(date_texts(cell)[0]) if by_text else day_numbers(cell)[0]
            parts = [key_text(batch[name][row : row + 1])[0] for name in layout.key]
            lines.append(_Line(keys[row], parts, day, units[row]))
    return lines


def _single_lines(read: SalesTable, rows: Integers) -> dict[str, _Line]:
    """For each of these SKUs, the line that makes most of its largest period, if one does."""
    if not read.layout.quantity:
        return {}
    least = {read.sales.keys[row]: 0.6 * np.nanmax(read.sales.sums[row]) for row in rows.tolist()}
    found = read.kept.each(partial(_lines_in, read, least), read.layout.headers)
    first, last = read.window.days
    lines = (line for lines in found for line in lines if line.day is not None)
    return {line.key: line for line in lines if first <= int(line.day or 0) <= last}


def _condition(read: SalesTable, line: _Line, options: Options) -> str:
    parts = zip(read.layout.key, line.parts, strict=True)
    tests = [sql_is_one_of(header, False, [part]) for header, part in parts if part]
    tests.append(f"{quantity_sql(read.kept, read.layout, options)} >= {math.floor(line.units)}")
    return f"NOT COALESCE({' AND '.join(tests)}, FALSE)"


def _period_words(read: SalesTable, row: int) -> str:
    sales = read.sales.sums[row]
    window = read.window
    period = int(np.nanargmax(sales))
    when = f"in {window.period} {period + 1}"
    if read.layout.has_years:
        start = day_text(first_day(window.first + period, window.period))
        when = f"in the {window.period} from {start}"
    return f"{number(sales[period])} {when}"


def large_sale_notes(read: SalesTable, catalogue: Table, options: Options) -> list[str]:
    rows = _dominated(read, catalogue, options)
    if not len(rows):
        return []
    lines = _single_lines(read, rows[:_SHOWN])
    named = []
    for row in rows[:_SHOWN].tolist():
        key = read.sales.keys[row]
        line = lines.get(key)
        if line and read.layout.has_years:
            named.append(f"{key!r:.40} sold {number(line.units)} on {day_text(line.day or 0)}")
        else:
            named.append(f"{key!r:.40} sold {_period_words(read, row)}")
    cure = "If such a sale will not come again, clear its quantity in the history."
    if lines:
        flag = filter_flag(options, [_condition(read, line, options) for line in lines.values()])
        cure = f"If {'it' if len(lines) == 1 else 'they'} will not come again, say {flag}."
    return [
        f"For {counted(len(rows), 'SKU')}, one sale or {read.window.period} is over "
        f"{_TIMES_THE_NEXT} times any other. It was counted, and raises both the demand and the "
        f"safety stock. Largest: {'; '.join(named)}. {cure}"
    ]
