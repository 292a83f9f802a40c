"""The HTML report: one page, built from a job's totals alone."""

import os
from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from importlib.resources import files
from typing import Any

from lotwise.errors import InputError, optional
from lotwise.files.storage import check_writable
from lotwise.jobs.optimize_job import Outcome
from lotwise.jobs.replay_job import Replayed
from lotwise.kernel.loops.exact_sums import rounded
from lotwise.kernel.model.row import RENTING_REGIMES
from lotwise.phrases import counted, money, number
from lotwise.planning.feature_wording import Baseline
from lotwise.planning.totals.tally import Tally
from lotwise.reports import replay_text, wording
from lotwise.reports.charts.canvas import BLUE, INK, NARROW_INCHES, inline_svg, new_figure
from lotwise.reports.charts.service_chart import service_figure
from lotwise.reports.inert_text import inert
from lotwise.reports.sweep_text import sweep_answer, sweep_heading, sweep_view
from lotwise.reports.terminal import shown_cell
from lotwise.sweeps.sweep_result import SweepResult

_SHOWN_SUPPLIERS = 20
_SHOWN_SCENARIOS = 500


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
    text = inert("" if value is None else str(value))
    return text if len(text) <= 80 else text[:77] + "..."


def _units(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e15 else number(value)


def _supplier_rows(tally: Tally, saving: str) -> list[dict[str, Any]]:
    """The largest by purchases, and then the rest as one."""
    figures = ("skus", "annual_cost", "purchases", saving)
    rows: list[dict[str, Any]] = []
    for name in sorted(tally.sums.get("supplier:skus", ())):
        sums = {figure: tally.sums[f"supplier:{figure}"][name] for figure in figures}
        rows.append({"name": name or "(not named)", **sums})
    rows.sort(key=lambda row: (-row["purchases"], -row["annual_cost"]))
    if len(rows) <= _SHOWN_SUPPLIERS + 1:
        return rows
    rest = rows[_SHOWN_SUPPLIERS:]
    others = {figure: sum(row[figure] for row in rest) for figure in figures}
    return [*rows[:_SHOWN_SUPPLIERS], {"name": counted(len(rest), "other supplier"), **others}]


def rendered(template: str, **values: Any) -> str:
    jinja2 = optional("jinja2", "plot")
    pages = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader(__package__), jinja2.PackageLoader("lotwise", "features")]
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
    script = (files(__package__) / "templates" / "tables.js").read_text(encoding="utf-8")
    values |= {
        "script": script,
        "script_hash": b64encode(sha256(script.encode()).digest()).decode(),
    }
    return str(
        pages.get_template(template).render(words=wording, curve_chart=_curve_chart, **values)
    )


def _classic_eoq(eoq_cost: float) -> Baseline:
    """What a plan is compared with when there is nothing else."""
    return Baseline(
        saving="eoq_saving",
        name="classic_eoq",
        words="the classic EOQ",
        order_header="Classic EOQ",
        versus=lambda _: f"over the classic EOQ, which would cost {money(eoq_cost)}",
    )


def _from_features(outcome: Outcome) -> dict[str, Any]:
    """The features' sections and sentences, and the values that those sections use."""
    summary = outcome.summary
    sections: dict[str, list[str]] = {"lead": [], "first": [], "suppliers": [], "last": []}
    values: dict[str, Any] = {"caveats": [], "bridge_notes": [], "assumption": "", "attention": []}
    for feature in outcome.features:
        for place, template in feature.wording.sections.items():
            sections[place].append(template)
        values["caveats"] += feature.wording.caveats(summary)
        values["bridge_notes"] += feature.wording.bridge_notes(summary)
        values["assumption"] += feature.wording.assumption(summary)
        values |= feature.wording.page_values(summary, outcome.tally)
    return values | outcome.page_values | {"sections": sections}


def report_html(outcome: Outcome) -> str:
    summary = outcome.summary
    features = outcome.features
    totals = {name: rounded(total) for name, total in outcome.tally.totals.items()}
    baseline = wording.baseline_of(summary, features) or _classic_eoq(totals["eoq_annual_cost"])
    return rendered(
        "plan.html",
        name=os.path.basename(outcome.source.rstrip("/")),
        summary=summary,
        totals=totals,
        baseline=baseline,
        steps=wording.bridge_rows(summary, features) if "bridge" in summary else [],
        components=wording.cost_parts(totals, features),
        renting=sum(summary.rows_by_regime[regime] for regime in RENTING_REGIMES),
        gains=outcome.tally.rankings[baseline.saving].lines,
        suppliers=_supplier_rows(outcome.tally, baseline.saving),
        sources=wording.source_rows(summary, features),
        **_from_features(outcome),
    )


def replay_html(replayed: Replayed) -> str:
    summary = replayed.summary
    figure = service_figure(replayed)
    return rendered(
        "replay.html",
        name=os.path.basename(replayed.source.rstrip("/")),
        summary=summary,
        headline=replay_text.headline(summary),
        stock_words=replay_text.stock_words(summary),
        chart=inline_svg(figure) if figure else "",
        scope=replay_text.scope(summary),
        comparisons=replay_text.comparison_tables(summary),
        misses=replay_text.misses_table(summary),
        sources=wording.source_rows(summary, ()),
    )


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
