"""Plan one batch of a catalogue. Every way of running a catalogue comes through here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from lotwise.files.table import Table
from lotwise.forks import is_polars_usable
from lotwise.kernel.loops.best_orders import Solved
from lotwise.kernel.loops.order_costs import saving_of
from lotwise.kernel.loops.order_detail import BREAKPOINTS, OF_LIMITS, Detail, detail_rows
from lotwise.kernel.loops.space_bids import paying_for_space
from lotwise.kernel.model.row import OK
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.options import Options
from lotwise.parameters.advice import MissingParameterError
from lotwise.parameters.conversion import inputs_from, terms_from
from lotwise.parameters.feeds import Binding
from lotwise.parameters.intake import settle
from lotwise.parameters.keys import find_key, find_supplier, supplier_names
from lotwise.parameters.sql_words import UnknownColumnError
from lotwise.phrases import plain
from lotwise.planning.across_skus.bidders import Allotment, Allotments
from lotwise.planning.alternatives import (
    NO_OFFER,
    Alternatives,
    choose_payments,
    competing_rows,
    replaced,
    solve_alternatives,
)
from lotwise.planning.comparisons import (
    NOISE,
    SEARCH_NOISE,
    detail_columns,
    detail_in_shared_space,
    sensitivity_columns,
)
from lotwise.planning.current_orders import at_current_orders, current_columns, earned_rows
from lotwise.planning.joins import Join, stored_headers
from lotwise.planning.offers import Findings, Offers
from lotwise.planning.result_columns import (
    Column,
    Gaps,
    Numbers,
    as_series,
    main_columns,
)
from lotwise.planning.side_tables import SideTables, bind_catalogue, currency_notes
from lotwise.planning.table_doubts import history_notes, own_eoq_header

_LEAD = "lead_over_next_best"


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


@dataclass
class Candidates:
    """`competes` flags rows of `every`, or is None when all do."""

    every: Alternatives
    competes: Any = None
    today: Alternatives | None = None  # the ways to buy the current orders
    findings: Findings | None = None

    @cached_property
    def competing(self) -> Alternatives:
        return (
            self.every if self.competes is None else self.every.take(np.flatnonzero(self.competes))
        )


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
    true_row: Callable[[int], pl.DataFrame] | None = None  # where batches hold only stand-ins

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
        inputs, terms = inputs_from(frame, self.binding), terms_from(frame, self.binding)
        if self.offers is None:
            found = Candidates(ways := solve_alternatives(inputs, terms))
        else:
            ways, findings = self.offers.expand(inputs, terms, frame[str(self.key)])
            competes = competing_rows(ways, inputs, self.options.offers_only)
            found = Candidates(ways, competes, findings=findings)
            if self.has_current_orders:
                suppliers = supplier_names(frame, self.supplier)
                earned, unknown = earned_rows(ways, self.offers, inputs, suppliers)
                ways = ways.take(np.flatnonzero(earned))
                found.findings = findings._replace(supplier_unknown=unknown)
        if self.has_current_orders:
            orders = found.competing.any_by_sku(found.competing.solved.status == OK)
            found.today = at_current_orders(ways, orders)
        return found

    def _choice(self, frame: pl.DataFrame, found: Candidates | None) -> Plan:
        """Each SKU's cheapest way to buy, with the columns that compare it with the others."""
        if found is None:
            terms = terms_from(frame, self.binding)
            assert terms is not None
            best, paid = choose_payments(inputs_from(frame, self.binding), terms)
            lead = Gaps(best.solved).blanked(paid.lead, may_be_nan=True)
            return Plan(best, self._purchase_columns(best, paid.purchases) | {_LEAD: lead})
        if not found.every.buys:
            return Plan(found.every, {})
        every = found.every
        best, leads = every.best_among(
            np.ones(every.inputs.rows, bool) if found.competes is None else found.competes
        )
        plan = Plan(best, self._purchase_columns(best, best.inputs.purchases))
        plan.columns[_LEAD] = Gaps(best.solved).blanked(leads, may_be_nan=True)
        if found.findings:
            own = plan.baselines["saving_over_own_terms"] = every.best_among(
                every.offer == NO_OFFER
            )[0]
            saving = saving_of(own.total_cost, best.total_cost, NOISE)
            plan.columns["saving_over_own_terms"] = Numbers(saving)
            plan.findings = found.findings._replace(
                dearer_than_own=int(np.count_nonzero(saving < 0))
            )
        return plan

    def _allotted(self, frame: pl.DataFrame, found: Candidates, allotment: Allotment) -> Plan:
        best, columns = allotment.applied_to(found.competing), {}
        if best.buys:
            columns = self._purchase_columns(best, best.inputs.purchases)
        columns["allocated_capacity"] = Gaps(best.solved).amount(best.inputs.column("capacity"))
        return Plan(best, columns, self._choice(frame, found).findings if found.findings else None)

    @np.errstate(all="ignore")
    def plan(self, frame: pl.DataFrame, allotments: Allotments | None = None) -> Plan:
        only_pays = self.binding.payment_terms and not (self.offers or self.has_current_orders)
        found = None if only_pays and not allotments else self.candidates(frame)
        plan = (
            self._allotted(frame, found, allotments.plan)
            if found and allotments
            else self._choice(frame, found)
        )
        best, noise = plan.best, SEARCH_NOISE if allotments else NOISE
        plan.columns = main_columns(best.solved, self.binding) | plan.columns
        if found and found.today:
            allotted = allotments.current if allotments else None
            today = allotted.applied_to(found.today) if allotted else found.today.best()
            plan.baselines["annual_saving"] = today
            plan.columns |= current_columns(today, best, noise)
        if self.needs_detail:
            detail = detail_columns(best, self._detail(found, best, allotments), noise)
            (plan.columns if self.options.detail else plan.unwritten).update(detail)
        if self.options.sensitivities:
            plan.columns |= sensitivity_columns(best, self.binding)
        return plan

    def _detail(
        self, found: Candidates | None, best: Alternatives, shares: Allotments | None
    ) -> Detail:
        skipped = BREAKPOINTS if best.inputs.has_limits else BREAKPOINTS + OF_LIMITS
        detail = detail_rows(best.inputs, best.solved.qty, skipped)
        if found is None or shares is None or shares.eoq is None:
            return detail
        eoq = shares.eoq.applied_to(found.competing).solved
        unlimited = (
            shares.unlimited.applied_to(found.competing).solved if shares.unlimited else None
        )
        priced = paying_for_space(best.inputs, shares.plan.space_price, self.options.rent)
        return detail_in_shared_space(detail, best, eoq, unlimited, priced)

    def _purchase_columns(self, best: Alternatives, purchases: Floats) -> dict[str, Column]:
        gaps, columns = Gaps(best.solved), dict[str, Column]()
        if self.offers and best.offer is not None:
            columns |= self.offers.carried(replaced(best.offer, gaps.rows, NO_OFFER))
        if best.payment is not None:
            columns["payment"] = best.payment_labels(gaps.rows)
        columns["net_unit_cost"] = gaps.blanked(best.inputs.column("unit_cost"))
        return columns | {"annual_purchase_cost": gaps.amount(purchases)}
