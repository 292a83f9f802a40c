"""Matplotlib set-up that every chart shares."""

import io
import os
import warnings
from collections.abc import Iterable
from typing import Any, TypeAlias

from lotwise.errors import InputError, optional
from lotwise.files.replacing import replacing
from lotwise.files.storage import check_writable
from lotwise.phrases import number
from lotwise.reports.inert_text import inert
from lotwise.reports.wording import REGIME_COLOURS, REGIME_WORDS

# Matplotlib is optional, so its types are only named here.
Figure: TypeAlias = Any
Panel: TypeAlias = Any  # an Axes

INK = "#1C2733"
GREY = "#66727F"
BLUE = "#0072B2"
ORANGE = "#E69F00"
NARROW_INCHES = 7.5  # a chart so wide can still be read whole on a phone
_FORMATS = (".png", ".svg")


def literal(text: object) -> str:
    """Text that Matplotlib will not take for mathematics."""
    return inert(str(text)).replace("$", r"\$")


def new_figure(panels: int, size: tuple[float, float]) -> tuple[Figure, list[Panel]]:
    """Return a figure and its panels, which stand side by side."""
    # It is made through pyplot so that notebooks can show it, and closed so that pyplot keeps none.
    pyplot = optional("matplotlib.pyplot", "plot")
    figure, axes = pyplot.subplots(1, panels, figsize=size, layout="constrained", squeeze=False)
    pyplot.close(figure)
    for panel in axes[0]:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(colors=GREY, labelcolor=INK)
        for axis in (panel.xaxis, panel.yaxis):
            plain_ticks(axis)
    return figure, list(axes[0])


def _tick_text(value: float, _position: int | None) -> str:
    if abs(value) >= 1e-3:
        return f"{value + 0.0:,.12g}"
    return number(float(round(value, 15)))


def plain_ticks(axis: Any) -> None:
    """Label a panel's x or y axis with numbers in full, with no common factor or offset."""
    axis.set_major_formatter(_tick_text)


def set_title(panel: Panel, text: str) -> None:
    panel.set_title(text, loc="left", fontsize=11, color=INK)


def regime_legend(figure: Figure, regimes: Iterable[str]) -> None:
    patch = optional("matplotlib.patches", "plot").Patch
    handles = [
        patch(color=REGIME_COLOURS[regime], label=f"{regime}  {REGIME_WORDS[regime]}")
        for regime in sorted(set(regimes))
    ]
    if handles:
        figure.legend(
            handles=handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9
        )


def check_plot(path: str) -> None:
    """Refuse, before any work, a chart that could not be saved."""
    if not path.lower().endswith(_FORMATS):
        raise InputError(
            f"Cannot tell the format of {path} from its name. End it in {' or '.join(_FORMATS)}."
        )
    optional("matplotlib", "plot").use("agg")
    check_writable(path)


def save(figure: Figure, path: str) -> None:
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(temporary, format=os.path.splitext(path)[1][1:].lower(), dpi=130)


def inline_svg(figure: Figure) -> str:
    """The figure as an SVG element for an HTML page."""
    drawing = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(
            drawing, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    document = drawing.getvalue()
    return document[document.index("<svg") :]
