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
from benchmarks.compare import ROOT, engine_of, prepare, slowdown, timer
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
