"""Settle, from a whole table, how its columns are to be read."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import FrameTable, ReadOptions, Table
from lotwise.jobs.choices import TermCodes, constant_terms
from lotwise.kernel.inputs import Inputs
from lotwise.parameters.binding import Binding, Feed
from lotwise.parameters.columns import as_numbers, check_types, inputs_from, is_text
from lotwise.parameters.given import Terms
from lotwise.parameters.headers import find_header, listed, read_header, says_percent, words_of
from lotwise.parameters.numbers import BLANKS
from lotwise.parameters.payment import parse_terms
from lotwise.parameters.table import PAYMENT_TERMS, forms_of

_USUAL_KEYS = (
    "sku",
    "skuid",
    "skucode",
    "productid",
    "productcode",
    "itemid",
    "itemcode",
    "itemnumber",
    "item",
)


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def is_pandas(source: Any) -> bool:
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def find_key(headers: Sequence[str], wanted: str | None) -> str | None:
    """The column that names the SKUs."""
    if wanted is not None:
        return find_header(wanted, headers, "--key")
    spelled = {"".join(words_of(header)): header for header in reversed(headers)}
    return next((spelled[usual] for usual in _USUAL_KEYS if usual in spelled), None)


def missing_key(table: Table) -> InputError:
    return InputError(
        f"{table.name} has no 'sku' column. Name the key with --key. {listed(table.headers)}"
    )


def recogniser(terms: Terms, key: str | None) -> Callable[[str], bool]:
    """Tells readers which cells look like the headers of a catalogue."""
    named = {str(header).strip().lower() for header in (*terms.columns.values(), key) if header}

    def recognises(cell: str) -> bool:
        reading = read_header(cell)
        known = reading is not None and (not reading.doubt or reading.refuse)
        return known or cell.strip().lower() in named or find_key([cell], None) is not None

    return recognises


def as_polars(source: Any, what: str) -> pl.DataFrame:
    if isinstance(source, pl.LazyFrame):
        return source.collect()
    if is_pandas(source):
        return pl.DataFrame([pandas_column(source, at) for at in range(source.shape[1])])
    if isinstance(source, pl.DataFrame):
        return source
    if hasattr(source, "__arrow_c_stream__"):
        return pl.DataFrame(source)
    raise InputError(
        f"{what} must be a path, or a Polars, Arrow or pandas table, not {type(source).__name__}."
    )


def pandas_column(frame: Any, position: int) -> pl.Series:
    """In pandas a NaN is a blank. A column of mixed objects is read as text."""
    import pyarrow as pa

    cells = frame.iloc[:, position]
    try:
        array = pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        array = pa.array(cells.map(str, na_action="ignore"), pa.string(), from_pandas=True)
    return pl.Series(array).alias(str(frame.columns[position]))


def open_source(source: Any, options: ReadOptions, what: str) -> Table:
    """A path or a frame as a table. Close it after use."""
    if is_path(source):
        from lotwise.files.reading import open_table

        return open_table(source, options)
    return FrameTable(as_polars(source, what), options, what)


def term_codes(cells: pl.Series, fill: str | None) -> tuple[TermCodes, Any]:
    """Parse each distinct text once. Also says which cells are blank."""
    texts = cells.alias("").cast(pl.String).fill_null("")
    distinct = texts.unique().sort()
    codes = distinct.search_sorted(texts).to_numpy().astype(np.int64)
    blank = [text.strip().lower() in BLANKS for text in distinct]
    options = [
        parse_terms((fill or "") if empty else text)
        for text, empty in zip(distinct, blank, strict=True)
    ]
    return TermCodes(codes, options), np.array(blank, bool)[codes]


@dataclass(frozen=True)
class Intake:
    """How to turn any batch of one table into kernel inputs."""

    binding: Binding
    mark: str = "."

    def inputs(self, frame: pl.DataFrame) -> Inputs:
        return inputs_from(frame, self.binding, self.mark)

    def terms(self, frame: pl.DataFrame) -> TermCodes | None:
        feed = self.binding.payment_terms
        if feed is None or feed.header is None:
            return constant_terms(self.binding, frame.height)
        return term_codes(frame[feed.header], feed.fill)[0]


def _is_percent_column(feed: Feed) -> bool:
    return feed.header is not None and feed.form.is_rate and says_percent(feed.header)


def _text_headers(feeds: Iterable[Feed], schema: pl.Schema) -> list[str]:
    return [
        f.header
        for f in feeds
        if f.header and f.form.name != PAYMENT_TERMS and is_text(schema[f.header])
    ]


def needs_whole_table(binding: Binding, schema: pl.Schema) -> bool:
    """Whether `settle` would have to look at the rows."""
    feeds = binding.feeds.values()
    return bool(_text_headers(feeds, schema)) or any(map(_is_percent_column, feeds))


def _percent_scale(table: Table, feed: Feed, mark: str) -> tuple[Feed, list[str]]:
    """A column headed "%" may hold 20 or 0.2. Its bare numbers vote."""
    whole = fractions = 0
    for batch in table.batches([str(feed.header)]):
        cells = batch.to_series().alias("")
        if is_text(cells.dtype):
            cells = cells.filter(~cells.cast(pl.String).str.contains("%", literal=True))
        values = as_numbers(cells, feed, mark).to_numpy()
        whole += int(np.count_nonzero(values >= 1))
        fractions += int(np.count_nonzero((values > 0) & (values < 1)))
    if not whole + fractions:
        return feed, []
    reading = "20 means 20%" if whole >= fractions else "0.2 means 20%"
    cure = "If that is wrong, put a % sign in its cells."
    note = f"Column {feed.header!r} was read so that {reading}. {cure}"
    return replace(feed, whole_percents=whole >= fractions), [note]


def _check_may_be_percent(feed: Feed) -> None:
    if not feed.form.is_rate:
        rates = [form.name for form in forms_of(feed.form.slot) if form.is_rate]
        cure = f"Use --column {rates[0]}={feed.header!r}, or change" if rates else "Change"
        raise InputError(
            f"Column {feed.header!r} is shown as percentages, but {feed.form.name} is not one. "
            f"{cure} the cells' format."
        )


def settle(binding: Binding, table: Table) -> Intake:
    feeds: Mapping[str, Feed] = binding.feeds
    check_types(list(feeds.values()), table.schema)
    numeric = [f.header for f in feeds.values() if f.header and f.form.name != PAYMENT_TERMS]
    mark = table.decimal_mark(numeric) if _text_headers(feeds.values(), table.schema) else "."
    settled, notes = dict(feeds), list(binding.notes)
    for slot, feed in feeds.items():
        if feed.header in table.percent_columns:
            _check_may_be_percent(feed)
        elif _is_percent_column(feed):
            settled[slot], said = _percent_scale(table, feed, mark)
            notes += said
    return Intake(replace(binding, feeds=settled, notes=tuple(notes)), mark)
