"""Plan a frame in memory, of each kind, without copying its columns."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import polars as pl
import pyarrow as pa

from lotwise.errors import InputError, InputWarning
from lotwise.files.arrow_types import arrow_column, range_index
from lotwise.files.frames import FrameTable, named_index, pandas_column, range_column
from lotwise.forks import check_polars_usable
from lotwise.options import Options
from lotwise.parameters.intake import needs_whole_table
from lotwise.parameters.keys import find_key
from lotwise.pipeline.catalogue import Delivery, empty_plan, plan_table
from lotwise.pipeline.runners.runner import Runner
from lotwise.pipeline.sinks import Sink
from lotwise.pipeline.sources import read_options
from lotwise.pipeline.summary import located, remarks, warning_text
from lotwise.planning.across_skus.step import empty_allotments, needs_all_skus
from lotwise.planning.offers import Offers
from lotwise.planning.planner import Plan, Planner, bind_catalogue
from lotwise.planning.result_columns import as_arrow, joined, kept_names
from lotwise.planning.tally import quick_tally

_FEWEST_BATCH_ROWS, _MOST_BATCH_ROWS = 2**16, 2**20


def _batch_rows(rows: int, threads: int) -> int:
    """Few batches, as each costs a millisecond of Python; but an equal number for each thread."""
    batches = threads * -(-rows // (threads * _MOST_BATCH_ROWS))
    return max(-(-rows // max(batches, 1)), _FEWEST_BATCH_ROWS)


def _planned(
    frame: pl.DataFrame, options: Options, offers: Offers | None, convert: Callable[[Plan], Any]
) -> tuple[list[Any], str]:
    """The results of each batch, converted on the thread that planned it, and the warning."""
    table, runner, sink = FrameTable(frame, read_options(options)), Runner(options.threads), Sink()
    table.most_rows = _batch_rows(frame.height, runner.threads)
    binding = bind_catalogue(options, table.headers, offers)
    if offers or binding.payment_terms or needs_whole_table(binding, table.schema):
        check_polars_usable()
    planner, delivery = (
        Planner.of(table, options, offers),
        Delivery(lambda _planner, _frame, plan, _first: convert(plan), quick_tally),
    )
    tally = plan_table(table, planner, runner, sink, delivery)[0]
    results = sink.kept or [convert(planner.plan(frame, empty_allotments(planner, frame)))]
    notes = remarks(table, planner, tally)[1]
    return results, warning_text(tally.invalid_rows, located(tally.faults, table), notes)


def plan_polars(
    frame: pl.DataFrame, options: Options, offers: Offers | None
) -> tuple[pl.DataFrame, str]:
    (results, *rest), warning = _planned(frame, options, offers, Plan.series)
    for piece in rest:
        for cells, more in zip(results, piece, strict=True):
            cells.append(more)
    return joined(frame, results), warning


def _without_row_numbers(message: str) -> str:
    """A batch of a streamed query does not know where in the query it starts."""
    return re.sub(r"(^Stopped at|First:|;) row \d+", r"\1 a row", message)


def plan_lazy(query: pl.LazyFrame, options: Options, offers: Offers | None) -> pl.LazyFrame:
    schema = query.collect_schema()
    empty = FrameTable(pl.DataFrame(schema=schema), read_options(options))
    planner = Planner.of(empty, options, offers)
    streams = not (offers or needs_all_skus(options) or needs_whole_table(planner.binding, schema))
    first_warning = iter([True])

    def run(batch: pl.DataFrame) -> pl.DataFrame:
        try:
            result, warning = plan_polars(batch, options, offers)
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


def _foreign(
    headers: list[str],
    column_at: Callable[[int], pl.Series],
    rows: int,
    options: Options,
    offers: Offers | None,
) -> tuple[dict[str, Any], str]:
    """Arrow results for a table of which only the columns that are read pass through Polars."""
    distinct = list(dict.fromkeys(headers))
    wanted = {*bind_catalogue(options, distinct, offers).headers, find_key(headers, options.key)}
    if repeated := [header for header in headers if header in wanted and headers.count(header) > 1]:
        raise InputError(f"There are two columns named {repeated[0]!r}. Rename or drop one.")
    blank = pl.Series([None]).new_from_index(0, rows)
    stand_ins = {h: column_at(at) if h in wanted else blank for at, h in enumerate(headers)}

    def convert(plan: Plan) -> dict[str, Any]:
        return {name: as_arrow(column) for name, column in plan.columns.items()}

    pieces, warning = _planned(pl.DataFrame(stand_ins), options, offers, convert)
    return {
        name: pa.chunked_array([piece[name] for piece in pieces]) for name in pieces[0]
    }, warning


def plan_arrow(table: Any, options: Options, offers: Offers | None) -> tuple[Any, str]:
    headers, index = table.column_names, range_index(table.schema, table.num_rows)

    def column_at(at: int) -> pl.Series:
        if at < len(headers):
            return arrow_column(headers[at], table.column(at))
        return range_column(*next(iter(index.items())))

    results, warning = _foreign([*headers, *index], column_at, table.num_rows, options, offers)
    names = kept_names(headers, results)
    own = table.select([at for at, name in enumerate(names) if name is not None])
    fields = [
        field.with_name(name)
        for field, name in zip(own.schema, (n for n in names if n is not None), strict=True)
    ]
    fields += [pa.field(name, column.type) for name, column in results.items()]
    schema = pa.schema(fields, table.schema.metadata)
    return pa.Table.from_arrays([*own.columns, *results.values()], schema=schema), warning


def plan_pandas(frame: Any, options: Options, offers: Offers | None) -> tuple[Any, str]:
    headers, index = [str(label) for label in frame.columns], named_index(frame)

    def column_at(at: int) -> pl.Series:
        if at < len(headers):
            return pandas_column(headers[at], frame.iloc[:, at])
        return pandas_column(*list(index.items())[at - len(headers)])

    results, warning = _foreign([*headers, *index], column_at, len(frame), options, offers)
    names = kept_names(headers, results)
    own = frame.iloc[:, [at for at, name in enumerate(names) if name is not None]]
    own = own.rename(
        columns={h: name for h, name in zip(headers, names, strict=True) if name not in (h, None)}
    )
    return own.assign(
        **{name: column.to_pandas().array for name, column in results.items()}
    ), warning
