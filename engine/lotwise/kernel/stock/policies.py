"""One way to run a SKU's stock: its order, minimum and maximum, their cost and their service."""

import math
from typing import NamedTuple

import numpy as np

from lotwise.kernel.compiler.jit import inlined
from lotwise.kernel.model.formula import Item, cost_at, excess, greater, lesser, with_standing
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.kernel.stock.order_cycles import (
    Cycle,
    Looks,
    backlog_under_cap,
    cycle_of_gap,
    cycle_of_lots,
    looks_of,
)
from lotwise.kernel.stock.service import (
    NO_COVER,
    Cover,
    Exposure,
    guess_for_cycles,
    least_point,
    left_short,
    normal_safety_for_fill,
    rough_deviations,
)
from lotwise.kernel.stock.tails import Moments, normal_tail, rough_quantile

# What sets a SKU's safety stock.
GIVEN = 0.0  # its own figure, or 0
NORMAL = 1.0
GAMMA = 2.0


class Stocking(NamedTuple):
    """What a SKU's policy depends on, beside its costs."""

    model: float
    by_fill: float  # 1 where the service level is a fill rate
    service_level: float
    deviations: float  # that level's quantile of a standard normal
    given_safety: float
    daily_variance: float
    lead_days: float
    lead_days_sd: float
    forecast_error: float  # the standard error of the demand, as a share of it; 0 if it is known
    pack: float  # 0 for none
    low: float  # the smallest order that the limits allow
    high: float  # the largest
    ceiling: float  # a wish for a smaller order, which gives way to `low`
    cap: float  # the largest that the supplier takes, which cuts even one order


class Setting(NamedTuple):
    """A SKU, and how often its stock is looked at."""

    item: Item  # with no standing stock
    sku: Stocking
    on_calendar: bool
    looks: Looks
    lead: Moments  # of the demand in the lead time


class Policy(NamedTuple):
    qty: float  # the lot, or on a calendar the mean order
    cost: float
    reorder_point: float
    max_stock: float
    standing: float  # the mean stock on hand, less half an order
    leftover: float  # the part of that which is owed to whole packs, where it can be told apart
    order_share: float  # orders for each lot: below 1 where several are ordered at once
    service_level: float
    qty_spread: float  # the standard deviation of an order
    shortage: float  # units a cycle
    cover: Cover


NO_POLICY = Policy(math.nan, math.inf, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, NO_COVER)


@inlined
def setting_of(item: Item, sku: Stocking, look_days: float, on_calendar: bool) -> Setting:
    daily = item.D / DAYS_PER_YEAR
    lateness = daily * sku.lead_days_sd
    misjudged = daily * (sku.lead_days + look_days) * sku.forecast_error
    variance = sku.daily_variance * sku.lead_days + lateness * lateness + misjudged * misjudged
    lead = Moments(daily * sku.lead_days, variance)
    dispersion = sku.daily_variance / daily
    return Setting(item, sku, on_calendar, looks_of(daily * look_days, dispersion), lead)


@inlined
def _cost(item: Item, qty: float, standing: float, order_share: float) -> float:
    unplaced = (1.0 - order_share) * item.a / (2.0 * qty)
    return cost_at(with_standing(item, standing, True), qty) - unplaced


@inlined
def textbook_policy(setting: Setting, qty: float, leftover: float) -> Policy:
    """The point covers the lead time and one look, with no allowance for large baskets."""
    sku = setting.sku
    looks = setting.looks
    need = Moments(
        setting.lead.mean + looks.mean, setting.lead.variance + looks.dispersion * looks.mean
    )
    safety = sku.given_safety
    service_level = math.nan
    shortage = math.nan
    if sku.model == NORMAL:
        if sku.by_fill:
            safety = normal_safety_for_fill(need, (1.0 - sku.service_level) * qty)
        else:
            safety = math.sqrt(need.variance) * greater(sku.deviations, 0.0)
        tail = normal_tail(need, need.mean + safety)
        service_level = 1.0 - tail.chance
        shortage = tail.excess
    point = need.mean + safety
    standing = safety + leftover
    order_share = lesser(qty / looks.mean, 1.0)
    return Policy(
        qty=qty,
        cost=_cost(setting.item, qty, standing, order_share),
        reorder_point=point,
        max_stock=point + excess(qty, looks.mean),
        standing=standing,
        leftover=leftover,
        order_share=order_share,
        service_level=service_level,
        qty_spread=0.0,
        shortage=shortage,
        cover=NO_COVER,
    )


@inlined
def exposure_of(setting: Setting, cycle: Cycle, backlog: Moments) -> Exposure:
    looks = setting.looks
    mean = setting.lead.mean + backlog.mean
    variance = setting.lead.variance + backlog.variance
    undershoot = cycle.undershoot
    # Two moments do not say how uneven the baskets are, so the point allows for a longer tail.
    beyond_one = looks.dispersion - looks.grain
    caution = beyond_one * beyond_one / 12.0
    before = Moments(mean + undershoot.mean, variance + undershoot.variance + caution)
    # With large packs, a deep undershoot leaves the stock low after the order too.
    lag = lesser(undershoot.mean, cycle.leftover.mean)
    lag_variance = lesser(undershoot.variance + caution, cycle.leftover.variance)
    after = Moments(mean + lag, variance + lag_variance)
    return Exposure(before, after, cycle.qty - undershoot.mean + lag, looks.grain)


@inlined
def rough_standing(setting: Setting) -> float:
    """About how much safety stock a cycle service needs, to start a search from."""
    sku = setting.sku
    looks = setting.looks
    if sku.model != GAMMA:
        spread = math.sqrt(setting.lead.variance + looks.dispersion * looks.mean)
        return sku.given_safety + greater(sku.deviations, 0.0) * spread
    none = Moments(0.0, 0.0)
    need = exposure_of(setting, Cycle(0.0, looks.undershoot, none), none).before
    point = rough_quantile(need, sku.deviations)
    return excess(point + 0.5 * looks.grain, setting.lead.mean + 0.5 * looks.mean)


class _Service(NamedTuple):
    cover: Cover
    shortage: float  # units a cycle
    back_orders: float  # their mean over time


@inlined
def _service(setting: Setting, exposure: Exposure, qty: float, known: Cover) -> _Service:
    sku = setting.sku
    need = exposure.before
    allowed = (1.0 - sku.service_level) * (qty if sku.by_fill else 1.0)
    if known.need == need:
        guess = known.point
    elif sku.by_fill:
        deviations = rough_deviations(allowed, math.sqrt(need.variance))
        guess = rough_quantile(need, deviations) if deviations > 0 else need.mean - allowed
        guess = float(np.ceil(guess))
    else:
        guess = guess_for_cycles(exposure, sku.deviations)
    cover = least_point(exposure, sku.by_fill > 0, allowed, guess, known)
    owed = left_short(exposure, cover.point)
    # A unit that is short because of its own basket waits only while that basket is on order.
    own_basket = 0.5 * (setting.looks.dispersion - setting.looks.grain)
    waiting = excess(need.mean, own_basket) / need.mean if need.mean > 0 else 0.0
    back_orders = excess(cover.tail.half_square, owed.half_square) / qty * waiting
    return _Service(cover, excess(cover.tail.excess, owed.excess), back_orders)


@inlined
def policy_of_lots(setting: Setting, lot: float, known: Cover) -> Policy:
    """With gamma demand: whole lots, ordered at or below the point."""
    looks = setting.looks
    cycle = cycle_of_lots(looks, lot)
    exposure = exposure_of(setting, cycle, Moments(0.0, 0.0))
    cover, shortage, back_orders = _service(setting, exposure, cycle.qty, known)
    point = cover.point
    standing = point + 0.5 * (looks.grain - looks.mean) - setting.lead.mean + back_orders
    if lot < looks.grain:  # such lots never lift the stock a whole unit above the point
        point += 1.0
        standing += 1.0 - 0.5 * looks.grain
    order_share = lot / cycle.qty
    return Policy(
        qty=lot,
        cost=_cost(setting.item, lot, standing, order_share),
        reorder_point=point,
        max_stock=point + lot,
        standing=standing,
        leftover=0.0,
        order_share=order_share,
        service_level=1.0 - cover.stock_out,
        qty_spread=0.0,
        shortage=shortage,
        cover=cover,
    )


@inlined
def with_more_orders(setting: Setting, policy: Policy, least_cost: float) -> Policy:
    """The same lots, counted as enough separate orders to cost `least_cost`, if they can."""
    more = excess(least_cost, policy.cost) * 2.0 * policy.qty / setting.item.a
    order_share = lesser(policy.order_share + more, 1.0)
    return Policy(
        qty=policy.qty,
        cost=_cost(setting.item, policy.qty, policy.standing, order_share),
        reorder_point=policy.reorder_point,
        max_stock=policy.max_stock,
        standing=policy.standing,
        leftover=policy.leftover,
        order_share=order_share,
        service_level=policy.service_level,
        qty_spread=policy.qty_spread,
        shortage=policy.shortage * policy.order_share / order_share,
        cover=policy.cover,
    )


@inlined
def _lifted_point(setting: Setting, point: float, max_stock: float, qty: float) -> float:
    """The point, raised towards the demand until the next look's delivery.

    That protects a SKU whose stock is out of step with its calendar. The point stays low enough
    that one which is in step is seldom ordered a look early.
    """
    looks = setting.looks
    # `np.round` would make this loop import SciPy whenever it is loaded.
    sold_before_last_look = excess(np.rint(qty / looks.mean), 1.0) * looks.mean
    seldom_more = 1.5 * math.sqrt(looks.dispersion * sold_before_last_look)
    at_last_look = max_stock - sold_before_last_look - seldom_more
    wanted = lesser(setting.lead.mean + looks.mean, at_last_look)
    return greater(point, lesser(np.ceil(wanted * (1.0 - 1e-12)), max_stock) - 1.0)


@inlined
def policy_of_gap(setting: Setting, gap: float, pack: float, known: Cover) -> Policy:
    """With gamma demand: at or below the point, order up to `gap` above it."""
    looks = setting.looks
    backlog = backlog_under_cap(looks, setting.sku.cap)
    if backlog.mean == math.inf:
        return NO_POLICY
    cycle = cycle_of_gap(looks, gap, pack)
    exposure = exposure_of(setting, cycle, backlog)
    cover, shortage, back_orders = _service(setting, exposure, cycle.qty, known)

    # The mean stock over a renewal cycle, by the first two moments of its order.
    undershoot = cycle.undershoot
    unevenness = excess(undershoot.variance, cycle.leftover.variance) / (2.0 * cycle.qty)
    standing = cover.point - exposure.before.mean + 0.5 * looks.dispersion - unevenness
    qty = lesser(cycle.qty, setting.sku.cap)
    standing += back_orders + 0.5 * (cycle.qty - qty)

    point = cover.point
    max_stock = point + gap
    if not setting.sku.by_fill:
        point = _lifted_point(setting, point, max_stock, cycle.qty)
    return Policy(
        qty=qty,
        cost=_cost(setting.item, qty, standing, 1.0),
        reorder_point=point,
        max_stock=max_stock,
        standing=standing,
        leftover=0.0,
        order_share=1.0,
        service_level=1.0 - cover.stock_out,
        qty_spread=math.sqrt(undershoot.variance),
        shortage=shortage,
        cover=cover,
    )
