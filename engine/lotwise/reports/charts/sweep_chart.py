"""A sweep's result as lines, or as a heat map beside the regime map."""

from typing import Any

import numpy as np
import polars as pl

from lotwise.errors import InputError, optional
from lotwise.kernel.model.row import REGIMES
from lotwise.phrases import number
from lotwise.reports.charts.canvas import (
    GREY,
    literal,
    new_figure,
    plain_ticks,
    regime_legend,
    set_title,
)
from lotwise.reports.charts.chart_words import (
    LINE_COLOURS,
    axis_words,
    measure_of,
    positions_in,
    too_many_axes,
)
from lotwise.reports.charts.scenario_chart import bars, scenario_figure
from lotwise.reports.wording import REGIME_COLOURS

MOST_VALUES = 300  # per axis; more would not show
_MOST_LINES = 8
_SECOND_VALUES = (
    "space_price",
    "budget_price",
    "purchase_orders_per_year",
    "rented_units",
    "order_qty",
)


def _thinned(frame: pl.DataFrame, axis: str) -> pl.DataFrame:
    values = frame[axis].unique(maintain_order=True)
    if len(values) <= MOST_VALUES:
        return frame
    kept = values.gather(np.linspace(0, len(values) - 1, MOST_VALUES).round().astype(np.int64))
    return frame.filter(frame[axis].is_in(kept.implode()))


def _place(panel: Any, side: str, cells: pl.Series, spaced: bool) -> tuple[Any, Any]:
    """Label one side of a panel. Return where its distinct values go, and each row's value."""
    values = cells.unique(maintain_order=True)
    spaced = (
        spaced and values.dtype.is_float() and values.is_finite().all() and not values.null_count()
    )
    values = values.sort() if spaced else values
    which = positions_in(values, cells)
    panel.set(**{f"{side}label": axis_words(cells.name)})
    if spaced:
        at = values.to_numpy()
        if len(at) > 3 and at[0] > 0 and at[-1] > 20 * at[0] and at[len(at) // 2] < 0.3 * at[-1]:
            panel.set(**{f"{side}scale": "log"})
            plain_ticks(getattr(panel, f"{side}axis"))
        return at, which
    ticks = range(0, len(values), -(-len(values) // 12) or 1)
    getattr(panel, f"set_{side}ticks")(
        ticks, [literal(number(values[tick]))[:24] for tick in ticks]
    )
    return np.arange(len(values)), which


def _regimes(frame: pl.DataFrame) -> Any:
    """Each row's regime, or its group's commonest; NaN where there is none."""
    if "regime" in frame.columns:
        return (
            frame["regime"]
            .cast(pl.String)
            .cast(pl.Enum(REGIMES))
            .to_physical()
            .cast(pl.Float64)
            .to_numpy()
        )
    if "share_T1" not in frame.columns:
        return None
    shares = frame.select(f"share_{regime}" for regime in REGIMES).to_numpy()
    return np.where(np.isnan(shares[:, 0]), np.nan, shares.argmax(axis=1))


def _present(regimes: Any) -> list[str]:
    return [REGIMES[int(code)] for code in np.unique(regimes[~np.isnan(regimes)])]


def _lines(frame: pl.DataFrame, axis: str, values: list[str], group: str | None) -> Any:
    figure, panels = new_figure(len(values), (11, 4.6))
    frame = frame.sort(axis, maintain_order=True) if frame[axis].is_finite().all() else frame
    regimes = _regimes(frame)
    for panel, value in zip(panels, values, strict=True):
        (at, which), (y, words) = (
            _place(panel, "x", frame[axis], spaced=True),
            measure_of(frame, value),
        )
        panel.set(ylabel=words)
        panel.grid(axis="y", linewidth=0.4)
        if group is None:
            panel.plot(
                at[which], y, color=GREY, marker="o" if regimes is None and len(y) < 40 else ""
            )
        for line, name in enumerate(frame[group].unique(maintain_order=True) if group else ()):
            rows = frame[str(group)].eq_missing(name).to_numpy()
            style = {
                "color": LINE_COLOURS[line],
                "marker": "osD^v<>p"[line] if rows.sum() < 40 else "",
            }
            panel.plot(
                at[which][rows], y[rows], markersize=4, label=" " + literal(name)[:30], **style
            )
        for regime in _present(regimes) if regimes is not None else ():
            rows = regimes == REGIMES.index(regime)
            panel.plot(
                at[which][rows],
                y[rows],
                "o",
                color=REGIME_COLOURS[regime],
                markersize=6 if len(y) < 60 else 3,
            )
    if group:
        title = literal(group)
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside right upper",
            frameon=False,
            title=title,
        )
    elif regimes is not None:
        regime_legend(figure, _present(regimes))
    return figure


def _map(panel: Any, frame: pl.DataFrame, axes: list[str], values: Any, **style: Any) -> Any:
    spaced = [frame[axis].n_unique() > 12 for axis in axes]
    (x, column), (y, row) = (
        _place(panel, *side) for side in zip("xy", (frame[a] for a in axes), spaced, strict=True)
    )
    cells = np.full((len(y), len(x)), np.nan)
    cells[row, column] = values
    return panel.pcolormesh(
        x, y, np.ma.masked_invalid(cells), shading="nearest", rasterized=True, **style
    )


def _maps(frame: pl.DataFrame, axes: list[str], values: list[str]) -> Any:
    figure, panels = new_figure(2, (11, 5))
    regimes = _regimes(frame)
    for panel, value in zip(panels, values if regimes is None else values[:1], strict=False):
        measure, words = measure_of(frame, value)
        plain_ticks(
            figure.colorbar(_map(panel, frame, axes, measure, cmap="viridis"), ax=panel).ax.yaxis
        )
        set_title(panel, words)
    if regimes is not None:
        colours = optional("matplotlib.colors", "plot").ListedColormap(
            [REGIME_COLOURS[r] for r in REGIMES]
        )
        _map(panels[1], frame, axes, regimes, cmap=colours, vmin=-0.5, vmax=len(REGIMES) - 0.5)
        set_title(
            panels[1],
            "Regime"
            if "regime" in frame.columns or frame["count"].max() == 1
            else "Commonest regime",
        )
        regime_legend(figure, _present(regimes))
    return figure


def sweep_figure(frame: pl.DataFrame, value: str) -> Any:
    firsts = ("cycle_years", "count", "total_annual_cost", "break_even")
    first = next((name for name in frame.columns if name in firsts), None)
    if first is None or not frame.height or (frame.columns[0] == first != "break_even"):
        raise InputError(
            "There is nothing to draw. Give a sweep's rows, or its summary by one or two axes."
        )
    keys = frame.columns[: frame.columns.index(first)]
    values = [value, "order_qty" if value == "annual_cost" else "annual_cost"]
    if "change_from_today" in frame.columns:
        cost = "annual_cost" if first == "cycle_years" else first
        second = next(n for n in _SECOND_VALUES if n in frame.columns)
        values = ["change_from_today" if frame["change_from_today"].count() else cost, second]
    if figure := scenario_figure(frame, keys, first if first == "break_even" else values[0]):
        return figure
    axes = [name for name in keys if frame[name].n_unique() > 1] or keys[-1:]
    if len(axes) > 2:
        raise too_many_axes(axes)
    for axis in axes:
        frame = _thinned(frame, axis)
    numeric = [axis for axis in axes if frame[axis].dtype.is_float()]
    group = axes[0] if len(axes) == 2 else None
    few = group is None or frame[group].n_unique() <= _MOST_LINES
    if not numeric and few:
        return bars(frame, axes[-1], values, group)
    if axes == ["budget"] and first == "total_annual_cost" and "budget_price" in frame.columns:
        return _lines(frame, "stock_value", [first, "budget_price"], None)
    if len(axes) == 1:
        return _lines(frame, axes[0], values, None)
    named = [axis for axis in axes if axis not in numeric]
    if (
        first == "total_annual_cost"
        and len(named) == 1
        and frame[named[0]].n_unique() <= _MOST_LINES
    ):
        return _lines(frame, numeric[0], values, named[0])
    return _maps(frame, axes if axes[0] in numeric else axes[::-1], values)
