"""One SKU's cost curve, and its stock over a cycle."""

import numpy as np

from lotwise.errors import InputError
from lotwise.jobs.explain_job import Explanation
from lotwise.kernel.model.row import DAYS_PER_YEAR, REGIMES
from lotwise.phrases import money
from lotwise.reports.charts.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Figure,
    Panel,
    literal,
    new_figure,
    regime_legend,
    set_title,
)
from lotwise.reports.charts.stock_chart import forecast_figure, stock_figure
from lotwise.reports.explanation import advice
from lotwise.reports.wording import REGIME_COLOURS


def _mark_breakpoints(panel: Panel, explained: Explanation, with_capacity: bool) -> None:
    """Draw and label a line at each cycle length where the cost changes its formula."""
    detail = explained.detail
    left, right = panel.get_xlim()
    marks = {
        "customers pay": detail.customer_breakpoint,
        "supplier is due": detail.supplier_breakpoint,
    }
    if with_capacity:
        marks["own space is full"] = detail.capacity_breakpoint
    labels: dict[float, list[str]] = {}
    by_day = sorted((float(years[0]) * DAYS_PER_YEAR, words) for words, years in marks.items())
    for day, words in by_day:
        if left < day < right:
            panel.axvline(day, color=GREY, linewidth=0.8, linestyle=":")
            # Lines that stand close together share one label, beside the last of them.
            near = [other for other in labels if day - other < (right - left) / 30]
            earlier = labels.pop(near[0]) if near else []
            labels[day] = [*earlier, words]
    for day, names in labels.items():
        place = {
            "xycoords": panel.get_xaxis_transform(),
            "xytext": (3, -3),
            "textcoords": "offset points",
        }
        panel.annotate(
            ", ".join(names), (day, 1), rotation=90, va="top", color=GREY, fontsize=9, **place
        )


def _draw_cost_curve(panel: Panel, explained: Explanation) -> list[str]:
    """Draw the cost of each cycle length, and return the regimes that the curve passes through."""
    results = explained.results
    orders = (
        results["order_qty"],
        results["eoq_order_qty"],
        float(explained.detail.unconstrained_order_qty[0]),
    )
    priced = explained.priced(np.linspace(0.35 * min(orders), 2.2 * max(orders), 600))
    days = priced.cycle * DAYS_PER_YEAR
    shown = [REGIMES[code] for code in np.unique(priced.regime)]
    for regime in shown:
        inside = priced.regime == REGIMES.index(regime)
        inside[1:] |= inside[:-1].copy()  # so that the pieces meet
        panel.plot(days[inside], priced.cost[inside], color=REGIME_COLOURS[regime], linewidth=3)
    eoq = explained.priced(np.array([results["eoq_order_qty"]]))
    label = f"classic EOQ: {money(results['eoq_annual_cost'])}"
    hollow = {"color": INK, "markerfacecolor": "white", "markersize": 8}
    panel.plot(eoq.cycle * DAYS_PER_YEAR, eoq.cost, "o", label=label, **hollow)
    label = f"this order: {money(results['annual_cost'])}"
    panel.plot(
        results["cycle_days"], results["annual_cost"], "o", color=INK, markersize=6, label=label
    )
    panel.legend(loc="lower right", edgecolor="none", framealpha=1, fontsize=9)
    low, high = priced.cost.min(), priced.cost.max()
    panel.set(xlim=(0, days[-1]), ylim=(low - 0.25 * (high - low), high + 0.1 * (high - low)))
    panel.set(xlabel="Days between orders", ylabel="Cost (currency a year)")
    set_title(panel, "Cost of each cycle length")
    _mark_breakpoints(panel, explained, with_capacity=True)
    return shown


def _draw_stock(panel: Panel, explained: Explanation) -> None:
    qty = explained.results["order_qty"]
    rented = explained.results["rented_units"]
    cycle = explained.results["cycle_days"]
    # At delivery, when the rented stock is sold out, and at the end of the cycle.
    days = [0, cycle * rented / qty, cycle]
    owned = [qty - rented, qty - rented, 0]
    panel.fill_between(days, owned, color=BLUE, alpha=0.35, linewidth=0, label="own warehouse")
    if rented:
        style = {"facecolor": "none", "edgecolor": ORANGE, "hatch": "////", "linewidth": 0}
        panel.fill_between(
            days[:2], owned[:2], [qty, owned[1]], label="rented, sold first", **style
        )
    panel.plot([0, cycle], [qty, 0], color=INK, linewidth=1.2)
    panel.set(
        xlim=(0, cycle), ylim=(0, 1.15 * qty), xlabel="Days since delivery", ylabel="Stock (units)"
    )
    panel.legend(loc="center right", edgecolor="none", framealpha=1, fontsize=9)
    set_title(panel, "Stock over one cycle")
    _mark_breakpoints(panel, explained, with_capacity=False)


def sku_figure(explained: Explanation) -> Figure:
    if explained.results["status"] == "no_demand":
        raise InputError("This SKU has no demand, so there is no cycle to draw. Drop --plot.")
    name = f"{explained.sku:.30}: " if explained.sku else ""
    results = explained.results
    if explained.stock:
        return stock_figure(explained.stock, name + advice(results))
    if explained.ahead:
        return forecast_figure(explained.ahead, name + advice(results))
    figure, (left, right) = new_figure(2, (11, 5))
    regimes = _draw_cost_curve(left, explained)
    regime_legend(figure, regimes)
    _draw_stock(right, explained)
    figure.suptitle(
        literal(name + advice(explained.results)), x=0.01, ha="left", fontsize=13, color=INK
    )
    return figure
