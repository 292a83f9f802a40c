"""Savings and changes that once misled, each with its right value."""

import shutil
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

import lotwise
from lotwise import InputWarning
from tests.support import EOQ, ROOT, SYNTHETIC, flags

SMALL = ROOT / "datasets" / "small_catalogue.csv"
SKU = {"sku": "A", "demand": 1300, "unit_cost": 0.75, "order_cost": 8, "holding_rate": 0.3}


@pytest.fixture(autouse=True)
def _files():
    shutil.copytree(SYNTHETIC, ".", dirs_exist_ok=True)


def test_a_lower_price_that_replaces_a_discount(cli):
    run = cli("sweep", "discount.csv", "--scale=unit_cost=0.97", "--vary=payment_terms=Net 30")
    assert "-1,516.48 Net 30 -3% -316.48 -1,200.00" in " ".join(run.out.split())


def test_the_derivative_is_by_the_list_price():
    plan = lotwise.optimize(pl.read_csv("discount.csv"), sensitivities=True)
    assert plan["d_cost_d_unit_cost"].item() == approx(6.8998, abs=5e-5)


def test_explain_counts_purchases_and_names_the_way_of_paying(cli):
    text = " ".join(cli("explain", "discount.csv").out.split())
    assert "order unit_cost, with purchases +1,182.90" in text
    assert "paid in the cheapest way: 2% off in 10 days" in text


def test_explain_says_that_packs_hold_the_order(cli):
    text = cli("explain", "discount.csv", "--set", "pack_size=48").out
    assert "Whole packs hold the order still" in text and "0.00%" not in text


def test_a_current_order_earns_its_break(cli):
    summary = cli("optimize", "breaks.csv", "--offers", "breaks-offers.csv", "--json").json
    assert summary["total_annual_saving"] == 0
    assert summary["bridge"]["today"] == summary["bridge"]["plan"] == approx(978.6)


@pytest.mark.parametrize(
    ("offer", "price"),
    [
        ({}, 0.68),
        ({"vendor": " acme"}, 0.68),
        ({"vendor": "Rival"}, 0.75),
        ({"min_order_qty": 801}, 0.75),
        ({"max_order_qty": 799}, 0.75),
        ({"pack_size": 300}, 0.75),
        ({"pack_size": 400}, 0.68),
    ],
    ids=str,
)
def test_which_offers_a_current_order_earns(offer, price):
    sku = pl.DataFrame([SKU | {"Supplier": "Acme", "current_order_qty": 800}])
    offers = pl.DataFrame([{"sku": "A", "min_order_qty": 400, "unit_cost": 0.68} | offer])
    plan = lotwise.optimize(sku, offers=offers)
    assert plan["current_purchase_cost"].item() == approx(1300 * price)


def test_a_catalogue_that_names_no_supplier_is_told_what_that_means():
    offers = pl.DataFrame({"sku": ["A"], "vendor": "Acme", "unit_cost": 0.68})
    with pytest.warns(InputWarning, match="add a supplier column"):
        plan = lotwise.optimize(pl.DataFrame([SKU]), offers=offers, current_order_qty=800)
    assert plan["current_purchase_cost"].item() == 975


def test_orders_below_every_offer_are_bought_on_own_terms(cli):
    command = ["explain", "breaks.csv", "--offers", "breaks-one-offer.csv", "--json"]
    assert cli(command).json["order_qty"] == approx(304.05, abs=0.005)
    assert cli(command, "--offers-only").json["order_qty"] == 20_000


def test_a_list_that_starts_at_one_unit_covers_every_order():
    offers = pl.DataFrame({"sku": ["A"], "min_order_qty": 1, "unit_cost": 0.8})
    with pytest.warns(InputWarning, match="own terms beat every offer"):
        assert lotwise.optimize(pl.DataFrame([SKU]), offers=offers)["net_unit_cost"].item() == 0.8


def test_current_orders_that_do_not_fit(cli):
    command = ["optimize", "tight.csv", "--space", 100, "--no-rent", "--detail"]
    summary, text = cli(command, "--json").json, " ".join(cli(command).out.split())
    assert (summary["total_current_annual_cost"], summary["current_space_needed"]) == (1200, 400)
    assert summary["eoq_space_needed"] == 400
    assert "Switching costs 1,350.00 a year more" in text
    assert "Current orders need 400 of space, so they do not fit." in text


@pytest.mark.parametrize("rent", [[], ["--no-rent"]])
@pytest.mark.parametrize("suffix", ["parquet", "csv", "xlsx"])
def test_a_plan_keeps_its_share_of_the_warehouse(cli, suffix, rent):
    shared, plan = ["--ignore", "capacity", "--space", 1000, *rent], f"plan.{suffix}"
    total = cli("optimize", SMALL, shared, "-o", plan, "--json").json["total_annual_cost"]
    wanted = cli("explain", SMALL, shared, "--sku", "RICE", "--json").json
    again = cli("explain", plan, "--sku", "RICE", "--json").json
    assert again["order_qty"] == approx(wanted["order_qty"]) and len(again["warnings"]) == 1
    swept = cli("sweep", plan, "--scale", "demand=1", "--json").json
    assert swept["total_annual_cost"] == approx(total) == swept["results"][0]["total_annual_cost"]
    assert "--ignore allocated_capacity" in swept["warnings"][0]
    freed = cli("sweep", plan, "--scale=demand=1", "--ignore=allocated_capacity", "--json").json
    assert freed["total_annual_cost"] == approx(2158.08, abs=0.005)
    assert "all SKUs share 1,000" in cli("explain", SMALL, shared, "--sku=RICE", "--plot=a.png").out


def test_explain_says_when_a_stored_plan_was_made_otherwise(cli):
    cli("optimize", SMALL, "--set", "A=200", "-o", "plan.csv")
    assert "The plan in this table orders" in cli("explain", "plan.csv", "--sku", "TEA").err


def test_customer_credit_past_the_suppliers_points_to_invoice_credit(cli):
    command = ["sweep", SMALL, "--vary", "customer_credit_days=90,180", "--json"]
    assert "--customer-credit invoice" in cli(command).err
    run = cli(command, "--customer-credit", "invoice")
    assert not run.err and len({row["total_annual_cost"] for row in run.json["results"]}) == 2
    assert not cli("sweep", SMALL, "--vary", "customer_credit_days=0,30").err


def test_demand_that_resizes_the_warehouse_is_pointed_out(cli):
    run = cli("sweep", SMALL, "--scale", "demand=0.7,1.3", "--set", "capacity_days=21")
    assert "resizes the owned warehouse" in run.err


def test_explain_and_sweep_warn_as_optimize_does(cli):
    Path("in.csv").write_text("sku,demand,c,Ip,MOQ\na,1200,1,0.1,5\nb,300,1,15,5\nTotal,1500,,,\n")
    warnings = cli("optimize", "in.csv", flags(EOQ), "--json").json["warnings"]
    assert len(warnings) == 3
    for command in (["explain", "--sku", "a"], ["sweep", "--scale", "demand=1,2"]):
        assert cli(command, "in.csv", flags(EOQ), "--json").json["warnings"] == warnings
