"""The public `sweep`."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, overload

import numpy as np
import polars as pl

from lotwise.errors import InputError, InputWarning
from lotwise.files.storage import checked_path
from lotwise.jobs.request import Request
from lotwise.jobs.sweeps.axes import Grid
from lotwise.jobs.sweeps.room import check_memory
from lotwise.jobs.sweeps.run import SweepRequest, run_sweep
from lotwise.parameters.given import Terms, require_choice
from lotwise.parameters.table import RESULTS


class GridArrays(NamedTuple):
    """Results with one dimension per axis, in the order of `axes`."""

    axes: dict[str, Any]
    cycle_years: Any
    order_qty: Any
    annual_cost: Any
    regime: Any
    status: Any


def _as_arrays(grid: Grid, rows: pl.DataFrame) -> GridArrays:
    axes = {axis.name: axis.series(axis.at(np.arange(axis.size))).to_numpy() for axis in grid.axes}

    def array(cells: pl.Series) -> Any:
        if isinstance(cells.dtype, pl.Enum):  # one shared string a label, not one a point
            labels = np.array([*cells.dtype.categories, None], object)
            return labels[cells.to_physical().fill_null(len(labels) - 1).to_numpy()]
        return cells.to_numpy(writable=True)

    return GridArrays(
        axes, *(array(rows[name]).reshape([axis.size for axis in grid.axes]) for name in RESULTS)
    )


@overload
def sweep(
    vary: Mapping[str, Any] | None = None, *, keep: Literal["arrays"], **options: Any
) -> GridArrays: ...
@overload
def sweep(
    vary: Mapping[str, Any] | None = None,
    *,
    keep: Literal["rows", "summary"] = "rows",
    **options: Any,
) -> pl.DataFrame: ...
def sweep(
    vary: Mapping[str, Any] | None = None,
    *,
    keep: str = "rows",
    by: str | Sequence[str] = (),
    output: str | os.PathLike[str] | None = None,
    catalogue: Any = None,
    scale: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    fill: Mapping[str, float | str] | None = None,
    ignore: Sequence[str] = (),
    interest_on: Literal["cost", "price"] = "cost",
    customer_credit: Literal["cycle", "invoice"] = "cycle",
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    threads: int | None = None,
    cluster: Any = None,
    resume: bool = False,
    **constants: float | str,
) -> pl.DataFrame | GridArrays:
    """Solve every combination of the values in `vary`, alone or for each SKU of a catalogue.

    Args:
        vary: Each parameter's values: a list, an array, "LOW:HIGH:COUNT" or "LOW:HIGH:COUNT:log".
        keep: A grid's "rows" as a frame, as N-dimensional "arrays", or only their "summary".
        by: One or two axes to summarise a grid by, or columns to split a catalogue's totals by.
        output: A file for the result. A grid's rows stream into it, and their summary is returned.
        catalogue: A path or a frame. The result then has one row of totals for each scenario.
        scale: Factors that multiply a catalogue's own values, given as in `vary`.

    The other options are those of `optimize_file`.

    >>> sweep({"demand": [300, 1200]}, order_cost=50, holding_cost=3)["order_qty"].to_list()
    [100.0, 200.0]
    """
    require_choice("keep", keep, ("rows", "arrays", "summary"))
    groups = [by] if isinstance(by, str) else list(by or ())
    reduced = catalogue is not None or bool(groups) or output is not None
    if keep == "arrays" and reduced:
        raise InputError(
            'keep="arrays" returns a whole grid. Drop it, or drop catalogue, by and output.'
        )
    terms = Terms.of(constants, columns, fill, ignore, interest_on, customer_credit)
    options = Request(terms, sheet=sheet, encoding=encoding, decimal=decimal, threads=threads)
    path = None if output is None else checked_path(output)
    request = SweepRequest(
        Grid.of(vary, scale), options, catalogue, groups, path, cluster, resume, keep == "summary"
    )
    if keep == "arrays":
        check_memory(
            request.grid.size,
            8 * len(request.grid.axes) + 66,
            'Use keep="summary", by= or output=.',
        )
    swept = run_sweep(request, keep_rows=keep != "summary" and not reduced)
    if swept.summary.warnings:
        warnings.warn("\n".join(swept.summary.warnings), InputWarning, stacklevel=2)
    if swept.rows is None:
        return swept.table
    return _as_arrays(request.grid, swept.rows) if keep == "arrays" else swept.rows
