"""Write CSV and TSV, plain or gzipped."""

import gzip
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import polars as pl

from lotwise.files.sheets.flat_cells import flattened
from lotwise.files.table import Metadata, Write

TEXT_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
# A signed number is safe as it stands, and so is a lone dash.
_SAFE = r"^[-+](?:\p{Sc}?[0-9][0-9.,\s]*(?:[eE][-+]?[0-9]+)?[%\p{Sc}]?)?$"
_FORMULA = r"^(?:\s*[-=+@＝＋－＠]|[\t\r])"


def defused(cells: pl.Series) -> pl.Series:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if cells.dtype != pl.String:
        return cells
    text = cells.alias("")  # Polars would take a header such as ^a$ for a pattern
    risky = text.str.contains(_FORMULA)
    if not risky.any():
        return cells
    return ("'" + text).zip_with(risky & ~text.str.contains(_SAFE), text).alias(cells.name)


@contextmanager
def text_writer(suffix: str, path: str, schema: pl.Schema, _metadata: Metadata) -> Iterator[Write]:
    separator = "\t" if suffix.startswith(".tsv") else ","
    with ExitStack() as stack:
        file: Any = stack.enter_context(open(path, "wb"))
        if suffix.endswith(".gz"):  # with no name, or gunzip -N would restore the temporary one
            file = stack.enter_context(gzip.GzipFile("", "wb", 3, file))

        def write(frame: pl.DataFrame) -> None:
            safe = pl.DataFrame([defused(flattened(cells)) for cells in frame])
            file.write(safe.write_csv(separator=separator, include_header=False).encode())

        write(pl.DataFrame({str(at): [header] for at, header in enumerate(schema)}))
        yield write
