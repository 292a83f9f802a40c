"""A sweep's result as lines, or as a heat map beside the regime map."""

from typing import Any

import numpy as np
import polars as pl

from lotwise.errors import InputError, optional
from lotwise.kernel.model.row import REGIMES
from lotwise.parameters.forms import FORMS
from lotwise.phrases import number
from lotwise.reports.charts.canvas import (
    BLUE,
    GREY,
    ORANGE,
    literal,
    new_figure,
    plain_ticks,
    regime_legend,
    set_title,
)
from lotwise.reports.wording import REGIME_COLOURS

MOST_VALUES = 300  # per axis; more would not show
_MOST_LINES = 8
_LINE_COLOURS = (BLUE, "#D55E00", "#009E73", "#CC79A7", ORANGE, "#56B4E9", "#000000", "#999999")
_VALUE_WORDS = {
    "annual_cost": "Cost (currency a year)",
    "order_qty": "Order quantity (units)",
    "total_annual_cost": "Total cost (currency a year)",
    "change_from_today": "Change from today (currency a year)",
    "rented_units": "In rented space (units)",
}
_UNITS = {
    "_scale": "times today's",
    "_rate": "a year",
    "_days": "days",
    "_years": "years",
    "holding_cost": "currency a unit a year",
    "order_cost": "currency an order",
    "unit_cost": "currency a unit",
    "price": "currency a unit",
    "monthly_demand": "units a month",
    "weekly_demand": "units a week",
    "daily_demand": "units a day",
    "demand": "units a year",
    "capacity": "units",
    "_qty": "units",
    "_size": "units",
}


def _axis_words(name: str) -> str:
    if name.removesuffix("_scale") not in FORMS:
        return literal(name)
    ending = next((ending for ending in _UNITS if name.endswith(ending)), None)
    words = (
        name.removesuffix("_scale")
        .removesuffix("_days")
        .removesuffix("_years")
        .replace("_", " ")
        .capitalize()
    )
    return f"{words} ({_UNITS[ending]})" if ending else words


def _thinned(frame: pl.DataFrame, axis: str) -> pl.DataFrame:
    values = frame[axis].unique().sort()
    if len(values) <= MOST_VALUES:
        return frame
    kept = values.gather(np.linspace(0, len(values) - 1, MOST_VALUES).round().astype(np.int64))
    return frame.filter(frame[axis].is_in(kept.implode()))


def _place(panel: Any, side: str, cells: pl.Series, spaced: bool) -> tuple[Any, Any]:
    """Label one side of a panel. Return where its distinct values go, and each row's value."""
    values = cells.unique().sort(nulls_last=False)
    which = values.search_sorted(cells).to_numpy()
    panel.set(**{f"{side}label": _axis_words(cells.name)})
    if spaced and values.dtype.is_float() and values.is_finite().all() and not values.null_count():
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


def _measure(frame: pl.DataFrame, value: str) -> tuple[Any, str]:
    if value in frame.columns:
        return frame[value].cast(pl.Float64).to_numpy(), _VALUE_WORDS[value]
    words = _VALUE_WORDS[value]
    return frame[f"{value}_mean"].to_numpy(), words if frame[
        "count"
    ].max() == 1 else f"Mean {words[0].lower()}{words[1:]}"


def _present(regimes: Any) -> list[str]:
    return [REGIMES[int(code)] for code in np.unique(regimes[~np.isnan(regimes)])]


def _lines(frame: pl.DataFrame, axis: str, values: list[str], group: str | None) -> Any:
    figure, panels = new_figure(len(values), (11, 4.6))
    frame = frame.sort(axis)
    regimes = _regimes(frame)
    for panel, value in zip(panels, values, strict=True):
        (at, which), (y, words) = (
            _place(panel, "x", frame[axis], spaced=True),
            _measure(frame, value),
        )
        panel.set(ylabel=words)
        panel.grid(axis="y", linewidth=0.4)
        if group is None:
            panel.plot(
                at[which], y, color=GREY, marker="o" if regimes is None and len(y) < 40 else ""
            )
        for line, name in enumerate(frame[group].unique().sort() if group else ()):
            rows = frame[str(group)].eq_missing(name).to_numpy()
            style = {
                "color": _LINE_COLOURS[line],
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
        measure, words = _measure(frame, value)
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


def too_many_axes(names: list[str]) -> InputError:
    return InputError(
        f"A chart shows one or two axes, and this sweep has {', '.join(names)}. "
        "Reduce it with --by."
    )


def sweep_figure(frame: pl.DataFrame, value: str) -> Any:
    first = next(
        (name for name in frame.columns if name in ("cycle_years", "count", "total_annual_cost")),
        None,
    )
    if first is None or not frame.height or frame.columns[0] == first:
        raise InputError(
            "There is nothing to draw. Give a sweep's rows, or its summary by one or two axes."
        )
    keys = frame.columns[: frame.columns.index(first)]
    axes = [name for name in keys if frame[name].n_unique() > 1] or keys[-1:]
    if len(axes) > 2:
        raise too_many_axes(axes)
    values = [value, "order_qty" if value == "annual_cost" else "annual_cost"]
    if first == "total_annual_cost":
        values = [
            "change_from_today" if frame["change_from_today"].count() else first,
            "rented_units",
        ]
    for axis in axes:
        frame = _thinned(frame, axis)
    if len(axes) == 1:
        return _lines(frame, axes[0], values, None)
    if (
        not frame[axes[0]].dtype.is_float()
        and first == "total_annual_cost"
        and frame[axes[0]].n_unique() <= _MOST_LINES
    ):
        return _lines(frame, axes[1], values, axes[0])
    return _maps(frame, axes if frame[axes[0]].dtype.is_float() else axes[::-1], values)
