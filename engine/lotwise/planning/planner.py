"""Plan one batch of a catalogue. Every way of running a catalogue comes through here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from lotwise.files.table import Table
from lotwise.forks import is_polars_usable
from lotwise.kernel.loops.order_detail import BREAKPOINTS, OF_LIMITS, Detail, detail_rows
from lotwise.kernel.loops.space_bids import paying_for_space
from lotwise.options import Options
from lotwise.parameters.advice import MissingParameterError
from lotwise.parameters.conversion import inputs_from, terms_from
from lotwise.parameters.feeds import Binding
from lotwise.parameters.intake import settle
from lotwise.parameters.keys import find_key, find_supplier, supplier_names
from lotwise.parameters.sql_words import UnknownColumnError
from lotwise.phrases import plain
from lotwise.planning.across_skus.bidders import Allotments
from lotwise.planning.alternatives import (
    Alternatives,
)
from lotwise.planning.candidates import Candidates, Skus, candidates
from lotwise.planning.choice import Plan, allotted_ways, cheapest_payments, cheapest_ways
from lotwise.planning.comparisons import (
    NOISE,
    SEARCH_NOISE,
    detail_columns,
    detail_in_shared_space,
    sensitivity_columns,
)
from lotwise.planning.current_orders import current_columns
from lotwise.planning.joins import Join, stored_headers
from lotwise.planning.offers import Offers
from lotwise.planning.reorder_points import blame_reorder_inputs, reorder_columns
from lotwise.planning.result_columns import (
    main_columns,
)
from lotwise.planning.side_tables import SideTables, bind_catalogue, currency_notes
from lotwise.planning.table_doubts import history_notes, own_eoq_header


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
        options = replace(options, cluster=None, offers=None, join=(), scenarios=None)
        return cls(
            replace(binding, notes=tuple(notes)), *headers, sides.joins, sides.offers, options
        )

    @property
    def has_current_orders(self) -> bool:
        return "current_order_qty" in self.binding.feeds or self.options.hold_orders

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

    def read(self, frame: pl.DataFrame) -> Skus:
        skus = Skus(inputs_from(frame, self.binding), terms_from(frame, self.binding))
        if self.offers is None:
            return skus
        suppliers = supplier_names(frame, self.supplier) if skus.has_current_orders else None
        listed = self.offers.listing.keys.find(frame[str(self.key)])
        return replace(skus, listed=listed, suppliers=suppliers)

    def plan(self, frame: pl.DataFrame, allotments: Allotments | None = None) -> Plan:
        return self.plan_skus(self.read(frame), allotments)

    @np.errstate(all="ignore")
    def plan_skus(self, skus: Skus, allotments: Allotments | None = None) -> Plan:
        found = None
        if skus.terms and not (
            self.offers or skus.has_current_orders or allotments or self.options.reorder
        ):
            plan = cheapest_payments(skus.inputs, skus.terms)
        elif allotments:
            found = candidates(skus, self.offers, self.options)
            plan = allotted_ways(found, self.offers, allotments.plan)
        else:
            plan = cheapest_ways(found := candidates(skus, self.offers, self.options), self.offers)
        best, noise = plan.best, SEARCH_NOISE if allotments else NOISE
        if self.options.reorder:
            blame_reorder_inputs(best, self.binding)
            plan.columns |= reorder_columns(best)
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
