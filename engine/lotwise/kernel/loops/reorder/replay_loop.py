"""Follow each SKU's rule through its sales, and count what happens.

It shares only `units_to_order` with the plan, so it can check the plan's formulas. Time is in days.
A period's sales flow evenly over it. At any one moment the buyer first looks and perhaps orders,
then receives what is due, then clears back orders, and then sells.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lotwise.kernel.compiler.jit import inlined, kernel, outlined
from lotwise.kernel.stock.order_rule import OrderRule, rounding_of, units_to_order
from lotwise.kernel.tiles.inputs import Codes, Floats, Integers, Mask

SHORTEST_LOOK = 1 / 32  # days. No rule orders more often than this

# What a replay needs of a SKU, beside the fields of its `OrderRule`.
SKU = np.dtype(
    [
        *((name, np.float64) for name in OrderRule._fields),
        ("look_days", np.float64),  # 0 for a continuous look
        ("looks_each_period", np.float64),  # 1 to look at the start of each, as months differ
        ("lead_days", np.float64),
        ("lead_days_sd", np.float64),
        ("capacity", np.float64),
        ("supplier_days", np.float64),
        ("customer_days", np.float64),
        ("opening_stock", np.float64),
        ("opening_lot", np.float64),  # the part of it that came with the last delivery
        ("opening_lot_day", np.float64),
        ("first_day", np.float64),
        ("service_from", np.float64),  # the days on which counting starts
        ("costs_from", np.float64),
        ("last_day", np.float64),  # at whose start the replay ends
        ("sales_row", np.int64),
        ("group", np.int64),  # below 0 for none
        ("seed", np.uint64),
    ]
)
# What a new plan changes.
RULE = np.dtype([(name, np.float64) for name in ("kind", "reorder_point", "max_stock", "lot")])
# What it counts.
COUNTS = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("demanded", "served", "cycles", "served_cycles"),  # from `service_from`
            # These are from `costs_from`, and all but the first are in units times days.
            *("orders", "on_hand", "rented", "earning", "financed"),
        )
    ]
)
# Where it stands.
_SHOP = np.dtype(
    [
        *((name, np.float64) for name in ("on_hand", "on_order", "back_orders", "rounding")),
        ("has_run_out", np.bool_),  # in this cycle
        ("lots", np.int64),  # in stock
        ("received", np.int64),  # orders
        ("placed", np.int64),
    ],
    align=True,
)
_DELIVERY = np.dtype([("day", np.float64), ("units", np.float64)])

Record: TypeAlias = Any  # one element of an array of such a type
Records: TypeAlias = NDArray[np.void]


class Terms(NamedTuple):
    """What holds for all SKUs."""

    loses_sales: bool
    invoice_credit: bool


class Replans(NamedTuple):
    rules: Records  # of the type RULE, by SKU and plan. The first plan's is in the SKU's record too
    plan_of_period: Integers


@inlined
def _rule_of(sku: Record, plan: Record) -> OrderRule:
    return OrderRule(
        plan.kind,
        plan.reorder_point,
        plan.max_stock,
        plan.lot,
        sku.pack_size,
        sku.min_order_qty,
        sku.max_order_qty,
    )


@inlined
def _uniform(seed: np.uint64, draw: int) -> float:
    """SplitMix64, so that a SKU's draws are the same on any thread or worker."""
    bits = seed + np.uint64(draw + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(bits >> np.uint64(12)) + 0.5) / 2.0**52


@inlined
def _lead_time(sku: Record, order: int) -> float:
    """With a spread it is lognormal, so that it is never below 0."""
    lead_days: float = sku.lead_days
    if sku.lead_days_sd == 0 or lead_days == 0:
        return lead_days
    radius = math.sqrt(-2.0 * math.log(_uniform(sku.seed, 2 * order)))
    normal = radius * math.cos(2.0 * math.pi * _uniform(sku.seed, 2 * order + 1))
    log_variance = math.log1p((sku.lead_days_sd / lead_days) ** 2)
    return lead_days * math.exp(math.sqrt(log_variance) * normal - 0.5 * log_variance)


@inlined
def _snapped(day: float) -> float:
    """The whole day, if only rounding parts them."""
    whole = float(np.floor(day + 0.5))
    return whole if abs(day - whole) < 1e-7 else day


@inlined
def _mean_excess(first: float, last: float) -> float:
    """The mean of max(x, 0), as x rises evenly from `first` to `last`."""
    if first >= 0:
        return 0.5 * (first + last)
    return 0.5 * last * last / (last - first) if last > 0 else 0.0


@inlined
def _sell_from_lots(
    sku: Record,
    shop: Record,
    counts: Record,
    lots: Records,
    terms: Terms,
    units: float,
    start: float,
    days: float,
) -> None:
    """Sell `units` evenly over `days`, the newest lot first, and count the interest on each.

    A unit is financed from the day that its supplier is due until its customer pays, and its
    revenue earns interest if the customer pays first.
    """
    left = units
    while left > 0 and shop.lots > 0:
        lot = lots[shop.lots - 1]
        sold = min(left, lot.units)
        end = start + (days if sold == units else days * sold / units)
        due = lot.day + sku.supplier_days
        if terms.invoice_credit:
            paid = 0.5 * (start + end) + sku.customer_days
            financed = _mean_excess(start + sku.customer_days - due, end + sku.customer_days - due)
        else:  # sales early in the cycle are paid together, but never after the supplier is due
            pay_day = lot.day + min(sku.customer_days, sku.supplier_days)
            paid = pay_day + _mean_excess(start - pay_day, end - pay_day)
            financed = _mean_excess(start - due, end - due)
        counts.financed += sold * financed
        counts.earning += sold * (financed + due - paid)
        lot.units -= sold
        if lot.units <= 0:
            shop.lots -= 1
        left -= sold
        start = end


@outlined
def _financed_unsold(sku: Record, shop: Record, lots: Records, now: float) -> float:
    """The units times days for which the stock on hand has been financed so far."""
    total = 0.0
    for i in range(shop.lots):
        total += lots[i].units * max(now - lots[i].day - sku.supplier_days, 0.0)
    return total


@inlined
def _sell(
    sku: Record,
    shop: Record,
    counts: Record,
    lots: Records,
    terms: Terms,
    rate: float,
    start: float,
    days: float,
) -> None:
    wanted = rate * days
    served = wanted
    days_in_stock = days
    if wanted > shop.on_hand + shop.rounding:
        served = shop.on_hand
        days_in_stock = served / rate
        shop.has_run_out = True
        if not terms.loses_sales:
            shop.back_orders += wanted - served
    counts.demanded += wanted
    counts.served += served
    counts.on_hand += (shop.on_hand - 0.5 * served) * days_in_stock
    overflow = shop.on_hand - sku.capacity
    if overflow > 0:
        counts.rented += _mean_excess(overflow - served, overflow) * days_in_stock
    _sell_from_lots(sku, shop, counts, lots, terms, served, start, days_in_stock)
    shop.on_hand = max(shop.on_hand - served, 0.0)


@inlined
def _place(sku: Record, shop: Record, coming: Records, now: float, units: float) -> None:
    """`coming` stays in order of arrival, as a late order can be overtaken."""
    day = _snapped(now + _lead_time(sku, shop.placed))
    at = shop.placed
    while at > shop.received and coming[at - 1].day > day:
        coming[at].day = coming[at - 1].day
        coming[at].units = coming[at - 1].units
        at -= 1
    coming[at].day = day
    coming[at].units = units
    shop.placed += 1
    shop.on_order += units


@inlined
def _receive(
    sku: Record, shop: Record, counts: Record, lots: Records, terms: Terms, delivery: Record
) -> None:
    lots[shop.lots].day = delivery.day
    lots[shop.lots].units = delivery.units
    shop.lots += 1
    shop.received += 1
    shop.on_order = shop.on_order - delivery.units if shop.received < shop.placed else 0.0
    cleared = min(shop.back_orders, delivery.units)
    shop.back_orders -= cleared
    shop.on_hand += delivery.units - cleared
    _sell_from_lots(sku, shop, counts, lots, terms, cleared, delivery.day, 0.0)
    counts.cycles += 1.0
    counts.served_cycles += 0.0 if shop.has_run_out else 1.0
    shop.has_run_out = False


@inlined
def _open(sku: Record, shop: Record, lots: Records, rule: OrderRule) -> None:
    shop.on_hand = sku.opening_stock
    shop.on_order = shop.back_orders = 0.0
    shop.rounding = 10.0 * rounding_of(rule)
    shop.has_run_out = False
    shop.received = shop.placed = 0
    lots[0].day = sku.first_day - sku.supplier_days  # its credit has run out
    lots[0].units = sku.opening_stock - sku.opening_lot
    lots[1].day = sku.opening_lot_day
    lots[1].units = sku.opening_lot
    shop.lots = 2


@inlined
def _start_counting(sku: Record, shop: Record, counts: Record, lots: Records, now: float) -> float:
    """Forget what came before a start that falls `now`. Returns the day of the next start."""
    if now == sku.service_from:
        counts.demanded = counts.served = counts.cycles = counts.served_cycles = 0.0
        shop.has_run_out = False
    if now < sku.costs_from:
        costs_from: float = sku.costs_from
        return costs_from
    counts.orders = counts.on_hand = counts.rented = counts.earning = 0.0
    counts.financed = -_financed_unsold(sku, shop, lots, now)
    return math.inf


@inlined
def _position(shop: Record) -> float:
    position: float = shop.on_hand + shop.on_order - shop.back_orders
    return position


@inlined
def _follow(
    sku: Record,
    shop: Record,
    counts: Record,
    sales: Floats,
    edges: Floats,
    terms: Terms,
    rules: Records,
    plan_of_period: Integers,
    starts_period: Mask,
    lots: Records,
    coming: Records,
    order_days: Codes,
    trace: Floats,
) -> None:
    plan = 0
    rule = _rule_of(sku, rules[plan])
    _open(sku, shop, lots, rule)
    is_continuous = sku.look_days == 0
    look_days = max(sku.look_days, SHORTEST_LOOK)
    looks = np.ceil(sku.first_day / look_days)  # a calendar's dates count from day 0
    next_look = sku.first_day if is_continuous else _snapped(looks * look_days)
    next_delivery = math.inf
    next_start = sku.service_from
    for period in range(len(sales)):
        now = max(edges[period], sku.first_day)
        end = min(edges[period + 1], sku.last_day)
        if now >= end:
            continue
        if plan_of_period[period] != plan:
            plan = plan_of_period[period]
            rule = _rule_of(sku, rules[plan])
            shop.rounding = max(shop.rounding, 10.0 * rounding_of(rule))
        if sku.looks_each_period:
            next_look = now if starts_period[period] else math.inf
        rate = sales[period] / (edges[period + 1] - edges[period])
        while now < end:
            if now >= next_start:
                next_start = _start_counting(sku, shop, counts, lots, now)
            if now >= next_look:
                units = units_to_order(rule, _position(shop))
                if units > 0:
                    _place(sku, shop, coming, now, units)
                    next_delivery = coming[shop.received].day
                    counts.orders += 1.0
                    if sku.group >= 0:
                        order_days[sku.group, int(now) >> 3] |= 1 << (int(now) & 7)
                if sku.looks_each_period:
                    next_look = math.inf
                elif not is_continuous:
                    looks += 1.0
                    if end - now > look_days:  # pass over the looks that cannot order
                        spare = _position(shop) - rule.reorder_point - shop.rounding
                        if spare > 0:
                            reached = min(now + spare / rate, end)
                            looks = max(looks, np.floor(reached / look_days))
                    next_look = _snapped(looks * look_days)
                elif units > 0:
                    next_look = now + SHORTEST_LOOK
            while now >= next_delivery:
                _receive(sku, shop, counts, lots, terms, coming[shop.received])
                is_last = shop.received == shop.placed
                next_delivery = math.inf if is_last else coming[shop.received].day

            until = min(end, next_start, next_delivery)
            if next_look > now:
                until = min(until, next_look)
            else:  # a continuous look orders at the moment that the stock reaches the point
                above = _position(shop) - rule.reorder_point
                if rate > 0 and not (terms.loses_sales and above > shop.on_hand + shop.rounding):
                    until = min(until, now + max(above / rate, 1e-9))
            _sell(sku, shop, counts, lots, terms, rate, now, until - now)
            now = until
        if len(trace):
            trace[0, period] = shop.on_hand - shop.back_orders
            trace[1, period] = _position(shop)
    counts.financed += _financed_unsold(sku, shop, lots, sku.last_day)
    counts.cycles += 1.0 if shop.has_run_out else 0.0  # the last one has failed already


@kernel
def _replay_loop(
    skus: Records,
    sales: Floats,
    edges: Floats,
    terms: Terms,
    replans: Replans,
    starts_period: Mask,
    shops: Records,
    lots: Records,
    coming: Records,
    counts: Records,
    order_days: Codes,
    trace: Floats,
) -> None:
    for i in range(len(skus)):
        _follow(
            skus[i],
            shops[0],
            counts[i],
            sales[skus[i].sales_row],
            edges,
            terms,
            replans.rules[i],
            replans.plan_of_period,
            starts_period,
            lots,
            coming,
            order_days,
            trace,
        )


class Followed(NamedTuple):
    counts: Records  # of the type COUNTS, by SKU
    order_days: Codes  # for each group, one bit for each day, set if any of its SKUs ordered
    trace: Floats  # the last SKU's net stock and its position, at the end of each day


def follow_rules(
    skus: Records,
    sales: Floats,
    period_days: Integers,
    terms: Terms,
    replans: Replans,
    with_trace: bool = False,
) -> Followed:
    """`skus` are of the type SKU. `sales` are by row and period, and are never NaN or below 0."""
    days = int(period_days.sum())
    starts_period = np.ones(len(period_days), bool)
    if with_trace:  # which is kept at the end of each period, so each day becomes one
        sales = np.repeat(sales[skus["sales_row"]] / period_days, period_days, axis=1)
        replans = replans._replace(plan_of_period=np.repeat(replans.plan_of_period, period_days))
        starts_period = np.isin(np.arange(days), np.cumsum(period_days) - period_days)
        period_days = np.ones(days, np.int64)
        skus = skus.copy()
        skus["sales_row"] = np.arange(len(skus))
    most_orders = round(days / SHORTEST_LOOK) + 4
    followed = Followed(
        counts=np.zeros(len(skus), COUNTS),
        order_days=np.zeros((skus["group"].max(initial=-1) + 1, (days + 7) // 8), np.uint8),
        trace=np.full((2 if with_trace else 0, days), np.nan),
    )
    scratch = np.zeros(1, _SHOP), np.empty(most_orders, _DELIVERY), np.empty(most_orders, _DELIVERY)
    edges = np.concatenate([[0.0], np.cumsum(period_days)])
    _replay_loop(
        skus, np.ascontiguousarray(sales), edges, terms, replans, starts_period, *scratch, *followed
    )
    return followed
