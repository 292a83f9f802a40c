"""What all pages share."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import Any

from lotwise.errors import InputError, optional
from lotwise.files.storage import check_writable
from lotwise.phrases import counted, money, number, shortened
from lotwise.reports import wording
from lotwise.reports.charts.canvas import BLUE, INK, inline_svg, new_figure
from lotwise.reports.inert_text import inert


def check_report(path: str) -> None:
    """Refuse, before any work, a report that could not be made."""
    if not path.lower().endswith((".html", ".htm")):
        raise InputError(f"The report is a web page. End its name in .html, not {path}.")
    optional("jinja2", "plot")
    optional("matplotlib", "plot").use("agg")
    check_writable(path)


def _curve_chart(xs: list[float], ys: list[float], here: float, x_label: str, y_label: str) -> str:
    """A line of savings, on which the plan stands at `here`."""
    figure, (panel,) = new_figure(1, (4.8, 3.0))
    panel.axhline(0, color="#C9D1D9", linewidth=0.8)
    panel.plot(xs, ys, "o-", color=BLUE, markersize=4)
    panel.plot(here, 0, "o", color=INK)
    panel.annotate("this plan", (here, 0), xytext=(6, -13), textcoords="offset points", color=INK)
    panel.locator_params(axis="x", nbins=3)
    panel.set(xlabel=x_label, ylabel=y_label)
    return inline_svg(figure)


def _short(value: Any) -> str:
    return shortened(inert("" if value is None else str(value)), 80)


def _units(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e15 else number(value)


def rendered(template: str, **values: Any) -> str:
    jinja2 = optional("jinja2", "plot")
    pages = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader("lotwise.reports"), jinja2.PackageLoader("lotwise", "features")]
        ),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    filters: dict[str, Any] = {
        "money": money,
        "number": number,
        "counted": counted,
        "units": _units,
        "short": _short,
        "inert": inert,
    }
    pages.filters.update(filters)
    # The page's policy lets this one script run, and no other.
    script = (files("lotwise.reports") / "templates" / "tables.js").read_text(encoding="utf-8")
    values |= {
        "script": script,
        "script_hash": b64encode(sha256(script.encode()).digest()).decode(),
    }
    return str(
        pages.get_template(template).render(words=wording, curve_chart=_curve_chart, **values)
    )
