"""Plan a frame in memory, of each kind, without copying its columns."""

import warnings
from collections.abc import Callable
from itertools import repeat
from typing import Any, TypeVar

import polars as pl
import pyarrow as pa

from lotwise.errors import InputError, InputWarning
from lotwise.files.table import FrameTable, numbered
from lotwise.forks import check_polars_usable
from lotwise.jobs.catalogue import empty_batch, share_locally, stop_if_invalid
from lotwise.jobs.faults import invalid_rows_message, unlikely_notes, unlikely_values
from lotwise.jobs.intake import find_key, needs_whole_table, pandas_column
from lotwise.jobs.offers import Offers
from lotwise.jobs.planner import Plan
from lotwise.jobs.request import Request
from lotwise.jobs.results import as_arrow, joined, kept_names
from lotwise.jobs.summary import located, offers_summary
from lotwise.jobs.tally import Tally, brief_tally
from lotwise.kernel.threads import core_count, ordered_map

Piece = TypeVar("Piece")

_FEWEST_BATCH_ROWS, _MOST_BATCH_ROWS = 2**16, 2**20


def _batch_rows(rows: int, threads: int) -> int:
    """Few batches, as each costs a millisecond of Python; but an equal number for each thread."""
    batches = threads * -(-rows // (threads * _MOST_BATCH_ROWS))
    return max(-(-rows // max(batches, 1)), _FEWEST_BATCH_ROWS)


def _planned(
    frame: pl.DataFrame, request: Request, offers: Offers | None, convert: Callable[[Plan], Piece]
) -> tuple[list[Piece], str]:
    """The results of each batch, converted on the thread that planned it, and the warning."""
    table = FrameTable(frame, request.read_options())
    table.most_rows = _batch_rows(frame.height, request.threads or core_count())
    binding = request.bind(table.headers, offers)
    if offers or binding.payment_terms or needs_whole_table(binding, table.schema):
        check_polars_usable()
    planner = request.planner(table, offers)
    batches = list(table.batches()) or [frame]
    allotments = (
        repeat(None)
        if request.space is None
        else share_locally(planner, batches, request).allotments.items
    )

    def work(task: tuple[tuple[int, pl.DataFrame], Any]) -> tuple[Piece, Tally]:
        (first_row, batch), allotment = task
        plan = planner.plan(batch, allotment)
        counted = brief_tally(planner, batch, plan, first_row)
        counted.unlikely.update(unlikely_values(plan.inputs, planner.binding, sampled=True))
        return convert(plan), counted

    pieces, tally = [], Tally()
    for piece, counted in ordered_map(
        work, zip(numbered(batches), allotments, strict=False), request.threads
    ):
        stop_if_invalid(counted, table, request)
        pieces.append(piece)
        tally.add(counted)
    notes = (
        [invalid_rows_message(tally.invalid_rows, located(tally.faults, table))]
        if tally.faults
        else []
    )
    notes += [*table.notes, *planner.binding.notes, *unlikely_notes(tally.unlikely)]
    return pieces, "\n".join(notes + offers_summary(planner, tally, request.on_invalid)[1])


def plan_polars(
    frame: pl.DataFrame, request: Request, offers: Offers | None
) -> tuple[pl.DataFrame, str]:
    (results, *rest), warning = _planned(frame, request, offers, Plan.series)
    for piece in rest:
        for cells, more in zip(results, piece, strict=True):
            cells.append(more)
    return joined(frame, results), warning


def plan_lazy(query: pl.LazyFrame, request: Request, offers: Offers | None) -> pl.LazyFrame:
    schema = query.collect_schema()
    empty = FrameTable(pl.DataFrame(schema=schema), request.read_options())
    planner = request.planner(empty, offers)
    streams = not (
        offers or request.space is not None or needs_whole_table(planner.binding, schema)
    )
    first_warning = iter([True])

    def run(batch: pl.DataFrame) -> pl.DataFrame:
        result, warning = plan_polars(batch, request, offers)
        if warning and next(first_warning, False):
            scope = "In one batch of the query: " if streams else ""
            warnings.warn(scope + warning, InputWarning, stacklevel=1)
        return result

    return query.map_batches(
        run,
        schema=empty_batch(planner, schema, request)[0].schema,
        streamable=streams,
        predicate_pushdown=False,
        projection_pushdown=False,
        slice_pushdown=False,
    )


def _foreign(
    headers: list[str],
    column_at: Callable[[int], pl.Series],
    rows: int,
    request: Request,
    offers: Offers | None,
) -> tuple[dict[str, Any], str]:
    """Arrow results for a table of which only the columns that are read pass through Polars."""
    wanted = {*request.bind(headers, offers).headers, find_key(headers, request.key)}
    if repeated := [header for header in headers if header in wanted and headers.count(header) > 1]:
        raise InputError(f"There are two columns named {repeated[0]!r}. Rename or drop one.")
    blank = pl.Series([None]).new_from_index(0, rows)
    stand_ins = {h: column_at(at) if h in wanted else blank for at, h in enumerate(headers)}

    def convert(plan: Plan) -> dict[str, Any]:
        return {name: as_arrow(column) for name, column in plan.columns.items()}

    pieces, warning = _planned(pl.DataFrame(stand_ins), request, offers, convert)
    return {
        name: pa.chunked_array([piece[name] for piece in pieces]) for name in pieces[0]
    }, warning


def _arrow_column(column: Any) -> pl.Series:
    if pa.types.is_decimal256(column.type):
        column = column.cast(pa.string())
    first, *rest = map(pl.Series, column.chunks or [column.combine_chunks()])
    for chunk in rest:
        first.append(chunk)
    return first


def plan_arrow(table: Any, request: Request, offers: Offers | None) -> tuple[Any, str]:
    headers = table.column_names
    results, warning = _foreign(
        headers, lambda at: _arrow_column(table.column(at)), table.num_rows, request, offers
    )
    names = kept_names(headers, results)
    own = table.select([at for at, name in enumerate(names) if name is not None])
    fields = [
        field.with_name(name)
        for field, name in zip(own.schema, (n for n in names if n is not None), strict=True)
    ]
    fields += [pa.field(name, column.type) for name, column in results.items()]
    schema = pa.schema(fields, table.schema.metadata)
    return pa.Table.from_arrays([*own.columns, *results.values()], schema=schema), warning


def plan_pandas(frame: Any, request: Request, offers: Offers | None) -> tuple[Any, str]:
    headers = [str(label) for label in frame.columns]
    results, warning = _foreign(
        headers, lambda at: pandas_column(frame, at), len(frame), request, offers
    )
    names = kept_names(headers, results)
    own = frame.iloc[:, [at for at, name in enumerate(names) if name is not None]]
    own = own.rename(
        columns={h: name for h, name in zip(headers, names, strict=True) if name not in (h, None)}
    )
    return own.assign(
        **{name: column.to_pandas().array for name, column in results.items()}
    ), warning
