"""Charts for notebooks. Each function returns a Matplotlib Figure, and needs `lotwise[plot]`."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import polars as pl

from lotwise.jobs import explain as _job
from lotwise.jobs.intake import as_polars
from lotwise.jobs.request import Request
from lotwise.parameters.given import Terms, require_choice
from lotwise.reports.sku_chart import sku_figure
from lotwise.reports.sweep_chart import sweep_figure

__all__ = ["explain", "sweep"]


def explain(
    catalogue: Any = None,
    sku: Any = None,
    *,
    columns: Mapping[str, str] | None = None,
    fill: Mapping[str, float | str] | None = None,
    ignore: Sequence[str] = (),
    interest_on: Literal["cost", "price"] = "cost",
    customer_credit: Literal["cycle", "invoice"] = "cycle",
    offers: Any = None,
    key: str | None = None,
    **constants: float | str,
) -> Any:
    """The cost curve and the stock over a cycle, for given parameters or one SKU of a catalogue."""
    terms = Terms.of(constants, columns, fill, ignore, interest_on, customer_credit)
    return sku_figure(_job.explain(Request(terms, offers=offers, key=key), catalogue, sku))


def sweep(result: pl.DataFrame, value: Literal["annual_cost", "order_qty"] = "annual_cost") -> Any:
    """Draw what `lotwise.sweep` returned: lines for one axis, and maps of `value` for two."""
    require_choice("value", value, ("annual_cost", "order_qty"))
    return sweep_figure(as_polars(result, "The result"), value)
