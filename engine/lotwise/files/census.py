"""One pass over a text table that learns each column's type and decimal mark."""

from collections.abc import Iterable, Sequence

import polars as pl

from lotwise.files.table import ReadOptions, numbered
from lotwise.parameters.headers import words_of
from lotwise.parameters.numbers import Evidence, voted_mark

# Only what survives a round trip becomes a number: 007, 1E5 and 20 digits stay text.
_INTEGER = r"^(?:0|-?[1-9][0-9]{0,14})$"
_DECIMAL = r"^-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]{1,20})?(?:e[-+][0-9]{1,2})?$"
_DOUBTFUL = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"
_NAMING_WORDS = {
    "sku",
    "id",
    "code",
    "ean",
    "upc",
    "gtin",
    "isbn",
    "zip",
    "number",
    "no",
    "ref",
    "version",
}


def _add_plain(seen: Evidence, cells: pl.Series, first_row: int, has_points: bool) -> None:
    """`Evidence.add` for cells known to be plain numbers, at a fraction of its cost."""
    count = len(cells) - cells.null_count()
    seen.filled += count
    seen.numbers += count
    if has_points:
        doubtful = cells.str.contains(_DOUBTFUL)
        seen.tally("1.250", doubtful, cells, first_row)
        seen.tally(".", cells.str.contains(".", literal=True) & ~doubtful, cells, first_row)


class Census:
    def __init__(self, headers: Sequence[str], batches: Iterable[pl.DataFrame]) -> None:
        self.rows = 0
        self.evidence = {header: Evidence() for header in headers}
        self._types: dict[str, pl.DataType] = dict.fromkeys(headers, pl.Int64())
        for first_row, batch in numbered(batches):
            self.rows += batch.height
            for cells in batch:
                self._add(cells, first_row)

    def _add(self, cells: pl.Series, first_row: int) -> None:
        seen, dtype = self.evidence[cells.name], self._types[cells.name]
        if dtype == pl.Int64 and cells.str.contains(_INTEGER).all():
            _add_plain(seen, cells, first_row, has_points=False)
        elif dtype != pl.String and cells.str.contains(_DECIMAL).all():
            _add_plain(seen, cells, first_row, has_points=True)
            self._types[cells.name] = pl.Float64()
        else:
            seen.add(cells, first_row)
            self._types[cells.name] = pl.String()

    def schema(self, options: ReadOptions, trusts_points: bool) -> pl.Schema:
        """Numbers for the columns that plainly hold them, and text for the rest."""
        numeric = {header: seen for header, seen in self.evidence.items() if seen.is_numeric}
        no_commas = not any("," in seen.counts for seen in numeric.values())
        points = voted_mark(numeric) == "." or (trusts_points and no_commas)
        points = options.decimal == "point" if options.decimal else points
        schema = {}
        for position, (header, dtype) in enumerate(self._types.items()):
            names = header == options.key or not _NAMING_WORDS.isdisjoint(words_of(header))
            names |= position == 0 and not options.recognises(header)
            plain = self.evidence[header].filled > 0 and (dtype == pl.Int64 or points)
            schema[header] = dtype if plain and not (names or options.keep_text) else pl.String()
        return pl.Schema(schema)
