"""Plan one batch of a catalogue. Every way of running a catalogue comes through here."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.jobs.choices import NO_OFFER, NO_TERMS, Choices, solved_choices
from lotwise.jobs.comparisons import (
    SpacePrice,
    current_columns,
    detail_columns,
    saving_of,
    sensitivity_columns,
)
from lotwise.jobs.intake import Intake
from lotwise.jobs.offers import Findings, Offers
from lotwise.jobs.results import Column, Numbers, as_series, main_columns
from lotwise.jobs.warehouse.stock import Allotment, Stock
from lotwise.kernel.inputs import Floats, Inputs
from lotwise.kernel.layout import (
    NO_DEMAND,
    OK,
)
from lotwise.kernel.rows import Solved
from lotwise.parameters.binding import Binding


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
        best, extra, space = competing, dict[str, Column](), None
        if competing.sku is not None:
            winner, lead = competing.pick(competing.solved.cost)
            best = competing.take(winner)
            extra["lead_over_next_best"] = Numbers(np.where(best.solved.status == OK, lead, np.nan))
            if findings:
                saving = saving_of(own.best().total_cost, best.total_cost)
                extra["saving_over_own_terms"] = Numbers(saving)
                findings = findings._replace(dearer_than_own=int(np.count_nonzero(saving < 0)))
        if allotment is not None:
            best, space = (
                allotment.applied_to(competing),
                SpacePrice(allotment.space_price, self.rent),
            )
            capacity = np.where(best.solved.status <= NO_DEMAND, best.inputs["capacity"], np.nan)
            extra = {"allocated_capacity": Numbers(capacity)}
        plan = Plan(best.inputs, best.solved, main_columns(best.solved, self.binding), findings)
        if competing.sku is not None:
            plan.columns |= self._purchase_columns(best)
        plan.columns |= extra
        if "current_order_qty" in self.binding.feeds:
            plan.columns |= current_columns(own, best, space)
        if self.detail or self.for_report:
            detail = detail_columns(best.inputs, best.solved, space)
            (plan.columns if self.detail else plan.unwritten).update(detail)
        if self.sensitivities:
            plan.columns |= sensitivity_columns(best.inputs, best.solved, self.binding)
        return plan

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
