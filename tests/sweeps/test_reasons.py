"""What explains a scenario: the parts of its cost, its profit, and what moves with the demand."""

import warnings

import polars as pl
import pytest
from pytest import approx

import lotwise
from lotwise import InputError, InputWarning
from tests.support import SAMPLE

SKUS = pl.read_csv(SAMPLE).head(60).with_columns(selling_price=pl.col("unit_cost") * 1.3)
STOCKED = {"reorder": True, "lead_time_days": 14, "service_level": 0.95, "demand_sd": 90}
NO_PACKS = {"joint": "supplier", "shared_order_cost": 200}
JOINT = NO_PACKS | {"pack_size": 6}
DROPS_OUT = pl.DataFrame({"sku": ["A", "B"], "min_order_qty": [150, 0], "max_cycle_days": [60, 0]})
TERMS = {"demand": 1000, "order_cost": 50, "unit_cost": 10, "holding_cost": 2}

quiet = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")


def slumped(skus):
    return skus.with_columns(pl.col("demand") * 0.7)


def change(column, before, after):
    return after[column].sum() - before[column].sum()


@quiet
@pytest.mark.parametrize("options", [{}, STOCKED, JOINT, JOINT | STOCKED, NO_PACKS], ids=str)
def test_the_parts_are_those_of_planning_again_and_add_up(options):
    asked = {"scale": {"demand": [1, 0.7]}, "catalogue": SKUS, "detail": True, **options}
    totals = lotwise.sweep(by="supplier", **asked).filter(demand_scale=0.7)
    rows = lotwise.sweep(per_sku=True, **asked).filter(demand_scale=0.7)
    before, after = (lotwise.optimize(s, detail=True, **options) for s in (SKUS, slumped(SKUS)))
    parts = [name for name in rows.columns if name.startswith("change_in_")]
    assert len(parts) == 5 + ("reorder" in options) + 2 * ("joint" in options)
    supplier = totals["supplier"][1]
    for part in parts:
        column = part.replace("change_in", "annual")
        if column not in after.columns:
            assert not rows[part].abs().sum()
            continue
        assert rows[part].to_list() == approx((after[column] - before[column]).to_list())
        own = change(column, before.filter(supplier=supplier), after.filter(supplier=supplier))
        assert totals[part][1] == approx(own, abs=1e-6)
    added = totals.select(pl.sum_horizontal(parts) - 2 * pl.col("change_in_interest_earned"))
    assert added.to_series().to_list() == approx(totals["change_in_annual_cost"].to_list())


def yearly_profit(skus):
    plan = lotwise.optimize(skus)
    price = plan.get_column("net_unit_cost", default=plan["unit_cost"])
    return (plan["demand"] * (plan["selling_price"] - price) - plan["annual_cost"]).sum()


@quiet
def test_profit_counts_the_margin_the_discount_and_the_cost():
    scale = {"demand": [0.7], "selling_price": [1.1]}
    found = lotwise.sweep(
        {"payment_terms": ["2/10 net 30"]}, scale=scale, catalogue=SKUS, profit=True
    )
    changed = slumped(SKUS).drop("supplier_credit_days")
    changed = changed.with_columns(
        pl.col("selling_price") * 1.1, payment_terms=pl.lit("2/10 net 30")
    )
    assert found["change_in_profit"].item() == approx(yearly_profit(changed) - yearly_profit(SKUS))
    with pytest.raises(InputError, match="selling_price"):
        lotwise.sweep(scale={"demand": [2]}, catalogue=SKUS.drop("selling_price"), profit=True)


def test_with_profit_a_break_even_keeps_the_profit():
    scale = {"selling_price": [1.05], "demand": "0.5:1"}
    found = lotwise.sweep(scale=scale, catalogue=SKUS, profit=True, break_even="demand")
    assert found["winner"].item() == "today below, scenario above"
    demand = pl.col("demand") * found["break_even"].item()
    changed = SKUS.with_columns(demand, pl.col("selling_price") * 1.05)
    assert yearly_profit(changed) == approx(yearly_profit(SKUS))


@pytest.mark.parametrize("axis", [{"scale": {"demand": [0.25]}}, {"vary": {"demand": [250]}}])
def test_the_spread_stays_with_a_warning_or_follows_the_root(axis):
    def planned(spread):
        changed = TERMS | STOCKED | {"demand": 250, "demand_sd": spread}
        return lotwise.optimize(one, **changed)["annual_cost"].item()

    one = pl.DataFrame({"sku": ["A"]})
    asked = {"catalogue": one, **axis, **TERMS, **STOCKED}
    with pytest.warns(InputWarning, match="--spread-follows-demand"):
        assert lotwise.sweep(**asked)["total_annual_cost"].item() == approx(planned(90))
    following = lotwise.sweep(spread_follows_demand=True, **asked)
    assert following["total_annual_cost"].item() == approx(planned(45))


@pytest.mark.parametrize("fused_from", [0, 10**9])
def test_a_sku_that_drops_out_counts_as_it_is_today(fused_from, monkeypatch):
    monkeypatch.setattr("lotwise.sweeps.scenarios.scenario_job.FUSED_FROM", fused_from)
    with pytest.warns(InputWarning, match="count as they are today"):
        totals = lotwise.sweep(scale={"demand": "0.7:1.3:13"}, catalogue=DROPS_OUT, **TERMS)
        today = lotwise.optimize(DROPS_OUT, **TERMS)["annual_cost"]
    other = lotwise.solve(**TERMS | {"demand": 700}).annual_cost
    assert totals["invalid_rows"][0] == 1
    assert totals["total_annual_cost"][0] == approx(today[0] + other)
    assert totals["total_purchase_cost"][0] == approx(17_000)


@pytest.mark.parametrize(
    ("axes", "warns"),
    [
        ({"discount_rate": [0.02], "discount_days": [10, 20]}, True),
        ({"discount_rate": [0.02]}, True),
        ({"payment_terms": ["Net 90", "2/10 net 30"]}, True),
        ({"discount_rate": [0.02], "discount_days": [15]}, False),
        ({"payment_terms": ["Net 30"]}, False),
    ],
)
def test_paying_before_customers_do_earns_a_warning(axes, warns):
    credit = {"supplier_credit_days": 45, "customer_credit_days": 15, "interest_charged_rate": 0.1}
    for rule in ("cycle", "invoice"):
        with warnings.catch_warnings(record=True, action="always") as caught:
            lotwise.sweep(axes, catalogue=DROPS_OUT[1:], customer_credit=rule, **TERMS, **credit)
        said = any("before customers pay" in str(each.message) for each in caught)
        assert said == (warns and rule == "cycle")


@quiet
@pytest.mark.parametrize("more", [{}, STOCKED], ids=str)
def test_order_step_is_an_axis(more):
    def cost(**step):
        return lotwise.optimize(SKUS, **JOINT, **more, **step)["annual_cost"].sum()

    totals = lotwise.sweep({"order_step": [7, 28]}, catalogue=SKUS, **JOINT, **more)
    expected = [cost(order_step=days) - cost() for days in (7, 28)]
    assert totals["change_from_today"].to_list() == approx(expected) and expected[1] > 0
    with pytest.raises(InputError, match="Add --joint"):
        lotwise.sweep({"order_step": [7]}, catalogue=SKUS)


def test_each_skus_row_ends_with_what_describes_it_and_todays_order():
    rows = lotwise.sweep(scale={"demand": [2, 3]}, catalogue=SKUS, per_sku=True)
    today = lotwise.optimize(SKUS).select("description", "supplier", order_qty_today="order_qty")
    assert rows.columns[-4] == "change_from_today"
    assert rows[:, -3:].equals(pl.concat([today, today]))
