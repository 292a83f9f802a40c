"""Plan one batch of a catalogue. Every way of running a catalogue comes through here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.files.table import Table
from lotwise.forks import is_polars_usable
from lotwise.kernel.loops.best_orders import Solved
from lotwise.kernel.loops.order_costs import Detail, detail_rows
from lotwise.kernel.loops.space_bids import paying_for_space
from lotwise.kernel.model.row import NO_DEMAND, OK
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.options import Options
from lotwise.parameters.advice import MissingParameterError
from lotwise.parameters.conversion import inputs_from, terms_from
from lotwise.parameters.feeds import Binding
from lotwise.parameters.intake import settle
from lotwise.parameters.keys import find_key, find_supplier, supplier_names
from lotwise.parameters.sql_words import UnknownColumnError
from lotwise.phrases import plain
from lotwise.planning.across_skus.bidders import Allotments
from lotwise.planning.alternatives import NO_OFFER, Alternatives, competing_rows, solve_alternatives
from lotwise.planning.comparisons import (
    NOISE,
    SEARCH_NOISE,
    detail_columns,
    detail_in_shared_space,
    saving_of,
    sensitivity_columns,
)
from lotwise.planning.current_orders import at_current_orders, current_columns, earned_rows
from lotwise.planning.joins import Join, stored_headers
from lotwise.planning.offers import Findings, Offers
from lotwise.planning.result_columns import (
    Column,
    Numbers,
    as_series,
    main_columns,
)
from lotwise.planning.side_tables import SideTables, bind_catalogue, currency_notes
from lotwise.planning.table_doubts import history_notes, own_eoq_header


@dataclass
class Plan:
    best: Alternatives  # one for each SKU
    columns: dict[str, Column]
    findings: Findings | None = None
    unwritten: dict[str, Column] = field(default_factory=dict)  # detail that only a report needs
    baselines: dict[str, Alternatives] = field(default_factory=dict)  # by the column of the saving

    @property
    def inputs(self) -> Inputs:
        return self.best.inputs

    @property
    def solved(self) -> Solved:
        return self.best.solved

    def numbers(self, name: str) -> Floats:
        column = (self.unwritten | self.columns)[name]
        assert isinstance(column, Numbers)
        return column.values

    def series(self) -> list[pl.Series]:
        return [as_series(name, column) for name, column in self.columns.items()]


class Candidates(NamedTuple):
    competing: Alternatives
    own: Alternatives
    today: Alternatives | None  # the ways to buy the current orders
    findings: Findings | None


@dataclass(frozen=True)
class Planner:
    """Everything settled before the first row, so that any batch can be planned anywhere."""

    binding: Binding
    key: str | None
    supplier: str | None
    own_eoq: str | None  # the header of the table's own answer
    joins: Sequence[Join]
    offers: Offers | None
    options: Options

    @classmethod
    def of(
        cls,
        catalogue: Table,
        options: Options,
        sides: SideTables,
        axes: Mapping[str, Any] | None = None,
    ) -> "Planner":
        """`axes` are a sweep's, as `bind` takes them."""
        key, table = find_key(catalogue.headers, options.key), sides.onto(catalogue)
        try:
            binding = settle(bind_catalogue(options, table.headers, sides.offers, axes), table)
        except (MissingParameterError, UnknownColumnError) as error:
            error.args = ("\n".join([str(error), *table.notes]),)  # which may say why
            raise
        notes = [*binding.notes, *currency_notes(table, binding, sides.offers, options)]
        notes += history_notes(catalogue, key) if is_polars_usable() else []
        unread = [h for h in table.headers if h not in (*options.ignore, *binding.headers)]
        headers = key, find_supplier(table.headers), own_eoq_header(unread)
        # A planner is sent to workers, which a client cannot be, and no table need be twice.
        options = replace(options, cluster=None, offers=None, join=())
        return cls(
            replace(binding, notes=tuple(notes)), *headers, sides.joins, sides.offers, options
        )

    @property
    def has_current_orders(self) -> bool:
        return "current_order_qty" in self.binding.feeds

    @property
    def needs_detail(self) -> bool:
        return bool(self.options.detail or self.options.report)

    @property
    def headers(self) -> list[str]:
        """The catalogue's own columns that planning reads."""
        names = [self.own_eoq]
        if self.offers:
            names += [self.key, self.supplier if self.has_current_orders else None]
        return stored_headers([*self.binding.headers, *filter(None, names)], self.joins)

    def key_at(self, frame: pl.DataFrame, row: int) -> Any:
        return plain(frame[self.key][row]) if self.key and self.key in frame.columns else None

    # Invalid rows carry NaN and infinity through the arithmetic, and are masked after it.
    @np.errstate(all="ignore")
    def candidates(self, frame: pl.DataFrame) -> Candidates:
        inputs, terms, findings = (
            inputs_from(frame, self.binding),
            terms_from(frame, self.binding),
            None,
        )
        if self.offers is None:
            competing = own = ways = solve_alternatives(inputs, terms)
        else:
            every, findings = self.offers.expand(inputs, terms, frame[str(self.key)])
            rows = competing_rows(every, inputs, self.options.offers_only), every.offer == NO_OFFER
            competing, own = (every.take(np.flatnonzero(each)) for each in rows)
            if self.has_current_orders:
                suppliers = supplier_names(frame, self.supplier)
                earned, unknown = earned_rows(every, self.offers, inputs, suppliers)
                ways = every.take(np.flatnonzero(earned))
                findings = findings._replace(supplier_unknown=unknown)
        if not self.has_current_orders:
            return Candidates(competing, own, None, findings)
        today = at_current_orders(ways, competing.any_by_sku(competing.solved.status == OK))
        return Candidates(competing, own, today, findings)

    @np.errstate(all="ignore")
    def plan(self, frame: pl.DataFrame, allotments: Allotments | None = None) -> Plan:
        competing, own, today, findings = self.candidates(frame)
        best, extra, baselines = competing, dict[str, Column](), dict[str, Alternatives]()
        if competing.sku is not None:
            winner, lead = competing.pick(competing.solved.cost)
            best = competing.take(winner)
            extra["lead_over_next_best"] = Numbers(np.where(best.solved.status == OK, lead, np.nan))
        if findings:
            baselines["saving_over_own_terms"] = own = own.best()
            saving = saving_of(own.total_cost, best.total_cost)
            extra["saving_over_own_terms"] = Numbers(saving)
            findings = findings._replace(dearer_than_own=int(np.count_nonzero(saving < 0)))
        if allotments:
            best, baselines = allotments.plan.applied_to(competing), {}
            capacity = np.where(best.solved.status <= NO_DEMAND, best.inputs["capacity"], np.nan)
            extra = {"allocated_capacity": Numbers(capacity)}
        plan = Plan(best, main_columns(best.solved, self.binding), findings, baselines=baselines)
        if competing.sku is not None:
            plan.columns |= self._purchase_columns(best)
        plan.columns |= extra
        noise = SEARCH_NOISE if allotments else NOISE
        if today is not None:
            allotted = allotments.current if allotments else None
            baselines["annual_saving"] = allotted.applied_to(today) if allotted else today.best()
            plan.columns |= current_columns(baselines["annual_saving"], best, noise)
        if self.needs_detail:
            detail = detail_columns(best, self._detail(competing, best, allotments), noise)
            (plan.columns if self.options.detail else plan.unwritten).update(detail)
        if self.options.sensitivities:
            plan.columns |= sensitivity_columns(best, self.binding)
        return plan

    def _detail(
        self, competing: Alternatives, best: Alternatives, shares: Allotments | None
    ) -> Detail:
        detail = detail_rows(best.inputs, best.solved.qty)
        if shares is None or shares.eoq is None:
            return detail
        eoq = shares.eoq.applied_to(competing).solved
        unlimited = shares.unlimited.applied_to(competing).solved if shares.unlimited else None
        priced = paying_for_space(best.inputs, shares.plan.space_price, self.options.rent)
        return detail_in_shared_space(detail, best, eoq, unlimited, priced)

    def _purchase_columns(self, best: Alternatives) -> dict[str, Column]:
        ordered, valid = best.solved.status == OK, best.solved.status <= NO_DEMAND
        columns: dict[str, Any] = {}
        if self.offers and best.offer is not None:
            columns |= self.offers.carried(np.where(ordered, best.offer, NO_OFFER))
        if best.payment is not None:
            columns["payment"] = best.payment_labels(ordered)
        return columns | {
            "net_unit_cost": Numbers(np.where(ordered, best.inputs["unit_cost"], np.nan)),
            "annual_purchase_cost": Numbers(np.where(valid, best.inputs.purchases, np.nan)),
        }
