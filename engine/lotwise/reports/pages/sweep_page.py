"""The report of a sweep."""

import os
from collections.abc import Sequence
from typing import Any

from lotwise.reports.charts.canvas import NARROW_INCHES, inline_svg
from lotwise.reports.pages.rendering import rendered
from lotwise.reports.sweep_text import sweep_answer, sweep_heading, sweep_view
from lotwise.reports.terminal import shown_cell
from lotwise.sweeps.sweep_result import SweepResult

_SHOWN_SCENARIOS = 500


def _whole_cell(header: str, value: object) -> str:
    """A page has room for a long name, which the reader may want to search for or save."""
    return value if isinstance(value, str) else shown_cell(header, value)


def sweep_html(swept: SweepResult, name: str, figures: Sequence[Any]) -> str:
    view, rows = sweep_view(swept, _SHOWN_SCENARIOS)
    return rendered(
        "sweep.html",
        name=os.path.basename(name.rstrip("/")),
        summary=swept.summary,
        answer=sweep_answer(swept),
        heading=sweep_heading(swept),
        columns=[(header, dtype.is_numeric()) for header, dtype in view.schema.items()],
        rows=[list(map(_whole_cell, view.columns, row)) for row in view.iter_rows()],
        more=rows - view.height,
        charts=[(inline_svg(each), each.get_figwidth() <= NARROW_INCHES) for each in figures],
    )
