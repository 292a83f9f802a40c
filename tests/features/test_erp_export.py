"""An ERP's usual export gives the right orders, or a message that leads to them."""

import datetime

import numpy as np
import polars as pl
import pytest

from tests.support import flags, suggested_flags

TERMS = {"order_cost": 40, "holding_cost": 1, "lead_time_days": 14}
SERVED = TERMS | {"service_level": 0.95}
WEEKS = np.arange(103)  # what is left of "the last 24 months"
DAYS = np.datetime64(datetime.date(2024, 1, 1)) + 7 * WEEKS


@pytest.fixture(autouse=True)
def _export(_in_empty_folder):
    rng = np.random.default_rng(0)
    rates = {"steady": 700 + 0 * WEEKS, "summer": 700 * (1 - 0.9 * np.cos(2 * np.pi * WEEKS / 52))}
    sales = [
        pl.DataFrame({"sku": k, "date": DAYS, "qty": rng.poisson(v)}) for k, v in rates.items()
    ]
    pl.concat(sales).write_csv("sales.csv")
    pl.DataFrame({"sku": list(rates), "on_hand": 0}).write_csv("stock.csv")


@pytest.fixture
def plan(cli):
    def run(*more, history="sales.csv", terms=SERVED):
        return cli(
            "optimize", "stock.csv", "--history", history, flags(terms), "-o", "plan.csv", *more
        )

    return run


def planned(column):
    return pl.read_csv("plan.csv")[column].to_list()


def test_under_two_years_a_steady_sku_does_not_get_anothers_season(plan):
    plan()
    assert planned("demand") == pytest.approx([700 * 365 / 7] * 2, rel=0.05)
    assert planned("lead_time_demand")[0] == pytest.approx(1400, rel=0.08)


def test_a_ledger_with_its_receipts_stops_the_run_and_the_cure_works(plan):
    plan()
    right = planned("order_now_qty")
    sales = pl.read_csv("sales.csv")
    receipts = sales.gather_every(4).with_columns(pl.col("qty") * 4)
    pl.concat([sales.with_columns(-pl.col("qty")), receipts]).write_csv("ledger.csv")
    refused = plan(history="ledger.csv")
    cure = suggested_flags(refused.err, "history-where", "quantity")
    assert refused.code == 2 and plan(cure, history="ledger.csv").code == 0
    assert planned("order_now_qty") == right


def test_open_orders_under_a_usual_header_are_noticed_and_counted_once(plan):
    orders = {"sku": ["steady"] * 2, "Received Qty": [100, 0], "Open Qty": [5000, 4000]}
    pl.DataFrame(orders).write_csv("open.csv")
    assert "--sum on_order" in plan("--join", "open.csv").err
    mapped = ["--column", "on_order=Open Qty", "--sum", "on_order"]
    assert "Received" not in plan("--join", "open.csv", mapped).err
    pl.DataFrame(orders)[:1].write_csv("open.csv")
    cure = suggested_flags(plan("--join", "open.csv").err, "column")
    assert planned("order_now_qty")[0] > 0
    assert plan("--join", "open.csv", cure).code == 0 and planned("order_now_qty")[0] == 0


def test_orders_with_no_service_level_earn_a_warning(plan):
    assert "--set service_level=95%" in plan(terms=TERMS).err
    assert "service_level" not in plan().err
