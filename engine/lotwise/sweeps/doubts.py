"""Warnings about values in a sweep that are valid, but are unlikely to be what was meant."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.options import Options
from lotwise.parameters.binding.feeds import Binding, Feed
from lotwise.parameters.payment_terms import (
    MONTH_END_NOTE,
    NO_TERMS,
    Payment,
    TermCodes,
    parse_terms,
)
from lotwise.parameters.registry import DISCOUNT_DAYS
from lotwise.planning.checks.faults import unlikely_notes, unlikely_values
from lotwise.sweeps.axes import Axis
from lotwise.sweeps.scenarios.effects import DISCOUNT_LEVERS, is_other_kind

_OUTLASTS = "customer_credit_outlasts"
_PAYS_EARLY = "pays_before_customers"
_CREDIT_DOUBTS = {
    _OUTLASTS: "customers get longer credit than the supplier gives",
    _PAYS_EARLY: "the early payment falls before customers pay",
}


def _net_days(option: Sequence[Payment], unreadable: float) -> float:
    return option[0].days if option else unreadable


def extreme(axis: Axis) -> float:
    """The axis's greatest value, its longest payment terms, or its earliest day for a discount."""
    if axis.spec == DISCOUNT_DAYS:
        return float(axis.ends[0])
    if axis.labels:
        days = [_net_days(parse_terms(text), unreadable=-1) for text in axis.labels]
        return float(np.argmax(days))
    return float(axis.ends[1])


def _count_customers_later(inputs: Inputs, years: Floats) -> int:
    """Count the rows in which customers pay after so many years."""
    customer_years = inputs.column("customer_credit") * inputs.unit_flags.years_per_customer_unit
    return int(np.count_nonzero(customer_years > years * (1 + SLACK)))


def _count_outlasting(inputs: Inputs, terms: TermCodes | None) -> int:
    """Count the rows in which customers get longer credit than the supplier gives."""
    supplier_years = inputs.column("supplier_credit") * inputs.unit_flags.years_per_supplier_unit
    if terms:
        net_days = [_net_days(option, unreadable=np.nan) for option in terms.options]
        days = np.array([*net_days, 0])  # the last is for NO_TERMS
        has_no_terms = terms.codes.astype(np.int64) == NO_TERMS
        supplier_years = np.where(has_no_terms, supplier_years, days[terms.codes] / DAYS_PER_YEAR)
    return _count_customers_later(inputs, supplier_years)


def _discount_days(option: Sequence[Payment]) -> float:
    return min((payment.days for payment in option if payment.discount), default=np.inf)


def _count_paying_early(levers: Sequence[Axis], inputs: Inputs, terms: TermCodes | None) -> int:
    """Count the rows in which a discount that the sweep offers falls before customers pay."""
    offered = [_discount_days(parse_terms(text)) for axis in levers for text in axis.labels]
    days = np.array(min(offered, default=np.inf))
    if terms and any(axis.spec in DISCOUNT_LEVERS for axis in levers):
        by_code = np.array([*map(_discount_days, terms.options), np.inf])
        days = np.minimum(days, by_code[terms.codes])
    return _count_customers_later(inputs, days / DAYS_PER_YEAR)


def count_doubts(
    levers: Sequence[Axis], largest: Inputs, terms: TermCodes | None, binding: Binding
) -> Counter[str]:
    """Count the rows that each doubt concerns. `largest` has every lever at its extreme."""
    swept_rates = {
        axis.spec.slot: Feed(axis.spec)
        for axis in levers
        if axis.spec.is_rate and axis.spec.slot in largest.given
    }
    feeds = {
        slot: feed
        for slot, feed in (swept_rates | dict(binding.feeds)).items()
        if not is_other_kind(feed.spec, largest.unit_flags)
    }
    doubts = Counter(unlikely_values(largest, replace(binding, feeds=feeds)))
    moves_customer_credit = any(axis.spec.slot == "customer_credit" for axis in levers)
    if moves_customer_credit and binding.customer_credit == "cycle":
        doubts[_OUTLASTS] = _count_outlasting(largest, terms)
    if terms and binding.customer_credit == "cycle":
        doubts[_PAYS_EARLY] = _count_paying_early(levers, largest, terms)
    return +doubts  # without the counts of 0


def doubt_notes(
    levers: Sequence[Axis], binding: Binding, doubts: Mapping[str, int | None]
) -> list[str]:
    """The warnings for `doubts`, and for what is doubtful in the levers themselves."""
    notes = unlikely_notes({name: doubts[name] for name in doubts if name not in _CREDIT_DOUBTS})
    for name, words in _CREDIT_DOUBTS.items():
        if name in doubts:
            notes.append(
                f"In this sweep, {words}. By the paper's rule the extra days cost nothing. "
                "If every sale is paid that late, add --customer-credit invoice."
            )
    swept_terms = [parse_terms(text) for axis in levers for text in axis.labels]
    if any(payment.month_end for option in swept_terms for payment in option):
        notes.append(MONTH_END_NOTE)
    bound = {feed.spec.name for feed in binding.feeds.values()}
    for axis in levers:
        name = axis.spec.name
        if axis.scales or name in bound or name in doubts:
            continue
        if axis.spec.is_rate and axis.ends[1] > 1:
            notes += unlikely_notes({name: None})
    moves_demand = any(axis.spec.slot == "demand" for axis in levers)
    if moves_demand and binding.spec("capacity").name == "capacity_days":
        notes.append(
            "capacity_days is counted in days of demand, so changing the demand resizes the owned "
            "warehouse too. To keep its size, give a capacity in units."
        )
    return notes


def spread_notes(levers: Sequence[Axis], binding: Binding, options: Options) -> list[str]:
    """A warning if the demand moves, and the spread that sets the safety stock stays."""
    moved = {axis.spec.slot for axis in levers}
    if "demand" not in moved or "demand_sd" in moved or "service_level" not in binding.feeds:
        return []
    if options.spread_follows_demand or binding.feeds["demand_sd"].comes_from == "history":
        return []
    return [
        "The demand changes, but its spread, demand_sd, stays as it is today, and so does most of "
        "the safety stock. To let the spread follow, add --spread-follows-demand."
    ]
