"""Settle, from a whole table, how its columns are to be read."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.kernel.tiles.inputs import Inputs
from lotwise.notation.numbers import is_text
from lotwise.notation.words import says_percent
from lotwise.options import Options
from lotwise.parameters.binding import Binding, Feed
from lotwise.parameters.conversion import as_numbers, check_types, constant_terms, inputs_from
from lotwise.parameters.forms import PAYMENT_TERMS, forms_of
from lotwise.parameters.headers import read_header
from lotwise.parameters.keys import find_key
from lotwise.parameters.payment_terms import TermCodes, term_codes


def recogniser(options: Options) -> Callable[[str], bool]:
    """Tells readers which cells look like the headers of a catalogue."""
    named = {
        str(header).strip().lower() for header in (*options.columns.values(), options.key) if header
    }

    def recognises(cell: str) -> bool:
        reading = read_header(cell)
        known = reading is not None and (not reading.doubt or reading.refuse)
        return known or cell.strip().lower() in named or find_key([cell], None) is not None

    return recognises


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
