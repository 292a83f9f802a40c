"""Plan one batch of a catalogue. Every way of running a catalogue comes through here."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.jobs.choices import NO_OFFER, NO_TERMS, Choices, solved_choices
from lotwise.jobs.intake import Intake
from lotwise.jobs.offers import Findings, Offers
from lotwise.jobs.results import Column, Labels, Numbers, as_series, main_columns
from lotwise.jobs.warehouse.stock import Allotment, Stock
from lotwise.kernel.detail import detail_rows, price_orders
from lotwise.kernel.inputs import Floats, Inputs
from lotwise.kernel.layout import (
    BINDING_LIMITS,
    CASES,
    DAYS_PER_YEAR,
    NO_ALLOWED_ORDER,
    NO_DEMAND,
    OK,
)
from lotwise.kernel.rows import Solved
from lotwise.kernel.sensitivity import PAPER_SLOTS, sensitivity_rows
from lotwise.parameters.binding import Binding
from lotwise.parameters.table import PAYMENT_TERMS

_NOISE = 1e-12  # of a cost; a smaller saving is rounding


@dataclass
class Plan:
    """`inputs` are those of each SKU's winning alternative."""

    inputs: Inputs
    solved: Solved
    columns: dict[str, Column]
    findings: Findings | None = None
    unwritten: dict[str, Column] = field(default_factory=dict)  # detail that only a report needs

    def numbers(self, name: str) -> Floats:
        column = (self.unwritten | self.columns)[name]
        assert isinstance(column, Numbers)
        return column.values

    def series(self) -> list[pl.Series]:
        return [as_series(name, column) for name, column in self.columns.items()]


class Alternatives(NamedTuple):
    competing: Choices
    own: Choices
    findings: Findings | None


def _saving(before: Floats, after: Floats) -> Floats:
    saving = before - after
    return np.where(abs(saving) <= _NOISE * abs(after), 0.0, saving)


def detail_columns(inputs: Inputs, solved: Solved) -> dict[str, Column]:
    detail = detail_rows(inputs, solved.qty)
    ok = solved.status == OK
    idle = np.where(solved.status == NO_DEMAND, 0.0, np.nan)

    def labels(codes: Floats, names: tuple[str, ...]) -> Labels:
        return Labels(np.where(ok, codes, len(names)).astype(np.uint8), names)

    def amount(values: Floats) -> Numbers:
        return Numbers(np.where(ok, values, idle))

    figures = detail._asdict()
    columns: dict[str, Column] = {"case": labels(detail.case, CASES)}
    columns |= {
        name: Numbers(np.where(ok, figures[name], np.nan))
        for name in figures
        if name.startswith("delta_")
    }
    columns |= {name: amount(figures[name]) for name in figures if name.startswith("annual_")}
    columns |= {
        "cycle_days": Numbers(solved.cycle * DAYS_PER_YEAR),
        "orders_per_year": amount(1 / solved.cycle),
        "rented_units": amount(detail.rented_units),
        "eoq_order_qty": amount(detail.eoq_order_qty),
        "eoq_annual_cost": amount(detail.eoq_annual_cost),
        "eoq_saving": amount(_saving(detail.eoq_annual_cost, solved.cost)),
    }
    if inputs.has_limits:
        columns |= {
            "unconstrained_order_qty": amount(detail.unconstrained_order_qty),
            "limits_cost": amount(_saving(solved.cost, detail.unconstrained_annual_cost)),
            "binding_limit": labels(detail.binding_limit, BINDING_LIMITS),
        }
    return columns


def sensitivity_columns(inputs: Inputs, solved: Solved, binding: Binding) -> dict[str, Column]:
    names = [
        binding.form(slot).name.replace(PAYMENT_TERMS, "supplier_credit_days")
        for slot in PAPER_SLOTS
    ]
    return {
        prefix + name: Numbers(np.where(solved.status == OK, values, np.nan))
        for prefix, table in zip(
            ("d_cost_d_", "qty_elasticity_"), sensitivity_rows(inputs, solved.qty), strict=True
        )
        for name, values in zip(names, table, strict=True)
    }


def _current_columns(own: Choices, best: Choices) -> dict[str, Column]:
    """Today's order at the SKU's own terms, or at the winning offer's if those are incomplete."""

    def cost_of(choices: Choices) -> Floats:
        qty = choices.inputs.column("current_order_qty")
        cost = price_orders(choices.inputs, qty).cost
        priced = np.isin(choices.solved.status, (OK, NO_ALLOWED_ORDER)) & np.isfinite(cost)
        return np.where(priced & (qty > 0), cost, np.nan)

    cost, dearer = cost_of(own), np.zeros(own.skus)
    if own.sku is not None:
        row = own.pick(cost)[0]
        unpriced = np.isnan(cost[row])
        dearer = np.where(unpriced, 0.0, own.inputs.purchases[row] - best.inputs.purchases)
        cost = np.where(unpriced, cost_of(best), cost[row])
    cost = np.where(best.solved.status == OK, cost, np.nan)
    return {
        "current_annual_cost": Numbers(cost),
        "annual_saving": Numbers(_saving(cost + dearer, best.solved.cost)),
    }


@dataclass(frozen=True)
class Planner:
    """Everything settled before the first row, so that any batch can be planned anywhere."""

    intake: Intake
    key: str | None = None
    offers: Offers | None = None
    detail: bool = False
    sensitivities: bool = False
    rent: bool = True
    for_report: bool = False

    @property
    def binding(self) -> Binding:
        return self.intake.binding

    @property
    def headers(self) -> list[str]:
        """The columns that planning reads."""
        return list(
            dict.fromkeys(self.binding.headers + ([self.key] if self.offers and self.key else []))
        )

    def alternatives(self, frame: pl.DataFrame) -> Alternatives:
        inputs, terms = self.intake.inputs(frame), self.intake.terms(frame)
        if self.offers:
            return Alternatives(*self.offers.choices(inputs, terms, frame[str(self.key)]))
        own = solved_choices(inputs, terms)
        return Alternatives(own, own, None)

    def stock(self, frame: pl.DataFrame) -> Stock:
        return Stock.of(self.alternatives(frame).competing)

    def plan(self, frame: pl.DataFrame, allotment: Allotment | None = None) -> Plan:
        # Invalid rows carry NaN and infinity through the arithmetic, and are masked after it.
        with np.errstate(all="ignore"):
            return self._plan(*self.alternatives(frame), allotment)

    def _plan(
        self,
        competing: Choices,
        own: Choices,
        findings: Findings | None,
        allotment: Allotment | None,
    ) -> Plan:
        best, extra = competing, dict[str, Column]()
        if allotment is not None:
            best = allotment.applied_to(competing)
            capacity = best.inputs.column("capacity")
            extra["allocated_capacity"] = Numbers(
                np.where(best.solved.status <= NO_DEMAND, capacity, np.nan)
            )
            own = replace(
                own, inputs=self._housed(own, capacity if own.sku is None else capacity[own.sku])
            )
            best = replace(best, inputs=self._housed(best, capacity))
        elif competing.sku is not None:
            winner, lead = competing.pick(competing.solved.cost)
            best = competing.take(winner)
            extra["lead_over_next_best"] = Numbers(np.where(best.solved.status == OK, lead, np.nan))
            if findings:
                usual = own.best()
                saving = _saving(
                    usual.solved.cost + usual.inputs.purchases,
                    best.solved.cost + best.inputs.purchases,
                )
                extra["saving_over_own_terms"] = Numbers(saving)
                findings = findings._replace(dearer_than_own=int(np.count_nonzero(saving < 0)))
        plan = Plan(best.inputs, best.solved, main_columns(best.solved, self.binding), findings)
        if competing.sku is not None:
            plan.columns |= self._purchase_columns(best)
        plan.columns |= extra
        if "current_order_qty" in self.binding.feeds:
            plan.columns |= _current_columns(own, best)
        if self.detail or self.for_report:
            detail = detail_columns(best.inputs, best.solved)
            (plan.columns if self.detail else plan.unwritten).update(detail)
        if self.sensitivities:
            plan.columns |= sensitivity_columns(best.inputs, best.solved, self.binding)
        return plan

    def _housed(self, choices: Choices, capacity: Floats) -> Inputs:
        """With nothing to rent, an order that is only priced pays the owned rate throughout."""
        return choices.inputs.with_values(capacity=capacity if self.rent else np.inf)

    def _purchase_columns(self, best: Choices) -> dict[str, Column]:
        ordered, valid = best.solved.status == OK, best.solved.status <= NO_DEMAND
        columns: dict[str, Any] = {}
        if self.offers and best.offer is not None:
            columns |= self.offers.carried(np.where(ordered, best.offer, NO_OFFER))
        if best.payment is not None:
            labels = pl.Series([*best.payments, None], dtype=pl.String)
            columns["payment"] = labels.gather(np.where(ordered, best.payment, NO_TERMS))
        return columns | {
            "net_unit_cost": Numbers(np.where(ordered, best.inputs["unit_cost"], np.nan)),
            "annual_purchase_cost": Numbers(np.where(valid, best.inputs.purchases, np.nan)),
        }
