"""Plan an Arrow table or a pandas DataFrame. Only the columns that are read pass through Polars."""

import sys
from collections.abc import Callable, Collection
from typing import Any, TypeAlias

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from lotwise.api.polars_frames import Converted, NewColumns, plan_frame
from lotwise.errors import InputError
from lotwise.features.reorder.stock_columns import role_of
from lotwise.files.arrow_types import arrow_column, range_index
from lotwise.files.frames import named_index, pandas_column, range_column
from lotwise.kernel.tiles.inputs import allocate
from lotwise.options import Options
from lotwise.parameters.binding.intake import header_recogniser
from lotwise.parameters.binding.one_currency import currency_headers
from lotwise.pipeline.output_columns import kept_names
from lotwise.pipeline.settling import bind_catalogue, wanted_features
from lotwise.pipeline.side_tables import catalogue_key, has_side_tables
from lotwise.planning.checks.table_doubts import own_eoq_header, time_headers
from lotwise.planning.result_columns import Column, Numbers, as_arrow
from lotwise.tables.column_names import matching_header
from lotwise.tables.keys import find_supplier

# A column's position, some of its rows, and whether NaN must be told from a blank, to its cells.
ColumnAt: TypeAlias = Callable[[int, slice, bool], pl.Series]
PandasFrame: TypeAlias = Any  # pandas is not a dependency
ByName: TypeAlias = dict[str, Any]  # a batch's part of some columns


def _headers_read(headers: list[str], options: Options) -> tuple[set[str | None], Collection[str]]:
    """The columns to convert, and those of them in which a blank is as invalid as NaN."""
    key = catalogue_key(headers, options)
    dated = time_headers(headers)
    wanted = {own_eoq_header(headers), *currency_headers(headers), *dated}
    if options.is_given("reorder"):
        wanted.update(header for header in headers if role_of(header))
    for feature in wanted_features(options):
        wanted.update(matching_header(name, headers) for name in feature.named_columns())
    if has_side_tables(options):  # what is read then depends on those
        recognises = header_recogniser(options)
        wanted.update(header for header in headers if options.join or recognises(header))
        return {*wanted, *key, find_supplier(headers)}, ()

    binding = bind_catalogue(options, headers)
    no_blanks = set(binding.headers)
    for feed in binding.feeds.values():
        if feed.expression or feed.for_blanks is not None or feed.spec.is_text:
            no_blanks.difference_update(feed.headers)
    needs_key = dated or options.reorder
    return {*wanted, *binding.headers, *(key if needs_key else ())}, no_blanks


def _plan_columns(
    headers: list[str],
    column_at: ColumnAt,
    rows: int,
    options: Options,
    convert: Callable[[NewColumns], Converted],
) -> tuple[list[Converted], str]:
    """Plan a Polars frame in which the columns that are not read are blank."""
    wanted, no_blanks = _headers_read(list(dict.fromkeys(headers)), options)
    named = {*wanted, *catalogue_key(headers, options)}
    for header in headers:
        if header in named and headers.count(header) > 1:
            raise InputError(f"There are two columns named {header!r}. Rename or drop one.")
    blank = pl.Series([None]).new_from_index(0, rows)
    columns = dict.fromkeys(headers, blank)
    for position, header in enumerate(headers):
        if header in wanted:
            columns[header] = column_at(position, slice(None), header not in no_blanks)

    def fetch_original_row(row: int) -> pl.DataFrame:
        positions = [position for position, header in enumerate(headers) if header in named]
        return pl.DataFrame([column_at(at, slice(row, row + 1), True) for at in positions])

    fetch = fetch_original_row if no_blanks else None
    return plan_frame(pl.DataFrame(columns), options, convert, fetch_original_row=fetch)


def _chunked(batches: list[ByName]) -> dict[str, pa.ChunkedArray]:
    return {name: pa.chunked_array([batch[name] for batch in batches]) for name in batches[0]}


def plan_arrow(table: pa.Table, options: Options) -> tuple[pa.Table, str]:
    headers = table.column_names
    index = range_index(table.schema, table.num_rows)

    def column_at(position: int, rows: slice, _keeps_blanks: bool) -> pl.Series:
        if position < len(headers):
            return arrow_column(headers[position], table.column(position)[rows])
        name, values = next(iter(index.items()))
        return range_column(name, values[rows])

    def convert(new: NewColumns) -> tuple[ByName, ByName]:
        joined = {cells.name: as_arrow(cells) for cells in new.joined}
        return joined, {name: as_arrow(column) for name, column in new.plan.columns.items()}

    all_headers = [*headers, *index]
    batches, warning = _plan_columns(all_headers, column_at, table.num_rows, options, convert)
    joined = _chunked([joined for joined, _ in batches])
    results = _chunked([results for _, results in batches])

    own = list(zip(table.schema, table.columns, strict=True))
    own += [(pa.field(name, column.type), column) for name, column in joined.items()]
    kept = []
    for (field, column), name in zip(own, kept_names([*headers, *joined], results), strict=True):
        if name is not None:
            kept.append((field.with_name(name), column))
    kept += [(pa.field(name, column.type), column) for name, column in results.items()]
    schema = pa.schema([field for field, _ in kept], table.schema.metadata)
    return pa.Table.from_arrays([column for _, column in kept], schema=schema), warning


class _WholeColumns:
    """pandas wants one array to a column, so each batch's thread copies its part into place."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._arrays: dict[str, NDArray[Any]] = {}

    def _place(self, name: str, values: NDArray[Any], first_row: int) -> NDArray[Any]:
        whole = self._arrays.get(name)
        if whole is None:
            whole = self._arrays.setdefault(name, allocate(self._rows, values.dtype))
        part = whole[first_row : first_row + len(values)]
        part[:] = values
        return part

    def add(self, name: str, column: Column, first_row: int) -> Any:
        """Returns what `assigned_to` needs of this part: an Arrow array, labels, or None."""
        if isinstance(column, pl.Series):
            return column.to_arrow()
        if isinstance(column, Numbers):
            self._place(name, column.values, first_row)
            return None
        codes = self._place(name, column.codes.view(np.int8), first_row)
        if column.gaps:
            codes[codes >= len(column.names)] = -1
        return column.names

    def _whole(self, name: str, parts: list[Any]) -> Any:
        if name not in self._arrays:
            return pa.chunked_array(parts).to_pandas().array
        if parts[0] is None:
            return self._arrays[name]
        return sys.modules["pandas"].Categorical.from_codes(self._arrays[name], parts[0])

    def assigned_to(self, frame: PandasFrame, batches: list[ByName]) -> PandasFrame:
        columns = {}
        for name in batches[0]:
            values = self._whole(name, [batch[name] for batch in batches])
            columns[name] = sys.modules["pandas"].Series(values, index=frame.index, copy=False)
        return frame.assign(**columns) if columns else frame


def _renamed(frame: PandasFrame, headers: list[str], names: list[str | None]) -> PandasFrame:
    """The columns under their new `names`, without those whose name is None."""
    if names == headers:
        return frame
    frame = frame.iloc[:, [position for position, name in enumerate(names) if name is not None]]
    pairs = zip(headers, names, strict=True)
    return frame.rename(columns={old: new for old, new in pairs if new not in (old, None)})


def plan_pandas(frame: PandasFrame, options: Options) -> tuple[PandasFrame, str]:
    headers = [str(label) for label in frame.columns]
    index = named_index(frame)
    joined = _WholeColumns(len(frame))
    results = _WholeColumns(len(frame))

    def column_at(position: int, rows: slice, keeps_blanks: bool) -> pl.Series:
        if position >= len(headers):
            name, level = list(index.items())[position - len(headers)]
            return pandas_column(name, level[rows])
        cells = frame.iloc[rows, position]
        if cells.dtype == np.int64 or (cells.dtype == np.float64 and not keeps_blanks):
            return pl.Series(headers[position], np.ascontiguousarray(cells.to_numpy()))
        return pandas_column(headers[position], cells)

    def convert(new: NewColumns) -> tuple[ByName, ByName]:
        first = new.first_row
        return (
            {cells.name: joined.add(cells.name, cells, first) for cells in new.joined},
            {name: results.add(name, column, first) for name, column in new.plan.columns.items()},
        )

    batches, warning = _plan_columns([*headers, *index], column_at, len(frame), options, convert)
    joined_parts = [parts for parts, _ in batches]
    result_parts = [parts for _, parts in batches]
    own = joined.assigned_to(frame, joined_parts)
    own_headers = [*headers, *joined_parts[0]]
    own = _renamed(own, own_headers, kept_names(own_headers, result_parts[0]))
    return results.assigned_to(own, result_parts), warning
