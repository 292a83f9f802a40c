"""--history: its speed and accuracy beside statsforecast's, and what it gives on real sales."""

from functools import partial

import numpy as np
import polars as pl
import pytest

import lotwise
from benchmarks.bench_replay import shop
from tests.real_histories import SET_UPS, WEEK, real_shop
from tests.steady_shop import FIRST_DAY

pytestmark = pytest.mark.filterwarnings("ignore")

WEEKS = 104
PEER_SKUS = 100
MOST_STOCK = {"jewelry": 0.37, "prescriptions": 0.33, "giftware": 0.66, "carparts": 0.81}


def seasonal_weeks(catalogue):
    """Each week's units by SKU. Every SKU has a season of its own, the dearest case."""
    rng = np.random.default_rng(4)
    rates = catalogue["demand"].to_numpy() / 52
    phases = rng.uniform(0, 2 * np.pi, len(rates))
    for week in range(WEEKS):
        yield rng.poisson(rates * (1 + 0.8 * np.sin(2 * np.pi * week / 52 + phases)))


def write_history(catalogue, path):
    """A line for each SKU and week with a sale, in the order of their dates."""
    weeks = []
    for week, units in enumerate(seasonal_weeks(catalogue)):
        day = np.datetime64(FIRST_DAY) + 7 * week
        lines = catalogue.select("sku", date=pl.lit(day.item()), quantity=units)
        weeks.append(lines.filter(pl.col("quantity") > 0))
    pl.concat(weeks).write_parquet(path, row_group_size=2**17)
    return path


def planning(catalogue, history):
    items = catalogue.drop("demand", "demand_sd")
    return partial(lotwise.optimize, items, history=history, service_level=0.95)


def peer_forecasts(name, year, rows, horizon):
    models = pytest.importorskip("statsforecast.models")
    model = models.AutoETS(season_length=year) if name == "AutoETS" else models.ADIDA()
    return np.array([model.forecast(row, horizon)["mean"].clip(0).sum() for row in rows])


def test_speed_with_size(race, folder):
    jobs = {}
    for name, skus in (("1M", 1_000_000), ("100k", 100_000)):
        catalogue = shop(skus)
        jobs[name] = planning(catalogue, write_history(catalogue, folder / f"{name}.parquet"))
    jobs["demand"] = partial(lotwise.demand, folder / "1M.parquet")
    seconds = race(jobs, rounds=2)
    words = "`optimize --history` on 1M SKUs and 104 weeks"
    race.figure("forecast", f"{words}: time", seconds["1M"], "s")
    ratio = seconds["1M"] / seconds["demand"]
    race.figure("forecast", f"{words}: time ÷ time of `demand`", ratio, at_most=4)
    ratio = seconds["1M"] / seconds["100k"]
    race.figure("forecast", f"{words}: time ÷ time on 100,000 SKUs", ratio, at_most=12)


def test_speed_beside_peers(race, folder):
    sizes = {"many": 20_000, "few": PEER_SKUS}
    jobs = {}
    for name, skus in sizes.items():
        catalogue = shop(skus)
        jobs[name] = planning(catalogue, write_history(catalogue, folder / f"{name}.parquet"))
    rows = np.array(list(seasonal_weeks(shop(PEER_SKUS))), float).T.copy()
    jobs |= {peer: partial(peer_forecasts, peer, 52, rows, 3) for peer in ("AutoETS", "ADIDA")}
    seconds = race(jobs, rounds=2)
    for name, skus in sizes.items():
        for peer in ("AutoETS", "ADIDA"):
            words = f"SKUs a second: `optimize --history` on {skus:,} SKUs ÷ {peer}"
            ratio = skus / seconds[name] / (PEER_SKUS / seconds[peer])
            race.figure("forecast", words, ratio, at_least=100 if peer == "AutoETS" else None)


def holdout_errors(name):
    """By forecaster: the sum over sampled SKUs of unit cost × RMSE, at four past dates."""
    given = real_shop(name)
    first, lead, days = SET_UPS[name]
    horizon, year = lead + 1, round(365 / days)
    items, sales = given["catalogue"], given["history"]
    sales = sales.with_columns(pl.col("date").dt.truncate("1w" if days == WEEK else "1mo"))
    wide = sales.sort("date").pivot(
        "date", index="sku", values="quantity", aggregate_function="sum"
    )
    wide = items.select("sku").join(wide, on="sku", how="left", maintain_order="left").fill_null(0)
    units, dates = wide.drop("sku").to_numpy(), wide.columns[1:]
    selling = np.flatnonzero(units[:, :first].sum(axis=1) > 0)
    sample = np.random.default_rng(0).choice(selling, PEER_SKUS, replace=False)
    squares = dict.fromkeys(("lotwise", "AutoETS", "ADIDA"), 0.0)
    for origin in np.linspace(first, len(dates) - horizon, 4).astype(int):
        plan = lotwise.optimize(
            items,
            history=sales,
            today=dates[origin],
            category=given["category"],
            lead_time_days=horizon * days,
            order_cost=1,
            holding_cost=1,
        )
        forecasts = {"lotwise": plan["lead_time_demand"].to_numpy()[sample]}
        for peer in ("AutoETS", "ADIDA"):
            forecasts[peer] = peer_forecasts(peer, year, units[sample, :origin], horizon)
        sold = units[sample, origin : origin + horizon].sum(axis=1)
        squares = {each: squares[each] + (forecasts[each] - sold) ** 2 for each in squares}
    costs = items["unit_cost"].to_numpy()[sample]
    return {each: costs @ np.sqrt(total) for each, total in squares.items()}


@pytest.mark.parametrize("name", SET_UPS)
def test_accuracy_beside_peers(race, name):
    errors = {}
    race({"all": lambda: errors.update(holdout_errors(name))}, rounds=1)
    for peer in ("AutoETS", "ADIDA"):
        words = f"Forecast error on {name}: that of lotwise ÷ that of {peer}"
        race.figure("forecast", words, errors["lotwise"] / errors[peer])


def test_real_replays(race):
    shops = {name: real_shop(name) for name in SET_UPS}
    summaries = {}

    def replay_all():
        summaries.update({name: lotwise.replay(**given) for name, given in shops.items()})

    race({"all": replay_all}, rounds=1)
    misses = [100 * abs(summary.fill_rate - 0.95) for summary in summaries.values()]
    for name, summary in summaries.items():
        words = f"Real sales of {name}, planned anew for a 95% fill rate"
        race.figure("promise", f"{words}: fill rate", 100 * summary.fill_rate, "%")
        ratio = summary.stock_value / summary.cover_rule_stock_value
        race.figure(
            "promise", f"{words}: stock ÷ the cover rule's", ratio, at_most=MOST_STOCK[name]
        )
    race.figure("promise", "Those four: mean miss", np.mean(misses), "points", at_most=2)
    race.figure("promise", "Those four: largest miss", max(misses), "points", at_most=4)
