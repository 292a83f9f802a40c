"""A batch of SKUs as numbers, and all the ways in which each could be bought."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from lotwise.kernel.loops.stock_levels import REORDER_SLOTS
from lotwise.kernel.model.row import OK
from lotwise.kernel.tiles.inputs import Inputs, Integers
from lotwise.options import Options
from lotwise.parameters.key_index import gathered
from lotwise.parameters.payment_terms import TermCodes
from lotwise.planning.alternatives import NO_OFFER, Alternatives, competing_rows, solve_alternatives
from lotwise.planning.current_orders import at_current_orders, earned_rows
from lotwise.planning.offers import Findings, Offers
from lotwise.planning.reorder_points import with_safety_stock


@dataclass(frozen=True)
class Skus:
    inputs: Inputs
    terms: TermCodes | None = None
    listed: Integers | None = None  # each one's position among the offers' keys
    suppliers: pl.Series | None = None  # where current orders may earn offers
    held_offer: Integers | None = None  # or the one offer on which each is known to be bought

    def take(self, rows: Integers) -> "Skus":
        return Skus(
            self.inputs.take(rows),
            self.terms and self.terms._replace(codes=self.terms.codes[rows]),
            None if self.listed is None else self.listed[rows],
            None if self.suppliers is None else gathered(self.suppliers, rows),
            None if self.held_offer is None else self.held_offer[rows],
        )

    @property
    def has_current_orders(self) -> bool:
        return "current_order_qty" in self.inputs.given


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


def _held_rows(every: Alternatives, held_offer: Integers) -> Any:
    """Each SKU's held offer, or its own terms where that offer no longer holds."""
    held = every.offer == every.by_row(held_offer)
    return held | ((every.offer == NO_OFFER) & ~every.by_row(every.any_by_sku(held)))


# Invalid rows carry NaN and infinity through the arithmetic, and are masked after it.
@np.errstate(all="ignore")
def candidates(skus: Skus, offers: Offers | None, options: Options) -> Candidates:
    def completed(inputs: Inputs) -> Inputs:
        return with_safety_stock(inputs, options.demand_model) if options.reorder else inputs

    if offers is None or skus.listed is None:
        found = Candidates(ways := solve_alternatives(completed(skus.inputs), skus.terms))
    else:
        if offers.feeds.keys().isdisjoint(REORDER_SLOTS):  # then once for each SKU will do
            ways, findings = offers.expand(completed(skus.inputs), skus.terms, skus.listed)
        else:
            ways, findings = offers.expand(skus.inputs, skus.terms, skus.listed, completed)
        competes = competing_rows(ways, skus.inputs, options.offers_only)
        found = Candidates(ways, competes, findings=findings)
        if skus.held_offer is not None:
            ways = ways.take(np.flatnonzero(_held_rows(ways, skus.held_offer)))
        elif skus.suppliers is not None:
            earned, unknown = earned_rows(ways, offers, skus.inputs, skus.suppliers)
            ways = ways.take(np.flatnonzero(earned))
            found.findings = findings._replace(supplier_unknown=unknown)
    if skus.has_current_orders:
        orders = found.competing.any_by_sku(found.competing.solved.status == OK)
        found.today = at_current_orders(ways, orders)
    return found
