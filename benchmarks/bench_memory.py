"""`optimize` on frames in memory."""

import time
from functools import partial

import polars as pl

import lotwise
from benchmarks import data
from benchmarks.floors import move_bytes
from benchmarks.peers import PEERS
from benchmarks.workloads import frame_jobs

LEADS = {"NumPy": 10, "NumPy in blocks on threads": 10, "DuckDB": 6, "JAX": 2}
REFERENCE_ROWS = 20_000
OVER_PLAIN = {
    "arrow": ("as an Arrow table", 1.3),
    "lazy": ("as a LazyFrame, collected", 1.3),
    "pandas": ("as a pandas DataFrame", 1.5),
    "terms": ("with a `payment_terms` column of 2/10 net 30", 4),
    "current": ("with `current_order_qty`", 2.5),
    "detail": ("with `detail`", 5),
    "sensitivities": ("with `sensitivities`", 5),
}


def test_against_floors_and_peers(race, ten_million):
    contenders = {
        "lotwise": partial(lotwise.optimize, ten_million),
        "memory floor": partial(move_bytes, ten_million),
        "memory floor, recycled pages": partial(move_bytes, ten_million, recycled=True),
    }
    rows = dict.fromkeys([*contenders, *PEERS], 10_000_000) | {"scalar reference": REFERENCE_ROWS}
    contenders |= {name: load(ten_million.head(rows[name])) for name, load in PEERS.items()}
    seconds = race(contenders, rounds=5, repeats=3)
    rates = race.benchmark.extra_info["rates"] = {n: rows[n] / seconds[n] / 1e6 for n in rows}
    race.figure(
        "memory", "Speed of `optimize` on 10M rows of ten floats", rates["lotwise"], "M rows/s"
    )
    race.figure(
        "memory",
        "Ten floats: time of `optimize` ÷ time of the memory floor",
        rates["memory floor"] / rates["lotwise"],
        at_most=1.25,
    )
    recycled = rates["memory floor, recycled pages"]
    race.figure(
        "memory",
        "Ten floats: time of `optimize` ÷ time of the memory floor on recycled pages",
        recycled / rates["lotwise"],
        at_most=1.4,
    )
    for name in PEERS:
        race.figure(
            "peers",
            f"10M rows in memory: speed of lotwise ÷ speed of {name}",
            rates["lotwise"] / rates[name],
            at_least=LEADS.get(name),
        )


def test_after_a_pause(race, ten_million):
    """Arrow's pool gives idle pages back within a second, so this call must fault in its own."""
    times = {"lotwise": [], "floor": []}

    def cold(name, call):
        time.sleep(1.5)
        start = time.perf_counter()
        call(ten_million)
        times[name].append(time.perf_counter() - start)

    calls = {"lotwise": lotwise.optimize, "floor": move_bytes}
    race({name: partial(cold, name, call) for name, call in calls.items()}, rounds=7)
    race.figure(
        "memory",
        "Time of `optimize` ÷ time of the memory floor, each after a 1.5 s pause",
        min(times["lotwise"]) / min(times["floor"]),
    )


def test_other_forms_and_limits(race, ten_million):
    two, limited = ten_million.select("demand", "capacity"), data.with_limits(ten_million)
    contenders = {
        "plain": partial(lotwise.optimize, ten_million),
        "2 columns and 8 constants": partial(
            lotwise.optimize, two, **data.constants_but(*two.columns)
        ),
        "rates and days": partial(lotwise.optimize, data.in_rates_and_days(ten_million)),
        "four columns of order limits": partial(lotwise.optimize, limited),
    }
    seconds = race(contenders, rounds=10, repeats=2)
    for name, most in zip(list(contenders)[1:], (1, 1, 2), strict=True):
        race.figure(
            "options",
            f"10M rows: time with {name} ÷ time with ten plain columns",
            seconds[name] / seconds["plain"],
            at_most=most,
        )


def test_shared_warehouse(race, ten_million):
    skus = ten_million.drop("capacity")
    space = 0.5 * lotwise.optimize(skus)["order_qty"].sum()
    shared = partial(lotwise.optimize, skus, space=space)
    contenders = {
        "a shared warehouse": shared,
        "a shared warehouse and no rent": partial(shared, rent=False),
        "a shared warehouse and packs of 12": partial(shared, pack_size=12),
    }
    seconds = race(
        contenders | {"plain": partial(lotwise.optimize, ten_million)}, rounds=3, repeats=2
    )
    for name in contenders:
        race.figure(
            "options",
            f"10M rows: time with {name} ÷ time with ten plain columns",
            seconds[name] / seconds["plain"],
            at_most=30,
        )


def test_the_generated_catalogue(race):
    jobs = frame_jobs(data.generated(10_000_000))
    jobs["floor"] = partial(
        move_bytes, data.generated(10_000_000).select(pl.selectors.numeric()), recycled=True
    )
    seconds = race(jobs, rounds=5, repeats=3)
    race.figure(
        "memory", "Speed of `optimize` on 10M generated rows", 10 / seconds["plain"], "M rows/s"
    )
    name = "Generated rows: time of `optimize` ÷ time of the memory floor on recycled pages"
    race.figure("memory", name, seconds["plain"] / seconds["floor"], at_most=1.4)
    for job, (words, most) in OVER_PLAIN.items():
        name = f"10M generated rows: time {words} ÷ time of plain `optimize`"
        race.figure("options", name, race.ratio(job, "plain"), at_most=most)


def test_offers(race):
    skus = data.generated(1_000_000)
    offers = data.price_breaks(skus)
    jobs = {
        "offers": partial(lotwise.optimize, skus, offers=offers),
        "join": partial(skus.join, offers, on="sku"),
    }
    seconds = race(jobs, rounds=7)
    name = "Time to plan 1M SKUs with 3M offers ÷ time of Polars joining the two tables"
    race.figure("options", name, seconds["offers"] / seconds["join"], at_most=2)


def test_two_threads(race):
    """The frame is one small chunk many times over, so the input stays in cache."""
    frame = pl.concat([data.catalogue(100_000)] * 40, rechunk=False)
    contenders = {n: partial(lotwise.optimize, frame, threads=n) for n in (2, 1)}
    seconds = race({f"{n} threads": call for n, call in contenders.items()}, rounds=30, repeats=2)
    race.figure(
        "cores",
        "`optimize` on cached chunks of 100,000 rows: speed on two threads ÷ speed on one",
        seconds["1 threads"] / seconds["2 threads"],
        at_least=1.7,
    )


def test_two_threads_in_memory(race, ten_million):
    plain = partial(lotwise.optimize, ten_million)
    seconds = race(
        {"two": partial(plain, threads=2), "one": partial(plain, threads=1)}, rounds=10, repeats=2
    )
    race.figure(
        "cores",
        "`optimize` on 10M rows in memory: speed on two threads ÷ speed on one",
        seconds["one"] / seconds["two"],
    )


def test_two_threads_on_a_sweep(race):
    """Here the results stay in cache too."""
    grid = {"demand": "500:5000:100", "unit_cost": "10:150:1000", "capacity": "0:400:1000"}
    reduce = partial(lotwise.sweep, grid, keep="summary", **data.constants_but(*grid))
    seconds = race({"two": partial(reduce, threads=2), "one": partial(reduce, threads=1)}, rounds=7)
    race.figure(
        "cores",
        "A sweep with all data in cache: speed on two threads ÷ speed on one",
        seconds["one"] / seconds["two"],
        at_least=1.7,
    )


def test_latency(race):
    contenders = {
        "one scalar `solve`": partial(lotwise.solve, **data.CONSTANTS),
        "`optimize` on 1,000 rows": partial(lotwise.optimize, data.generated(1000)),
    }
    reference = {"reference": partial(lotwise.reference.solve, **data.CONSTANTS)}
    seconds = race(contenders | reference, rounds=100, repeats=20)
    for name in contenders:
        race.figure("small", f"Time of {name}", seconds[name] * 1e6, "µs")
    ratio = seconds["one scalar `solve`"] / seconds["reference"]
    race.figure("small", "Time of one scalar `solve` ÷ time of `reference.solve`", ratio, at_most=2)
