"""What each SKU of a batch orders today, as a line that its supplier takes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from lotwise.features.offers.offer_table import Offers
from lotwise.features.orders.attention import Attention, mark
from lotwise.features.orders.placeable import Breaks, Terms
from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.model.row import DAYS_PER_YEAR, NO_ALLOWED_ORDER, NO_DEMAND, OK
from lotwise.kernel.stock.order_rule import WHOLE_LOTS
from lotwise.kernel.tiles.inputs import Codes, Floats, Integers, Mask
from lotwise.planning.plan import Plan
from lotwise.tables.key_index import take_or_null


class Rivals(NamedTuple):
    """The offers of a job, and the supplier that the catalogue names for each SKU."""

    offers: Offers
    own_suppliers: pl.Series

    def suppliers(self, offer: Integers, sku: Integers) -> pl.Series:
        return self.offers.suppliers(offer).fill_null(take_or_null(self.own_suppliers, sku))


@dataclass(frozen=True)
class Needs:
    """By SKU."""

    position: Floats  # the stock on hand and on order
    days_of_stock: Floats
    qty: Floats  # 0 for a SKU that orders nothing
    terms: Terms  # on which that is bought
    breaks: Breaks
    attention: Codes


def _wanted(plan: Plan, position: Floats) -> Floats:
    """Today's order before any maximum cuts it. With no demand: what is owed or to be kept."""
    inputs = (plan.todays or plan.best).inputs
    wanted = plan.numbers("order_now_qty")
    if "max_order_qty" in inputs.given and "kind" in inputs.given:
        tops_up = (inputs["kind"] != WHOLE_LOTS) & (wanted > 0)
        wanted = np.where(tops_up, np.maximum(wanted, plan.numbers("max_stock") - position), wanted)
    status = plan.solved.status
    if status.any():
        to_keep = inputs["given_safety_stock"] - position
        wanted = np.where(status == OK, wanted, np.where(status == NO_DEMAND, to_keep, 0.0))
    return wanted


def _price_breaks(plan: Plan, rivals: Rivals) -> Breaks:
    """The ways to buy each SKU from its chosen supplier, with the chosen lead time."""
    candidates = plan.candidates
    every = candidates.every
    sku = every.sku
    assert sku is not None and every.offer is not None and plan.best.offer is not None
    assert candidates.competes is not None
    is_on_offer = ~every.on_own_terms | candidates.competes
    is_as_soon = every.inputs.column("lead_time") == plan.inputs.column("lead_time")[sku]
    rows = np.flatnonzero(is_on_offer & is_as_soon & (every.solved.status <= NO_ALLOWED_ORDER))
    if rivals.offers.supplier:
        names = rivals.suppliers(every.offer[rows], sku[rows]).str.to_lowercase()
        chosen = rivals.suppliers(plan.best.offer[sku[rows]], sku[rows]).str.to_lowercase()
        rows = rows[names.eq_missing(chosen).to_numpy()]
    return Breaks(sku[rows], Terms.of(every, rows))


def _best_terms(own: Terms, breaks: Breaks, wanted: Floats) -> Terms:
    """The terms that come closest to what is wanted, and then cost least. None may raise it."""
    skus = np.concatenate([np.arange(len(wanted)), breaks.lines])
    terms = Terms(*map(np.concatenate, zip(own, breaks.terms, strict=True)))
    qty = terms.within(terms.enough_for(wanted[skus]))
    is_raised = qty > own.enough_for(wanted)[skus] * (1 + SLACK)
    short = np.round(np.maximum(wanted[skus] - qty, 0.0), 6)
    order = np.lexsort((qty * terms.price, short, is_raised, skus))
    return terms.take(order[np.searchsorted(skus[order], np.arange(len(wanted)))])


def _outlasts_shelf_life(plan: Plan, position: Floats, qty: Floats) -> Mask:
    """Whether a delivery, the usual one or today's, joins more stock than sells in time."""
    life = plan.inputs.column("max_cycle_days")
    lead_days = plan.inputs.column("lead_time")
    daily = plan.inputs.demand / DAYS_PER_YEAR
    before = daily * plan.season.mean_days_in(lead_days)
    sells_in_time = daily * plan.season.mean_days_in(lead_days + life) - before
    most = position + qty - before
    if plan.todays is None:  # with a season, no delivery is the usual one
        most = np.maximum(most, plan.solved.qty + plan.inputs["safety_stock"])
    found: Mask = (life > 0) & (most > sells_in_time * (1 + SLACK) + 0.5)
    return found


@np.errstate(all="ignore")
def todays_needs(plan: Plan, rivals: Rivals | None) -> Needs:
    inputs = plan.inputs
    status = plan.solved.status
    on_hand = inputs.column("on_hand")
    position = on_hand + inputs["on_order"]
    wanted = _wanted(plan, position)
    terms = Terms.of(plan.best, np.arange(inputs.rows))
    breaks = Breaks.none()
    if rivals:
        breaks = _price_breaks(plan, rivals)
        terms = _best_terms(terms, breaks, wanted)
    qty = terms.within(terms.enough_for(wanted))

    orders = status == OK
    mean_days = np.maximum(position, 0.0) / inputs.demand * DAYS_PER_YEAR
    days_of_stock = np.where(orders, plan.season.days_to_sell(mean_days), np.nan)
    runs_out = days_of_stock < inputs["lead_time"] * (1 - SLACK)
    codes = np.zeros(inputs.rows, np.uint8)
    mark(codes, Attention.RUNS_OUT, runs_out | ((position < 0) & (status <= NO_DEMAND)))
    mark(codes, Attention.CAPPED, qty < wanted * (1 - 1e-6))
    if "max_cycle_days" in inputs.given:
        mark(codes, Attention.SHELF_LIFE, orders & _outlasts_shelf_life(plan, position, qty))
    mark(codes, Attention.LONG_CYCLE, plan.solved.cycle > 1 + SLACK)
    mark(codes, Attention.NO_STOCK_FIGURE, ~np.isfinite(on_hand))
    return Needs(position, days_of_stock, qty, terms, breaks, codes)
