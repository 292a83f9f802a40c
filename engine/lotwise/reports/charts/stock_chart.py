"""One SKU over time: its sales and their forecast, or its stock as a replay found it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotwise.errors import optional
from lotwise.features.forecast.year_ahead import YearAhead
from lotwise.jobs.explain_job import StockOverTime
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.reports.charts.canvas import (
    BLUE,
    GREY,
    INK,
    Figure,
    Panel,
    literal,
    new_figure,
    set_title,
)

_SHORT = "#D55E00"


def _time_axis(panel: Panel, days: Integers, first_date: np.datetime64 | None) -> NDArray[Any]:
    """The days as dates, which the panel then shows; or as they are, with no `first_date`."""
    if first_date is None:
        panel.set(xlabel="Day")
        return days
    dates = optional("matplotlib.dates", "plot")
    locator = dates.AutoDateLocator()
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    return first_date + days


def _draw_min_max(panel: Panel, days: NDArray[Any], minimum: Floats, maximum: Floats) -> None:
    style = {"where": "post", "linewidth": 1.2}
    panel.step(days, minimum, color=_SHORT, linestyle="--", label="reorder point", **style)
    panel.step(days, maximum, color=GREY, linestyle=":", label="maximum", **style)


def _finish(figure: Figure, title: str) -> Figure:
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(literal(title), x=0.01, ha="left", fontsize=13, color=INK)
    return figure


def forecast_figure(ahead: YearAhead, title: str) -> Figure:
    has_rule = len(ahead.reorder_point) > 0
    figure, (left, *right) = new_figure(2 if has_rule else 1, (11, 5))
    past = _time_axis(left, ahead.past_edges, ahead.first_date)
    sold = np.append(ahead.sold, ahead.sold[-1])
    left.fill_between(past, sold, step="post", color=BLUE, alpha=0.45, linewidth=0, label="sales")
    coming = _time_axis(left, ahead.coming_edges, ahead.first_date)
    forecast = np.append(ahead.forecast, ahead.forecast[-1])
    left.step(coming, forecast, where="post", color=INK, linewidth=1.2, label="forecast")
    left.set(ylabel=f"Units a {ahead.period}", ylim=(min(np.nanmin(sold), 0), None))
    left.margins(x=0)
    set_title(left, "Sales, and the forecast")
    for panel in right:
        days = _time_axis(panel, ahead.rule_days, ahead.first_date)
        _draw_min_max(panel, days, ahead.reorder_point, ahead.max_stock)
        panel.set(ylabel="Stock (units)", ylim=(0, 1.08 * max(ahead.max_stock.max(), 1)))
        panel.margins(x=0)
        set_title(panel, "The min/max in the next twelve months, if the forecast holds")
    return _finish(figure, title)


def stock_figure(stock: StockOverTime, title: str) -> Figure:
    figure, (panel,) = new_figure(1, (11, 5))
    days = _time_axis(panel, np.arange(len(stock.net_stock)), stock.first_date)
    panel.fill_between(
        days, stock.net_stock.clip(0), color=BLUE, alpha=0.45, linewidth=0, label="on hand"
    )
    if (stock.net_stock < 0).any():
        owed = stock.net_stock.clip(max=0)
        panel.fill_between(days, owed, color=_SHORT, linewidth=0.8, label="back orders")
    panel.plot(days, stock.position, color=INK, linewidth=0.8, label="with what is on order")
    _draw_min_max(panel, days, stock.reorder_point, stock.max_stock)
    panel.set(ylabel="Stock (units)")
    panel.margins(x=0)
    set_title(panel, "Stock at the end of each day, following the plan")
    return _finish(figure, title)
