"""Plan one batch of a catalogue. Every way of running a catalogue comes through here."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.files.table import Table
from lotwise.kernel.loops.best_orders import Solved
from lotwise.kernel.model.row import NO_DEMAND, OK
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.options import Options
from lotwise.parameters.binding import Binding, bind
from lotwise.parameters.forms import FORMS
from lotwise.parameters.intake import Intake, settle
from lotwise.parameters.keys import find_key, missing_key
from lotwise.parameters.payment_terms import NO_TERMS
from lotwise.planning.across_skus.bidders import Allotment
from lotwise.planning.alternatives import NO_OFFER, Alternatives, solve_alternatives
from lotwise.planning.comparisons import (
    SpacePrice,
    current_columns,
    detail_columns,
    saving_of,
    sensitivity_columns,
)
from lotwise.planning.offers import Findings, Offers
from lotwise.planning.result_columns import (
    Column,
    Numbers,
    as_series,
    earlier_results,
    main_columns,
)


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


class Candidates(NamedTuple):
    competing: Alternatives
    own: Alternatives
    findings: Findings | None


def bind_catalogue(options: Options, headers: list[str], offers: Offers | None) -> Binding:
    """`bind`, for a table that may be an earlier plan, and that offers may complete."""
    theirs, supplied = set[str](), None
    if offers:
        theirs = set(offers.frame.columns) - set(headers)
        supplied = {slot: override.form for slot, override in offers.overrides.items()}
        if offers.terms:  # a discount needs a price
            supplied.setdefault("unit_cost", FORMS["unit_cost"])
    columns = {name: header for name, header in options.columns.items() if header not in theirs}
    ignore = [*(h for h in options.ignore if h not in theirs), *sorted(earlier_results(headers))]
    return bind(replace(options, columns=columns, ignore=ignore), headers, supplied=supplied)


@dataclass(frozen=True)
class Planner:
    """Everything settled before the first row, so that any batch can be planned anywhere."""

    intake: Intake
    key: str | None
    offers: Offers | None
    options: Options

    @classmethod
    def of(cls, table: Table, options: Options, offers: Offers | None) -> "Planner":
        key = find_key(table.headers, options.key)
        if offers and key is None:
            raise missing_key(table)
        intake = settle(bind_catalogue(options, table.headers, offers), table)
        # A planner is sent to workers, which a client cannot be, and the offers need not be twice.
        return cls(intake, key, offers, replace(options, cluster=None, offers=None))

    @property
    def binding(self) -> Binding:
        return self.intake.binding

    @property
    def headers(self) -> list[str]:
        """The columns that planning reads."""
        return list(
            dict.fromkeys(self.binding.headers + ([self.key] if self.offers and self.key else []))
        )

    def candidates(self, frame: pl.DataFrame) -> Candidates:
        inputs, terms = self.intake.inputs(frame), self.intake.terms(frame)
        if self.offers:
            return Candidates(*self.offers.alternatives(inputs, terms, frame[str(self.key)]))
        own = solve_alternatives(inputs, terms)
        return Candidates(own, own, None)

    def plan(self, frame: pl.DataFrame, allotment: Allotment | None = None) -> Plan:
        # Invalid rows carry NaN and infinity through the arithmetic, and are masked after it.
        with np.errstate(all="ignore"):
            return self._plan(*self.candidates(frame), allotment)

    def _plan(
        self,
        competing: Alternatives,
        own: Alternatives,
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
                SpacePrice(allotment.space_price, self.options.rent),
            )
            capacity = np.where(best.solved.status <= NO_DEMAND, best.inputs["capacity"], np.nan)
            extra = {"allocated_capacity": Numbers(capacity)}
        plan = Plan(best.inputs, best.solved, main_columns(best.solved, self.binding), findings)
        if competing.sku is not None:
            plan.columns |= self._purchase_columns(best)
        plan.columns |= extra
        if "current_order_qty" in self.binding.feeds:
            plan.columns |= current_columns(own, best, space)
        if self.options.detail or self.options.report:
            detail = detail_columns(best.inputs, best.solved, space)
            (plan.columns if self.options.detail else plan.unwritten).update(detail)
        if self.options.sensitivities:
            plan.columns |= sensitivity_columns(best.inputs, best.solved, self.binding)
        return plan

    def _purchase_columns(self, best: Alternatives) -> dict[str, Column]:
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
