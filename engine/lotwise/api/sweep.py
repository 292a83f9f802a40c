"""The public `sweep`."""

import datetime
import inspect
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, get_overloads, overload

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lotwise.errors import InputError, InputWarning
from lotwise.files.size_checks import check_memory
from lotwise.options import AxisValues, Cluster, Options, TableSource, require_choice
from lotwise.planning.result_columns import RESULTS
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.run import run_sweep
from lotwise.sweeps.scenarios.run_scenarios import has_scenarios

# What a grid point takes in memory while its rows become arrays.
_BYTES_PER_AXIS = 8
_BYTES_OF_RESULTS = 66


class GridArrays(NamedTuple):
    """A grid's results, with one dimension for each axis.

    Attributes:
        axes: Each axis's values, in the order of the dimensions.
        cycle_years: The time between orders.
        order_qty: The units to order each time.
        annual_cost: A year's ordering, holding and net interest, without the purchases.
        regime: Which of the six cost pieces the order falls in, from "T1" to "T6".
        status: Either "ok" or the reason that there is no order.
    """

    axes: dict[str, NDArray[Any]]
    cycle_years: NDArray[np.float64]
    order_qty: NDArray[np.float64]
    annual_cost: NDArray[np.float64]
    regime: NDArray[np.object_]
    status: NDArray[np.object_]


def _as_array(cells: pl.Series) -> NDArray[Any]:
    if isinstance(cells.dtype, pl.Enum):  # the points share one string for each label
        labels = np.array([*cells.dtype.categories, None], object)
        codes = cells.to_physical().fill_null(len(labels) - 1).to_numpy()
        return np.asarray(labels[codes])
    return cells.to_numpy(writable=True)


def _as_arrays(grid: Grid, rows: pl.DataFrame) -> GridArrays:
    axes = {axis.name: axis.series(axis.at(np.arange(axis.size))).to_numpy() for axis in grid.axes}
    shape = [axis.size for axis in grid.axes]
    return GridArrays(axes, **{name: _as_array(rows[name]).reshape(shape) for name in RESULTS})


# An editor shows only the overloads, so both spell out every keyword. The function itself takes
# its keywords and their defaults from the first.
@overload
def sweep(
    vary: Mapping[str, AxisValues] | None = None,
    *,
    keep: Literal["rows", "summary"] = "rows",
    by: str | Sequence[str] = (),
    output: str | os.PathLike[str] | None = None,
    catalogue: TableSource = None,
    scale: Mapping[str, AxisValues] | None = None,
    scenarios: TableSource = None,
    where: str | pl.Expr | None = None,
    per_sku: bool = False,
    one_at_a_time: bool = False,
    samples: int | None = None,
    seed: int | None = None,
    break_even: str | None = None,
    hold_orders: bool = False,
    detail: bool = False,
    profit: bool = False,
    spread_follows_demand: bool = False,
    offers: TableSource = None,
    offers_only: bool = False,
    offers_key: str | None = None,
    offers_where: str | pl.Expr | None = None,
    space: float | None = None,
    rent: bool = True,
    budget: float | None = None,
    joint: str | Sequence[str] | None = None,
    order_step: float | None = None,
    reorder: bool = False,
    demand_model: Literal["gamma", "normal"] | None = None,
    service_measure: Literal["cycle", "fill"] | None = None,
    history: TableSource = None,
    category: str | None = None,
    today: str | datetime.date | None = None,
    date: str | pl.Expr | None = None,
    quantity: str | pl.Expr | None = None,
    history_where: str | pl.Expr | None = None,
    fill_down: bool = False,
    period: Literal["day", "week", "month"] | None = None,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    from_first_sale: bool = False,
    date_order: Literal["day-first", "month-first", "year-first"] | None = None,
    columns: Mapping[str, str | pl.Expr] | None = None,
    fill: Mapping[str, float | str] | None = None,
    ignore: Sequence[str] = (),
    join: TableSource = (),
    join_on: str | Sequence[str] = (),
    sum: str | Sequence[str] = (),
    key: str | Sequence[str] | None = None,
    interest_on: Literal["cost", "price"] = "cost",
    customer_credit: Literal["cycle", "invoice"] = "cycle",
    sheet: str | None = None,
    encoding: str | None = None,
    keep_sku: Sequence[str] = (),
    no_header: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    threads: int | None = None,
    cluster: Cluster = None,
    resume: bool = False,
    **constants: float | str,
) -> pl.DataFrame: ...
@overload
def sweep(
    vary: Mapping[str, AxisValues] | None = None,
    *,
    keep: Literal["arrays"],
    by: str | Sequence[str] = (),
    output: str | os.PathLike[str] | None = None,
    catalogue: TableSource = None,
    scale: Mapping[str, AxisValues] | None = None,
    scenarios: TableSource = None,
    where: str | pl.Expr | None = None,
    per_sku: bool = False,
    one_at_a_time: bool = False,
    samples: int | None = None,
    seed: int | None = None,
    break_even: str | None = None,
    hold_orders: bool = False,
    detail: bool = False,
    profit: bool = False,
    spread_follows_demand: bool = False,
    offers: TableSource = None,
    offers_only: bool = False,
    offers_key: str | None = None,
    offers_where: str | pl.Expr | None = None,
    space: float | None = None,
    rent: bool = True,
    budget: float | None = None,
    joint: str | Sequence[str] | None = None,
    order_step: float | None = None,
    reorder: bool = False,
    demand_model: Literal["gamma", "normal"] | None = None,
    service_measure: Literal["cycle", "fill"] | None = None,
    history: TableSource = None,
    category: str | None = None,
    today: str | datetime.date | None = None,
    date: str | pl.Expr | None = None,
    quantity: str | pl.Expr | None = None,
    history_where: str | pl.Expr | None = None,
    fill_down: bool = False,
    period: Literal["day", "week", "month"] | None = None,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    from_first_sale: bool = False,
    date_order: Literal["day-first", "month-first", "year-first"] | None = None,
    columns: Mapping[str, str | pl.Expr] | None = None,
    fill: Mapping[str, float | str] | None = None,
    ignore: Sequence[str] = (),
    join: TableSource = (),
    join_on: str | Sequence[str] = (),
    sum: str | Sequence[str] = (),
    key: str | Sequence[str] | None = None,
    interest_on: Literal["cost", "price"] = "cost",
    customer_credit: Literal["cycle", "invoice"] = "cycle",
    sheet: str | None = None,
    encoding: str | None = None,
    keep_sku: Sequence[str] = (),
    no_header: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    threads: int | None = None,
    cluster: Cluster = None,
    resume: bool = False,
    **constants: float | str,
) -> GridArrays: ...
def sweep(
    vary: Mapping[str, AxisValues] | None = None, **keywords: Any
) -> pl.DataFrame | GridArrays:
    """Solve every combination of the values in `vary`, alone or for each SKU of a catalogue.

    Three parameters are required, each as an axis, a keyword or a column of the catalogue:

    - `demand`: the units sold in a year.
    - `order_cost`: the cost of placing one order, in your currency.
    - `holding_cost`: the cost of holding one unit for a year. In its place you can give
      `holding_rate`, as a fraction of `unit_cost` a year.

    `lotwise --help-parameters` lists the others, such as `capacity` and `supplier_credit_days`.

    Args:
        vary: Each parameter's values: a list, an array, "LOW:HIGH:COUNT" or "LOW:HIGH:COUNT:log".
        keep: A grid's "rows" as a frame, as N-dimensional "arrays", or only their "summary".
        by: One or two axes to summarise a grid by, or columns to split a catalogue's totals by.
        output: A file for the result. A grid's rows stream into it, and their summary is returned.
        catalogue: A path or a frame. The result then has one row of totals for each scenario.
        scale: Factors that multiply a catalogue's own values, given as in `vary`.
        scenarios: A frame or file with a row for each scenario, and a column for each parameter
            that it sets, or multiplies as NAME_scale. `scenario` and `where` are optional.
        where: An expression that picks the SKUs that the axes change.
        per_sku: Give a row for each scenario and SKU, in place of the totals.
        one_at_a_time: Move each axis alone.
        samples: The number of quasi-random points to take from the axes' ranges, in place of the
            grid. With keep="summary", their mean and percentiles are returned.
        seed: Picks the samples; 0 by default.
        break_even: The axis on which to find where `change_from_today` is 0.
        hold_orders: Keep today's orders, and price them in each scenario.
        detail: Add the change in each part of the cost, such as `change_in_ordering_cost`.
        profit: Read `selling_price`, and add `change_in_profit`. A break-even is then on profit.
        spread_follows_demand: Scale `demand_sd` by the root of any change in demand.
        **constants: Parameters that hold at every point, such as `order_cost=25`.

    `columns`, `fill`, `ignore`, `join`, `join_on`, `sum`, `interest_on`, `customer_credit`,
    `offers`, `offers_only`, `offers_key`, `offers_where`, `key`, `space`, `rent`, `budget`,
    `joint`, `order_step`, `reorder`, `demand_model`, `service_measure`, `history`, `category`,
    `today` and `threads` are as in `optimize`.

    `sheet`, `encoding`, `keep_sku`, `no_header`, `decimal`, `cluster` and `resume` are as in
    `optimize_file`.

    `date`, `quantity`, `history_where`, `fill_down`, `period`, `start`, `end`, `from_first_sale`
    and `date_order` are as in `demand`.

    Returns:
        A Polars frame, or `GridArrays` with keep="arrays". A grid has a row for each point: its
            axes, `cycle_years`, `order_qty` (units), `annual_cost` (a year, without the
            purchases), `regime` and `status`. A catalogue has a row of totals for each scenario.

    Raises:
        InputError: A required parameter is missing, an axis or an option is wrong, or the result
            would not fit in memory.

    Warns:
        InputWarning: A value or an axis looks doubtful.

    Examples:
        >>> sweep({"demand": [300, 1200]}, order_cost=50, holding_cost=3)["order_qty"].to_list()
        [100.0, 200.0]
        >>> axes = {"demand": [300, 1200], "order_cost": [25, 50, 100]}
        >>> sweep(axes, keep="arrays", holding_cost=3).annual_cost.shape
        (2, 3)
    """
    call = _SIGNATURE.bind(vary, **keywords)
    call.apply_defaults()
    options = Options.of(call.arguments)
    keep = call.arguments["keep"]
    catalogue = call.arguments["catalogue"]
    require_choice("keep", keep, ("rows", "arrays", "summary"))
    is_reduced = has_scenarios(options, catalogue) or bool(options.by) or options.output is not None
    if keep == "arrays" and is_reduced:
        raise InputError(
            'keep="arrays" returns a whole grid. Drop it, or drop catalogue, by and output.'
        )
    grid = Grid.of(options)
    if keep == "arrays":
        bytes_per_point = _BYTES_PER_AXIS * len(grid.axes) + _BYTES_OF_RESULTS
        check_memory(grid.size, bytes_per_point, 'Use keep="summary", by= or output=.')
    result = run_sweep(grid, options, catalogue, wants_rows=keep != "summary")
    if result.summary.warnings:
        warnings.warn("\n".join(result.summary.warnings), InputWarning, stacklevel=2)
    if keep == "summary" and result.statistics is not None:
        return result.statistics
    if keep == "summary" or result.rows is None:
        return result.table
    if keep == "arrays":
        return _as_arrays(grid, result.rows)
    return result.rows


def _merged_signature() -> inspect.Signature:
    """Return the first overload's signature, widened to cover the second."""
    signature = inspect.signature(get_overloads(sweep)[0])
    parameters = dict(signature.parameters)
    parameters["keep"] = parameters["keep"].replace(annotation=Literal["rows", "summary", "arrays"])
    return signature.replace(
        parameters=list(parameters.values()), return_annotation=pl.DataFrame | GridArrays
    )


_SIGNATURE = _merged_signature()
sweep.__signature__ = _SIGNATURE  # type: ignore[attr-defined]  # for help() and notebooks
