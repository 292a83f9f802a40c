"""Matplotlib set-up that every chart shares."""

import io
import os
import warnings
from collections.abc import Iterable
from typing import Any

from lotwise.errors import InputError, optional
from lotwise.files.replacing import replacing
from lotwise.files.storage import check_writable
from lotwise.phrases import number
from lotwise.reports.wording import REGIME_COLOURS, REGIME_WORDS, inert

INK, GREY, BLUE, ORANGE = "#1C2733", "#66727F", "#0072B2", "#E69F00"
_FORMATS = (".png", ".svg")


def literal(text: Any) -> str:
    """Text that Matplotlib will not take for mathematics."""
    return inert(str(text)).replace("$", r"\$")


def new_figure(panels: int, size: tuple[float, float]) -> tuple[Any, list[Any]]:
    """Made through pyplot, so that notebooks can show it, and closed, so that pyplot keeps none."""
    pyplot = optional("matplotlib.pyplot", "plot")
    figure, axes = pyplot.subplots(1, panels, figsize=size, layout="constrained", squeeze=False)
    pyplot.close(figure)
    for panel in axes[0]:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(colors=GREY, labelcolor=INK)
        for axis in (panel.xaxis, panel.yaxis):
            plain_ticks(axis)
    return figure, list(axes[0])


def plain_ticks(axis: Any) -> None:
    axis.set_major_formatter(
        lambda value, _: (
            f"{value + 0.0:,.12g}" if abs(value) >= 1e-3 else number(float(round(value, 15)))
        )
    )


def set_title(panel: Any, text: str) -> None:
    panel.set_title(text, loc="left", fontsize=11, color=INK)


def regime_legend(figure: Any, regimes: Iterable[str]) -> None:
    patch = optional("matplotlib.patches", "plot").Patch
    handles = [
        patch(color=REGIME_COLOURS[r], label=f"{r}  {REGIME_WORDS[r]}")
        for r in sorted(set(regimes))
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


def save(figure: Any, path: str) -> None:
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(temporary, format=os.path.splitext(path)[1][1:].lower(), dpi=130)


def inline_svg(figure: Any) -> str:
    drawing = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(
            drawing, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    return drawing.getvalue()[drawing.getvalue().index("<svg") :]
