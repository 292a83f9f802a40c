"""--sum: add up the rows of a table that share a key, such as the bins or lots of a SKU."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.frames import FrameTable
from lotwise.files.table import ReadOptions, Table, unique_headers
from lotwise.kernel.tiles.inputs import Floats
from lotwise.notation.marks import UNIT_HEADER
from lotwise.notation.numbers import is_text
from lotwise.notation.words import words_of
from lotwise.options import Options
from lotwise.parameters.binding.column_feeds import is_read, is_source_in, mapped_feed
from lotwise.parameters.binding.constants import by_slot, checked_constant
from lotwise.parameters.binding.conversion import column_values
from lotwise.parameters.binding.feeds import Binding, Feed
from lotwise.parameters.binding.intake import settle
from lotwise.parameters.headers.readings import headers_like, read_header
from lotwise.parameters.registry import OFFERS_PREFIX, parameter_named
from lotwise.parameters.spec import Kind, ParameterSpec
from lotwise.phrases import cell_words, counted
from lotwise.tables.column_names import matching_header
from lotwise.tables.groups import RowGroups
from lotwise.tables.key_index import take_or_null
from lotwise.tables.keys import Key, find_key, key_cells, missing_key
from lotwise.threads import ordered_map

ADDABLE = (Kind.QUANTITY, Kind.FLOW, Kind.SPREAD)


class Summing(NamedTuple):
    """What was added up in one table."""

    about: dict[str, Any]  # for the summary
    columns: dict[str, str]  # for each parameter, the header of its sums
    clashes: dict[str, str]  # for each column whose rows differ, words on the first two that do


def wanted_specs(options: Options) -> list[ParameterSpec]:
    specs = [parameter_named(name) for name in options.sum]
    for spec in specs:
        if spec.kind not in ADDABLE:
            raise InputError(
                f"--sum adds up units, and {spec.name} is none. Make the rows agree on it, or "
                "give it with --set or --join."
            )
        if not is_read(spec, options):
            raise InputError(
                f"--sum {spec.name} needs {spec.read_only_with}. Add that, or drop it."
            )
    return specs


def own_columns(options: Options) -> dict[str, tuple[ParameterSpec, Any]]:
    return by_slot({n: s for n, s in options.columns.items() if not n.startswith(OFFERS_PREFIX)})


def _feeds_in(headers: Sequence[str], options: Options) -> dict[str, Feed]:
    """The parameters to add up that these columns give, by slot."""
    mapped = own_columns(options)
    fills = by_slot(options.fill)
    ignored = {matching_header(name, headers) for name in options.ignore}
    feeds = {}
    for wanted in wanted_specs(options):
        slot = wanted.slot
        if slot in mapped:
            spec, source = mapped[slot]
            found = (
                [mapped_feed(spec.name, source, headers)] if is_source_in(source, headers) else []
            )
        else:
            readings = headers_like(slot, [h for h in headers if h not in ignored]).items()
            found = [
                Feed(reading.spec, header) for header, reading in readings if not reading.doubt
            ]
        if found and slot not in by_slot(options.constants):
            fill = checked_constant(*fills[slot]) if slot in fills else None
            feeds[slot] = replace(found[0], fill=fill)
    return feeds


def gives_sums(headers: Sequence[str], options: Options) -> bool:
    return bool(_feeds_in(headers, options))


def _read_by_others(
    headers: Sequence[str], options: Options, summed: Mapping[str, Feed]
) -> set[str]:
    """The columns that parameters other than the `summed` ones may read."""
    read = set()
    for header in headers:
        reading = read_header(header)
        if reading and not reading.doubt and reading.spec.slot not in summed:
            read.add(header)
    for slot, (spec, source) in own_columns(options).items():
        if slot not in summed and is_source_in(source, headers):
            read.update(mapped_feed(spec.name, source, headers).headers)
    return read


def _new_header(name: str, headers: Sequence[str]) -> str:
    wanted = f"summed_{name}" if name in headers else name
    return unique_headers([*headers, wanted], trim=False)[-1]


def _mixed_unit_notes(clashes: Mapping[str, str], feeds: Mapping[str, Feed]) -> list[str]:
    name = next(iter(feeds.values())).spec.name
    return [
        f"Rows with different units were added up as they stood: {words}. Convert them to pieces, "
        f"with an expression in --column {name} that uses {header!r}."
        for header, words in clashes.items()
        if re.search(UNIT_HEADER, " ".join(words_of(header)))
    ]


class SummedTable(FrameTable):
    """One row for each key, held in memory. It stands for the first of its rows in messages."""

    def __init__(self, whole: Table, key: Key, feeds: dict[str, Feed], options: Options) -> None:
        feeds = dict(settle(Binding(feeds), whole).feeds)
        rows = whole.collect()
        self._whole = whole
        self._keys = key_cells(rows, key)
        self._groups = RowGroups(self._keys)
        # The columns that serve only the sums. The rows must agree on any other that is read.
        parts = set(Binding(feeds).headers) - _read_by_others(whole.headers, options, feeds)
        columns = {header: take_or_null(rows[header], self._groups.first_rows) for header in key}
        for header in parts.difference(key):  # one row's part would pass for the whole
            columns[header] = rows[header].clear(len(self._groups.first_rows))
        clashes = {}
        others = [cells for cells in rows if cells.name not in columns]
        for cells, clash in ordered_map(self._groups.merged, others, options.threads):
            columns[cells.name] = cells
            if clash:
                clashes[cells.name] = self._clash_words(rows[cells.name], *clash)
        columns = {header: columns[header] for header in whole.headers}

        sum_headers: dict[str, str] = {}
        for feed in feeds.values():
            header = feed.header or feed.spec.name
            if header not in parts or header in sum_headers.values():
                header = _new_header(feed.spec.name, list(columns))
            values = column_values(feed.cells(rows), feed).astype(np.float64, copy=False)
            whole.notes += self._unreadable_notes(feed, values)
            columns[header] = pl.Series(header, self._added_up(feed.spec, values))
            sum_headers[feed.spec.name] = header

        super().__init__(pl.DataFrame(list(columns.values())), ReadOptions(), whole.name)
        self.notes = whole.notes
        self.percent_columns = whole.percent_columns
        blanked = {*clashes, *parts} - {*sum_headers.values(), *key}
        originals = pl.DataFrame([cells for cells in rows if cells.name in blanked])
        self._blanked = FrameTable(originals, ReadOptions(), whole.name)
        self.notes += _mixed_unit_notes(clashes, feeds)
        about = {
            "table": whole.name,
            "parameters": list(sum_headers),
            "rows": whole.rows,
            "keys": self.rows,
            "blanked_columns": originals.columns,
        }
        self.summing = Summing(about, sum_headers, clashes)

    def before_sums(self, header: str) -> tuple[Table, str]:
        return (self._blanked if header in self._blanked.headers else self), header

    def _added_up(self, spec: ParameterSpec, values: Floats) -> Floats:
        if spec.kind is Kind.SPREAD:  # the rows are taken to vary independently
            return np.sqrt(self._groups.sums(np.where(values < 0, np.nan, values) ** 2))
        return self._groups.sums(values)

    def _unreadable_notes(self, feed: Feed, values: Floats) -> list[str]:
        rows = np.flatnonzero(np.isnan(values))
        if not len(rows):
            return []
        name = feed.spec.name
        fill = (
            "" if len(rows) == len(values) else f", or if a blank means none, add --fill {name}=0"
        )
        return [
            f"{name} is blank or no number in {counted(len(rows), 'row')} of {self._whole.name}, "
            f"first in row {self._whole.row_number(int(rows[0]))}, and so is its sum. Correct "
            f"that{fill}."
        ]

    def _clash_words(self, cells: pl.Series, one: int, other: int) -> str:
        places = [
            f"{cell_words(cells[row])} in row {self._whole.row_number(row)}" for row in (one, other)
        ]
        return f"{self._keys[one]!r:.60} has {' and '.join(places)} of {self._whole.name}"

    def row_number(self, row: int) -> int:
        return self._whole.row_number(int(self._groups.first_rows[row]))

    def decimal_marks(self, headers: Sequence[str]) -> dict[str, str]:
        texts = [header for header in headers if is_text(self.schema[header])]
        return self._whole.decimal_marks(texts)


def summed(table: Table, key: Key, options: Options) -> Table:
    """The table with its rows added up, if it gives a parameter that --sum names."""
    feeds = _feeds_in(table.headers, options) if options.sum else {}
    if not feeds:
        return table
    if not key:
        raise missing_key(table)
    return SummedTable(table, key, feeds, options)


def summed_catalogue(table: Table, options: Options) -> Table:
    if not options.sum:
        return table
    if options.cluster is not None and gives_sums(table.headers, options):
        raise InputError(
            "--sum adds up the catalogue in this process, so workers cannot read it. Drop "
            "--cluster, or give the rows to add up as a table to --join."
        )
    return summed(table, find_key(table.headers, options.key), options)
