"""The command's start-up."""

import sys
from functools import partial
from tempfile import TemporaryDirectory

from benchmarks import data
from benchmarks.processes import LOTWISE, run

BARE_SCRIPT = """
import numba, numpy, polars
@numba.njit(cache=True)
def double(values):
    return 2 * values
double(numpy.ones(1000))
"""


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
