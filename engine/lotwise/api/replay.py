"""The public `replay`."""

import datetime
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Literal

import polars as pl

from lotwise.errors import InputWarning
from lotwise.jobs.replay_job import run_replay
from lotwise.options import Cluster, Options, TableSource
from lotwise.pipeline.summary import Summary, warning_text


def replay(
    catalogue: TableSource,
    history: TableSource,
    output: str | os.PathLike[str] | None = None,
    *,
    replay_from: str | datetime.date | None = None,
    replan_every: int | None = None,
    lost_sales: bool = False,
    category: str | None = None,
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
    sheet: str | None = None,
    encoding: str | None = None,
    keep_sku: Sequence[str] = (),
    no_header: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    threads: int | None = None,
    cluster: Cluster = None,
    **constants: float | str,
) -> Summary:
    """Plan a catalogue, follow the plan through past sales, and compare it with its promise.

    The catalogue is planned as by `optimize` with `reorder=True`. Three parameters are required,
    each as a column or as a keyword:

    - `order_cost`: the cost of placing one order, in your currency.
    - `holding_cost`: the cost of holding one unit for a year. In its place you can give
      `holding_rate`, as a fraction of `unit_cost` a year.
    - `lead_time_days`: the days from ordering to delivery.

    A catalogue with a `demand`, in units a year, is planned once. Without one, the demand is
    forecast and planned anew as the replay goes, each time from the earlier sales alone.

    With `current_reorder_point`, and `current_max_stock` or `current_order_qty`, today's rule is
    followed too.

    Args:
        catalogue: A path or a frame, with a column that names the SKUs.
        history: A path or a frame, with a line for each sale or a column for each period.
        output: A file for the rows, one for each SKU. With `cluster` it is a folder.
        replay_from: The first day to replay. By default it is the history's first; or with a
            forecast, that of its last year or last half, whichever is shorter.
        replan_every: With a forecast, the periods between two plans: 1 by default. 0 plans once.
        lost_sales: Unmet demand is lost, and not back-ordered.
        reorder: A replay always has reorder points, so this changes nothing.
        **constants: Parameters that hold for every row, such as `service_level=0.95`.

    `date`, `quantity`, `history_where`, `fill_down`, `period`, `start`, `end`, `from_first_sale`
    and `date_order` are as in `demand`.

    `columns`, `fill`, `ignore`, `join`, `join_on`, `sum`, `interest_on`, `customer_credit`,
    `on_invalid`, `offers`, `offers_only`, `offers_key`, `offers_where`, `key`, `space`, `rent`,
    `budget`, `joint`, `order_step`, `demand_model`, `service_measure`, `category` and `threads`
    are as in `optimize`.

    `sheet`, `encoding`, `keep_sku`, `no_header`, `decimal` and `cluster` are as in `optimize_file`.

    Returns:
        A dictionary with `fill_rate`, `cycle_service`, `stock_value`, `annual_cost` and
            `orders_per_year` as they happened, each again behind `promised_` and `current_`;
            `cover_rule_stock_value`; and more. Its keys are also attributes.

    Raises:
        InputError: A table cannot be read, the two share no SKU, a required parameter is missing,
            or an option is wrong.

    Warns:
        InputWarning: Some rows or lines were left out, or something had to be assumed.

    Examples:
        >>> items = pl.DataFrame({"sku": ["A-1"], "demand": [3650], "lead_time_days": [5]})
        >>> days = pl.date_range(datetime.date(2025, 1, 1), datetime.date(2025, 12, 31), eager=True)
        >>> sales = pl.DataFrame({"sku": "A-1", "date": days, "quantity": 10})
        >>> summary = replay(items, sales, order_cost=20, holding_cost=2)
        >>> summary.fill_rate, round(summary.annual_cost), round(summary.promised_annual_cost)
        (1.0, 540, 540)
    """
    summary = run_replay(catalogue, Options.of(locals())).summary
    warning = warning_text(summary.invalid_rows, summary.first_invalid_rows, summary.warnings)
    if warning:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return summary
