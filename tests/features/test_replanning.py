"""A replay that forecasts, and plans anew as it goes; and the cover rule beside it."""

import datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx

import lotwise
from lotwise import InputError, InputWarning
from lotwise.features.replay import cover_rule, replay_batch
from tests.real_histories import real_shop
from tests.replay_twin import to_order
from tests.steady_shop import as_history, history_of, steady_catalogue
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:The history is by the")

ITEMS = pl.read_csv(ROOT / "datasets" / "seasonal_stock.csv").drop("on_hand", "on_order")
SALES = pl.read_csv(ROOT / "datasets" / "seasonal_sales.csv", try_parse_dates=True)
TERMS = {"order_cost": 15, "holding_rate": 0.25, "review_days": 7, "service_level": 0.95}
TERMS |= {"category": "category"}
START = datetime.date(2025, 1, 6)
OPTIONS = [
    {},
    {"service_measure": "fill", "review_days": 0},
    {"joint": "supplier", "shared_order_cost": 40, "order_step": 7},
    {"budget": 6000},
]


@pytest.fixture
def followed(monkeypatch):
    """For each replay, the SKUs, their rules by plan, and their position at each day's end."""
    runs = []
    follow = replay_batch.follow_rules

    def spy(skus, sales, days, terms, replans, _):
        traces = [
            follow(skus[[i]], sales, days, terms, replans._replace(rules=replans.rules[[i]]), True)
            for i in range(len(skus))
        ]
        runs.append((skus, replans.rules, np.array([each.trace[1] for each in traces])))
        return follow(skus, sales, days, terms, replans)

    monkeypatch.setattr(replay_batch, "follow_rules", spy)
    return runs


@pytest.mark.filterwarnings("ignore:With --joint")
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_later_sales_never_change_an_earlier_order(followed, options):
    change = START + datetime.timedelta(weeks=20)
    is_later = pl.col("date") >= change
    other = SALES.with_columns(quantity=pl.when(is_later).then(500).otherwise("quantity"))
    for sales in (SALES, other):
        lotwise.replay(ITEMS, sales, replay_from=START, **TERMS | options)
    (_, rules, positions), (_, other_rules, other_positions) = followed
    assert (rules[:, :21] == other_rules[:, :21]).all()
    assert (positions[:, :140] == other_positions[:, :140]).all()
    assert (rules[:, 21] != other_rules[:, 21]).all()


def test_each_plan_is_the_one_that_optimize_gives_on_that_day_and_is_followed(followed):
    summary = lotwise.replay(ITEMS, SALES, replay_from=START, replan_every=13, **TERMS)
    ((skus, rules, positions),) = followed
    assert summary.plans == 4
    plans = []
    for number in range(4):
        end = START + datetime.timedelta(weeks=13 * number, days=-1)
        plans.append(lotwise.optimize(ITEMS, history=SALES, end=end, **TERMS))
        for name in ("reorder_point", "max_stock"):
            assert rules[name][:, number].tolist() == plans[-1][name].to_list()
    sold = {(sku, day): units for sku, day, units in SALES.rows()}
    for row, sku in enumerate(ITEMS["sku"]):
        position = skus["opening_stock"][row]
        for week in range(51):
            rule = plans[week // 13].row(row, named=True) | {"kind": "at or below"}
            position += to_order(rule, position)
            position -= sold.get((sku, START + datetime.timedelta(weeks=week)), 0)
            assert positions[row, 7 * week + 6] == approx(position)


def test_daily_sales_are_forecast_by_the_week_as_optimize_does(followed):
    catalogue = steady_catalogue((2, 15), (5,), (14,), (30,))
    history = history_of(catalogue, 400, seed=3).filter(pl.col("date") > datetime.date(1990, 1, 3))
    items = catalogue.drop("demand", "demand_sd").with_columns(service_level=0.9)
    lotwise.replay(items, history, replay_from="1990-09-05")
    with pytest.warns(InputWarning, match="covered only in part"):
        plan = lotwise.optimize(items, history=history, end="1990-09-09")
    assert followed[0][1]["reorder_point"][:, 1].tolist() == plan["reorder_point"].to_list()


def test_planning_anew_beats_planning_once_and_weeks_of_cover(cli):
    files = [ROOT / "datasets" / f"seasonal_{name}" for name in ("stock.csv", "sales.csv")]
    call = [files[0], "--history", files[1], "--config", ROOT / "datasets" / "seasonal_terms.toml"]
    anew = cli("replay", call, "--json", "--report", "replay.html").json
    once = cli("replay", call, "--replan-every", 0, "--json").json
    assert (anew["plans"], once["plans"], anew["history"]["start"]) == (52, 1, "2024-12-30")
    assert anew["fill_rate"] == approx(anew["promised_fill_rate"], abs=0.02)
    assert once["fill_rate"] < 0.8
    assert anew["stock_value"] < 0.7 * anew["cover_rule_stock_value"]
    page = Path("replay.html").read_text()
    assert page.index("It promised") < page.index("weeks of cover needs") < page.index("<svg")
    assert "planned for 80%, 90%, 95%, 98%, 99%" in page


@pytest.mark.parametrize("measure", ["fill", "cycle"])
def test_on_steady_demand_the_forecast_keeps_the_promise(measure):
    catalogue = steady_catalogue((0.3, 2, 15), (1, 5), (7, 21), (14, 45))
    catalogue = pl.concat([catalogue] * 8).with_columns(
        sku=pl.format("S{}", pl.int_range(pl.len()))
    )
    history = history_of(catalogue, 4 * 364, seed=2)
    given = {"service_level": 0.95, "service_measure": measure, "replay_from": "1992-01-06"}
    summary = lotwise.replay(catalogue.drop("demand", "demand_sd"), history, **given)
    knowing = lotwise.replay(catalogue, history, **given)
    reached = summary.fill_rate if measure == "fill" else summary.cycle_service
    assert 0.94 < reached < 0.97
    assert summary.annual_cost == approx(summary.promised_annual_cost, rel=0.03)
    assert summary.annual_cost < 1.05 * knowing.annual_cost


def test_a_monthly_look_falls_on_the_day_of_each_plan():
    months = [datetime.date(2022 + at // 12, at % 12 + 1, 1) for at in range(48)]
    sales = pl.DataFrame({"sku": "A", "date": months, "quantity": [3000, 300, 300] * 16})
    given = {"order_cost": 1, "holding_cost": 2, "lead_time_days": 0, "service_level": 0.95}
    summary = lotwise.replay(sales.select("sku").head(1), sales, review_days=30, **given)
    assert summary.fill_rate > 0.999


def test_the_cover_rule_does_what_that_min_and_lot_do_as_todays_rule(monkeypatch):
    catalogue = steady_catalogue((2, 15, 40), (1, 5, 30), (7, 21), (14, 45))
    history = history_of(catalogue, 3000, seed=2)
    summary = lotwise.replay(catalogue, history, service_level=0.9)
    by_hand = catalogue.with_columns(
        current_reorder_point=(pl.col("daily") * 7 * summary.cover_rule_weeks).round(),
        current_order_qty=(pl.col("daily") * pl.col("cycle")).round(),
    )
    today = lotwise.replay(by_hand, history, service_level=0.9)
    assert today.current_fill_rate == approx(summary.fill_rate, abs=0.002)
    assert today.current_stock_value == approx(summary.cover_rule_stock_value, rel=0.01)
    monkeypatch.setattr(cover_rule, "_MOST_SKUS", 25)
    monkeypatch.setattr(cover_rule, "_SAMPLED_SKUS", 25)
    sampled = lotwise.replay(catalogue, history, service_level=0.9)
    assert sampled.cover_rule_stock_value == approx(summary.cover_rule_stock_value, rel=0.15)


def test_a_sku_that_starts_selling_during_the_replay_is_named():
    with pytest.warns(InputWarning, match="1 SKU had no sale to forecast.*'LED'"):
        summary = lotwise.replay(ITEMS, SALES, replay_from="2024-01-01", **TERMS)
    assert summary.replayed_rows == ITEMS.height - 1


def test_a_forecast_needs_earlier_sales_and_an_own_demand_is_planned_once():
    with pytest.raises(InputError, match="Give a later --replay-from"):
        lotwise.replay(ITEMS, SALES, replay_from="2023-01-02", **TERMS)
    catalogue = pl.DataFrame({"sku": ["A"], "demand": 3650, "order_cost": 20, "holding_cost": 2})
    history = as_history(["A"], np.full((1, 200), 10))
    with pytest.warns(InputWarning, match="planned once, and --replan-every has no effect"):
        assert lotwise.replay(catalogue, history, replan_every=2, lead_time_days=5).plans == 1


@pytest.mark.filterwarnings("ignore::lotwise.InputWarning")
def test_real_histories_get_their_fill_rate_with_less_stock_than_weeks_of_cover():
    most_stock = {"jewelry": 0.37, "prescriptions": 0.33, "giftware": 0.66, "carparts": 0.81}
    misses = []
    for name, share in most_stock.items():
        summary = lotwise.replay(**real_shop(name))
        assert summary.stock_value <= share * summary.cover_rule_stock_value, name
        misses.append(abs(summary.fill_rate - 0.95))
    assert np.mean(misses) <= 0.02 and max(misses) <= 0.04
