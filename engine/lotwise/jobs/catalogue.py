"""Stream a catalogue from a file to a file."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import repeat
from typing import Any, Literal

import polars as pl

from lotwise.errors import InputError, InputWarning
from lotwise.files.storage import checked_path, full_path
from lotwise.files.table import BATCH_ROWS, Table, numbered, regrouped
from lotwise.files.writing import TEXT_SUFFIXES, check_output, output_suffix, table_writer
from lotwise.forks import check_polars_usable
from lotwise.jobs.faults import invalid_rows_message, refusal
from lotwise.jobs.intake import is_path, open_source
from lotwise.jobs.planner import Planner
from lotwise.jobs.progress import progress
from lotwise.jobs.request import Request
from lotwise.jobs.results import joined
from lotwise.jobs.summary import Summary, located, summarise
from lotwise.jobs.tally import Tally, full_tally
from lotwise.jobs.warehouse.parts import LocalParts
from lotwise.jobs.warehouse.share import Shares, share
from lotwise.jobs.warehouse.stock import Allotment
from lotwise.kernel.threads import ordered_map
from lotwise.parameters.given import Terms

PREVIEW_ROWS = 10


@dataclass(frozen=True)
class Outcome:
    """A finished job, with what the command line and the report need beyond the summary."""

    summary: Summary
    tally: Tally
    preview: pl.DataFrame
    key: str | None
    source: str
    gains: list[dict[str, Any]]
    space_curve: list[dict[str, float]]


def planned_batch(
    planner: Planner, first_row: int, frame: pl.DataFrame, allotment: Allotment | None
) -> tuple[pl.DataFrame, Tally]:
    plan = planner.plan(frame, allotment)
    return joined(frame, plan.series()), full_tally(planner, frame, plan, first_row)


def empty_batch(
    planner: Planner, schema: pl.Schema, request: Request
) -> tuple[pl.DataFrame, Tally]:
    """The output's schema, and a tally of nothing. Planning it also compiles the kernels."""
    frame = pl.DataFrame(schema=schema)
    allotment = None if request.space is None else planner.stock(frame).allotment(0.0, request.rent)
    return planned_batch(planner, 0, frame, allotment)


def share_locally(planner: Planner, batches: Iterable[pl.DataFrame], request: Request) -> Shares:
    stocks = LocalParts(list(ordered_map(planner.stock, batches, request.threads)), request.threads)
    return share(stocks, float(request.space or 0), request.rent, request.for_report)


def stop_if_invalid(tally: Tally, table: Table, request: Request) -> None:
    if tally.faults and request.on_invalid == "fail":
        raise refusal(located(tally.faults, table)[0])


def finished(
    table: Table,
    planner: Planner,
    request: Request,
    tally: Tally,
    preview: pl.DataFrame,
    shares: Shares | None,
) -> Outcome:
    summary = summarise(table, planner, tally, request.on_invalid, shares.summary if shares else {})
    curve = shares.curve if shares else []
    gains = tally.gains.get("annual_saving" if tally.counts["compared"] else "eoq_saving", [])
    return Outcome(summary, tally, preview, planner.key, table.name, located(gains, table), curve)


def check_nothing_lost(
    source: Any, output: str, table: Table, keeps_rows: bool = True, is_folder: bool = False
) -> None:
    """An output may replace its input only as one file that has all the input's rows."""
    if not is_path(source):
        return
    source, target = (full_path(path) for path in (checked_path(source), output))
    if source == target and (is_folder or not keeps_rows or table.sheet_count > 1):
        lost = "its other sheets" if table.sheet_count > 1 else "the catalogue"
        raise InputError(f"Writing over {output} would lose {lost}. Name another output.")
    if target.startswith(source + "/") or any(
        path.startswith(target + "/") for path in table.paths
    ):
        raise InputError(
            f"The input and the output {output} lie one inside the other. Write elsewhere."
        )
    if target != source and target in table.paths:
        raise InputError(f"{output} is a part of the input. Name another output.")


def run_catalogue(
    source: Any,
    output: str | None,
    request: Request,
    before_commit: Callable[[Outcome], None] | None = None,
) -> Outcome:
    """`before_commit` runs while a failure can still leave the output unwritten."""
    check_polars_usable()
    if output is not None:
        check_output(output)
    keep_text = output is not None and output_suffix(output) in TEXT_SUFFIXES
    with ExitStack() as stack:
        table = stack.enter_context(
            closing(open_source(source, request.read_options(keep_text), "The catalogue"))
        )
        planner = request.planner(table, request.read_offers())
        if output is not None:
            check_output(output, table.rows)
            check_nothing_lost(source, output, table)
        preview, tally = empty_batch(planner, table.schema, request)
        batches: Iterator[pl.DataFrame] = table.batches()
        allotments: Iterator[Allotment | None] = repeat(None)
        shares = None
        if request.space is not None:
            # Both passes must cut the rows alike, whatever columns they read.
            read = table.batches(planner.headers or table.headers[:1])
            shares = share_locally(planner, regrouped(read, BATCH_ROWS, BATCH_ROWS), request)
            batches = regrouped(batches, BATCH_ROWS, BATCH_ROWS)
            allotments = iter(shares.allotments.items)
        write = (
            stack.enter_context(table_writer(output, preview.schema, request.settings()))
            if output
            else None
        )
        advance = stack.enter_context(progress(table.rows, "rows"))
        tasks = ((planner, *batch, next(allotments)) for batch in numbered(batches))
        for frame, counted in ordered_map(
            lambda task: planned_batch(*task), tasks, request.threads
        ):
            stop_if_invalid(counted, table, request)
            tally.add(counted)
            if preview.height < PREVIEW_ROWS:
                preview = pl.concat(
                    [preview, frame.head(PREVIEW_ROWS - preview.height)], rechunk=True
                )
            if write:
                write(frame)
            advance(frame.height)
        outcome = finished(table, planner, request, tally, preview, shares)
        if before_commit:
            before_commit(outcome)
        return outcome


def run_anywhere(
    source: Any,
    output: str | os.PathLike[str] | None,
    request: Request,
    cluster: Any,
    resume: bool,
    before_commit: Callable[[Outcome], None] | None = None,
) -> Outcome:
    path = None if output is None else checked_path(output)
    if cluster is None:
        if resume:
            raise InputError(
                "--resume continues a run on a cluster. Add --cluster, or drop --resume."
            )
        return run_catalogue(source, path, request, before_commit)
    from lotwise.jobs.cluster.catalogue import run_catalogue_on_cluster

    return run_catalogue_on_cluster(source, path, request, cluster, resume, before_commit)


def optimize_file(
    source: Any,
    output: str | os.PathLike[str] | None = None,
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
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    threads: int | None = None,
    cluster: Any = None,
    resume: bool = False,
    **constants: float | str,
) -> Summary:
    """Optimise a catalogue of any size, write the plan, and return its summary.

    `source` is a file, folder, glob or s3:// address, or a frame. The extension of `output` picks
    its format; without one, only the summary is made. The summary is a dictionary with `rows`,
    `invalid_rows`, `total_annual_cost` and more, and its keys are also attributes.

    `sheet` and `encoding` settle how a file is read. `cluster` is "local", a Dask scheduler's
    address or a Client; the output is then a folder, which `resume` completes. The other options
    are those of `optimize`.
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
        sheet,
        encoding,
        decimal,
        threads,
    )
    summary = run_anywhere(source, output, request, cluster, resume).summary
    invalid = (
        [invalid_rows_message(summary.invalid_rows, summary.first_invalid_rows)]
        if summary.invalid_rows
        else []
    )
    if notes := invalid + summary.warnings:
        warnings.warn("\n".join(notes), InputWarning, stacklevel=2)
    return summary
