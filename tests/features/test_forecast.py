"""--history: the forecast against its twin, and the plans that rest on it."""

import datetime
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from pytest import approx

import lotwise
from lotwise import InputError, InputWarning
from lotwise.features.forecast.forecaster import Forecaster, Method, Pool
from lotwise.history.plan_history import PeriodSales
from lotwise.planning.season import IndexedSeason
from lotwise.tables.samples import sample_by_size
from tests import forecast_twin as twin
from tests.support import EOQ, ROOT, flags, suggested_flags

WINTER = [600] * 3 + [0] * 6 + [600] * 3
SUMMER = [600 - units for units in WINTER]
TERMS = {"order_cost": 20, "holding_cost": 2, "unit_cost": 8, "lead_time_days": 30}
STOCK = pl.DataFrame({"sku": ["SLED", "FAN"], "on_hand": 400, **TERMS, "service_level": 0.95})


def monthly(**sales):
    lines = [
        (sku, datetime.date(2024 + month // 12, month % 12 + 1, 1), units)
        for sku, row in sales.items()
        for month, units in enumerate(row)
    ]
    return pl.DataFrame(lines, ["sku", "date", "quantity"], orient="row")


def skus(*names):
    return pl.DataFrame({"sku": names})


SEASONS = monthly(SLED=WINTER * 2, FAN=SUMMER * 2)


def random_shop(seed, periods, year=12):
    """Seasons by category and by SKU, trends, late starts and unknown periods, in some measure."""
    rng = np.random.default_rng(seed)
    categories = ["a", "a", "b", "b", None]
    time = np.arange(periods)
    phases = np.array([0, 0, 0.5, 0.5, 0]) * (seed % 3 > 0) + rng.random(5) * (seed % 3 > 1)
    rates = np.exp(np.sin(2 * np.pi * (time / year + phases[:, None])) * (seed % 4 > 0))
    rates *= np.exp(rng.normal(0, 0.12 * (seed % 2), (5, periods)).cumsum(axis=1))
    sales = rng.poisson(rates * rng.uniform(5, 200, (5, 1))).astype(object)
    sales[1, : rng.integers(periods - 3)] = 0
    sales[2, rng.integers(1, periods - 1, 2)] = None
    return sales.tolist(), categories, rng.uniform(1, 20, 5).tolist()


@pytest.mark.filterwarnings("ignore:.*blank, and so unknown")
@pytest.mark.parametrize(("seed", "months"), list(enumerate([9, 14, 18, 22, 26, 30, 36, 28])))
def test_the_choice_and_the_demand_are_the_twins(seed, months):
    rows, categories, costs = random_shop(seed, months)
    catalogue = pl.DataFrame({"sku": list("ABCDE"), "kind": categories, "unit_cost": costs})
    history = monthly(**dict(zip("ABCDE", rows, strict=True)))
    given = EOQ | {"lead_time_days": 30, "review_days": 30, "category": "kind"}
    given["service_level"] = 0.9
    chosen = lotwise.optimize_file(catalogue, "plan.parquet", history=history, **given).forecast

    pool, smoothing = twin.best_method(rows, categories, costs, 12, 2)
    assert (chosen["season"], chosen["smoothing"]) == (pool, smoothing)
    error = twin.error_of(rows, categories, costs, (pool, smoothing), 12, 2)
    assert chosen["error"] == approx(error, abs=2e-3)
    seasons = twin.seasons_of(rows, categories, pool, 12)
    levels = [twin.level_of(*pair, smoothing)[0] for pair in zip(rows, seasons, strict=True)]
    assert pl.read_parquet("plan.parquet")["demand"].to_list() == approx([12 * x for x in levels])


@pytest.mark.parametrize("pool", Pool)
@pytest.mark.parametrize("smoothing", [0, 0.2])
def test_every_method_is_the_twins_by_the_week(pool, smoothing):
    rows, categories, _ = random_shop(5, 120, 52)
    sales = PeriodSales(np.array(rows, float), "week", 4 + 7 * np.arange(121))
    forecaster = Forecaster.of(sales, np.array([1, 1, 2, 2, 0]))
    found = forecaster.forecast(np.arange(5), Method(pool, smoothing, 0.1), 4 + 7 * 115)
    in_two_weeks = found.demand / 365 * found.season.mean_days_in(np.full(5, 14.0))
    rows = [row[:115] for row in rows]
    for at, season in enumerate(twin.seasons_of(rows, categories, pool.name.lower(), 52)):
        level, periods = twin.level_of(rows[at], season, smoothing)
        dispersion = twin.dispersion_of(rows[at], season, smoothing)
        assert found.demand[at] == approx(level * 365 / 7)
        assert found.demand_sd[at] ** 2 == approx(dispersion * level * 365 / 7)
        assert found.error[at] ** 2 == approx(0.01 + 2 * dispersion / level / periods)
        assert in_two_weeks[at] == approx(level * (season[11] + season[12]))


def test_the_days_to_sell_undo_the_demand_in_those_days():
    rng = np.random.default_rng(0)
    indices = rng.uniform(0.05, 3, (3, 12))
    indices /= indices.mean(axis=1, keepdims=True)
    edges = np.cumsum([0.0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    season = IndexedSeason(indices, rng.integers(0, 3, 200), 7, edges, 40.0, 365 / 12)
    days = rng.uniform(0, 900, 200)
    assert season.days_to_sell(season.mean_days_in(days)) == approx(days)
    assert season.mean_days_in(np.full(200, 365.0)) == approx(np.full(200, 365))


def test_a_sample_stands_for_the_whole():
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(0, 2, 50_000)
    values = sizes * rng.uniform(0, 2, len(sizes))
    rows, weights = sample_by_size(sizes, 2000)
    assert len(rows) <= 2000 and weights @ values[rows] == approx(values.sum(), rel=0.04)


@pytest.mark.parametrize(
    ("today", "ordered"), [(None, "SLED"), ("2026-06-01", "FAN"), ("2026-12-15", "SLED")]
)
@pytest.mark.filterwarnings("ignore:The history ends")
def test_the_order_follows_the_season_and_the_cost_does_not(today, ordered):
    plan = lotwise.optimize(STOCK, history=SEASONS, today=today)
    assert plan.filter(pl.col("order_now_qty") > 0)["sku"].to_list() == [ordered]
    assert plan.filter(sku=ordered)["lead_time_demand"][0] == approx(590, rel=0.06)
    assert plan["demand"].to_list() == approx([3600, 3600], rel=0.04)
    assert plan["forecast_method"].to_list() == ["own_season"] * 2
    usual = lotwise.optimize(STOCK, history=SEASONS)
    assert plan.select("order_qty", "annual_cost").equals(usual.select("order_qty", "annual_cost"))


def test_each_sku_looks_ahead_over_its_own_lead_time():
    slow = STOCK.with_columns(lead_time_days=pl.Series([30, 150]))
    assert lotwise.optimize(slow, history=SEASONS)["order_now_qty"][1] > 600
    offers = pl.DataFrame({"sku": ["FAN"], "unit_cost": [4.0], "lead_time_days": [150]})
    assert lotwise.optimize(STOCK, history=SEASONS, offers=offers)["order_now_qty"][1] > 600


@pytest.mark.filterwarnings("ignore:The history ends")
def test_the_order_falls_due_on_the_day_that_the_plan_says():
    days = lotwise.optimize(STOCK, history=SEASONS)["days_until_order"][1]
    for later, is_due in ((-8, False), (3, True)):
        today = datetime.date(2026, 1, 1) + datetime.timedelta(days + later)
        plan = lotwise.optimize(STOCK.with_columns(on_hand=365), history=SEASONS, today=today)
        assert (plan["order_now_qty"][1] > 0) == is_due


def test_an_item_that_has_ended_gives_way_to_the_new_one(cli):
    monthly(OLD=[100] * 12 + [0] * 12, NEW=[0] * 12 + [100] * 12).write_csv("sales.csv")
    skus("OLD", "NEW").write_csv("items.csv")
    done = cli("optimize", "items.csv", "--history", "sales.csv", flags(EOQ), "-o", "plan.csv")
    assert pl.read_csv("plan.csv")["demand"].to_list() == approx([0, 1200], abs=1)
    assert "last month counts for 50%" in done.out and "for want of lead_time_days" in done.out


def test_a_short_history_gets_no_season_and_says_so():
    history = monthly(SLED=WINTER, FAN=SUMMER)
    summary = lotwise.optimize_file(STOCK, "plan.csv", history=history)
    assert "too short for one: it has 12 months, and a season needs 15" in summary.forecast["words"]
    assert pl.read_csv("plan.csv")["forecast_method"].to_list() == ["no_season"] * 2


def test_skus_with_no_sales_are_named():
    history = monthly(A=[5] * 6, IDLE=[0] * 6, GONE=[1] * 6)
    with pytest.warns(InputWarning, match="(?s)no sales.*'IDLE', 'NEW'.*not in the cat.*'GONE'"):
        plan = lotwise.optimize(skus("A", "IDLE", "NEW"), history=history, **EOQ)
    assert plan["forecast_method"].to_list() == ["no_season", "no_sales", "no_sales"]
    assert plan["status"].to_list() == ["ok", "no_demand", "no_demand"]
    with pytest.raises(InputError, match="No SKU .* is in the history"):
        lotwise.optimize(skus("B"), history=history, **EOQ)


@pytest.mark.parametrize("command", [["optimize"], ["sweep", "--scale", "demand=2"]])
def test_a_demand_beside_the_history_is_refused_with_the_cure(cli, command):
    STOCK.with_columns(**{"Annual demand": 5}).write_csv("items.csv")
    SEASONS.write_csv("sales.csv")
    call = [command[0], "items.csv", "--history", "sales.csv", *command[1:]]
    refused = cli(call)
    assert refused.code == 2
    cured = cli(call, suggested_flags(refused.err, "ignore"), "--json").json
    expected = lotwise.optimize(STOCK, history=SEASONS)["annual_cost"].sum()
    assert cured["total_annual_cost"] == approx(expected)


def test_a_plan_can_be_planned_again_with_the_history_or_without():
    plan = lotwise.optimize(STOCK, history=SEASONS)
    assert lotwise.optimize(plan, history=SEASONS).equals(plan)
    assert lotwise.optimize(plan)["demand"].equals(plan["demand"])


def test_rows_that_would_each_get_all_the_sales_are_refused(cli):
    pl.concat([STOCK, STOCK[0]]).write_csv("items.csv")
    SEASONS.write_csv("sales.csv")
    refused = cli("optimize", "items.csv", "--history", "sales.csv")
    assert refused.code == 2
    cure = suggested_flags(refused.err, "sum")
    summary = cli("optimize", "items.csv", "--history", "sales.csv", cure, "--json").json
    assert (summary["rows"], summary["order_now_rows"]) == (2, 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_dominant_sale_is_counted_and_named_with_the_flag_that_leaves_it_out(cli, sign):
    days = [datetime.date(2025, 1, 6) + datetime.timedelta(weeks=week) for week in range(12)]
    lines = {"sku": "O'CUP", "date": [*days, days[4]], "qty": [10] * 12 + [990]}
    pl.DataFrame(lines).with_columns(pl.col("qty") * sign).write_csv("sales.csv")
    skus("O'CUP").write_csv("items.csv")
    call = ["optimize", "items.csv", "--history", "sales.csv", flags(EOQ), "-o", "plan.csv"]
    call += ["--quantity=-qty"] if sign < 0 else []
    warned = cli(*call)
    assert "sold 990 on 2025-02-03" in warned.err and pl.read_csv("plan.csv")["demand"][0] > 2000
    assert "warning" not in cli(*call, suggested_flags(warned.err, "history-where")).err
    assert pl.read_csv("plan.csv")["demand"][0] == approx(3650 / 7)


def test_an_unreadable_line_of_the_history_sets_the_exit_code(cli):
    Path("sales.csv").write_text(SEASONS.write_csv() + "FAN,soon,5\n")
    STOCK.write_csv("items.csv")
    assert cli("optimize", "items.csv", "--history", "sales.csv").code == 3
    assert cli("optimize", "items.csv", "--history", "sales.csv", "--on-invalid", "fail").code == 2


def test_today_hides_later_sales():
    with pytest.warns(InputWarning, match="leaves out its last 6 months"):
        plan = lotwise.optimize(STOCK, history=SEASONS, today="2025-07-01")
    assert plan.equals(lotwise.optimize(STOCK, history=SEASONS, end="2025-06"))
    with pytest.raises(InputError, match="no whole month of sales comes before"):
        lotwise.optimize(STOCK, history=SEASONS, today="2024-01-20")


def test_flags_that_read_a_history_need_one_but_a_shared_config_file_still_works(cli):
    skus("A").write_csv("items.csv")
    call = ["optimize", "items.csv", flags(EOQ | {"demand": 1200})]
    assert "no effect without --history" in cli(*call, "--period", "week").err
    Path("both.toml").write_text('period = "week"')
    assert cli(*call, "--config", "both.toml", "--json").json["total_annual_cost"] == 600


def test_reorder_still_needs_its_lead_time():
    for more in ({"reorder": True}, {"on_hand": 3}):
        with pytest.raises(InputError, match="lead_time_days"):
            lotwise.optimize(skus("SLED", "FAN"), history=SEASONS, **EOQ, **more)


@pytest.mark.parametrize("kind", [pl.DataFrame.lazy, pl.DataFrame.to_arrow, pl.DataFrame.to_pandas])
def test_every_kind_of_frame_gets_the_same_plan(kind):
    plan = lotwise.optimize(kind(STOCK), history=SEASONS)
    plan = plan.collect() if isinstance(plan, pl.LazyFrame) else pl.from_arrow(pa.table(plan))
    assert plan["reorder_point"].equals(lotwise.optimize(STOCK, history=SEASONS)["reorder_point"])


def test_a_sweep_scales_the_forecast_and_its_spread_follows():
    history = monthly(A=np.random.default_rng(0).poisson(100, 6) * 10)
    given = {"history": history, "service_level": 0.99, "lead_time_days": 30, **EOQ}
    scaled = lotwise.sweep(catalogue=skus("A"), scale={"demand": [1, 4]}, per_sku=True, **given)
    plan = lotwise.optimize(skus("A"), **given)
    assert scaled["annual_cost"][0] == plan["annual_cost"][0]
    held = {"demand": [4], "demand_sd": [0.5]}
    same_spread = lotwise.sweep(catalogue=skus("A"), scale=held, per_sku=True, **given)
    assert scaled["annual_cost"][1] > same_spread["annual_cost"][0] + 100
    weekly = {"weekly_demand": [plan["demand"][0] * 7 / 365]}
    as_set = lotwise.sweep(weekly, catalogue=skus("A"), **given)
    assert as_set["change_from_today"][0] == approx(0, abs=1)


def test_a_budget_holds_the_seasons_orders_down_too():
    free = lotwise.optimize(STOCK, history=SEASONS)
    tight = lotwise.optimize(STOCK, history=SEASONS, budget=1500)
    lots = [
        (plan["max_stock"] - plan["reorder_point"]) / plan["order_qty"] for plan in (free, tight)
    ]
    assert tight["order_qty"][0] < 0.7 * free["order_qty"][0]
    assert lots[1][0] == approx(lots[0][0], rel=0.05)


def test_limits_that_suit_the_year_but_not_the_season_give_way():
    weekly = STOCK.with_columns(review_days=7, max_order_qty=100, min_order_qty=50)
    plan = lotwise.optimize(weekly, history=SEASONS, max_cycle_days=20)
    assert plan["status"].to_list() == ["ok", "ok"]
    assert plan["order_now_qty"].to_list() == [100, 0] and plan["reorder_point"][0] > 600


@pytest.mark.parametrize("more", [[], ["--replay-from", "2025-01-06"]])
def test_explain_draws_the_forecast_or_the_replay(cli, more):
    files = [ROOT / "datasets" / f"seasonal_{name}" for name in ("stock.csv", "sales.csv")]
    config = ["--config", ROOT / "datasets" / "seasonal_terms.toml"]
    done = cli(
        "explain", files[0], "--history", files[1], config, more, "--sku=FAN", "--plot=f.svg"
    )
    assert "The forecast is" in done.out and ("Replayed on" in done.out) == bool(more)
    assert ("Sales, and the forecast" in Path("f.svg").read_text()) != bool(more)


def test_the_chart_shows_the_plans_own_figures():
    sales, rule = lotwise.plots.explain(STOCK, "FAN", history=SEASONS).axes
    plan = lotwise.optimize(STOCK, history=SEASONS)
    assert sales.lines[0].get_ydata()[:-1].sum() == approx(plan["demand"][1])
    minimum, maximum = (line.get_ydata() for line in rule.lines)
    assert (minimum[0], maximum[0]) == plan.select("reorder_point", "max_stock").row(1)
    assert minimum[22] > 600


@pytest.mark.parametrize("neighbour", [[100] * 30 + [5000] * 6, [900] * 30 + [90] * 6])
def test_a_summer_item_keeps_its_demand_through_the_winter_whatever_its_neighbours_do(neighbour):
    history = monthly(FAN=SUMMER * 3, A=neighbour, B=neighbour, C=neighbour)
    catalogue = skus("FAN", "A", "B", "C").with_columns(unit_cost=pl.Series([1, 50, 50, 50]))
    summary = lotwise.optimize_file(catalogue, "plan.csv", history=history, **EOQ)
    assert summary.forecast["smoothing"] == 0.5
    assert pl.read_csv("plan.csv")["demand"][0] == approx(3600, rel=0.03)


def test_a_return_counts_as_no_more_than_a_period_with_no_sale():
    ends = [monthly(A=[70] * 11 + [last], B=[500] * 6 + [900] * 6) for last in (0, -70)]
    none, returned = (lotwise.optimize(skus("A", "B"), history=each, **EOQ) for each in ends)
    assert returned.equals(none) and none["demand"][0] > 400


def test_a_sku_that_has_stopped_selling_is_named_and_not_ordered(cli):
    monthly(DEAD=[100] * 6 + [0] * 14, LIVE=[50] * 20).write_csv("sales.csv")
    skus("DEAD", "LIVE").with_columns(on_hand=0, min_order_qty=100, **TERMS).write_csv("items.csv")
    done = cli("optimize", "items.csv", "--history", "sales.csv", "-o", "plan.csv")
    assert "1 SKU has stopped selling, and will not be ordered. First: 'DEAD'" in done.out
    assert pl.read_csv("plan.csv").select("status", "order_now_qty").row(0) == ("no_demand", 0)


def test_months_that_are_blank_for_all_skus_at_the_end_do_not_move_today():
    history = monthly(SLED=WINTER * 2 + [None] * 8, FAN=SUMMER * 2 + [None] * 8)
    with pytest.warns(InputWarning, match="^The history ends in 8 months with only blanks[^\n]*$"):
        plan = lotwise.optimize(STOCK, history=history)
    assert plan.equals(lotwise.optimize(STOCK, history=SEASONS))


def test_missing_periods_and_an_unfinished_one_are_pointed_out(cli):
    skus("A").write_csv("items.csv")
    call = ["optimize", "items.csv", "--history", "sales.csv", flags(EOQ), "--json"]
    monthly(A=[300] * 9 + [0, 0, 300]).write_csv("sales.csv")
    assert "in 2 months of the last year, first in the one from 2024-10-01" in cli(*call).err
    monthly(A=[300] * 11 + [60]).write_csv("sales.csv")
    cured = cli(*call, suggested_flags(cli(*call).err, "end")).json
    assert (cured["total_annual_cost"], cured["warnings"]) == (approx(1080000**0.5), [])


def test_the_last_order_of_a_season_is_a_small_one():
    plans = [
        lotwise.optimize(STOCK, history=SEASONS, today=f"2026-0{month}-01") for month in (1, 3)
    ]
    first, last = ((plan["max_stock"] - plan["reorder_point"])[0] for plan in plans)
    assert last < first / 3
