"""Open a job's inputs. Every job that reads a path does so here, behind the same guards."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from typing import Any

from lotwise.files.reading import open_source
from lotwise.files.table import ReadOptions, Table
from lotwise.files.text.write_text import TEXT_SUFFIXES
from lotwise.files.writing import output_suffix
from lotwise.forks import check_polars_usable
from lotwise.options import Options
from lotwise.parameters.intake import recogniser
from lotwise.pipeline.guards import check_files_distinct, check_nothing_lost, check_unchanged
from lotwise.planning.offers import Offers


def read_options(options: Options, keep_text: bool = False) -> ReadOptions:
    reading = options.sheet, options.encoding, options.decimal, options.key, options.keep_sku
    return ReadOptions(recogniser(options), *reading, options.no_header, keep_text)


@contextmanager
def _guarded(
    source: Any, reading: ReadOptions, options: Options, what: str, kept: bool = False
) -> Iterator[Table]:
    check_polars_usable()
    check_files_distinct(options)
    with closing(open_source(source, reading, what.capitalize())) as table:
        check_nothing_lost(options, source, table, what, kept)
        try:
            yield table
        except Exception:
            check_unchanged(table)  # which would be the true cause
            raise
        check_unchanged(table)


def read_offers(options: Options) -> Offers | None:
    if options.offers is None:
        return None
    reading = replace(read_options(options), sheet=None, no_header=False)
    with _guarded(options.offers, reading, options, "the offers") as table:
        return Offers.read(table, options)


def open_catalogue(
    source: Any, options: Options, rows_go_to: str | None = None
) -> AbstractContextManager[Table]:
    """`rows_go_to` is the one file that will hold all the catalogue's rows, if any will."""
    keep_text = rows_go_to is not None and output_suffix(rows_go_to) in TEXT_SUFFIXES
    reading = read_options(options, keep_text)
    return _guarded(source, reading, options, "the catalogue", kept=rows_go_to is not None)
