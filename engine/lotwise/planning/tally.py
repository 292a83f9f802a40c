"""Counts and totals of planned rows. Tallies of consecutive batches add up exactly."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl

from lotwise.kernel.loops.exact_sums import exact_sum
from lotwise.kernel.loops.order_costs import COMPONENTS
from lotwise.kernel.loops.regime_counts import count_rows
from lotwise.kernel.model.row import NO_DEMAND, REGIMES
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.parameters.forms import STATUSES
from lotwise.phrases import plain
from lotwise.planning.faults import describe_fault, unlikely_values
from lotwise.planning.planner import Plan, Planner

SHOWN_FAULTS = 10
SHOWN_GAINS = 15
SUMMARY_TOTALS = {
    "annual_purchase_cost": "total_purchase_cost",
    "saving_over_own_terms": "total_saving_over_own_terms",
    "current_annual_cost": "total_current_annual_cost",
    "annual_saving": "total_annual_saving",
}
_TOTALLED = ("annual_cost", *SUMMARY_TOTALS)
REPORT_TOTALS = (*COMPONENTS, "rented_units", "eoq_annual_cost", "eoq_saving")
_COUNTERS = ("statuses", "unlikely", "counts", "regimes", "outside")
_DESCRIPTIONS = ("description", "name", "product", "product_name", "item_name")


@dataclass
class Tally:
    """`row` in `faults` and `gains` counts from 0 over the whole table."""

    rows: int = 0
    statuses: Counter[str] = field(default_factory=Counter)
    faults: list[dict[str, Any]] = field(default_factory=list)
    unlikely: Counter[str] = field(default_factory=Counter)
    matched_keys: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    impossible_offers: set[int] = field(default_factory=set)
    counts: Counter[str] = field(default_factory=Counter)
    regimes: Counter[str] = field(default_factory=Counter)
    outside: Counter[str] = field(default_factory=Counter)
    totals: dict[str, Fraction] = field(default_factory=dict)
    gains: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # by kind of saving

    @property
    def invalid_rows(self) -> int:
        return self.rows - self.statuses["ok"] - self.statuses["no_demand"]

    def to_json(self) -> dict[str, Any]:
        """The form kept in a part's footer, for a resumed run to read."""
        return vars(self) | {
            "matched_keys": self.matched_keys.tolist(),
            "impossible_offers": sorted(self.impossible_offers),
            "totals": {name: str(total) for name, total in self.totals.items()},
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Tally":
        typed: dict[str, Any] = {counter: Counter(stored[counter]) for counter in _COUNTERS}
        typed["matched_keys"] = np.array(stored["matched_keys"], np.int64)
        typed["impossible_offers"] = set(stored["impossible_offers"])
        typed["totals"] = {name: Fraction(total) for name, total in stored["totals"].items()}
        return cls(**(stored | typed))

    def add(self, later: "Tally") -> None:
        self.rows += later.rows
        for counter in _COUNTERS:
            getattr(self, counter).update(getattr(later, counter))
        self.faults = (self.faults + later.faults)[:SHOWN_FAULTS]
        if not len(self.matched_keys):
            self.matched_keys = later.matched_keys
        elif len(later.matched_keys):
            seen = np.zeros(
                max(self.matched_keys.max(initial=0), later.matched_keys.max()) + 1, bool
            )
            seen[self.matched_keys] = seen[later.matched_keys] = True
            self.matched_keys = np.flatnonzero(seen)
        self.impossible_offers |= later.impossible_offers
        for name, total in later.totals.items():
            self.totals[name] = self.totals.get(name, Fraction(0)) + total
        for name, gains in later.gains.items():
            both = self.gains.get(name, []) + gains
            self.gains[name] = sorted(both, key=lambda gain: -gain["saving"])[:SHOWN_GAINS]


def _key(planner: Planner, frame: pl.DataFrame, row: int) -> Any:
    return plain(frame[planner.key][row]) if planner.key and planner.key in frame.columns else None


def brief_tally(planner: Planner, frame: pl.DataFrame, plan: Plan, first_row: int) -> Tally:
    """Only what a warning needs, at next to no cost when all rows are valid."""
    tally, status, binding = Tally(frame.height), plan.solved.status, planner.binding
    flagged = np.flatnonzero(status) if status.max(initial=0) else np.zeros(0, np.int64)
    tally.statuses["ok"] = frame.height - len(flagged)
    for code, count in enumerate(np.bincount(status[flagged]).tolist()):
        if count:
            tally.statuses[STATUSES[binding.status_codes[code]]] += count
    for row in flagged[status[flagged] > NO_DEMAND][:SHOWN_FAULTS].tolist():
        cells = {header: frame[header][row] for header in binding.headers}
        fault = describe_fault(int(status[row]), plan.inputs, row, binding, cells)
        values = {header: plain(value) for header, value in cells.items()}
        tally.faults.append(
            {"row": first_row + row, "key": _key(planner, frame, row), **fault, "values": values}
        )
    if plan.findings:
        tally.matched_keys = plan.findings.matched
        tally.impossible_offers = set(plan.findings.impossible.tolist())
        tally.counts["dearer_than_own_terms"] = plan.findings.dearer_than_own
    return tally


def _largest(saving: Floats) -> list[int]:
    """The rows with most to gain. Ties go to the earlier row."""
    rows = np.flatnonzero(saving > 0)
    if len(rows) > SHOWN_GAINS:
        rows = rows[saving[rows] >= np.partition(saving[rows], -SHOWN_GAINS)[-SHOWN_GAINS]]
    largest: list[int] = rows[np.argsort(-saving[rows], kind="stable")][:SHOWN_GAINS].tolist()
    return largest


def _add_report_figures(
    tally: Tally, planner: Planner, frame: pl.DataFrame, plan: Plan, first_row: int
) -> None:
    tally.totals |= {name: exact_sum(plan.numbers(name)) for name in REPORT_TOTALS}
    for code, regime in enumerate(REGIMES):
        tally.totals[regime] = exact_sum(plan.solved.cost[plan.solved.regime == code])
    label = next(
        (h for h in frame.columns if h.strip().lower().replace(" ", "_") in _DESCRIPTIONS), None
    )
    baselines = {"eoq_saving": plan.numbers("eoq_order_qty")}
    if "annual_saving" in plan.columns:
        baselines["annual_saving"] = plan.inputs.column("current_order_qty")
    for name, before in baselines.items():
        saving = plan.numbers(name)
        tally.gains[name] = [
            {
                "row": first_row + row,
                "key": _key(planner, frame, row),
                "description": plain(frame[label][row]) if label else None,
                "saving": float(saving[row]),
                "order_qty": float(plan.solved.qty[row]),
                "before_qty": float(before[row]),
                "regime": REGIMES[plan.solved.regime[row]],
                "cycle_days": float(plan.numbers("cycle_days")[row]),
            }
            for row in _largest(saving)
        ]


def full_tally(planner: Planner, frame: pl.DataFrame, plan: Plan, first_row: int) -> Tally:
    tally = brief_tally(planner, frame, plan, first_row)
    tally.unlikely.update(unlikely_values(plan.inputs, planner.binding))
    tally.regimes, tally.outside = map(Counter, count_rows(plan.inputs, plan.solved))
    tally.totals = {
        name: exact_sum(plan.numbers(name)) for name in _TOTALLED if name in plan.columns
    }
    if "annual_saving" in plan.columns:
        tally.counts["compared"] = int(np.count_nonzero(~np.isnan(plan.numbers("annual_saving"))))
    if planner.options.report:
        _add_report_figures(tally, planner, frame, plan, first_row)
    return tally


def quick_tally(planner: Planner, frame: pl.DataFrame, plan: Plan, first_row: int) -> Tally:
    """For a job that gives a warning, but no summary."""
    tally = brief_tally(planner, frame, plan, first_row)
    tally.unlikely.update(unlikely_values(plan.inputs, planner.binding, sampled=True))
    return tally
