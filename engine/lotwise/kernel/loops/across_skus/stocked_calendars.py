"""Each group's cheapest calendar, when safety stock depends on it.

As in `calendars`, a *line* is one way to buy one SKU. A cycle is tried by finding every line's
best policy on it, which is far dearer than the model's own cost. So the cycles are first tried on
a coarse scale, and an interval is split only while a cheaper cycle may lie inside it.
"""

import math
from typing import NamedTuple

import numpy as np

from lotwise.kernel.compiler.intrinsics import FloatPointer, floats_at
from lotwise.kernel.compiler.jit import inlined, kernel, outlined
from lotwise.kernel.loops.reorder.policy_loops import STOCKING_SLOTS, stocking_at
from lotwise.kernel.model.formula import Item, greater, item_from, lesser
from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.model.row import DAYS_PER_YEAR, positions_of
from lotwise.kernel.stock.best_policy import best_policy
from lotwise.kernel.stock.policies import GAMMA, Stocking, setting_of
from lotwise.kernel.tiles.cursor import STEP, TILE, new_tile, open_rows, row_at, seek
from lotwise.kernel.tiles.inputs import (
    Floats,
    Inputs,
    Integers,
    PackedAddresses,
    PackedConstants,
    allocate,
)

_ITEM_FIGURES = len(Item._fields)
_STOCKING_FIGURES = len(Stocking._fields)
_AT = positions_of((*Item._fields, *Stocking._fields, "bought", "value", "starts_sku"))
FIGURES: int = len(_AT)
VALUE: int = _AT.value  # a year's purchases, at the list price
STARTS_SKU: int = _AT.starts_sku  # 1 on a SKU's first line, else 0

_SHARED_COST, _MIN_VALUE = range(2)  # the columns of a group's `terms`
_COARSE = 1.3  # from one cycle to the next, on the coarse scale
_FINEST = 1.001  # cycles that are closer than this are not told apart
_MOST_STEPS = 2.0**52


class Trial(NamedTuple):
    """How a group fares with one cycle."""

    unfit: float  # SKUs that it leaves with no allowed order
    cost: float  # a year, with purchases; infinite if the order is under the minimum value
    size: float  # of the costs that change with the cycle
    sway: float  # how far the lines' costs together can swing as their multiples change
    noise: float  # how far whole units and order limits can move the cost, between two cycles


@kernel
def _line_loop(
    rows: int,
    addresses: PackedAddresses,
    constants: PackedConstants,
    more_addresses: PackedAddresses,
    more_constants: PackedConstants,
    is_normal: bool,
    by_fill: bool,
    lines: Floats,
) -> None:
    unit_flags, tiles, cursor = open_rows(rows, addresses, constants)
    _, more_tiles, more = open_rows(rows, more_addresses, more_constants)
    for start in range(0, rows, STEP):
        count = min(STEP, rows - start)
        seek(cursor, tiles, addresses, start, count)
        seek(more, more_tiles, more_addresses, start, count)
        for i in range(count):
            row = row_at(cursor, i)
            item = item_from(row, unit_flags)
            sku = stocking_at(more, i, row, item, is_normal, by_fill)
            line = lines[start + i]
            for figure in range(_ITEM_FIGURES):
                line[figure] = item[figure]
            for figure in range(_STOCKING_FIGURES):
                line[_ITEM_FIGURES + figure] = sku[figure]
            line[_AT.bought] = item.D * row.unit_cost


def stocked_lines(inputs: Inputs, is_normal: bool, by_fill: bool) -> Floats:
    """A line of FIGURES for each row. The caller fills in VALUE and STARTS_SKU."""
    lines: Floats = allocate(inputs.rows * FIGURES).reshape(inputs.rows, FIGURES)
    own = inputs.without("safety_stock")
    _, *stocking = own.packed(STOCKING_SLOTS)
    _line_loop(*own.packed(), *stocking, is_normal, by_fill, lines)
    return lines


@inlined
def _item_of(line: FloatPointer) -> Item:
    return Item(
        D=line[_AT.D],
        a=line[_AT.a],
        h=line[_AT.h],
        k=line[_AT.k],
        e=line[_AT.e],
        p=line[_AT.p],
        W=line[_AT.W],
        n=line[_AT.n],
        m=line[_AT.m],
        window=line[_AT.window],
        financing=line[_AT.financing],
        standing=0.0,
        standing_owned=0.0,
        standing_rented=0.0,
    )


@inlined
def _stocking_of(line: FloatPointer) -> Stocking:
    return Stocking(
        model=line[_AT.model],
        by_fill=line[_AT.by_fill],
        service_level=line[_AT.service_level],
        deviations=line[_AT.deviations],
        given_safety=line[_AT.given_safety],
        daily_variance=line[_AT.daily_variance],
        lead_days=line[_AT.lead_days],
        lead_days_sd=line[_AT.lead_days_sd],
        forecast_error=line[_AT.forecast_error],
        pack=line[_AT.pack],
        low=line[_AT.low],
        high=line[_AT.high],
        ceiling=line[_AT.ceiling],
        cap=line[_AT.cap],
    )


@outlined
def _try_cycle(
    places: Integers, days: float, shared_cost: float, min_value: float, multiples: Floats
) -> Trial:
    """Give each SKU its best line, and write that line's multiple. The other lines get 0."""
    shared_per_year = shared_cost * DAYS_PER_YEAR / days
    cost = size = shared_per_year
    unfit = value = sway = noise = 0.0
    # These four are of the current SKU's best line so far.
    lowest = math.inf
    winner = 0
    own_size = own_noise = 0.0
    for i in range(len(places)):
        line = floats_at(places[i])
        item = _item_of(line)
        sku = _stocking_of(line)
        setting = setting_of(item, sku, days, True)
        policy = best_policy(setting)
        multiples[i] = 0.0
        if policy.cost + line[_AT.bought] < lowest:
            if lowest < math.inf:
                multiples[winner] = 0.0
            lowest = policy.cost + line[_AT.bought]
            winner = i
            multiples[i] = greater(policy.qty / setting.looks.mean, 1.0)
            holding = greater(item.h, item.k if math.isfinite(item.W) else 0.0) + item.p
            own_size = item.a / (2.0 * policy.qty) + holding * policy.qty / 2.0
            own_size += holding * abs(policy.standing)
            own_noise = holding * (sku.pack / 4 + (1.0 if sku.model == GAMMA else 0.0))
            if 1.5 * sku.low > policy.qty + sku.pack or sku.high < 2.0 * policy.qty:
                own_noise += 0.25 * own_size
        if i + 1 == len(places) or floats_at(places[i + 1])[STARTS_SKU]:  # the SKU's last line
            if lowest < math.inf:
                cost += lowest
                value += floats_at(places[winner])[VALUE]
                size += own_size
                sway += own_size * own_size
                noise += own_noise * own_noise
            else:
                unfit += 1.0
            lowest = math.inf
    if value * days / DAYS_PER_YEAR < min_value * (1.0 - SLACK):
        cost = math.inf
    return Trial(unfit, cost, size, math.sqrt(sway), math.sqrt(noise))


@inlined
def _is_better(trial: Trial, best: Trial) -> bool:
    if trial.cost == math.inf:
        return False
    return trial.unfit < best.unfit or (trial.unfit == best.unfit and trial.cost < best.cost)


@inlined
def _rank(trial: Trial) -> float:
    return trial.unfit if trial.cost < math.inf else math.inf


@inlined
def _possible_dip(best: Trial, ratio: float) -> float:
    """How far below both its ends the cost may lie, between two cycles in this ratio."""
    width = math.log(ratio)
    return best.size * width * width / 8.0 + 0.2 * best.sway * width + 0.7 * best.noise


@inlined
def _first_and_shortest(
    places: Integers, step: float, shared_cost: float, min_value: float
) -> tuple[float, float]:
    """A first guess at the cycle, and the shortest that can reach the minimum value, in steps."""
    holding = most_value = dearest = 0.0
    quickest = math.inf
    longest = math.inf  # on which every SKU has a line that can keep up
    own_longest = 0.0
    for i in range(len(places)):
        line = floats_at(places[i])
        yearly_holding = line[_AT.D] * (line[_AT.h] + line[_AT.p])
        quickest = lesser(math.sqrt(line[_AT.a] / line[_AT.D] / yearly_holding), quickest)
        dearest = greater(line[VALUE], dearest)
        own_longest = greater(line[_AT.high] / line[_AT.D], own_longest)
        if i + 1 == len(places) or floats_at(places[i + 1])[STARTS_SKU]:
            holding += yearly_holding
            most_value += dearest
            longest = lesser(own_longest, longest)
            dearest = own_longest = 0.0
    years = lesser(greater(math.sqrt(2.0 * shared_cost / holding), quickest), longest)
    shortest = 1.0
    if min_value > 0:
        days = min_value * (1.0 - SLACK) / most_value * DAYS_PER_YEAR
        shortest = greater(np.ceil(days / step), 1.0)
    return greater(np.floor(years * DAYS_PER_YEAR / step), shortest), shortest


@outlined
def _best_steps(
    places: Integers, step: float, shared_cost: float, min_value: float, spare: Floats
) -> float:
    """The cycle, in steps, that leaves fewest SKUs out and then costs least; 0 if there is none."""
    first, shortest = _first_and_shortest(places, step, shared_cost, min_value)
    if not first < _MOST_STEPS:
        return 0.0
    # The cycles that have been tried, ascending, with each one's rank and cost.
    tried = new_tile()
    ranks = new_tile()
    costs = new_tile()
    count = 0
    best = Trial(math.inf, math.inf, 0.0, 0.0, 0.0)
    best_steps = 0.0
    steps = first
    while steps > 0 and count < TILE:
        trial = _try_cycle(places, steps * step, shared_cost, min_value, spare)
        if _is_better(trial, best):
            best = trial
            best_steps = steps
        at = count
        while at > 0 and tried[at - 1] > steps:
            tried[at] = tried[at - 1]
            ranks[at] = ranks[at - 1]
            costs[at] = costs[at - 1]
            at -= 1
        tried[at] = steps
        ranks[at] = _rank(trial)
        costs[at] = trial.cost
        count += 1
        steps = _next_steps(tried, ranks, costs, count, best, shortest)
    return best_steps


@inlined
def _next_steps(
    tried: FloatPointer,
    ranks: FloatPointer,
    costs: FloatPointer,
    count: int,
    best: Trial,
    shortest: float,
) -> float:
    """The cycle to try next, or 0 once none can win."""
    last = count - 1
    near_best = best.cost + 1.5 * _possible_dip(best, _COARSE)
    if tried[0] > shortest and (ranks[0] > 0 or costs[0] <= near_best):
        return greater(np.floor(tried[0] / _COARSE), shortest)
    may_reach_minimum = best.cost == math.inf and tried[last] < 100.0 * shortest
    if may_reach_minimum or (ranks[last] == best.unfit < math.inf and costs[last] <= near_best):
        return float(np.ceil(tried[last] * _COARSE))

    lowest = best.cost
    chosen = 0.0
    for left in range(last):
        right = left + 1
        ratio = tried[right] / tried[left]
        if tried[right] - tried[left] < 2 or ratio < _FINEST:
            continue
        if ranks[left] == ranks[right] == best.unfit:
            possible = lesser(costs[left], costs[right]) - _possible_dip(best, ratio)
        elif best.unfit in (ranks[left], ranks[right]):  # a limit begins to bind between them
            cost = costs[left] if ranks[left] == best.unfit else costs[right]
            possible = cost - best.size * math.log(ratio) - best.noise
        else:
            continue
        if possible < lowest:
            lowest = possible
            chosen = np.floor(0.5 * (tried[left] + tried[right]))
    return chosen


@kernel
def _calendar_loop(
    places: Integers,
    order: Integers,
    starts: Integers,
    terms: Floats,
    step: float,
    spare: Floats,
    steps: Floats,
    multiples: Floats,
) -> None:
    for group in range(len(steps)):
        start = starts[group]
        own = places[start : starts[group + 1]]
        shared_cost = terms[group, _SHARED_COST]
        min_value = terms[group, _MIN_VALUE]
        steps[group] = _best_steps(own, step, shared_cost, min_value, spare)
        if steps[group]:
            _try_cycle(own, steps[group] * step, shared_cost, min_value, spare)
        for i in range(len(own)):
            multiples[order[start + i]] = spare[i] if steps[group] else 0.0


def best_stocked_calendars(
    places: Integers,
    order: Integers,
    starts: Integers,
    terms: Floats,
    step_days: float,
    multiples: Floats,
) -> Floats:
    """As `best_calendars`, for lines from `stocked_lines`. A multiple need not be whole."""
    steps = np.zeros(len(terms))
    spare = np.empty(np.diff(starts).max(initial=0))
    _calendar_loop(places, order, starts, terms, step_days, spare, steps, multiples)
    return steps
