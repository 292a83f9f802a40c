import re
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import minimize

import lotwise
from lotwise import InputError, InputWarning
from tests.oracles import cost_with_standing_stock, minimised
from tests.support import CREDIT_OPTIONS, EOQ, PAPER, RESULTS, flags, outside_file, random_skus

ONE = pl.DataFrame({"sku": ["A"]})
LEVEL = {"service_level": 0.99}


def planned(frame=ONE, **given):
    return lotwise.optimize(frame, reorder=True, **given)


@pytest.mark.parametrize(
    ("given", "point"),
    [
        (
            {
                "weekly_demand": 2500,
                "weekly_demand_sd": 500,
                "lead_time_weeks": 2,
                "service_level": 0.9,
            },
            5906.193802,
        ),
        (
            {
                "daily_demand": 100,
                "daily_demand_sd": 10,
                "lead_time_days": 2,
                "service_level": 0.95,
            },
            223.261743,
        ),
        (
            {
                "daily_demand": 2500,
                "daily_demand_sd": 500,
                "lead_time_days": 7,
                "lead_time_sd_days": 7,
                "service_level": 0.9,
            },
            39991.138697,
        ),
        (
            {
                "monthly_demand": 0.5,
                "monthly_demand_sd": 1.2,
                "lead_time_days": 365 / 12,
                "service_level": 0.99,
            },
            3.291617,
        ),
        (
            {
                "daily_demand": 100,
                "daily_demand_sd": 10,
                "lead_time_days": 1,
                "review_days": 1,
                "service_level": 0.95,
            },
            223.261743,
        ),
        ({"daily_demand": 0.1, "demand_sd": 0, "lead_time_days": 30, "service_level": 0.99}, 3),
        ({"daily_demand": 10, "demand_sd": 99, "lead_time_days": 7, "service_level": 0.2}, 70),
        ({"daily_demand": 10, "demand_sd": 99, "lead_time_days": 0, "service_level": 0.9}, 0),
    ],
)
def test_textbook_reorder_points(given, point):
    plan = planned(demand_model="normal", **given, **EOQ)
    assert plan["reorder_point"][0] == approx(point, abs=1e-6)


@pytest.mark.parametrize("review", [0, None])
def test_gamma_points_against_scipys_quantile(review):
    """Sales of single units, in lots far larger than a day's sales."""
    daily = np.geomspace(0.3, 300, 200)
    lead_days = np.resize([7, 20, 45], 200)
    level = np.resize([0.8, 0.9, 0.95, 0.99], 200)
    skus = pl.DataFrame(
        {"daily_demand": daily, "lead_time_days": lead_days, "service_level": level}
    ).with_columns(daily_demand_sd=pl.col("daily_demand").sqrt(), review_days=review)
    plan = planned(skus.cast(pl.Float64), order_cost=500, holding_cost=1)
    per_look = 0 if review == 0 else daily
    mean = daily * lead_days + per_look / 2
    variance = daily * lead_days + per_look * (per_look + 6) / 12
    quantile = stats.gamma.ppf(level, mean**2 / variance, scale=variance / mean)
    assert plan["reorder_point"].to_list() == np.ceil(quantile - 0.5).tolist()


def test_certain_demand_needs_no_safety_stock():
    plan = planned(daily_demand=0.1, demand_sd=0, lead_time_days=30, review_days=0, **LEVEL, **EOQ)
    assert (plan["reorder_point"][0], plan["safety_qty"][0]) == (3, approx(0))


@pytest.mark.parametrize(
    ("safety", "qty", "cost"), [(60, 220.48, 1658.399927), (300, 182.2087, 5233.130074)]
)
def test_standing_stock_on_the_papers_example(safety, qty, cost):
    plan = planned(**PAPER | {"capacity": 250}, safety_stock=safety, lead_time_days=0)
    assert (plan["order_qty"][0], plan["annual_cost"][0]) == (
        approx(qty, abs=0.005),
        approx(cost, abs=1e-6),
    )


def uncertain(rows, seed):
    rng = np.random.default_rng(seed)
    return random_skus(rows, seed).with_columns(
        lead_time_days=rng.integers(1, 60, rows),
        demand_sd=pl.col("demand") * rng.uniform(0.01, 0.3, rows),
        service_level=rng.uniform(0.4, 0.999, rows),
    )


@pytest.mark.parametrize("credit", CREDIT_OPTIONS, ids=str)
def test_random_rows_against_the_stock_curve(credit):
    plan = planned(uncertain(60, seed=1), detail=True, demand_model="normal", **credit)
    for row in plan.iter_rows(named=True):
        mean = row["demand"] * (years := row["lead_time_days"] / 365)
        point = max(stats.norm.ppf(row["service_level"], mean, row["demand_sd"] * years**0.5), mean)
        assert (row["reorder_point"], row["safety_qty"]) == approx((point, point - mean))
        qty, cost = minimised(
            lambda q, row=row: cost_with_standing_stock(row, q, row["safety_qty"], **credit),
            row["order_qty"],
        )
        assert (row["order_qty"], row["annual_cost"]) == (
            approx(qty, rel=1e-5),
            approx(cost, abs=1e-7),
        )
        parts = sum(v for n, v in row.items() if re.match("annual_.+_(cost|charged)", n))
        assert parts - row["annual_interest_earned"] == approx(cost, abs=1e-7)
        assert row["rented_units"] == approx(
            max(row["order_qty"] + point - mean - row["capacity"], 0)
        )
        assert row["max_stock"] == approx(point + row["order_qty"])


def test_sensitivities_with_the_safety_stock_held_still():
    skus = random_skus(50, seed=2).with_columns(
        safety_stock=pl.col("capacity") * np.linspace(0.1, 2, 50)
    )
    plan = planned(skus, lead_time_days=5, sensitivities=True)
    for name in PAPER:
        costs = [
            planned(skus.with_columns(pl.col(name) * f), lead_time_days=5)["annual_cost"]
            for f in (1 + 1e-6, 1 - 1e-6)
        ]
        np.testing.assert_allclose(
            plan[f"d_cost_d_{name}"] * skus[name],
            (costs[0] - costs[1]) / 2e-6,
            atol=0.01,
            rtol=1e-4,
        )


@pytest.mark.parametrize("model", ["gamma", "normal"])
def test_a_simulation_reaches_the_service_level(model):
    """Stock is looked at once a day, which `gamma` assumes and `normal` must be told."""
    daily = np.random.default_rng(3).gamma(4, 5, 300_000)
    given = {"daily_demand": 20, "daily_demand_sd": 10, "lead_time_days": 9}
    given |= {"review_days": 1} if model == "normal" else {}
    plan = planned(service_level=0.9, demand_model=model, **given, **EOQ)
    point, qty, sold = plan["reorder_point"][0], plan["order_qty"][0], np.cumsum(daily)
    ordered = np.flatnonzero(np.diff(sold // qty))[:-1] + 1  # days whose sales reach the point
    position = point - sold[ordered] % qty
    served = np.mean(position >= sold[ordered + 9] - sold[ordered])
    least, most = {"gamma": (0.89, 0.92), "normal": (0.9, 0.96)}[model]
    assert least <= served < most


@pytest.mark.parametrize(
    ("model", "measure", "served"),
    [
        ("gamma", "cycle", (0.877, 0.956)),
        ("gamma", "fill", (0.907, 0.967)),
        ("normal", "cycle", (0.662, 0.757)),
        ("normal", "fill", (0.743, 0.830)),
    ],
)
@pytest.mark.filterwarnings("ignore::lotwise.InputWarning")
def test_the_manuals_figures_for_car_parts(model, measure, served):
    sales = pl.read_csv(outside_file("carparts_monthly_sales.csv"))
    whole = sales.filter(pl.col("quantity").count().over("sku") == 51)
    rates = lotwise.demand(whole, end="2001-03").filter(pl.col("demand") > 0)
    assert (rates.height, set(rates["periods"])) == (2493, {39})
    given = {"lead_time_days": 365 / 12, "order_cost": 5, "holding_cost": 10}
    options = {"replay_from": "2001-04-01", "demand_model": model, "service_measure": measure}
    for level, share in zip((0.95, 0.99), served, strict=True):
        summary = lotwise.replay(rates, whole, service_level=level, **given, **options)
        found = summary.cycle_service if measure == "cycle" else summary.fill_rate
        assert found == approx(share, abs=1e-3)


def test_what_to_order_now():
    stock = pl.DataFrame(
        {"on_hand": [100, 101, 0, -100, -101, 40], "on_order": [0, 0, 130, None, 0, 0]}
    )
    stock = stock.with_columns(demand=pl.Series([1200] * 5 + [0]))
    plan = planned(stock, lead_time_days=365 / 12, **EOQ)
    assert plan["order_now_qty"].to_list() == [200, 0, 0, 400, 400, 0]
    assert plan["days_until_order"].to_list() == approx([0, 365 / 1200, 9.125, 0, 0, None])
    again = planned(plan, lead_time_days=365 / 12, **EOQ)
    assert again.equals(plan)


def test_an_offer_with_a_shorter_lead_time_can_win():
    offers = pl.DataFrame({"sku": "A", "unit_cost": [10.0, 10.05], "Lead time (weeks)": [20, 1]})
    given = {"demand": 1200, "demand_sd": 300, "service_level": 0.99, **EOQ}
    plan = planned(offers=offers, **given)
    alone = planned(unit_cost=10.05, lead_time_days=7, **given)
    assert plan["offer"][0] == 2
    assert plan.select(*RESULTS, "reorder_point").equals(alone.select(*RESULTS, "reorder_point"))
    assert lotwise.optimize(ONE, offers=offers, demand=1200, **EOQ)["offer"][0] == 1


@pytest.mark.parametrize(("volume", "rent"), [(40, True), (150, True), (500, True), (400, False)])
def test_shared_space_against_a_general_solver(volume, rent):
    skus = (
        random_skus(3, seed=5).drop("capacity").with_columns(safety_stock=pl.Series([30, 60, 90]))
    )
    summary = lotwise.optimize_file(skus, space=volume, rent=rent, reorder=True, lead_time_days=1)
    rows = skus.to_dicts()

    def cost(x):
        sizes = zip(rows, x[:3], x[3:] if rent else [np.inf] * 3, strict=True)
        return sum(
            cost_with_standing_stock(r | {"capacity": W}, q, r["safety_stock"]) for r, q, W in sizes
        )

    fits = {"type": "ineq", "fun": lambda x: volume - (x[3:].sum() if rent else x[:3].sum() + 180)}
    found = minimize(
        cost,
        [50.0] * 6,
        bounds=[(1e-9, None)] * 6,
        constraints=fits,
        options={"ftol": 1e-12, "maxiter": 999},
    )
    assert found.fun - 0.5 < summary.total_annual_cost <= found.fun + 1e-3
    assert summary.space_used <= volume and summary.gap < 1e-3


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("service_level", 1.0),
        ("service_level", 0.0),
        ("service_level", 95.0),
        ("lead_time_days", -1.0),
        ("lead_time_days", None),
        ("demand_sd", -1.0),
        ("review_days", -1.0),
        ("on_hand", None),
        ("on_order", -1.0),
    ],
)
@pytest.mark.parametrize("model", ["gamma", "normal"])
def test_an_invalid_input_flags_its_row(name, value, model):
    good = {
        "service_level": 0.9,
        "lead_time_days": 5.0,
        "demand_sd": 9.0,
        "review_days": 0.0,
        "on_hand": 1.0,
        "on_order": 0.0,
    }
    with pytest.warns(InputWarning, match=f"row 2: {name} is"):
        plan = planned(
            pl.DataFrame([good, good | {name: value}]), demand=1200, demand_model=model, **EOQ
        )
    assert plan["status"].to_list() == ["ok", f"invalid_{name}"]
    assert plan.drop("attention").row(1)[-6:] == (None,) * 6


def test_percentages_and_the_choice_between_level_and_stock(cli):
    Path("in.csv").write_text(
        "sku,demand,demand_sd,Lead Time (days),Service level %,safety_stock\nA,1200,100,14,95,5\n"
    )
    command = ["optimize", "in.csv", "--reorder", *flags(EOQ), "--json"]
    refused = cli(command)
    costs = [
        cli(command, shlex.split(f)).json["total_safety_cost"]
        for f in re.findall(r"--ignore '.+?'", refused.err)
    ]
    level = planned(demand=1200, demand_sd=100, lead_time_days=14, service_level=0.95, **EOQ)
    assert (refused.code, costs) == (2, [level["annual_safety_cost"][0], 15])


def test_without_the_flag_nothing_is_read():
    frame = pl.DataFrame(
        {"demand": [1200], "Lead time (hours)": [-1], "safety_stock": ["x"], "service_level": [7]}
    )
    plain = lotwise.optimize(frame.select("demand"), **EOQ)
    assert lotwise.optimize(frame, **EOQ).select(plain.columns).equals(plain)
    with pytest.raises(InputError, match="belongs to --reorder"):
        lotwise.optimize(frame, service_level=0.9, **EOQ)


def test_sweeps_and_explain_agree_with_the_plan(cli):
    skus = uncertain(30, seed=6).with_row_index("sku").with_columns(on_hand=0, pack_size=6)
    options = {"reorder": True, "payment_terms": "2/10 net 30"}
    totals = lotwise.sweep(
        {"service_level": [0.8, 0.99], "lead_time_weeks": [3]}, catalogue=skus, **options
    )
    for level, cost, rented in totals.select(
        "service_level", "total_annual_cost", "rented_units"
    ).rows():
        plan = lotwise.optimize(
            skus, service_level=level, lead_time_days=21, detail=True, **options
        )
        assert (cost, rented) == approx((plan["annual_cost"].sum(), plan["rented_units"].sum()))
    skus.write_parquet("in.parquet")
    words = cli("explain", "in.parquet", "--sku", 3, "--reorder").out
    assert (
        f"falls to {planned(skus)['reorder_point'][3]:,.0f}." in words and "safety stock  " in words
    )


def test_a_sku_with_no_demand_needs_no_spread():
    skus = pl.DataFrame({"demand": [0, 1200], "demand_sd": [None, 50]})
    plan = lotwise.optimize(skus, reorder=True, lead_time_days=5, service_level=0.9, **EOQ)
    assert plan["status"].to_list() == ["no_demand", "ok"]
