"""A sweep's result as lines, or as a heat map beside the regime map."""

import math
from typing import Any

import numpy as np
import polars as pl

from lotwise.errors import InputError, optional
from lotwise.kernel.model.row import REGIMES
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.phrases import number
from lotwise.reports.charts.bars import add_legend, add_note, bar_figure, largest, short_label
from lotwise.reports.charts.canvas import (
    GREY,
    NARROW_INCHES,
    Figure,
    Panel,
    literal,
    new_figure,
    plain_ticks,
    regime_legend,
    set_title,
)
from lotwise.reports.charts.chart_words import (
    LINE_COLOURS,
    axis_words,
    positions_in,
    too_many_axes,
    values_and_label,
)
from lotwise.reports.charts.scenario_chart import break_even_figure, scenario_figure
from lotwise.reports.scenarios.scenario_words import deciding_column, spec_of
from lotwise.reports.wording import REGIME_COLOURS

MOST_DRAWN_VALUES = 300  # per axis; more would not show
_MOST_LINES = 8
_MOST_TICKS = 12
_MARKERS = "osD^v<>p"  # one for each line
_MARKED_BELOW = 40  # points in a line
# Each kind of result starts with one of these columns, after those that say what was swept.
_FIRST_RESULTS = ("cycle_years", "count", "total_annual_cost", "break_even")
# The second panel of a catalogue's chart shows the first of these that its result has.
_SECOND_VALUES = (
    "space_price",
    "budget_price",
    "purchase_orders_per_year",
    "rented_units",
    "order_qty",
)


def _thinned(frame: pl.DataFrame, axis: str) -> pl.DataFrame:
    """The rows for at most MOST_VALUES of an axis's values, evenly spread."""
    values = frame[axis].unique(maintain_order=True)
    if len(values) <= MOST_DRAWN_VALUES:
        return frame
    kept = values.gather(
        np.linspace(0, len(values) - 1, MOST_DRAWN_VALUES).round().astype(np.int64)
    )
    return frame.filter(frame[axis].is_in(kept.implode()))


def _suits_log_scale(ascending: Floats) -> bool:
    """Whether the values are positive, span a wide range, and crowd towards its low end."""
    if len(ascending) <= 3:
        return False
    low, middle, high = ascending[[0, len(ascending) // 2, -1]]
    return bool(low > 0 and high > 20 * low and middle < 0.3 * high)


def _lay_out_side(
    panel: Panel, side: str, cells: pl.Series, to_scale: bool
) -> tuple[Floats | Integers, Integers]:
    """Label side "x" or "y". Return where its distinct values go, and which of them each row has.

    Finite numbers are placed `to_scale`, if that is asked. Other values are evenly spaced.
    """
    values = cells.unique(maintain_order=True)
    panel.set(**{f"{side}label": axis_words(cells.name)})
    if to_scale and values.dtype.is_float() and values.is_finite().all() and not values.has_nulls():
        values = values.sort()
        places = values.to_numpy()
        if _suits_log_scale(places):
            panel.set(**{f"{side}scale": "log"})
            plain_ticks(getattr(panel, f"{side}axis"))
        return places, positions_in(values, cells)
    ticks = range(0, len(values), max(math.ceil(len(values) / _MOST_TICKS), 1))
    labels = [literal(number(values[tick]))[:24] for tick in ticks]
    getattr(panel, f"set_{side}ticks")(ticks, labels)
    return np.arange(len(values)), positions_in(values, cells)


def _regime_codes(frame: pl.DataFrame) -> Floats | None:
    """Each row's regime, or its group's commonest, or NaN. None if the result has no regimes."""
    if "regime" in frame.columns:
        regimes = frame["regime"].cast(pl.String).cast(pl.Enum(REGIMES))
        return regimes.to_physical().cast(pl.Float64).to_numpy()
    if "share_T1" not in frame.columns:
        return None
    shares = frame.select(f"share_{regime}" for regime in REGIMES).to_numpy()
    return np.where(np.isnan(shares[:, 0]), np.nan, shares.argmax(axis=1))


def _regimes_present(codes: Floats) -> list[str]:
    return [REGIMES[int(code)] for code in np.unique(codes[~np.isnan(codes)])]


def _draw_group_lines(panel: Panel, x: Floats | Integers, y: Floats, groups: pl.Series) -> None:
    for line, name in enumerate(groups.unique(maintain_order=True)):
        rows = groups.eq_missing(name).to_numpy()
        panel.plot(
            x[rows],
            y[rows],
            color=LINE_COLOURS[line],
            marker=_MARKERS[line] if rows.sum() < _MARKED_BELOW else "",
            markersize=4,
            label=" " + short_label(str(name)),
        )


def _draw_regime_dots(panel: Panel, x: Floats | Integers, y: Floats, codes: Floats) -> None:
    size = 6 if len(y) < 60 else 3
    for regime in _regimes_present(codes):
        rows = codes == REGIMES.index(regime)
        panel.plot(x[rows], y[rows], "o", color=REGIME_COLOURS[regime], markersize=size)


def _line_figure(frame: pl.DataFrame, axis: str, values: list[str], group: str | None) -> Figure:
    """A panel for each of `values` along `axis`, with a line for each value of `group`."""
    figure, panels = new_figure(len(values), (11 if len(values) > 1 else NARROW_INCHES, 4.6))
    if frame[axis].is_finite().all():
        frame = frame.sort(axis, maintain_order=True)
    regimes = _regime_codes(frame)
    for panel, value in zip(panels, values, strict=True):
        places, which = _lay_out_side(panel, "x", frame[axis], to_scale=True)
        x = places[which]
        y, words = values_and_label(frame, value)
        panel.set(ylabel=words)
        panel.grid(axis="y", linewidth=0.4)
        if panel.get_xscale() == "linear" and frame[axis].is_finite().all():
            panel.locator_params(axis="x", nbins=4)
        if group is None:
            is_marked = regimes is None and len(y) < _MARKED_BELOW
            panel.plot(x, y, color=GREY, marker="o" if is_marked else "")
        else:
            _draw_group_lines(panel, x, y, frame[group])
        if regimes is not None:
            _draw_regime_dots(panel, x, y, regimes)
    if group:
        add_legend(figure, panels[0], short_label(group))
    elif regimes is not None:
        regime_legend(figure, _regimes_present(regimes))
    return figure


def _draw_map(
    panel: Panel, frame: pl.DataFrame, axes: list[str], values: Floats, **style: Any
) -> Any:
    """Colour a cell for each row, and return Matplotlib's mesh."""
    across, up = (frame[axis] for axis in axes)
    x, column = _lay_out_side(panel, "x", across, to_scale=across.n_unique() > _MOST_TICKS)
    y, row = _lay_out_side(panel, "y", up, to_scale=up.n_unique() > _MOST_TICKS)
    cells = np.full((len(y), len(x)), np.nan)
    cells[row, column] = values
    return panel.pcolormesh(
        x, y, np.ma.masked_invalid(cells), shading="nearest", rasterized=True, **style
    )


def _map_figure(frame: pl.DataFrame, axes: list[str], values: list[str]) -> Figure:
    """A heat map of the first value, beside the regimes or else the second value."""
    regimes = _regime_codes(frame)
    figure, panels = new_figure(len(values) if regimes is None else 2, (11, 5))
    mapped = values if regimes is None else values[:1]
    for panel, value in zip(panels, mapped, strict=False):
        measure, words = values_and_label(frame, value)
        mesh = _draw_map(panel, frame, axes, measure, cmap="viridis")
        plain_ticks(figure.colorbar(mesh, ax=panel).ax.yaxis)
        set_title(panel, words)
    if regimes is not None:
        colours = optional("matplotlib.colors", "plot").ListedColormap(
            [REGIME_COLOURS[regime] for regime in REGIMES]
        )
        _draw_map(panels[1], frame, axes, regimes, cmap=colours, vmin=-0.5, vmax=len(REGIMES) - 0.5)
        cells_are_points = "regime" in frame.columns or frame["count"].max() == 1
        set_title(panels[1], "Regime" if cells_are_points else "Commonest regime")
        regime_legend(figure, _regimes_present(regimes))
    return figure


def _first_result(frame: pl.DataFrame) -> str:
    """The first column of results. The columns before it say what was swept."""
    first = next((name for name in frame.columns if name in _FIRST_RESULTS), None)
    lacks_axes = first != "break_even" and frame.columns[:1] == [first]
    if first is None or not frame.height or lacks_axes:
        raise InputError(
            "There is nothing to draw. Give a sweep's rows, or its summary by one or two axes."
        )
    return first


def _panel_values(frame: pl.DataFrame, asked: str) -> list[str]:
    """What the panels show. Only a plain grid's chart shows the value that is `asked` for."""
    if "change_from_today" not in frame.columns:
        return [asked, "order_qty" if asked == "annual_cost" else "annual_cost"]
    second = next(name for name in _SECOND_VALUES if name in frame.columns)
    if frame[second].abs().sum():
        return [deciding_column(frame), second]
    return [deciding_column(frame)]


def _groups_figure(frame: pl.DataFrame, groups: str, other: str | None, value: str) -> Figure:
    """Totals by a column of the catalogue, of which there may be hundreds."""
    if other is None or not frame[other].dtype.is_float() or frame[other].n_unique() <= 3:
        return bar_figure(frame, groups, [value], other)
    frame, note = largest(frame, groups, value, _MOST_LINES)
    figure = _line_figure(_thinned(frame, other), other, [value], groups)
    add_note(figure, note)
    return figure


def sweep_figure(frame: pl.DataFrame, value: str, searched: str = "") -> Figure:
    """Choose the chart that suits a sweep's result. `searched` is the axis of any break-even."""
    first = _first_result(frame)
    keys = frame.columns[: frame.columns.index(first)]
    if first == "break_even":
        return break_even_figure(frame, keys, searched)
    values = _panel_values(frame, value)
    if figure := scenario_figure(frame, keys, values[0]):
        return figure
    axes = [name for name in keys if frame[name].n_unique() > 1] or keys[-1:]
    if len(axes) > 2:
        raise too_many_axes(axes)
    groups = [axis for axis in axes if spec_of(axis) is None]
    if groups:
        most = max(groups, key=lambda axis: frame[axis].n_unique())
        other = next((axis for axis in axes if axis != most), None)
        return _groups_figure(frame, most, other, values[0])
    for axis in axes:
        frame = _thinned(frame, axis)
    numeric = [axis for axis in axes if frame[axis].dtype.is_float()]
    named = [axis for axis in axes if axis not in numeric]
    is_totals = first == "total_annual_cost"
    group = axes[0] if len(axes) == 2 else None
    if not numeric and (group is None or frame[group].n_unique() <= _MOST_LINES):
        return bar_figure(frame, axes[-1], values, group)
    if is_totals and axes == ["budget"] and "budget_price" in frame.columns:
        return _line_figure(frame, "stock_value", [first, "budget_price"], None)
    if len(axes) == 1:
        return _line_figure(frame, axes[0], values, None)
    if is_totals and len(named) == 1 and frame[named[0]].n_unique() <= _MOST_LINES:
        return _line_figure(frame, numeric[0], values, named[0])
    return _map_figure(frame, axes if axes[0] in numeric else axes[::-1], values)
