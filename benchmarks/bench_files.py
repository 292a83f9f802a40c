"""Jobs from file to file, and the command's start-up."""

import sys
from functools import partial
from tempfile import TemporaryDirectory

import polars as pl

import lotwise
from benchmarks import data
from benchmarks.processes import LOTWISE, Measured, run
from lotwise.pipeline.synthetic import synthetic_blocks

BARE_SCRIPT = """
import numba, numpy, polars
@numba.njit(cache=True)
def double(values):
    return 2 * values
double(numpy.ones(1000))
"""


def test_messy_csv(race, folder):
    jobs = {
        f"{n}M": Measured(
            "optimize",
            data.write_messy_csv(folder / f"{n}.csv", n),
            "--set",
            "A=25",
            "-o",
            folder / "out.parquet",
        )
        for n in (10, 1)
    }
    seconds = race(jobs, rounds=1)
    race.figure("files", "Time of the command on 1M rows of messy CSV", seconds["1M"], "s")
    race.figure(
        "files",
        "Messy CSV: time of the command on 10M rows ÷ time on 1M",
        seconds["10M"] / seconds["1M"],
        at_most=11,
    )
    race.figure("footprint", "Peak memory on 10M rows of messy CSV", jobs["10M"].peak, "MB")


def test_clean_csv(race, folder):
    pl.concat(synthetic_blocks(2_000_000, seed=0)).write_csv(source := folder / "in.csv")
    seconds = race(
        {"clean": partial(lotwise.optimize_file, source, folder / "out.parquet")}, rounds=3
    )
    race.figure(
        "files",
        "Speed of `optimize_file` from a clean CSV of 13 columns to Parquet",
        2 / seconds["clean"],
        "M rows/s",
    )


def test_start_up(race, folder):
    data.catalogue(1000).write_parquet(folder / "in.parquet")
    (folder / "bare.py").write_text(BARE_SCRIPT)
    command = partial(run, LOTWISE, "optimize", folder / "in.parquet", "-o", folder / "out.parquet")

    def first_run():
        with TemporaryDirectory() as empty:
            command(NUMBA_CACHE_DIR=empty)

    bare = partial(run, sys.executable, folder / "bare.py")
    seconds = race({"warm": command, "bare": bare, "cold": first_run}, rounds=5, repeats=2)
    race.figure("small", "Time of the command on 1,000 rows", seconds["warm"], "s")
    race.figure(
        "small",
        "Time of the command on 1,000 rows ÷ time of a bare Polars and Numba script",
        seconds["warm"] / seconds["bare"],
        at_most=1.3,
    )
    race.figure(
        "small",
        "Extra time to compile, on the first run only",
        seconds["cold"] - seconds["warm"],
        "s",
    )
