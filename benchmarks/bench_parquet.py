"""Jobs on Parquet files."""

from functools import partial

import polars as pl
import pytest

import lotwise
from benchmarks import data
from benchmarks.floors import copy_parquet
from benchmarks.peers import duckdb_file
from benchmarks.processes import Measured
from lotwise.files.columnar import write_columnar as writing


def write_generated(path, millions):
    """What `lotwise generate` writes. Beyond four million rows, the first million repeat."""
    blocks = (
        [data.generated(millions * 10**6)] if millions <= 4 else [data.generated(10**6)] * millions
    )
    pl.concat([block.lazy() for block in blocks]).sink_parquet(
        path, compression=writing.CODEC, row_group_size=writing.ROW_GROUP_ROWS
    )
    return path


@pytest.mark.parametrize(("millions", "rounds"), [(4, 9), (40, 7)])
def test_the_generated_catalogue(race, folder, millions, rounds):
    source, target = write_generated(folder / "in.parquet", millions), folder / "out.parquet"
    jobs = {"lotwise": lotwise.optimize_file, "floor": copy_parquet}
    calls = {name: partial(job, source, target) for name, job in jobs.items()}
    seconds = race(calls, rounds=rounds, tidy=target.unlink)
    what = f"{millions}M generated rows, Parquet to Parquet"
    race.figure(
        "files", f"Speed of `optimize_file` on {what}", millions / seconds["lotwise"], "M rows/s"
    )
    race.figure(
        "files",
        f"{what}: time of `optimize_file` ÷ time of Polars with no model",
        race.ratio("lotwise", "floor"),
        at_most=0.6,
    )


def test_ten_columns_of_floats(race, folder):
    source, target = data.write_parquet(folder / "in.parquet", 10), folder / "out.parquet"
    jobs = {"lotwise": lotwise.optimize_file, "floor": copy_parquet, "DuckDB": duckdb_file}
    calls = {name: partial(job, source, target) for name, job in jobs.items()}
    seconds = race(calls, rounds=7, tidy=target.unlink)
    race.figure(
        "files",
        "10M rows of floats, Parquet to Parquet: "
        "time of `optimize_file` ÷ time of Polars with no model",
        race.ratio("lotwise", "floor"),
        at_most=1.15,
    )
    race.figure(
        "peers",
        "10M rows, Parquet to Parquet: speed of lotwise ÷ speed of DuckDB",
        seconds["DuckDB"] / seconds["lotwise"],
        at_least=2,
    )


def test_an_expression_and_a_join(race, folder):
    names = "Supplier " + pl.int_range(1000, eager=True).cast(pl.String)
    suppliers = pl.DataFrame(
        {"supplier": names, "order_cost": 10.0 + pl.int_range(1000, eager=True) % 70}
    )
    ready = data.generated(4_000_000).with_columns(
        supplier=names.sample(4_000_000, with_replacement=True, seed=0)
    )
    ready = ready.drop("order_cost").join(suppliers, on="supplier", maintain_order="left")
    apart = ready.with_columns(spent=pl.col("unit_cost") * 12).drop("order_cost", "unit_cost")
    for name, frame in (("ready", ready), ("apart", apart)):
        frame.write_parquet(folder / f"{name}.parquet", compression="snappy", row_group_size=2**17)
    target = folder / "out.parquet"
    options = {"join": suppliers, "columns": {"unit_cost": "spent / 12"}}
    jobs = {
        "apart": partial(lotwise.optimize_file, folder / "apart.parquet", target, **options),
        "ready": partial(lotwise.optimize_file, folder / "ready.parquet", target),
    }
    seconds = race(jobs, rounds=7, tidy=target.unlink)
    name = "Parquet: time with an expression and a 1,000-row join ÷ time on the ready table"
    race.figure("files", name, seconds["apart"] / seconds["ready"], at_most=1.2)


def test_codecs_and_row_groups(race, folder, monkeypatch):
    """These are the general writer's, which a Parquet input would pass by."""
    source, target, sizes = data.generated(4_000_000), folder / "out.parquet", {}

    def write(codec, rows):
        monkeypatch.setattr(writing, "CODEC", codec)
        monkeypatch.setattr(writing, "ROW_GROUP_ROWS", rows)
        lotwise.optimize_file(source, target)
        sizes[codec] = target.stat().st_size
        target.unlink()

    usual, group = writing.CODEC, writing.ROW_GROUP_ROWS
    others = {f"codec {codec}": partial(write, codec, group) for codec in ("zstd", "uncompressed")}
    others |= {f"row groups of {n:,}": partial(write, usual, n) for n in (2**15, 2**20)}
    seconds = race({"default": partial(write, usual, group)} | others, rounds=4)
    for name in others:
        race.figure(
            "tuning",
            f"Time with {name} ÷ time with the defaults",
            seconds[name] / seconds["default"],
        )
    for codec in ("zstd", "uncompressed"):
        race.figure(
            "tuning",
            f"File size with codec {codec} ÷ size with the defaults",
            sizes[codec] / sizes[usual],
        )


def test_a_hundred_million_rows(race, folder):
    target, jobs = folder / "out.parquet", {}
    for millions in (100, 10):
        source = write_generated(folder / f"{millions}.parquet", millions)
        jobs[f"{millions}M"] = Measured("optimize", source, "-o", target)

    seconds = race(jobs, rounds=2, tidy=target.unlink)
    race.figure(
        "files",
        "Parquet: time of the command on 100M rows ÷ time on 10M",
        seconds["100M"] / seconds["10M"],
        at_most=11,
    )
    race.figure(
        "footprint",
        "Parquet: peak memory on 100M rows ÷ peak memory on 10M",
        jobs["100M"].peak / jobs["10M"].peak,
        at_most=1.5,
    )
    race.figure(
        "footprint", "Peak memory on 100M rows of Parquet", jobs["100M"].peak, "MB", at_most=1074
    )


def test_memory_of_a_report_and_of_a_shared_warehouse(race, folder):
    small, large = (data.write_parquet(folder / f"{n}.parquet", n) for n in (2, 10))
    shared = ("--ignore", "capacity", "--space")
    jobs = {
        "report": Measured("optimize", large, "--report", folder / "plan.html"),
        "2M shared": Measured("optimize", small, *shared, 2e8),
        "10M shared": Measured("optimize", large, *shared, 1e9),
    }
    race(jobs, rounds=1)
    race.figure(
        "files",
        "Size of the HTML report on 10M rows",
        (folder / "plan.html").stat().st_size / 1e3,
        "kB",
        at_most=2000,
    )
    race.figure("footprint", "Peak memory with a report on 10M rows", jobs["report"].peak, "MB")
    growth = (jobs["10M shared"].peak - jobs["2M shared"].peak) / 8
    race.figure(
        "footprint",
        "Memory for each further SKU in a shared warehouse, read from Parquet",
        growth,
        "bytes",
    )
