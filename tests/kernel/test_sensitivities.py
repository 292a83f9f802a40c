import polars as pl
import pytest
from pytest import approx

import lotwise
from tests.support import CREDIT_OPTIONS, PAPER, random_skus, without

pytestmark = pytest.mark.filterwarnings("ignore:rented_holding_rate is above 1")

STEP = 1e-6
IN_OTHER_FORMS = {
    "weekly_demand": pl.col("demand") * 7 / 365,
    "order_cost": "order_cost",
    "holding_rate": pl.col("holding_cost") / pl.col("unit_cost"),
    "unit_cost": "unit_cost",
    "capacity_days": pl.col("capacity") / pl.col("demand") * 365,
    "rented_holding_rate": pl.col("rented_holding_cost") / pl.col("unit_cost"),
    "interest_earned_rate": "interest_earned_rate",
    "interest_charged_rate": "interest_charged_rate",
    "supplier_credit_days": pl.col("supplier_credit_years") * 365,
    "customer_credit_days": pl.col("customer_credit_years") * 365,
}


@pytest.mark.parametrize("options", CREDIT_OPTIONS, ids=str)
@pytest.mark.parametrize(
    "forms", [{name: name for name in PAPER}, IN_OTHER_FORMS], ids=["paper", "other"]
)
@pytest.mark.parametrize(
    "limits",
    [{}, {"pack_size": 25}, {"min_order_qty": 150, "max_order_qty": 250}, {"max_cycle_days": 30}],
    ids=str,
)
def test_closed_forms_equal_finite_differences(options, forms, limits):
    skus = random_skus(300, seed=7).select("selling_price", **forms)
    plan = lotwise.optimize(skus, sensitivities=True, **options, **limits)
    for name in forms:
        up, down = (
            lotwise.optimize(skus.with_columns(pl.col(name) * (1 + step)), **options, **limits)
            for step in (STEP, -STEP)
        )
        by_log = (up["annual_cost"] - down["annual_cost"]) / (2 * STEP)
        elasticity = (up["order_qty"] / down["order_qty"]).log() / (2 * STEP)
        exact = plan[f"d_cost_d_{name}"] * plan[name]
        assert exact.to_numpy() == approx(by_log.to_numpy(), rel=1e-6, abs=1e-4), name
        assert plan[f"qty_elasticity_{name}"].to_numpy() == approx(
            elasticity.to_numpy(), abs=1e-7
        ), name


def test_at_equal_credit_the_derivative_is_that_of_an_increase():
    sku = pl.DataFrame([PAPER | {"customer_credit_years": 0.1}])
    plan = lotwise.optimize(sku, sensitivities=True)
    for name in ("supplier_credit_years", "customer_credit_years"):
        more = lotwise.optimize(sku.with_columns(pl.col(name) + 1e-9))
        slope = (more["annual_cost"] - plan["annual_cost"]).item() / 1e-9
        assert plan[f"d_cost_d_{name}"].item() == approx(slope, abs=0.01)


def test_unlimited_space_has_no_influence():
    sku = pl.DataFrame([without(PAPER, "capacity", "rented_holding_cost")])
    plan = lotwise.optimize(sku, sensitivities=True)
    assert plan.select(pl.col("^.*_(capacity|rented_holding_cost)$")).row(0) == (0, 0, 0, 0)
