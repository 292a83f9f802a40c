"""The command's start-up."""

import sys
from functools import partial
from tempfile import TemporaryDirectory

from benchmarks.compare import ROOT
from benchmarks.processes import LOTWISE, run

DATA = ROOT / "datasets"
SMALL = DATA / "small_catalogue.csv"
BARE_SCRIPT = f"import polars; print(polars.read_csv({str(SMALL)!r}))"
STOCKED = ["--set", "lead_time_days=7", "--set", "demand_sd=50", "--set", "service_level=0.95"]
SALES = ["--history", DATA / "seasonal_sales.csv", "--config", DATA / "seasonal_terms.toml"]

bare_script = partial(run, sys.executable, "-c", BARE_SCRIPT)
small_plan = partial(run, LOTWISE, "optimize", SMALL)


def first_run():
    with TemporaryDirectory() as empty:
        small_plan(NUMBA_CACHE_DIR=empty)


def test_start_up(race):
    commands = {
        "`optimize`": (small_plan, 2.5),
        "`optimize --reorder`": (partial(small_plan, "--reorder", *STOCKED), 3),
        "`optimize --history`": (
            partial(run, LOTWISE, "optimize", DATA / "seasonal_stock.csv", *SALES),
            3,
        ),
        "`sweep`": (partial(run, LOTWISE, "sweep", SMALL, "--scale", "demand=0.8,1.2"), 3),
        "the first run of `optimize`": (first_run, 12),
        "importing Polars, PyArrow and Numba, and no more": (
            partial(run, sys.executable, "-c", "import polars, pyarrow, numba, os; os._exit(0)"),
            None,
        ),
    }
    run(LOTWISE, "compile")
    jobs = {name: job for name, (job, _) in commands.items()}
    seconds = race(jobs | {"bare": bare_script}, rounds=9)
    race.figure("small", "Time of the command on a small CSV", seconds["`optimize`"], "s")
    for name, (_, most) in commands.items():
        words = f"A small CSV: time of {name} ÷ time of a Polars script that prints it"
        race.figure("small", words, race.ratio(name, "bare"), at_most=most)


def test_compiling(race):
    def compile_afresh():
        with TemporaryDirectory() as empty:
            run(LOTWISE, "compile", NUMBA_CACHE_DIR=empty)

    seconds = race({"compile": compile_afresh}, rounds=1)
    race.figure("small", "Time of `lotwise compile`", seconds["compile"], "s")
