"""The report of a plan."""

import os
from typing import Any

from lotwise.jobs.optimize_job import Outcome
from lotwise.kernel.loops.exact_sums import rounded
from lotwise.kernel.model.row import RENTING_REGIMES
from lotwise.phrases import counted, money
from lotwise.planning.feature_wording import Baseline
from lotwise.planning.totals.tally import Tally
from lotwise.reports import wording
from lotwise.reports.pages.rendering import rendered

_SHOWN_SUPPLIERS = 20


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
