"""The report, as a browser shows it."""

from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from tests.support import EOQ, SAMPLE, flags

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>"


def shown(element):
    return float(element.inner_text().replace(",", ""))


def test_totals_equal_the_json_summary(report):
    page, summary = report(SAMPLE, "--detail", "-o", "plan.parquet")
    assert shown(page.locator("#total_annual_cost")) == round(summary["total_annual_cost"], 2)
    assert shown(page.locator("#rows")) == summary["rows"]
    assert sum(map(shown, page.locator(".component").all())) == approx(
        summary["total_annual_cost"], abs=0.03
    )
    plan = pl.read_parquet("plan.parquet")
    assert shown(page.locator("#saving")) == round(plan["eoq_saving"].sum(), 2)
    assert plan.sort("eoq_saving")["sku"][-1] in page.inner_text("body")


def test_the_saving_is_over_current_orders_where_there_are_any(report):
    page, summary = report(SAMPLE, "--set", "current_order_qty=100")
    assert shown(page.locator("#saving")) == round(summary["total_annual_saving"], 2)
    page, _ = report(SAMPLE, "--set", "current_order_qty=0")
    assert "over the classic EOQ" in page.inner_text("body") and shown(page.locator("#saving")) > 0


def test_a_shared_warehouse_shows_the_value_of_space(report):
    page, summary = report(SAMPLE, "--ignore", "capacity", "--space", 100_000)
    assert f"is worth {summary['space_price']:.4g} a year" in page.inner_text("body")
    assert page.locator("svg").count() == 1


def test_an_all_invalid_catalogue_and_its_text_stays_text(report):
    pl.DataFrame({"sku": [MARKUP], MARKUP: [MARKUP]}).write_parquet("in.parquet")
    page, summary = report("in.parquet", "--column", f"demand={MARKUP}", flags(EOQ))
    assert shown(page.locator("#invalid_rows")) == summary["invalid_rows"] == 1
    assert MARKUP in page.inner_text("body") and page.locator("img, script").count() == 1


def test_the_page_does_not_grow_with_the_catalogue(cli):
    cli("generate", "--rows", 400_000, "-o", "in.parquet")
    cli("optimize", "in.parquet", "--report", "plan.html")
    assert Path("plan.html").stat().st_size < 30_000


def test_the_bridge_the_gains_and_the_suppliers_add_up(report):
    Path("offers.csv").write_text(
        f"sku,vendor,unit_cost,payment_terms\nSYN-000004,{MARKUP},1,2/10 net 30\n"
    )
    page, summary = report(SAMPLE, "--offers", "offers.csv", "--set", "current_order_qty=100")
    *steps, total = map(shown, page.locator("#bridge td.n").all())
    assert len(steps) == 4 and sum(steps) == approx(total, abs=0.03)
    assert steps[0] - total == approx(summary["total_annual_saving"], abs=0.02)
    assert f"Offer in row 2, from {MARKUP}, at 1\nPay 2% off in 10 days" in page.inner_text("body")
    savings = map(shown, page.locator("#suppliers td:last-child").all())
    assert sum(savings) == approx(summary["total_annual_saving"], abs=0.05)
    assert page.locator("#suppliers tbody tr").count() == 9


@pytest.mark.parametrize(
    "flags_given",
    [
        "--scenarios s.csv",
        "--scenarios s.csv --by supplier",
        "--scale demand=0.5,2 --scale order_cost=0.5,2 --one-at-a-time",
        "--scale demand=0.5:2 --samples 50",
        "--scenarios s.csv --scale unit_cost=0.9:1.1 --break-even unit_cost",
        "--vary payment_terms=n60,n30 --by supplier",
    ],
)
def test_a_sweep_has_its_table_and_its_chart(report, flags_given):
    pl.DataFrame({"scenario": [MARKUP, "$\\x$"], "order_cost": [5, 90]}).write_csv("s.csv")
    page, summary = report(SAMPLE, flags_given.split(), command="sweep")
    assert page.locator("svg").first.bounding_box()["height"] > 50
    rows = summary.get("statistics") or summary["results"]
    assert page.locator("#results tbody tr").count() == len(rows)
    for name in {"mean", "change_from_today"} & rows[0].keys():
        assert f"{rows[0][name]:,.2f}" in page.locator("#results").inner_text()


def test_what_to_order_now_is_listed_by_supplier(report):
    stock = {
        "sku": [MARKUP, "b", "c", "d"],
        "supplier": ["S", MARKUP, "S", "S"],
        "on_hand": [0, 0, -150, 999],
    }
    pl.DataFrame(stock).write_csv("in.csv")
    page, summary = report(
        "in.csv",
        "--reorder",
        flags(EOQ | {"D": 1200, "c": 2, "lead_time_days": 30, "safety_stock": 9}),
    )
    assert list(map(shown, page.locator("#due .group td:last-child").all())) == [1200, 400]
    assert shown(page.locator("#order_now_value")) == summary["order_now_value"] == 1600
    assert sum(map(shown, page.locator(".component").all())) == summary["total_annual_cost"]


def test_calendars_and_a_budget(report):
    page, summary = report(
        SAMPLE, "--joint", "supplier", flags({"shared_order_cost": 200, "pack_size": 6})
    )
    assert list(map(shown, page.locator("#calendars td:nth-child(3)").all())) == [
        g["cycle_days"] for g in summary["groups"]
    ]
    assert sum(map(shown, page.locator(".component").all())) == approx(
        summary["total_annual_cost"], abs=0.04
    )
    assert shown(page.locator("#saving")) == round(summary["total_saving_over_alone"], 2)
    assert shown(report(SAMPLE, "--budget", 300_000)[0].locator("#stock_value")) == 300_000
