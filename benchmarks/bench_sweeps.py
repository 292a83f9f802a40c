"""Sweeps of a billion points, on threads and on a cluster."""

from contextlib import ExitStack
from functools import partial

import numpy as np
import polars as pl
from distributed import Client

import lotwise
from benchmarks import data
from benchmarks.processes import Measured
from benchmarks.sweep_peers import GRID_PEERS, SCENARIO_PEERS
from lotwise.pipeline.runners.connection import local_cluster

# The peers get a tenth of the work, and are compared by rate, or they would take many minutes.
PEER_SHARE = 10


def axes(demands):
    return {
        "demand": np.linspace(500, 5000, demands),
        "unit_cost": np.linspace(10, 150, 1000),
        "capacity": np.linspace(0, 400, 1000),
    }


def reduction(vary, **options):
    return partial(lotwise.sweep, vary, keep="summary", **data.constants_but(*vary), **options)


def compare(race, name, ours, peers, ten_million):
    plain = partial(lotwise.optimize, ten_million)
    seconds = race({"lotwise": ours, **peers, "optimize": plain}, rounds=2, repeats=2)
    race.figure("sweeps", f"{name}: time", seconds["lotwise"], "s")
    race.figure(
        "sweeps",
        f"{name}: points a second ÷ rows a second of `optimize`",
        100 * seconds["optimize"] / seconds["lotwise"],
        at_least=1.5,
    )
    for peer in peers:
        race.figure(
            "peers",
            f"{name}: speed of lotwise ÷ speed of {peer}",
            PEER_SHARE * seconds[peer] / seconds["lotwise"],
            at_least=1,
        )


def test_a_billion_points(race, ten_million):
    peers = {name: load(*axes(1000 // PEER_SHARE).values()) for name, load in GRID_PEERS.items()}
    compare(race, "Reducing a grid of 10⁹ points", reduction(axes(1000)), peers, ten_million)


def test_short_axes(race):
    long = axes(200)
    short = long | {"demand": np.linspace(500, 5000, 100_000), "capacity": [50, 250]}
    contenders = {
        "a last axis of 2 values": reduction(short),
        "`--by` the last axis": reduction(long, by="capacity"),
        "long": reduction(long),
    }
    seconds = race(contenders, rounds=4)
    for name in list(contenders)[:2]:
        race.figure(
            "sweeps",
            f"Time per point with {name} ÷ time on a plain grid",
            seconds[name] / seconds["long"],
        )


def test_a_million_skus_in_a_thousand_scenarios(race, ten_million):
    skus, days, scale = (
        data.catalogue(1_000_000),
        np.linspace(10, 90, 100),
        np.linspace(0.5, 1.5, 10),
    )
    ours = partial(
        lotwise.sweep, {"supplier_credit_days": days}, scale={"demand": scale}, catalogue=skus
    )
    scenarios = np.repeat(days, 10), np.tile(scale, 100)
    # DuckDB needs two row groups to use two threads, so the peers get all SKUs in fewer scenarios.
    fewer = [values[::PEER_SHARE] for values in scenarios]
    peers = {name: load(skus, *fewer) for name, load in SCENARIO_PEERS.items()}
    compare(race, "1M SKUs in 1,000 scenarios", ours, peers, ten_million)


def test_kinds_of_scenario(race):
    skus, days, scale = (
        data.generated(1_000_000),
        np.linspace(10, 90, 100),
        np.linspace(0.5, 1.5, 10),
    )
    table = pl.DataFrame(
        {"supplier_credit_days": np.repeat(days, 10), "demand_scale": np.tile(scale, 100)}
    )
    with_terms = skus.drop("supplier_credit_days").with_columns(payment_terms=pl.lit("2/10 net 30"))
    half = pl.lit("supplier < 'Supplier E'")
    sweep = partial(lotwise.sweep, catalogue=skus)
    jobs = {
        "grid": partial(sweep, {"supplier_credit_days": days}, scale={"demand": scale}),
        "a table": partial(sweep, scenarios=table),
        "a table with a `where`": partial(
            sweep,
            scenarios=table.with_columns(where=pl.when(pl.int_range(1000) % 2 == 0).then(half)),
        ),
        "terms": partial(
            sweep, catalogue=with_terms, scale={"unit_cost": "0.9:1.1:100", "demand": scale}
        ),
        "optimize": partial(lotwise.optimize, pl.concat([with_terms] * 10, rechunk=True)),
    }
    seconds = race(jobs, rounds=1, repeats=3)
    for name, most in (("a table", 1.3), ("a table with a `where`", 1.6)):
        words = f"1M generated SKUs in 1,000 scenarios: time from {name} ÷ time from a grid"
        race.figure("sweeps", words, seconds[name] / seconds["grid"], at_most=most)
    words = "The same with payment terms: points a second ÷ rows a second of `optimize` with terms"
    race.figure("sweeps", words, 100 * seconds["optimize"] / seconds["terms"], at_least=1)


def test_memory_of_rows_for_each_sku(race, folder):
    data.generated(200_000).write_parquet(source := folder / "in.parquet")
    rows = ("--per-sku", "-o", folder / "out.parquet")
    jobs = {n: Measured("sweep", source, f"--scale=demand=1:2:{n}", *rows) for n in ("200", "20")}
    race(jobs, rounds=1)
    words = "`--per-sku` on 200,000 SKUs: peak memory in 200 scenarios ÷ peak memory in 20"
    race.figure("footprint", words, jobs["200"].peak / jobs["20"].peak, at_most=1.5)


def test_memory(race):
    fixed = [f"--set={name}={value}" for name, value in data.constants_but(*axes(1)).items()]
    inner = ("--vary=unit_cost=10:150:1000", "--vary=capacity=0:400:1000")
    jobs = {
        n: Measured("sweep", f"--vary=demand=500:5000:{n}", *inner, *fixed) for n in ("1000", "100")
    }
    reduction(axes(100))()
    race(jobs, rounds=1)
    race.figure(
        "footprint", "Peak memory on a sweep of 10⁹ points", jobs["1000"].peak, "MB", at_most=500
    )
    race.figure(
        "footprint",
        "Sweep: peak memory on 10⁹ points ÷ peak memory on 10⁸",
        jobs["1000"].peak / jobs["100"].peak,
    )


def test_cluster(race, folder):
    source = data.write_parquet(folder / "in.parquet", 10)
    with ExitStack() as stack:
        one, two = (
            stack.enter_context(Client(stack.enter_context(local_cluster(n)), set_as_default=False))
            for n in (1, 2)
        )
        contenders = {
            "two": reduction(axes(2000), cluster=two),
            "one": reduction(axes(2000), cluster=one),
            "threads": reduction(axes(2000), threads=2),
            "catalogue": partial(lotwise.optimize_file, source, folder / "plan", cluster=two),
        }
        seconds = race(contenders, rounds=3)
    race.figure(
        "cores",
        "A sweep of 2 × 10⁹ points: speed on two one-thread workers ÷ speed on one",
        seconds["one"] / seconds["two"],
        at_least=1.7,
    )
    race.figure(
        "cores",
        "A sweep of 2 × 10⁹ points: time on two workers ÷ time on two threads",
        seconds["two"] / seconds["threads"],
        at_most=1.3,
    )
    race.figure("cores", "One worker's time for a grid point", 2 * seconds["two"] / 2, "ns")
    race.figure(
        "cores",
        "One worker's time for a catalogue row, Parquet to Parquet",
        2 * seconds["catalogue"] * 100,
        "ns",
    )
