"""A real catalogue of 4,805 SKUs, on assumed terms."""

import polars as pl
import pytest
from pytest import approx

import lotwise
from tests.support import flags, outside_file

TERMS = {
    "order_cost": 25,
    "holding_rate": 0.10,
    "rented_holding_rate": 0.25,
    "interest_earned_rate": 0.04,
    "interest_charged_rate": 0.09,
    "supplier_credit_days": 45,
    "customer_credit_days": 15,
}
SHARED = TERMS | {"space": 1e9, "columns": {"unit_volume": "bottle_volume_ml"}}


@pytest.fixture
def iowa():
    frame = pl.read_csv(outside_file("iowa_liquor_2022.csv"), infer_schema_length=None)
    frame.write_parquet("iowa.parquet")
    return "iowa.parquet"


def test_packs_ignored(iowa):
    options = {"capacity_days": 21, "ignore": ["pack_size"], "detail": True}
    summary = lotwise.optimize_file(iowa, "plan.parquet", **options, **TERMS)
    assert summary.rows == 4805
    assert summary.total_annual_cost == approx(875_717.16, abs=0.005)
    assert pl.read_parquet("plan.parquet")["eoq_annual_cost"].sum() == approx(927_630.69, abs=0.005)


def test_whole_packs_from_the_csv():
    summary = lotwise.optimize_file(outside_file("iowa_liquor_2022.csv"), capacity_days=21, **TERMS)
    assert summary.total_annual_cost == approx(879_392.14, abs=0.005)


def test_shared_space(iowa):
    summary = lotwise.optimize_file(iowa, ignore=["pack_size"], **SHARED)
    assert summary.total_annual_cost == approx(750_320.82, abs=0.005)
    assert summary.space_price == approx(6.6035e-5, abs=5e-10)


def test_shared_space_in_whole_packs(iowa):
    summary = lotwise.optimize_file(iowa, **SHARED)
    assert summary.total_annual_cost == approx(751_886.26, abs=0.005)
    assert summary.space_used <= 1e9
    assert 0 <= summary.total_annual_cost - summary.lower_bound < 1e-4 * summary.lower_bound


def test_a_price_rise_is_a_cost(iowa, cli):
    terms = flags(TERMS | {"capacity_days": 21})
    (row,) = cli("sweep", iowa, terms, "--scale", "unit_cost=1.1", "--json").json["results"]
    assert row["change_from_today"] == approx(28_907_010, abs=0.5)
    assert row["change_in_annual_cost"] == approx(-18_056, abs=0.5)
    text = cli("explain", iowa, terms, "--sku", 11788).out
    effect = text.split("unit_cost, with purchases")[1].split()[0]
    assert float(effect.replace(",", "")) == approx(54_500, rel=0.01)


def test_a_budget(iowa):
    options = {"capacity_days": 21, "ignore": ["pack_size"], **TERMS}
    assert lotwise.optimize_file(iowa, **options).stock_value == approx(6_337_268.7368, abs=1e-4)
    summary = lotwise.optimize_file(iowa, budget=3e6, **options)
    assert summary.total_annual_cost == approx(1_495_257.66, abs=0.005)
    assert summary.budget_price == approx(0.571415, abs=5e-7)
    packed = lotwise.optimize_file(iowa, budget=3e6, **options | {"ignore": []})
    assert packed.stock_value <= 3e6
    assert summary.total_annual_cost < packed.lower_bound <= packed.total_annual_cost
    assert packed.gap < 1e-4 * packed.lower_bound


@pytest.mark.parametrize(
    ("step", "cost", "orders"), [(1, -111_714.43, 3464.83), (7, -79_984.48, 3047.23)]
)
def test_joint_orders(iowa, step, cost, orders):
    options = TERMS | {"order_cost": 5, "shared_order_cost": 20, "capacity_days": 21}
    summary = lotwise.optimize_file(
        iowa, joint="vendor_number", order_step=step, ignore="pack_size", **options
    )
    assert (summary.total_annual_cost, summary.purchase_orders_per_year) == approx(
        (cost, orders), abs=0.005
    )
