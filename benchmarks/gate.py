"""The CI gate. Each short job races the baseline commit, and a floor. No absolute time counts."""

import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from timeit import timeit

import polars as pl
import pytest

import lotwise
from benchmarks import data
from benchmarks.bench_forecast import planning, write_history
from benchmarks.bench_replay import shop
from benchmarks.bench_start_up import bare_script, small_plan
from benchmarks.compare import ROOT, engine_of, prepare, slowdown, timer
from benchmarks.conftest import PAIRS
from benchmarks.floors import bare_arithmetic, copy_csv, copy_parquet, move_bytes
from benchmarks.workloads import FILE_JOBS, ROWS, SOLVES, workloads

BASELINE = Path(__file__).with_name("baseline.txt").read_text().strip()
MOST_SLOWDOWN = 1.2
REMEASURES = 3
# Over each job's floor: about 1.7 times the usual ratio, as these must hold on any machine.
LIMITS = {
    "cached": 12, "limits": 23, "grid": 6.5, "scenarios": 7, "plain": 3.4,
    "arrow": 1.9, "lazy": 2.4, "pandas": 2.4, "terms": 4.5, "current": 3.2,
    "detail": 6, "sensitivities": 7.5, "offers": 3.4, "solve": 2.5,
    "parquet": 1.2, "parquet_floats": 2.2, "csv": 2.5, "csv_to_csv": 2.5, "messy_csv": 3,
}  # fmt: skip
WHOLE_JOB_LIMITS = {"start-up": 4.5, "forecast": 14, "replay": 22}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return prepare(tmp_path_factory.mktemp("gate"))


@pytest.fixture(scope="module")
def pairs(inputs):
    jobs = workloads(inputs)
    skus, offers = (
        pl.read_parquet(inputs / f"{n}.parquet").rechunk() for n in ("generated", "offers")
    )
    floors = dict.fromkeys(jobs, jobs["plain"])
    floors |= {name: partial(bare_arithmetic, rows) for name, rows in ROWS.items()}
    floors["plain"] = partial(move_bytes, skus.select(pl.selectors.numeric()), recycled=True)
    floors["offers"] = partial(skus.head(offers.height // 3).join, offers, on="sku")
    floors["solve"] = lambda: [lotwise.reference.solve(**data.CONSTANTS) for _ in range(SOLVES)]
    for name, (source, target) in FILE_JOBS.items():
        copy = copy_csv if source.endswith(".csv") else copy_parquet
        floors[name] = partial(copy, inputs / source, inputs / target)
    floors["messy_csv"] = jobs["csv"]
    assert jobs.keys() == LIMITS.keys()
    return {name: {"lotwise": job, "floor": floors[name]} for name, job in jobs.items()}


@pytest.mark.filterwarnings("ignore::lotwise.InputWarning")
@pytest.mark.parametrize("name", LIMITS)
def test_time_over_floor(race, pairs, name):
    best = race(pairs[name], rounds=4)
    for _ in range(REMEASURES):
        if best["lotwise"] / best["floor"] > LIMITS[name]:
            time.sleep(2)  # lets a burst of other work on the machine pass
            for each, call in [*pairs[name].items()] * 7:
                best[each] = min(best[each], timeit(call, number=1))
    ratio = best["lotwise"] / best["floor"]
    race.figure("gate", f"`{name}`: time ÷ time of its floor", ratio, at_most=LIMITS[name])
    assert ratio <= LIMITS[name]


@pytest.fixture(scope="module")
def whole_jobs(inputs):
    """Each with its floor. Both run in this checkout alone."""
    catalogue = shop(5000)
    sales = write_history(catalogue, inputs / "sales.parquet")
    reading = partial(lotwise.demand, sales)
    replay = partial(
        lotwise.replay, catalogue.drop("demand", "demand_sd"), sales, service_level=0.95
    )
    return {
        "start-up": {"lotwise": small_plan, "floor": bare_script},
        "forecast": {"lotwise": planning(catalogue, sales), "floor": reading},
        "replay": {"lotwise": partial(replay, replan_every=4), "floor": reading},
    }


@pytest.mark.filterwarnings("ignore::lotwise.InputWarning")
@pytest.mark.parametrize("name", WHOLE_JOB_LIMITS)
def test_whole_job_over_floor(race, whole_jobs, name):
    race(whole_jobs[name], rounds=PAIRS)
    ratio = race.ratio("lotwise", "floor")
    limit = WHOLE_JOB_LIMITS[name]
    race.figure("gate", f"`{name}`: time ÷ time of its floor", ratio, at_most=limit)
    assert ratio <= limit


def test_time_over_baseline(race, inputs):
    if (baseline := engine_of(BASELINE)) is None:
        pytest.skip(f"the baseline commit {BASELINE} is not at hand, so the floors alone decide")
    ratios, slow = {}, list(LIMITS)

    def measure(rounds):
        # New processes each time, since one can be unlucky in its memory for as long as it lives.
        with ExitStack() as stack:
            old, new = (stack.enter_context(timer(e, inputs)) for e in (baseline, ROOT / "engine"))
            ratios.update({name: slowdown(old, new, name, rounds) for name in slow})
        slow[:] = [name for name in slow if ratios[name] > MOST_SLOWDOWN]

    race({"both": partial(measure, 7)}, rounds=1)
    for _ in range(REMEASURES):
        if slow:
            measure(15)
    for name, ratio in ratios.items():
        race.figure("gate", f"`{name}`: time ÷ time of the baseline", ratio, at_most=MOST_SLOWDOWN)
    assert not slow
