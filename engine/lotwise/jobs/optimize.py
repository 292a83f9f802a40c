"""Optimise a frame in memory, and give back the kind of frame that came in."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import repeat
from typing import Any, Literal, TypeVar, cast

import polars as pl
import pyarrow as pa

from lotwise.errors import InputError, InputWarning
from lotwise.files.table import FrameTable, numbered
from lotwise.forks import check_polars_usable
from lotwise.jobs.catalogue import empty_batch, share_locally, stop_if_invalid
from lotwise.jobs.faults import invalid_rows_message, unlikely_notes, unlikely_values
from lotwise.jobs.intake import find_key, is_pandas, needs_whole_table, pandas_column
from lotwise.jobs.offers import Offers
from lotwise.jobs.planner import Plan
from lotwise.jobs.request import Request
from lotwise.jobs.results import as_arrow, joined, kept_names
from lotwise.jobs.summary import located, offers_summary
from lotwise.jobs.tally import Tally, brief_tally
from lotwise.kernel.threads import core_count, ordered_map
from lotwise.parameters.binding import Terms

Frame = TypeVar("Frame")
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
    if (
        offers
        or needs_whole_table(binding := request.bind(table.headers, offers), table.schema)
        or binding.payment_terms
    ):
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
    notes += [*planner.binding.notes, *unlikely_notes(tally.unlikely)]
    return pieces, "\n".join(notes + offers_summary(planner, tally, request.on_invalid)[1])


def _polars(
    frame: pl.DataFrame, request: Request, offers: Offers | None
) -> tuple[pl.DataFrame, str]:
    (results, *rest), warning = _planned(frame, request, offers, Plan.series)
    for piece in rest:
        for cells, more in zip(results, piece, strict=True):
            cells.append(more)
    return joined(frame, results), warning


def _lazy(query: pl.LazyFrame, request: Request, offers: Offers | None) -> pl.LazyFrame:
    schema = query.collect_schema()
    empty = FrameTable(pl.DataFrame(schema=schema), request.read_options())
    planner = request.planner(empty, offers)
    streams = not (
        offers or request.space is not None or needs_whole_table(planner.binding, schema)
    )
    first_warning = iter([True])

    def run(batch: pl.DataFrame) -> pl.DataFrame:
        result, warning = _polars(batch, request, offers)
        if warning and next(first_warning, False):
            scope = "In one batch of the query: " if streams else ""
            warnings.warn(scope + warning, InputWarning, stacklevel=1)
        return result

    return query.map_batches(
        run, schema=empty_batch(planner, schema, request)[0].schema, streamable=streams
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


def _arrow(table: Any, request: Request, offers: Offers | None) -> tuple[Any, str]:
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


def _pandas(frame: Any, request: Request, offers: Offers | None) -> tuple[Any, str]:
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


def optimize(
    frame: Frame,
    *,
    columns: Mapping[str, str] | None = None,
    fill: Mapping[str, float | str] | None = None,
    ignore: Sequence[str] = (),
    detail: bool = False,
    sensitivities: bool = False,
    interest_on: Literal["cost", "price"] = "cost",
    customer_credit: Literal["cycle", "invoice"] = "cycle",
    on_invalid: Literal["flag", "fail"] = "flag",
    offers: Any = None,
    key: str | None = None,
    space: float | None = None,
    rent: bool = True,
    decimal: Literal["point", "comma"] | None = None,
    threads: int | None = None,
    **constants: float | str,
) -> Frame:
    """Add `cycle_years`, `order_qty`, `annual_cost`, `regime` and `status` to every row.

    Args:
        frame: A Polars DataFrame or LazyFrame, an Arrow table or a pandas DataFrame.
        columns: The header of each parameter whose column has another name.
        fill: A value for the blank cells of a parameter's column.
        ignore: Columns not to read as parameters.
        detail: Add the Δs, the cost components and the saving over the classic EOQ.
        sensitivities: Add the cost's derivatives and the order's elasticities.
        interest_on: Whether revenue earns interest at "cost" or at the selling "price".
        customer_credit: The paper's "cycle", or "invoice" for a delay on every sale.
        on_invalid: "flag" invalid rows, with one warning, or "fail" at the first.
        offers: A frame or file of alternative terms, joined on `key` (by default `sku`).
        space: The volume of one owned warehouse that all SKUs share.
        rent: False makes `space` a hard limit.
        decimal: The decimal mark of numbers stored as text, where they do not show it.
        threads: How many cores to use; all by default.
        constants: Parameters that hold for every row, such as `order_cost=25`.

    >>> catalogue = pl.DataFrame({"sku": ["A-1"], "demand": [1200]})
    >>> optimize(catalogue, order_cost=50, holding_cost=3)["order_qty"].to_list()
    [200.0]
    """
    terms = Terms.of(constants, columns, fill, ignore, interest_on, customer_credit)
    request = Request(
        terms,
        detail,
        sensitivities,
        on_invalid,
        offers,
        key,
        space,
        rent,
        decimal=decimal,
        threads=threads,
    )
    table = request.read_offers()
    if isinstance(frame, pl.LazyFrame):
        return cast(Frame, _lazy(frame, request, table))
    result: Any
    if isinstance(frame, pl.DataFrame):
        result, warning = _polars(frame, request, table)
    elif isinstance(frame, pa.Table):
        result, warning = _arrow(frame, request, table)
    elif is_pandas(frame):
        result, warning = _pandas(frame, request, table)
    else:
        raise InputError(
            f"optimize takes a Polars, Arrow or pandas table, not {type(frame).__name__}. "
            "Use optimize_file for a path, and solve for numbers or arrays."
        )
    if warning:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return cast(Frame, result)
