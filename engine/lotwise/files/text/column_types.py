"""One pass over a text table that learns each column's type and decimal mark."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from lotwise.files.sheets.total_rows import TOTAL_WORD
from lotwise.files.table import ReadOptions, naming_columns, numbered
from lotwise.notation.numbers import Evidence, voted_mark
from lotwise.notation.shapes import Shapes

# Only what survives a round trip becomes a number: 007, 1E5 and 20 digits stay text.
_INTEGER = r"^(?:0|-?[1-9][0-9]{0,14})$"
_DECIMAL = r"^-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]{1,20})?(?:e[-+][0-9]{1,2})?$"
_DOUBTFUL = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"
_WIDENING = [pl.Int64(), pl.Float64(), pl.String()]


def _add_plain(seen: Evidence, cells: pl.Series, first_row: int, has_points: bool) -> None:
    """`Evidence.add` for cells known to be plain numbers, at a fraction of its cost."""
    count = len(cells) - cells.null_count()
    seen.filled += count
    seen.numbers += count
    if has_points:
        doubtful = cells.str.contains(_DOUBTFUL)
        seen.tally("1.250", doubtful, cells, first_row)
        seen.tally(".", cells.str.contains(".", literal=True) & ~doubtful, cells, first_row)


class ColumnSurvey:
    def __init__(self, headers: Sequence[str], batches: Iterable[pl.DataFrame]) -> None:
        self.rows, self.says_total = 0, False
        self.evidence = {header: Evidence() for header in headers}
        self._types: dict[str, pl.DataType] = dict.fromkeys(headers, pl.Int64())
        for first_row, batch in numbered(batches):
            self.rows += batch.height
            for cells in batch:
                self._add(cells.name, cells.alias(""), first_row)

    def _add(self, header: str, cells: pl.Series, first_row: int) -> None:
        seen, dtype = self.evidence[header], self._types[header]
        if dtype == pl.Int64 and cells.str.contains(_INTEGER).all():
            _add_plain(seen, cells, first_row, has_points=False)
        elif dtype != pl.String and cells.str.contains(_DECIMAL).all():
            _add_plain(seen, cells, first_row, has_points=True)
            self._types[header] = pl.Float64()
        else:
            seen.add(cells, first_row)
            self.says_total = self.says_total or bool(cells.str.contains(TOTAL_WORD).any())
            self._types[header] = pl.String()

    def add_shapes(self, header: str, shapes: Shapes) -> pl.DataType:
        """Survey a whole column by its examples, and give its type.

        Plain numbers have so few shapes that Python's patterns answer sooner than Polars starts.
        """
        seen, dtype = Evidence(), self._types[header]
        for text, row, count in shapes:
            if not re.fullmatch(_DECIMAL, text):
                seen, by_example, dtype = Evidence(), Evidence(), pl.String()
                by_example.add(shapes.examples, 0, shapes.counts)
                seen.extend(by_example, lambda at: int(shapes.firsts[at]))
                self.says_total |= bool(shapes.examples.str.contains(TOTAL_WORD).any())
                break
            dtype = dtype if re.match(_INTEGER, text) else pl.Float64()
            kinds = ["1.250" if re.match(_DOUBTFUL, text) else "."] * ("." in text)
            counts, first = dict.fromkeys(kinds, count), dict.fromkeys(kinds, (row, text))
            seen.extend(Evidence(count, count, counts, first), int)
        self.evidence[header], self._types[header] = seen, dtype
        return dtype

    def extend(self, later: "ColumnSurvey") -> None:
        """Take in a survey of the rows that follow."""
        for header, seen in self.evidence.items():
            seen.extend(later.evidence[header], lambda row: self.rows + row)
            types = self._types[header], later._types[header]
            self._types[header] = max(types, key=_WIDENING.index)
        self.rows, self.says_total = self.rows + later.rows, self.says_total or later.says_total

    def schema(self, options: ReadOptions, trusts_points: bool) -> pl.Schema:
        """Numbers for the columns that plainly hold them, and text for the rest."""
        names = naming_columns(list(self.evidence), options)
        numeric = {
            h: seen for h, seen in self.evidence.items() if seen.is_numeric and h not in names
        }
        trusted = trusts_points and not any("," in seen.counts for seen in numeric.values())
        voted = voted_mark(numeric) == "."
        schema = {}
        for header, dtype in self._types.items():
            seen = self.evidence[header]
            points = trusted or (voted and "." in seen.counts)
            points = options.decimal == "point" if options.decimal else points
            plain = seen.filled > 0 and (dtype == pl.Int64 or points) and header not in names
            schema[header] = dtype if plain and not options.keep_text else pl.String()
        return pl.Schema(schema)
