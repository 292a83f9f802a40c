"""Charts for notebooks. Each function returns a Matplotlib Figure, and needs `lotwise[plot]`."""

import datetime
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from lotwise.errors import InputWarning
from lotwise.files.frames import as_polars
from lotwise.jobs.explain_job import explain_sku
from lotwise.options import Options, TableSource, require_choice
from lotwise.reports.charts.parts_chart import parts_figure
from lotwise.reports.charts.sku_chart import sku_figure
from lotwise.reports.charts.sweep_chart import sweep_figure
from lotwise.reports.scenarios.cost_changes import has_parts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["explain", "sweep"]


def explain(
    catalogue: TableSource = None,
    sku: Any = None,
    *,
    columns: Mapping[str, str | pl.Expr] | None = None,
    fill: Mapping[str, float | str] | None = None,
    ignore: Sequence[str] = (),
    join: TableSource = (),
    join_on: str | Sequence[str] = (),
    sum: str | Sequence[str] = (),
    interest_on: Literal["cost", "price"] = "cost",
    customer_credit: Literal["cycle", "invoice"] = "cycle",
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
    replan_every: int | None = None,
    replay_from: str | datetime.date | None = None,
    lost_sales: bool = False,
    date: str | pl.Expr | None = None,
    quantity: str | pl.Expr | None = None,
    history_where: str | pl.Expr | None = None,
    fill_down: bool = False,
    period: Literal["day", "week", "month"] | None = None,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    from_first_sale: bool = False,
    date_order: Literal["day-first", "month-first", "year-first"] | None = None,
    **constants: float | str,
) -> "Figure":
    """Draw why one SKU gets its order: the cost of each cycle length, and the stock over a cycle.

    Three parameters are required, each as a column or as a keyword:

    - `demand`: the units sold in a year.
    - `order_cost`: the cost of placing one order, in your currency.
    - `holding_cost`: the cost of holding one unit for a year. In its place you can give
      `holding_rate`, as a fraction of `unit_cost` a year.

    `lotwise --help-parameters` lists the others, such as `capacity` and `supplier_credit_days`.

    Args:
        catalogue: A path or a frame. Without one, give the parameters as keywords.
        sku: The SKU to explain. A catalogue of one row needs none.
        history: Past sales. The figure then shows them, with the forecast and the min/max. With
            `replay_from`, or a demand of your own, it shows the SKU's stock in a replay.
        **constants: Parameters that hold for every row, such as `order_cost=25`.

    `columns`, `fill`, `ignore`, `join`, `join_on`, `sum`, `interest_on`, `customer_credit`,
    `offers`, `offers_only`, `offers_key`, `offers_where`, `key`, `space`, `rent`, `budget`,
    `joint`, `order_step`, `reorder`, `demand_model`, `service_measure`, `category` and `today` are
    as in `optimize`.

    `replay_from`, `replan_every` and `lost_sales` are as in `replay`.

    `date`, `quantity`, `history_where`, `fill_down`, `period`, `start`, `end`, `from_first_sale`
    and `date_order` are as in `demand`.

    Returns:
        A Matplotlib figure. A notebook shows it, and `savefig` writes it.

    Raises:
        InputError: The SKU is not found, is invalid or has no demand, a required parameter is
            missing, or Matplotlib is not installed.

    Warns:
        InputWarning: A value looks doubtful.

    Examples:
        >>> figure = explain(demand=1200, order_cost=50, holding_cost=3)
        >>> [panel.get_title("left") for panel in figure.axes]
        ['Cost of each cycle length', 'Stock over one cycle']
    """
    explained = explain_sku(Options.of(locals()), catalogue, sku)
    if explained.notes:
        warnings.warn("\n".join(explained.notes), InputWarning, stacklevel=2)
    figure: Figure = sku_figure(explained)
    return figure


def sweep(
    result: pl.DataFrame, value: Literal["annual_cost", "order_qty"] = "annual_cost"
) -> "Figure":
    """Draw the result of a sweep: lines for one axis, maps for two, or bars or a histogram.

    For totals with `detail=True`, it draws the parts of the change.

    Args:
        result: The frame that `lotwise.sweep` returned. It is required.
        value: What a map shows: the cost for a year, or the order in units.

    Returns:
        A Matplotlib figure. A notebook shows it, and `savefig` writes it.

    Raises:
        InputError: The frame is not a sweep's result, more than two of its axes vary, or
            Matplotlib is not installed.

    Examples:
        >>> import lotwise
        >>> result = lotwise.sweep({"demand": "100:5000:20"}, order_cost=50, holding_cost=3)
        >>> len(lotwise.plots.sweep(result).axes)  # one panel for the cost, one for the order
        2
    """
    require_choice("value", value, ("annual_cost", "order_qty"))
    frame = as_polars(result, "The result")
    figure: Figure = parts_figure(frame) if has_parts(frame) else sweep_figure(frame, value)
    return figure
