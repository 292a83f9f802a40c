"""The cheapest policy that a SKU's limits allow, with its safety stock counted.

The search starts from the model's own optimum, and goes downhill from there.
"""

import math

import numpy as np

from lotwise.kernel.compiler.jit import inlined, outlined
from lotwise.kernel.model.formula import greater, lesser
from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.stock.choices import (
    Choices,
    best_qty,
    choices_of,
    nearest,
    numbered_policy,
    unit_of,
)
from lotwise.kernel.stock.downhill import (
    FEW,
    MOST_TRIALS,
    downhill,
    is_a_few_sales,
    is_smooth,
    needs_no_search,
    trimmed_policy,
)
from lotwise.kernel.stock.fill_order import qty_for_fill
from lotwise.kernel.stock.order_cycles import (
    pack_gap,
)
from lotwise.kernel.stock.policies import (
    GAMMA,
    NO_POLICY,
    Policy,
    Setting,
    policy_of_gap,
    policy_of_lots,
    rough_standing,
    textbook_policy,
    with_more_orders,
)
from lotwise.kernel.stock.service import NO_COVER


@inlined
def _held_to_minimum(setting: Setting) -> Policy:
    """Where no whole number of looks fits between the limits, the smallest order may still do."""
    sku = setting.sku
    per_look = setting.looks.mean
    if sku.low <= 0 or per_look > sku.high * (1.0 + SLACK):
        return NO_POLICY
    if sku.model != GAMMA:
        return textbook_policy(setting, sku.low, 0.5 * per_look)
    pack = sku.low if sku.low > per_look else sku.pack
    return policy_of_gap(setting, pack_gap(sku.pack), pack, NO_COVER)


@outlined
def _textbook_lots(setting: Setting) -> Policy:
    """With `normal`, a fill rate and no calendar."""
    sku = setting.sku
    wanted = lesser(greater(lesser(qty_for_fill(setting), sku.ceiling), sku.low), sku.high)
    if sku.pack == 0:
        return textbook_policy(setting, wanted, 0.0)
    below = greater(np.floor(wanted / sku.pack) * sku.pack, sku.low)
    smaller = textbook_policy(setting, below, 0.0)
    larger = textbook_policy(setting, lesser(below + sku.pack, sku.high), 0.0)
    return smaller if smaller.cost <= larger.cost else larger


@inlined
def _fewest_for_lumps(setting: Setting, step: float, model_qty: float) -> float:
    """The number of the smallest lot that is worth planning, where sales are as large as lots.

    On paper a tiny lot is then cheapest, since one sale orders many at once. In a shop the same
    spread comes from many small sales and a few huge ones, and each small one would cost an order.
    """
    if setting.on_calendar or not is_a_few_sales(setting, model_qty):
        return 1.0
    return greater(np.floor(model_qty / step), 1.0)


@outlined
def _given_lots(setting: Setting, lot: float) -> Policy:
    """A lot that a limit or a buyer has chosen. It is not credited with such a saving on paper."""
    policy = policy_of_lots(setting, lot, NO_COVER)
    step = unit_of(setting)
    fewest = _fewest_for_lumps(setting, step, best_qty(setting, rough_standing(setting)))
    if fewest == 1 or lot >= fewest * step:
        return policy
    unlimited = Choices(step, 0.0, 1.0, math.inf, 0.0, math.inf)
    return with_more_orders(
        setting, policy, numbered_policy(setting, unlimited, fewest, NO_COVER).cost
    )


@inlined
def best_policy(setting: Setting) -> Policy:
    """Its cost is infinite if the limits allow none."""
    sku = setting.sku
    if sku.model != GAMMA and not setting.on_calendar:
        return _textbook_lots(setting)
    choices = choices_of(setting)
    if choices.first > choices.last:
        if setting.on_calendar:
            return _held_to_minimum(setting)
        return _given_lots(setting, sku.high)  # the limits allow no whole number

    wanted = best_qty(setting, rough_standing(setting))
    step, offset, first, last, low, high = choices
    fewest = _fewest_for_lumps(setting, step, wanted)
    if last < fewest:
        return _given_lots(setting, lesser(last * step, high))
    choices = Choices(step, offset, greater(first, fewest), last, low, high)
    if sku.by_fill and sku.forecast_error > 0:
        # On paper a fill rate rewards a larger order. That is a bet on the forecast holding.
        choices = Choices(step, offset, choices.first, nearest(choices, wanted), low, high)
    elif sku.by_fill and sku.model == GAMMA:
        wanted = qty_for_fill(setting)
    number = nearest(choices, wanted)
    number, best = trimmed_policy(setting, choices, number, NO_COVER)
    for _ in range(MOST_TRIALS):
        if best.cost < math.inf or number >= choices.last:
            break
        number = lesser(number + np.ceil(number / FEW), choices.last)
        number, best = trimmed_policy(setting, choices, number, NO_COVER)
    if best.cost == math.inf:
        return _held_to_minimum(setting) if setting.on_calendar else best

    if is_smooth(setting, number, best.qty) and not (sku.by_fill and sku.model == GAMMA):
        better = nearest(choices, best_qty(setting, best.standing))
        if better != number:
            trial = numbered_policy(setting, choices, better, best.cover)
            if trial.cost < best.cost:
                best = trial
                number = better
    if needs_no_search(setting, choices, number, best):
        return best
    best = downhill(setting, choices, number, best)
    if not is_a_few_sales(setting, best.qty):
        return best
    # Orders below one sale, and orders of a few sales, can each have a minimum of their own.
    tried = 0.0
    for sales in (0.0, 1.05, 2.0):
        other = nearest(choices, sales * setting.looks.sale.mean)
        if other != tried and other != number:
            tried = other
            trimmed, trial = trimmed_policy(setting, choices, other, NO_COVER)
            if trial.cost < best.cost + 0.02 * abs(best.cost):
                trial = downhill(setting, choices, trimmed, trial)
            if trial.cost < best.cost:
                best = trial
    return best


@outlined
def policy_at(setting: Setting, qty: float) -> Policy:
    """The policy that orders `qty`, whatever the limits: a min/max if there is one, else lots."""
    if setting.on_calendar:
        choices = choices_of(setting)
        for further in (0.0, 1.0, -1.0):
            number = greater(nearest(choices, qty) + further, 1.0)
            policy = numbered_policy(setting, choices, number, NO_COVER)
            if abs(policy.qty - qty) <= 1e-9 * qty:
                return policy
    if setting.sku.model == GAMMA:
        return _given_lots(setting, qty)
    return textbook_policy(setting, qty, 0.5 * setting.looks.mean)
