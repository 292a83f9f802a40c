import polars as pl
import pytest
from pytest import approx

import lotwise
from lotwise import InputWarning
from tests import oracles
from tests.support import CREDIT_OPTIONS, EOQ, random_skus, with_limits


def planned(free_qty, **limits):
    """The plan of a SKU whose unconstrained order is `free_qty`."""
    sku = pl.DataFrame([{"demand": free_qty**2 / 2} | limits])
    return lotwise.optimize(sku, order_cost=1, holding_cost=1, detail=True).row(0, named=True)


@pytest.mark.parametrize(
    ("free_qty", "limits", "qty", "binding"),
    [
        (6, {"pack_size": 10}, 10, "pack_size"),
        (14.5, {"pack_size": 10}, 20, "pack_size"),  # the nearer pack is the dearer
        (50, {"pack_size": 3, "max_order_qty": 20}, 18, "max_order_qty"),
        (7, {"pack_size": 0}, 7, "none"),
        (7, {"pack_size": None, "max_order_qty": None}, 7, "none"),
        (1, {"pack_size": 1.2, "min_order_qty": 3.6}, 3.6, "min_order_qty"),
        (5, {"pack_size": 0.1, "max_order_qty": 0.3}, 0.3, "max_order_qty"),
        (10, {"max_cycle_days": 36.5}, 5, "max_cycle_days"),
    ],
)
def test_where_ordering_tools_have_gone_wrong(free_qty, limits, qty, binding):
    row = planned(free_qty, **limits)
    assert (row["order_qty"], row["binding_limit"]) == (qty, binding)
    assert row["unconstrained_order_qty"] == free_qty
    assert row["limits_cost"] == approx(row["annual_cost"] - free_qty)


def test_limits_that_leave_no_order_invalidate_the_row():
    with pytest.warns(InputWarning, match="min_order_qty 13, max_order_qty 20, pack_size 12"):
        row = planned(5, pack_size=12, min_order_qty=13, max_order_qty=20)
    assert (row["status"], row["order_qty"]) == ("no_allowed_order_qty", None)


@pytest.mark.parametrize("value", [float("nan"), -1.0])
@pytest.mark.parametrize(
    "name", ["min_order_qty", "max_order_qty", "pack_size", "max_cycle_days", "current_order_qty"]
)
def test_a_bad_limit_is_named(name, value):
    with pytest.warns(InputWarning):
        plan = lotwise.optimize(pl.DataFrame({name: [0.0, value] * 300}), demand=1200, **EOQ)
    assert plan["status"].to_list() == ["ok", f"invalid_{name}"] * 300


def test_float32_packs_mean_what_was_typed():
    limits = pl.DataFrame({"pack_size": [1.2], "min_order_qty": [3.6]}).cast(pl.Float32)
    assert (
        lotwise.optimize(limits, demand=0.5, order_cost=1, holding_cost=1)["order_qty"].item()
        == 3.6
    )


@pytest.mark.filterwarnings("ignore::lotwise.InputWarning")
@pytest.mark.parametrize("options", CREDIT_OPTIONS, ids=str)
def test_limits_equal_enumeration(options):
    plan = lotwise.optimize(with_limits(random_skus(250, seed=1), seed=2), **options)
    assert 0 < (plan["status"] == "no_allowed_order_qty").sum() < 60
    for row in plan.iter_rows(named=True):
        best = oracles.best_allowed(row, **options)
        assert (row["status"] == "ok") == bool(best)
        if best:
            assert row["order_qty"] == approx(best[0], rel=1e-5)
            assert row["annual_cost"] == approx(best[1], abs=1e-7)
            assert (row["regime"] in ("T1", "T2", "T5")) == (row["order_qty"] > row["capacity"])


def test_the_regime_is_that_of_the_allowed_order():
    skus = random_skus(500, seed=3).with_columns(
        pl.min_horizontal("customer_credit_years", "supplier_credit_years")
    )
    for row in lotwise.optimize(skus, pack_size=90).iter_rows():
        model = lotwise.reference.Model(*row[:10])
        assert row[-2] == f"T{model.piece_at(row[-5])}"


def test_a_current_order_is_priced_and_a_blank_leaves_two_cells_blank():
    frame = pl.DataFrame({"demand": [1300] * 2, "current_order_qty": [250, None]})
    summary = lotwise.optimize_file(frame, "plan.parquet", order_cost=8, holding_cost=0.225)
    plan = pl.read_parquet("plan.parquet")
    assert plan["current_annual_cost"].to_list() == [approx(69.725), None]
    assert plan["annual_saving"].to_list() == [approx(69.725 - 68.41052550594829), None]
    assert plan["status"].to_list() == ["ok", "ok"]
    assert (summary.total_annual_saving, summary.compared_rows) == (plan["annual_saving"][0], 1)


@pytest.mark.parametrize("options", CREDIT_OPTIONS, ids=str)
def test_current_orders_equal_their_cash_flows(options):
    plan = lotwise.optimize(random_skus(200, seed=4), current_order_qty=170, **options)
    expected = [oracles.cash_flow_cost(row, 170, **options) for row in plan.iter_rows(named=True)]
    assert plan["current_annual_cost"].to_list() == approx(expected, abs=1e-8)
