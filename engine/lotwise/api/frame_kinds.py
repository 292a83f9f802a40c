"""Plan a frame in memory, of each kind, without copying its columns."""

import re
import warnings
from collections.abc import Callable
from itertools import chain
from typing import Any

import polars as pl
import pyarrow as pa

from lotwise.errors import InputError, InputWarning
from lotwise.files.arrow_types import arrow_column, range_index
from lotwise.files.frames import FrameTable, named_index, pandas_column, range_column
from lotwise.forks import check_polars_usable, is_polars_usable
from lotwise.options import Options
from lotwise.parameters.intake import needs_whole_table, recogniser
from lotwise.parameters.keys import find_key, find_supplier
from lotwise.parameters.one_currency import currency_header
from lotwise.pipeline.catalogue import Delivery, empty_plan, plan_table
from lotwise.pipeline.runners.runner import Runner
from lotwise.pipeline.sinks import Sink
from lotwise.pipeline.sources import read_options, read_sides
from lotwise.pipeline.summary import located, remarks, warning_text
from lotwise.planning.across_skus.step import empty_allotments, needs_all_skus
from lotwise.planning.joins import widened_batch
from lotwise.planning.planner import Plan, Planner
from lotwise.planning.result_columns import as_arrow, joined, kept_names
from lotwise.planning.side_tables import SideTables, bind_catalogue
from lotwise.planning.table_doubts import own_eoq_header, time_headers
from lotwise.planning.tally import quick_tally

_FEWEST_BATCH_ROWS, _MOST_BATCH_ROWS = 2**16, 2**20


def _batch_rows(rows: int, threads: int) -> int:
    """Few batches, as each costs a millisecond of Python; but an equal number for each thread."""
    batches = threads * -(-rows // (threads * _MOST_BATCH_ROWS))
    return max(-(-rows // max(batches, 1)), _FEWEST_BATCH_ROWS)


def _planned(
    frame: pl.DataFrame,
    options: Options,
    sides: SideTables | None,
    convert: Callable[[list[pl.Series], Plan], Any],
) -> tuple[list[Any], str]:
    """The new columns of each batch, converted on the thread that planned it, and the warning."""
    table, runner, sink = FrameTable(frame, read_options(options)), Runner(options.threads), Sink()
    table.most_rows = _batch_rows(frame.height, runner.threads)
    sides = sides or read_sides(options, table)
    if not is_polars_usable():
        binding = bind_catalogue(options, table.headers, None)
        if binding.payment_terms or needs_whole_table(binding, table.schema):
            check_polars_usable()
    planner = Planner.of(table, options, sides)

    def new_columns(_planner: Planner, batch: pl.DataFrame, plan: Plan, _first: int) -> Any:
        return convert(batch.get_columns()[frame.width :] if planner.joins else [], plan)

    tally = plan_table(table, planner, runner, sink, Delivery(new_columns, quick_tally))[0]
    if not sink.kept:
        empty = widened_batch(frame, planner.joins)[0]
        sink.kept = [
            new_columns(planner, empty, planner.plan(empty, empty_allotments(planner, empty)), 0)
        ]
    notes = remarks(table, planner, tally)[1]
    return sink.kept, warning_text(tally.invalid_rows, located(tally.faults, table), notes)


def plan_polars(
    frame: pl.DataFrame, options: Options, sides: SideTables | None = None
) -> tuple[pl.DataFrame, str]:
    (first, *rest), warning = _planned(
        frame, options, sides, lambda more, plan: (more, plan.series())
    )
    for piece in rest:
        for cells, more in zip(chain(*first), chain(*piece), strict=True):
            cells.append(more)
    return joined(frame.hstack(first[0]) if first[0] else frame, first[1]), warning


def _without_row_numbers(message: str) -> str:
    """A batch of a streamed query does not know where in the query it starts."""
    return re.sub(r"(^Stopped at|First:|;) row \d+", r"\1 a row", message)


def plan_lazy(query: pl.LazyFrame, options: Options) -> pl.LazyFrame:
    schema = query.collect_schema()
    empty = FrameTable(pl.DataFrame(schema=schema), read_options(options))
    planner = Planner.of(empty, options, sides := read_sides(options, empty))
    is_settled = not needs_whole_table(planner.binding, sides.onto(empty).schema)
    streams = is_settled and not (sides.offers or needs_all_skus(options))
    first_warning = iter([True])

    def run(batch: pl.DataFrame) -> pl.DataFrame:
        try:
            result, warning = plan_polars(batch, options, None if sides.offers else sides)
        except InputError as error:
            if streams:
                error.args = (_without_row_numbers(str(error)),)
            raise
        if warning and next(first_warning, False):
            if streams:
                warning = f"In one batch of the query: {_without_row_numbers(warning)}"
            warnings.warn(warning, InputWarning, stacklevel=1)
        return result

    return query.map_batches(
        run,
        schema=empty_plan(planner, schema)[0].schema,
        streamable=streams,
        predicate_pushdown=False,
        projection_pushdown=False,
        slice_pushdown=False,
    )


def _headers_read(headers: list[str], options: Options) -> set[str | None]:
    wanted = {find_key(headers, options.key), own_eoq_header(headers), currency_header(headers)}
    wanted |= set(time_headers(headers))
    if not options.join and options.offers is None:
        return wanted | set(bind_catalogue(options, headers, None).headers)
    # What is read then depends on the other tables.
    recognises = recogniser(options)
    return {*wanted, find_supplier(headers), *(h for h in headers if options.join or recognises(h))}


def _foreign(
    headers: list[str], column_at: Callable[[int], pl.Series], rows: int, options: Options
) -> tuple[dict[str, Any], dict[str, Any], str]:
    """The joined columns and the results, as Arrow. Only what is read passes through Polars."""
    wanted = _headers_read(list(dict.fromkeys(headers)), options)
    if repeated := [header for header in headers if header in wanted and headers.count(header) > 1]:
        raise InputError(f"There are two columns named {repeated[0]!r}. Rename or drop one.")
    blank = pl.Series([None]).new_from_index(0, rows)
    stand_ins = {h: column_at(at) if h in wanted else blank for at, h in enumerate(headers)}

    def convert(more: list[pl.Series], plan: Plan) -> list[dict[str, Any]]:
        groups: list[Any] = [{cells.name: cells for cells in more}, plan.columns]
        return [{name: as_arrow(column) for name, column in group.items()} for group in groups]

    pieces, warning = _planned(pl.DataFrame(stand_ins), options, None, convert)
    more, results = (
        {name: pa.chunked_array([piece[at][name] for piece in pieces]) for name in pieces[0][at]}
        for at in (0, 1)
    )
    return more, results, warning


def plan_arrow(table: Any, options: Options) -> tuple[Any, str]:
    headers, index = table.column_names, range_index(table.schema, table.num_rows)

    def column_at(at: int) -> pl.Series:
        if at < len(headers):
            return arrow_column(headers[at], table.column(at))
        return range_column(*next(iter(index.items())))

    more, results, warning = _foreign([*headers, *index], column_at, table.num_rows, options)
    for name, column in more.items():
        table = table.append_column(name, column)
    names = kept_names(table.column_names, results)
    own = table.select([at for at, name in enumerate(names) if name is not None])
    fields = [
        field.with_name(name)
        for field, name in zip(own.schema, (n for n in names if n is not None), strict=True)
    ]
    fields += [pa.field(name, column.type) for name, column in results.items()]
    schema = pa.schema(fields, table.schema.metadata)
    return pa.Table.from_arrays([*own.columns, *results.values()], schema=schema), warning


def plan_pandas(frame: Any, options: Options) -> tuple[Any, str]:
    headers, index = [str(label) for label in frame.columns], named_index(frame)

    def column_at(at: int) -> pl.Series:
        if at < len(headers):
            return pandas_column(headers[at], frame.iloc[:, at])
        return pandas_column(*list(index.items())[at - len(headers)])

    more, results, warning = _foreign([*headers, *index], column_at, len(frame), options)
    if more:
        frame = frame.assign(**{name: column.to_pandas().array for name, column in more.items()})
        headers += more
    names = kept_names(headers, results)
    own = frame.iloc[:, [at for at, name in enumerate(names) if name is not None]]
    own = own.rename(
        columns={h: name for h, name in zip(headers, names, strict=True) if name not in (h, None)}
    )
    return own.assign(
        **{name: column.to_pandas().array for name, column in results.items()}
    ), warning
