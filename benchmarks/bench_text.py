"""Jobs that read CSV."""

from functools import partial

import polars as pl
import pytest

import lotwise
from benchmarks import data
from benchmarks.floors import copy_csv
from benchmarks.processes import Measured


def write_tidied(messy, path):
    """The rows of `data.write_messy_csv`, in plain UTF-8 with commas and bare numbers."""
    rows = pl.read_csv(
        messy.read_text("cp1252").encode(), separator=";", skip_lines=2, infer_schema=False
    )
    rows.drop_nulls().with_columns(
        pl.col("Annual Demand (units)").str.replace(".", "", literal=True),
        pl.col("Unit Cost").str.strip_suffix(" €").str.replace(",", "."),
        pl.col("Holding Rate").str.replace("(.*)%", "0.$1"),
    ).write_csv(path)
    return path


@pytest.mark.parametrize("kind", ["Parquet", "CSV"])
def test_clean_csv(race, folder, kind):
    data.generated(2_000_000).write_csv(source := folder / "in.csv")
    target = folder / f"out.{kind.lower()}"
    jobs = {"lotwise": lotwise.optimize_file, "floor": copy_csv}
    calls = {name: partial(job, source, target) for name, job in jobs.items()}
    seconds = race(calls, rounds=7, tidy=target.unlink)
    race.figure(
        "files",
        f"Speed of `optimize_file` from a clean CSV of 13 columns to {kind}",
        2 / seconds["lotwise"],
        "M rows/s",
    )
    race.figure(
        "files",
        f"Clean CSV to {kind}: time of `optimize_file` ÷ time of the I/O floor",
        race.ratio("lotwise", "floor"),
        at_most=1.3 if kind == "Parquet" else 1.5,
    )


@pytest.mark.filterwarnings("ignore::lotwise.errors.InputWarning")
def test_messy_against_clean(race, folder):
    messy, target = data.write_messy_csv(folder / "messy.csv", 2), folder / "out.parquet"
    sources = {"messy": messy, "clean": write_tidied(messy, folder / "clean.csv")}
    plan = partial(lotwise.optimize_file, output=target, order_cost=25)
    jobs = {name: partial(plan, source) for name, source in sources.items()}
    seconds = race(jobs, rounds=4, tidy=target.unlink)
    name = "Time on 2M rows of messy CSV ÷ time on a clean CSV of the same rows"
    race.figure("files", name, seconds["messy"] / seconds["clean"], at_most=3)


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
