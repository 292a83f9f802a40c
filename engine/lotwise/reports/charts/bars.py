"""Bars that lie across, and the choice of the largest where there are too many to draw."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.reports.charts.canvas import (
    GREY,
    INK,
    NARROW_INCHES,
    Figure,
    Panel,
    literal,
    new_figure,
)
from lotwise.reports.charts.chart_words import LINE_COLOURS, positions_in, values_and_label
from lotwise.reports.scenarios.scenario_words import spec_of, value_words

MOST_BARS = 20
_LABEL_LENGTH = 34
_NOTE_LENGTH = 85
_DWARFS = 5  # a bar that is so many times as long as the next would hide the rest


class Bars(NamedTuple):
    """The bars of one colour."""

    label: str
    places: Integers
    lengths: Floats


def short_label(text: str) -> str:
    """Long names often differ only at the end, so it is the middle that goes."""
    if len(text) > _LABEL_LENGTH:
        text = f"{text[: _LABEL_LENGTH - 13]}…{text[-12:]}"
    return literal(text)


def value_label(column: str, value: object) -> str:
    is_name = isinstance(value, str) or spec_of(column) is None
    return short_label(str(value) if is_name and value is not None else value_words(column, value))


def add_note(figure: Figure, text: str) -> None:
    """Say above the chart what it leaves out."""
    if text:
        lines = textwrap.fill(f"{figure.get_suptitle()} {text}".strip(), _NOTE_LENGTH)
        figure.suptitle(lines, x=0.01, ha="left", fontsize=10, color=GREY)


def largest(frame: pl.DataFrame, key: str, value: str, most: int) -> tuple[pl.DataFrame, str]:
    """The rows of the `most` keys with the largest amounts, in that order; and a note."""
    names = frame[key].unique(maintain_order=True)
    which = positions_in(names, frame[key])
    sizes = np.zeros(len(names))
    np.fmax.at(sizes, which, abs(values_and_label(frame, value)[0]))
    ranks = np.argsort(np.argsort(-sizes, kind="stable"))[which]
    rows = np.argsort(ranks, kind="stable")[: np.count_nonzero(ranks < most)]
    if len(names) <= most:
        return frame[rows], ""
    note = f"Of {len(names):,} values of {short_label(key)}, the {most} with most effect are drawn."
    return frame[rows], note


def bar_panels(count: int, labels: list[str], thickness: float = 1.0) -> tuple[Figure, list[Panel]]:
    """Bars lie across, so that long names fit, and the first is at the top."""
    width = NARROW_INCHES if count == 1 else 11
    figure, panels = new_figure(count, (width, 1.6 + 0.3 * thickness * len(labels)))
    for panel in panels:
        panel.set_yticks(range(len(labels)), labels if panel is panels[0] else [""] * len(labels))
        panel.set_ylim(len(labels) - 0.4, -0.6)
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.grid(axis="x", linewidth=0.4)
        panel.set_axisbelow(True)
        panel.locator_params(axis="x", nbins=4 if count == 1 else 3)
    return figure, panels


def draw_bars(panel: Panel, colours: Sequence[Bars]) -> None:
    height = 0.8 / len(colours)
    for at, bars in enumerate(colours):
        middles = bars.places - 0.4 + (at + 0.5) * height
        panel.barh(middles, bars.lengths, height, color=LINE_COLOURS[at], label=" " + bars.label)


def cut_long_bars(figure: Figure, panel: Panel) -> None:
    """Cut the longest bars short, if they would hide at least half of the others."""
    reaches: dict[int, float] = {}  # by label
    for bar in panel.patches:
        place = round(bar.get_center()[1])
        reaches[place] = max(reaches.get(place, 0.0), abs(bar.get_width()))
    ranked = sorted(filter(None, reaches.values()), reverse=True)
    drops = [at for at in range(1, len(ranked) // 2 + 1) if ranked[at - 1] > _DWARFS * ranked[at]]
    if not drops:
        return
    limit = 1.5 * ranked[drops[-1]]
    panel.set_xlim(-limit, limit)
    for bar in panel.patches:
        length = bar.get_width()
        if abs(length) > limit:
            arrow = ">" if length > 0 else "<"
            panel.plot(np.copysign(0.96 * limit, length), bar.get_center()[1], arrow, color=INK)
    add_note(figure, "Bars with an arrow are cut short, so that the others show.")


def add_legend(figure: Figure, panel: Panel, title: str = "") -> None:
    handles = panel.get_legend_handles_labels()
    figure.legend(
        *handles, loc="outside lower center", ncols=2, frameon=False, title=title, fontsize=9
    )
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + 0.13 * len(handles[0]) + 0.4)


def bar_figure(frame: pl.DataFrame, axis: str, values: list[str], group: str | None) -> Figure:
    """A panel for each of `values`, with a bar for each value of `axis` and of `group`.

    A few scenarios or terms keep their order. Groups of SKUs are ranked.
    """
    notes = []
    if group and frame[group].n_unique() > len(LINE_COLOURS):
        frame, note = largest(frame, group, values[0], len(LINE_COLOURS))
        notes.append(note)
    groups = frame[group].unique(maintain_order=True) if group else pl.Series([None])
    most = min(MOST_BARS, 3 * MOST_BARS // len(groups))
    is_given_in_order = axis == "scenario" or spec_of(axis) is not None
    if not is_given_in_order or frame[axis].n_unique() > most:
        frame, note = largest(frame, axis, values[0], most)
        notes.append(note)
    names = frame[axis].unique(maintain_order=True)
    labels = [value_label(axis, name) for name in names]
    figure, panels = bar_panels(len(values), labels, max(len(groups) / 2.5, 1))
    place = positions_in(names, frame[axis])
    which = positions_in(groups, frame[group]) if group else np.zeros(frame.height, np.int64)
    for panel, value in zip(panels, values, strict=True):
        lengths, words = values_and_label(frame, value)
        panel.set(xlabel=words)
        bars = [
            Bars(value_label(group or "", name), place[which == at], lengths[which == at])
            for at, name in enumerate(groups)
        ]
        draw_bars(panel, bars)
    if not is_given_in_order:
        panels[0].set(ylabel=short_label(axis))
    if group:
        add_legend(figure, panels[0], short_label(group))
    add_note(figure, " ".join(notes).strip())
    return figure
