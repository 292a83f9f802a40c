"""Charts of scenarios that lie on no scale: bars, a tornado and a histogram."""

from typing import Any

import numpy as np
import polars as pl

from lotwise.phrases import in_full, number
from lotwise.reports.charts.canvas import BLUE, GREY, INK, ORANGE, literal, new_figure
from lotwise.reports.charts.chart_words import (
    LINE_COLOURS,
    VALUE_WORDS,
    axis_words,
    measure_of,
    positions_in,
    too_many_axes,
)

_MOST_BARS = 60
_LABEL_LENGTH = 34


def _label(value: Any) -> str:
    return literal(in_full(value, 4) if isinstance(value, float) else number(value))[:_LABEL_LENGTH]


def _bar_panels(count: int, labels: list[str], thickness: float = 1.0) -> tuple[Any, list[Any]]:
    """Bars lie across, so that long names fit, and the first is at the top."""
    figure, panels = new_figure(count, (11, min(1.6 + 0.38 * thickness * len(labels), 16)))
    for panel in panels:
        panel.set_yticks(range(len(labels)), labels if panel is panels[0] else [""] * len(labels))
        panel.set_ylim(len(labels) - 0.4, -0.6)
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.grid(axis="x", linewidth=0.4)
        panel.set_axisbelow(True)
        panel.locator_params(axis="x", nbins=5)
    return figure, panels


def bars(frame: pl.DataFrame, axis: str, values: list[str], group: str | None) -> Any:
    names = frame[axis].unique(maintain_order=True)
    groups = frame[group].unique(maintain_order=True) if group else pl.Series([None])
    figure, panels = _bar_panels(len(values), list(map(_label, names)), max(len(groups) / 2.5, 1))
    place, height = positions_in(names, frame[axis]), 0.8 / len(groups)
    which = positions_in(groups, frame[group]) if group else np.zeros(frame.height, np.int64)
    for panel, value in zip(panels, values, strict=True):
        lengths, words = measure_of(frame, value)
        panel.set(xlabel=words)
        for at, name in enumerate(groups):
            middle, colour = place[which == at] - 0.4 + (at + 0.5) * height, LINE_COLOURS[at]
            panel.barh(middle, lengths[which == at], height, color=colour, label=" " + _label(name))
    if group:
        handles = panels[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside right upper", frameon=False, title=literal(group))
    return figure


def _summed(frame: pl.DataFrame, keys: list[str], value: str) -> pl.DataFrame:
    """Over the groups of SKUs, or the SKUs."""
    return frame.group_by(keys, maintain_order=True).agg(pl.col(value).sum())


def _tornado(frame: pl.DataFrame, value: str) -> Any:
    spans = []
    for (name,), rows in frame.group_by("moved", maintain_order=True):
        moves = _summed(rows, [str(name)], value).sort(value)
        spans.append((str(name), moves.row(0), moves.row(-1)))
    from_zero = [0.0] * (value == "change_from_today")
    widths = {
        n: max(low[1], high[1], *from_zero) - min(low[1], high[1], *from_zero)
        for n, low, high in spans
    }
    spans.sort(key=lambda span: -widths[span[0]])
    figure, (panel,) = _bar_panels(1, [axis_words(name) for name, _, _ in spans], 1.3)
    for at, (_, low, high) in enumerate(spans):
        start = 0.0 if from_zero else low[1]
        # The longer bar goes first, so that a shorter one on the same side shows.
        for setting, end in sorted({low, high}, key=lambda each: -abs(each[1] - start)):
            panel.barh(
                at,
                end - start,
                0.6,
                start,
                color=ORANGE if end > start else BLUE,
                edgecolor="white",
            )
            side = 1 if (setting, end) == high and (end >= start or low != high) else -1
            panel.annotate(
                _label(setting),
                (end, at),
                xytext=(4 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                color=INK,
                fontsize=9,
                bbox={"color": "white", "pad": 1},
            )
    panel.use_sticky_edges = False
    panel.margins(x=0.1)
    panel.set(xlabel=VALUE_WORDS[value])
    return figure


def _histogram(frame: pl.DataFrame, key: str, value: str) -> Any:
    values = _summed(frame, [key], value)[value].to_numpy()
    figure, (panel,) = new_figure(1, (9, 4.6))
    panel.hist(values, bins=min(max(int(len(values) ** 0.5), 5), 60), color=BLUE)
    for rank, at in zip((5, 50, 95), np.percentile(values, (5, 50, 95)), strict=True):
        panel.axvline(at, color=INK, linewidth=0.8, linestyle="--")
        panel.annotate(
            f"{rank}%", (at, 1.01), xycoords=("data", "axes fraction"), ha="center", color=INK
        )
    panel.set(xlabel=VALUE_WORDS[value], ylabel="Scenarios")
    return figure


def scenario_figure(frame: pl.DataFrame, keys: list[str], value: str) -> Any:
    """The chart for a result that is no plain grid, or else None."""
    if value == "break_even":
        varying = [key for key in keys if frame[key].n_unique() > 1] or keys[:1]
        varying = next(
            (varying[:n] for n in range(1, len(varying)) if frame[varying[:n]].is_unique().all()),
            varying,
        )
        rows = frame.head(_MOST_BARS).iter_rows(named=True)
        labels = [
            ", ".join(_label(row[key]) for key in varying) + f" ({row['winner']})" for row in rows
        ]
        figure, (panel,) = _bar_panels(1, labels)
        panel.lines[0].remove()  # a break-even is a point on a scale, and 0 may be far away
        panel.plot(frame[value].head(_MOST_BARS).to_numpy(), range(len(labels)), "o", color=BLUE)
        panel.relim()
        panel.autoscale(axis="x")
        panel.set(xlabel=VALUE_WORDS[value])
        return figure
    if "moved" in keys:
        return _tornado(frame, value)
    if "sample" in keys:
        return _histogram(frame, "sample", value)
    if "scenario" not in keys:
        return None
    if frame["scenario"].n_unique() > _MOST_BARS:
        return _histogram(frame, "scenario", value)
    # What tells one scenario's rows apart is a group of SKUs, which can be summed, or an axis.
    apart = [
        k
        for k in keys
        if frame.select("scenario", pl.col(k).alias("")).n_unique() > frame["scenario"].n_unique()
    ]
    axes = [key for key in apart if keys.index(key) > keys.index("scenario")]
    group = apart[-1] if apart and frame[apart[-1]].n_unique() <= len(LINE_COLOURS) else None
    if len(axes) > 1 or (axes and group is None):
        raise too_many_axes(["scenario", *axes])
    return bars(
        _summed(frame, ["scenario", *filter(None, [group])], value), "scenario", [value], group
    )
