"""Charts of scenarios that lie on no scale: bars, a tornado, a histogram and break-evens."""

from typing import NamedTuple

import numpy as np
import polars as pl

from lotwise.phrases import money, number
from lotwise.reports.charts.bars import (
    MOST_BARS,
    add_note,
    bar_figure,
    bar_panels,
    cut_long_bars,
    short_label,
    value_label,
)
from lotwise.reports.charts.canvas import BLUE, INK, NARROW_INCHES, ORANGE, Figure, new_figure
from lotwise.reports.charts.chart_words import VALUE_WORDS, too_many_axes
from lotwise.reports.scenarios.answers import swings
from lotwise.reports.scenarios.scenario_words import (
    CHANGE,
    PROFIT_CHANGE,
    lever_words,
    spec_of,
    value_words,
)

_MOST_NAMED_SCENARIOS = 60


class _Move(NamedTuple):
    """One value of an axis, and the result when only that axis is moved to it."""

    setting: object
    result: float


def _summed(frame: pl.DataFrame, keys: list[str], value: str) -> pl.DataFrame:
    """Sum `value` for each of `keys`, and so over the SKUs or their groups."""
    return frame.group_by(keys, maintain_order=True).agg(pl.col(value).sum())


def _ends(frame: pl.DataFrame, axis: str, value: str) -> list[_Move]:
    """An axis's moves with the lowest and the highest result."""
    moves = _summed(frame.filter(moved=axis), [axis], value).sort(value).rows()
    return [_Move(*move) for move in moves[:1] + moves[1:][-1:]]


def _tornado(frame: pl.DataFrame, value: str) -> Figure:
    """How far each axis alone moves `value`, with the widest swing at the top."""
    names = [name for name in frame.columns if name in frame["moved"]]
    axes = swings(_summed(frame, ["moved", *names], value), value)["moved"].to_list()
    ends = {axis: _ends(frame, axis, value) for axis in axes[:MOST_BARS]}
    labels = []
    for axis, moves in ends.items():
        results = [f"{value_label(axis, move.setting)}: {number(move.result)}" for move in moves]
        labels.append(f"{lever_words(axis).capitalize()}\n{';  '.join(results)}")
    figure, (panel,) = bar_panels(1, labels, 1.7)
    from_zero = value in (CHANGE, PROFIT_CHANGE)
    for at, moves in enumerate(ends.values()):
        start = 0.0 if from_zero else moves[0].result
        # The longer bar goes first, so that a shorter one on the same side shows.
        for move in sorted(moves, key=lambda move: -abs(move.result - start)):
            is_worse = (move.result > start) != (value == PROFIT_CHANGE)
            colour = ORANGE if is_worse else BLUE
            panel.barh(at, move.result - start, 0.6, start, color=colour, edgecolor="white")
    panel.set(xlabel=VALUE_WORDS[value])
    if from_zero:
        cut_long_bars(figure, panel)
    if len(axes) > len(ends):
        add_note(figure, f"The {len(ends)} widest of {len(axes)} are drawn.")
    return figure


def _histogram(frame: pl.DataFrame, key: str, value: str) -> Figure:
    values = _summed(frame, [key], value)[value].to_numpy()
    figure, (panel,) = new_figure(1, (NARROW_INCHES, 4.2))
    panel.hist(values, bins=min(max(int(len(values) ** 0.5), 5), 60), color=BLUE)
    low, middle, high = np.percentile(values, (5, 50, 95)).tolist()
    for at in (low, middle, high):
        panel.axvline(at, color=INK, linewidth=0.8, linestyle="--")
    panel.locator_params(axis="x", nbins=4)
    panel.set(xlabel=VALUE_WORDS[value], ylabel="Scenarios")
    amounts = f"{money(low)}, {money(middle)} and {money(high)}"
    add_note(figure, f"The lines are at 5%, 50% and 95%: {amounts}.")
    return figure


def _distinguishing_keys(frame: pl.DataFrame, keys: list[str]) -> list[str]:
    """The keys that vary, but only as many of them as tell the rows apart."""
    varying = [key for key in keys if frame[key].n_unique() > 1] or keys[:1]
    for count in range(1, len(varying)):
        if frame[varying[:count]].is_unique().all():
            return varying[:count]
    return varying


def break_even_figure(frame: pl.DataFrame, keys: list[str], axis: str) -> Figure:
    """The highest first. `axis` is the one that was searched, if that is known."""
    shown = _distinguishing_keys(frame, keys)
    found = frame.drop_nulls("break_even").sort("break_even", descending=True, maintain_order=True)
    top = found.head(MOST_BARS)
    labels = []
    for row in top.iter_rows(named=True):
        names = [value_words(key, row[key]) if spec_of(key) else str(row[key]) for key in shown]
        labels.append(short_label(", ".join(names)))
    figure, (panel,) = bar_panels(1, labels)
    panel.lines[0].remove()
    values = top["break_even"].to_numpy()
    if axis:
        start = 1.0 if axis.endswith("_scale") else 0.0
        panel.barh(range(top.height), values - start, 0.6, start, color=BLUE)
        panel.xaxis.set_major_formatter(lambda value, _: value_words(axis, float(value)))
    else:  # it may be a factor, for which 0 is far away
        panel.plot(values, range(top.height), "o", color=BLUE)
    panel.relim()
    panel.autoscale(axis="x")
    panel.set(xlabel=f"Break-even {lever_words(axis)}", ylabel=short_label(", ".join(shown)))
    if top.height < found.height:
        lowest = value_words(axis, found["break_even"][-1])
        add_note(figure, f"The {top.height} highest of {found.height:,}. The lowest is {lowest}.")
    if without := frame.height - found.height:
        add_note(figure, f"Left out, with no break-even in the range: {without:,}.")
    return figure


def _scenario_bars(frame: pl.DataFrame, keys: list[str], value: str) -> Figure:
    """A bar for each named scenario, split by one other key."""
    # What tells one scenario's rows apart is a group of SKUs, which can be summed, or an axis.
    scenarios = frame["scenario"].n_unique()
    apart = [
        key
        for key in keys
        if frame.select("scenario", pl.col(key).alias("")).n_unique() > scenarios
    ]
    axes = [key for key in apart if keys.index(key) > keys.index("scenario")]
    if len(axes) > 1:
        raise too_many_axes(["scenario", *axes])
    if not apart:
        return bar_figure(frame, "scenario", [value], None)
    summed = _summed(frame, ["scenario", apart[-1]], value)
    if frame[apart[-1]].n_unique() > max(scenarios, MOST_BARS // 2):
        return bar_figure(summed, apart[-1], [value], "scenario")
    return bar_figure(summed, "scenario", [value], apart[-1])


def scenario_figure(frame: pl.DataFrame, keys: list[str], value: str) -> Figure | None:
    """The chart for a result that is no plain grid, or else None."""
    if "moved" in keys:
        return _tornado(frame, value)
    if "sample" in keys:
        return _histogram(frame, "sample", value)
    if "scenario" not in keys:
        return None
    if frame["scenario"].n_unique() > _MOST_NAMED_SCENARIOS:
        return _histogram(frame, "scenario", value)
    return _scenario_bars(frame, keys, value)
