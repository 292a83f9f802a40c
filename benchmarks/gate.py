"""The CI gate: each short job's time over a floor measured beside it. No absolute time counts."""

import time
from functools import partial
from timeit import timeit

import pytest

from benchmarks.floors import bare_arithmetic, copy_parquet
from benchmarks.workloads import ROWS, workloads

# About 1.7 times the usual ratio. Without vector instructions, the first four triple or worse.
LIMITS = {"optimize": 12, "limits": 23, "grid": 6.5, "scenarios": 7, "file": 2.2}
REMEASURES = 3


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    floors = {name: partial(bare_arithmetic, rows) for name, rows in ROWS.items()}
    floors["file"] = partial(copy_parquet, folder / "in.parquet", folder / "out.parquet")
    return {
        name: {"lotwise": job, "floor": floors[name]} for name, job in workloads(folder).items()
    }


@pytest.mark.parametrize("name", LIMITS)
def test_time_over_floor(race, pairs, name):
    best = race(pairs[name], rounds=7)
    for _ in range(REMEASURES):
        if best["lotwise"] / best["floor"] > LIMITS[name]:
            time.sleep(2)  # lets a burst of other work on the machine pass
            for each, call in [*pairs[name].items()] * 7:
                best[each] = min(best[each], timeit(call, number=1))
    ratio = best["lotwise"] / best["floor"]
    race.figure(
        "gate", f"Time of the `{name}` job ÷ time of its floor", ratio, at_most=LIMITS[name]
    )
    assert ratio <= LIMITS[name]
