"""The public `optimize` and `optimize_file`."""

import datetime
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar, cast

import polars as pl
import pyarrow as pa

from lotwise.api.foreign_frames import plan_arrow, plan_pandas
from lotwise.api.polars_frames import plan_lazy, plan_polars
from lotwise.api.summed_frames import plan_summed
from lotwise.errors import InputError, InputWarning
from lotwise.files.frames import as_polars, is_pandas
from lotwise.options import Cluster, Options, TableSource
from lotwise.pipeline.summary import Summary, warning_text
from lotwise.reports.planning_run import run_plan

Frame = TypeVar("Frame")


def optimize(
    frame: Frame,
    *,
    columns: Mapping[str, str | pl.Expr] | None = None,
    fill: Mapping[str, float | str] | None = None,
    ignore: Sequence[str] = (),
    join: TableSource = (),
    join_on: str | Sequence[str] = (),
    sum: str | Sequence[str] = (),
    detail: bool = False,
    sensitivities: bool = False,
    interest_on: Literal["cost", "price"] = "cost",
    customer_credit: Literal["cycle", "invoice"] = "cycle",
    on_invalid: Literal["flag", "fail"] = "flag",
    offers: TableSource = None,
    offers_only: bool = False,
    offers_key: str | None = None,
    offers_where: str | pl.Expr | None = None,
    key: str | Sequence[str] | None = None,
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
    decimal: Literal["point", "comma"] | None = None,
    threads: int | None = None,
    **constants: float | str,
) -> Frame:
    """Find the best order for every row of a table.

    Three parameters are required, each as a column or as a keyword:

    - `demand`: the units sold in a year.
    - `order_cost`: the cost of placing one order, in your currency.
    - `holding_cost`: the cost of holding one unit for a year. In its place you can give
      `holding_rate`, as a fraction of `unit_cost` a year.

    `lotwise --help-parameters` lists the others, such as `capacity` and `supplier_credit_days`.

    Args:
        frame: A Polars DataFrame or LazyFrame, an Arrow table or a pandas DataFrame.
            A named pandas index is read as a column, and comes back untouched. Any other object
            with `__arrow_c_stream__`, such as a DuckDB relation, comes back as a Polars DataFrame.
        columns: For a parameter, the header of its column, or a SQL or Polars expression.
        fill: A value for the blank cells of a parameter's column.
        ignore: Columns not to read as parameters.
        join: Frames or files with more columns, and one row for each SKU or supplier.
        join_on: The column to match, or "OURS=THEIRS", where the tables leave a choice.
        sum: Parameters to add up over the rows that share a key, in whichever table gives them.
            If that is the catalogue, the result has one row for each key.
        detail: Add the cost components, the saving over the classic EOQ and the paper's Δs.
        sensitivities: Add the cost's derivatives and the order's elasticities.
        interest_on: Whether revenue earns interest at "cost" or at the selling "price".
        customer_credit: The paper's "cycle", or "invoice" for a delay on every sale.
        on_invalid: "flag" invalid rows, with one warning, or "fail" at the first.
        offers: A frame or file of alternative terms, joined on `key` (by default `sku`).
        offers_only: A SKU with offers never keeps its own terms, even below their minimums.
        offers_key: The offers' key, where its header differs from the catalogue's.
        offers_where: An expression that picks the offers to consider.
        key: The header of the column that names the SKUs, if it is not recognised; or a list of
            several that name a row together, such as the SKU and the store.
        space: The volume of one owned warehouse that all SKUs share.
        rent: False makes `space` a hard limit.
        budget: The most that the mean stock of all SKUs may be worth, at cost.
        joint: The column, such as the supplier's, whose SKUs are ordered together on a calendar;
            or a list of several.
        order_step: That calendar's step, in days: 1 by default, and 7 for weekly orders.
        reorder: Add safety stock, the reorder point and, with `on_hand`, what to order now.
        demand_model: The distribution of demand over the lead time; "gamma" by default.
        service_measure: What `service_level` is: the share of cycles with no stock-out ("cycle",
            the default), or the share of units served from stock ("fill").
        history: Past sales, as a path or a frame, to forecast the demand from. With a lead time,
            it implies `reorder`, and the min/max and today's order follow the season.
        category: The catalogue's column whose SKUs may share a season.
        today: The day to plan for: by default the day after the history, or else the real date.
        decimal: The decimal mark of numbers stored as text, where they do not show it.
        threads: How many cores to use; all by default.
        **constants: Parameters that hold for every row, such as `order_cost=25`.

    `date`, `quantity`, `history_where`, `fill_down`, `period`, `start`, `end`, `from_first_sale`
    and `date_order` are as in `demand`.

    Returns:
        The same kind of table, with its rows in order and these columns added: `cycle_years`
            (the time between orders), `order_qty` (units), `annual_cost` (a year, without the
            purchases), `regime` and `status`. Some options add more.

    Raises:
        InputError: A required parameter is missing, an option is wrong, or a row is invalid
            and `on_invalid` is "fail".

    Warns:
        InputWarning: Some rows are invalid, and have null results, or a value looks doubtful.

    Examples:
        >>> import polars as pl
        >>> catalogue = pl.DataFrame({"sku": ["A-1"], "demand": [1200]})
        >>> optimize(catalogue, order_cost=50, holding_cost=3)["order_qty"].to_list()
        [200.0]
    """
    options = Options.of(locals())
    result: Any
    if options.sum and (summed := plan_summed(frame, options)):
        result, warning = summed
    elif isinstance(frame, pl.LazyFrame):
        return cast(Frame, plan_lazy(frame, options))
    elif isinstance(frame, pa.Table):
        result, warning = plan_arrow(frame, options)
    elif is_pandas(frame):
        result, warning = plan_pandas(frame, options)
    elif hasattr(frame, "__arrow_c_stream__"):
        result, warning = plan_polars(as_polars(frame, "The frame"), options)
    else:
        raise InputError(
            f"optimize takes a Polars, Arrow or pandas table, not {type(frame).__name__}. "
            "Use optimize_file for a path, and solve for numbers or arrays."
        )
    if warning:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return cast(Frame, result)


def optimize_file(
    source: TableSource,
    output: str | os.PathLike[str] | None = None,
    *,
    columns: Mapping[str, str | pl.Expr] | None = None,
    fill: Mapping[str, float | str] | None = None,
    ignore: Sequence[str] = (),
    join: TableSource = (),
    join_on: str | Sequence[str] = (),
    sum: str | Sequence[str] = (),
    detail: bool = False,
    sensitivities: bool = False,
    interest_on: Literal["cost", "price"] = "cost",
    customer_credit: Literal["cycle", "invoice"] = "cycle",
    on_invalid: Literal["flag", "fail"] = "flag",
    offers: TableSource = None,
    offers_only: bool = False,
    offers_key: str | None = None,
    offers_where: str | pl.Expr | None = None,
    key: str | Sequence[str] | None = None,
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
    orders: str | os.PathLike[str] | None = None,
    spend: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    keep_sku: Sequence[str] = (),
    no_header: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    threads: int | None = None,
    cluster: Cluster = None,
    resume: bool = False,
    **constants: float | str,
) -> Summary:
    r"""Optimise a catalogue of any size, write the plan, and return its summary.

    Three parameters are required, each as a column or as a keyword:

    - `demand`: the units sold in a year.
    - `order_cost`: the cost of placing one order, in your currency.
    - `holding_cost`: the cost of holding one unit for a year. In its place you can give
      `holding_rate`, as a fraction of `unit_cost` a year.

    `lotwise --help-parameters` lists the others, such as `capacity` and `supplier_credit_days`.

    Args:
        source: A file, folder, glob or s3:// address, or a frame. Files may be Parquet, Arrow,
            CSV or Excel.
        output: The plan's file, whose extension picks the format: .parquet, .arrow, .csv or
            .xlsx. With `cluster` it is a folder. With no output, only the summary is made.
        orders: A file for today's purchase orders: .xlsx, .html, .csv or .parquet. It needs
            `reorder` or `history`, and `on_hand`.
        spend: The most that those orders may be worth.
        sheet: The sheet of a workbook.
        encoding: The encoding of a text file, such as "cp1250", if it is not detected.
        keep_sku: SKUs that are named like a total or a note, and would otherwise be skipped.
        no_header: The first row is data, and the columns are `column_1`, `column_2` and so on.
        decimal: The decimal mark, where the numbers do not show it.
        cluster: Run on Dask: "local", a scheduler's address or a Client.
        resume: Complete the folder of a cluster run that stopped.
        **constants: Parameters that hold for every row, such as `order_cost=25`.

    `columns`, `fill`, `ignore`, `join`, `join_on`, `sum`, `detail`, `sensitivities`, `interest_on`,
    `customer_credit`, `on_invalid`, `offers`, `offers_only`, `offers_key`, `offers_where`, `key`,
    `space`, `rent`, `budget`, `joint`, `order_step`, `reorder`, `demand_model`, `service_measure`,
    `history`, `category`, `today` and `threads` are as in `optimize`.

    `date`, `quantity`, `history_where`, `fill_down`, `period`, `start`, `end`, `from_first_sale`
    and `date_order` are as in `demand`.

    Returns:
        A dictionary with `rows`, `invalid_rows`, `total_annual_cost` (a year, without the
            purchases), `warnings` and more. Its keys are also attributes.

    Raises:
        InputError: The source cannot be read, a required parameter is missing, an option is
            wrong, or a row is invalid and `on_invalid` is "fail".
        OSError: The system failed while the plan was being written, as on a full disk.

    Warns:
        InputWarning: Some rows are invalid, and have null results, or a value looks doubtful.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     items = pathlib.Path(folder, "items.csv")
        ...     _ = items.write_text("sku,demand\nA-1,1200\n")
        ...     plan = pathlib.Path(folder, "plan.csv")
        ...     summary = optimize_file(items, plan, order_cost=50, holding_cost=3)
        >>> summary.rows, summary.total_annual_cost
        (1, 600.0)
    """
    summary = run_plan(source, Options.of(locals())).summary
    warning = warning_text(summary.invalid_rows, summary.first_invalid_rows, summary.warnings)
    if warning:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return summary
