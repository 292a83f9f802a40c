import numpy as np
import pytest
from pytest import approx

from lotwise.features.replay.replay_setup import only_rule
from lotwise.kernel.loops.reorder.replay_loop import COUNTS, SKU, Replans, Terms, follow_rules
from lotwise.kernel.stock.order_rule import AT_OR_BELOW, BELOW, WHOLE_LOTS
from tests.replay_twin import follow

KINDS = {"lots": WHOLE_LOTS, "at or below": AT_OR_BELOW, "below": BELOW}
PERIOD_DAYS = {"day": [1] * 140, "week": [7] * 20, "month": [31, 28, 31, 30]}


@pytest.mark.parametrize("seed", range(36))
def test_the_compiled_loop_equals_its_twin(seed):
    rng = np.random.default_rng(seed)
    point = int(rng.integers(0, 40))
    rule = {
        "kind": list(KINDS)[seed % 3],
        "reorder_point": point,
        "max_stock": point + int(rng.integers(1, 60)),
        "order_qty": int(rng.integers(2, 50)),
        "pack_size": int(rng.choice([0, 6])),
        "min_order_qty": int(rng.choice([0, 25])),
        "max_order_qty": int(rng.choice([0, 40])),
        "look_days": int(rng.choice([1, 1, 7])),
    }
    terms = {
        "lead_days": int(rng.integers(0, 15)),
        "capacity": int(rng.integers(5, 50)),
        "supplier_days": float(rng.uniform(0, 25)),
        "customer_days": float(rng.uniform(0, 15)),
        "invoice": bool(seed // 3 % 2),
        "loses_sales": bool(seed // 6 % 2),
    }
    period_days = np.array(list(PERIOD_DAYS.values())[seed // 12])
    daily = rng.poisson(0.4, len(period_days)) * rng.integers(1, 16, len(period_days))
    opening = point + 9

    sku = np.zeros(1, SKU)
    for name, value in (rule | terms | {"kind": KINDS[rule["kind"]]}).items():
        if name in SKU.names:
            sku[name] = value
    sku["lot"] = rule["order_qty"]
    sku["opening_stock"] = sku["opening_lot"] = opening
    sku["last_day"] = period_days.sum()
    sku["group"] = -1
    sales = (daily * period_days).astype(float)[None]
    once = Replans(only_rule(sku), np.zeros(len(period_days), np.int64))
    counts = follow_rules(
        sku, sales, period_days, Terms(terms["loses_sales"], terms["invoice"]), once
    ).counts

    expected = follow(rule, terms, opening, np.repeat(daily, period_days).tolist())
    for name in COUNTS.names:
        is_exact = name in ("demanded", "served", "cycles", "served_cycles", "orders")
        tolerance = {"abs": 1e-6} if is_exact else {"rel": 2e-3, "abs": 0.5}
        assert counts[name][0] == approx(expected[name], **tolerance), name
