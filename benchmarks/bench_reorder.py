"""`demand` on a long history, and `--reorder`."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import polars as pl
from scipy.special import gammaincinv

import lotwise
from benchmarks import data
from benchmarks.processes import Measured
from lotwise.threads import core_count, spans

SKUS, DAYS = 20_000, 728


def write_sales(path, millions):
    """Two years of sales lines, in the order of their dates."""
    rng, names, rows = np.random.default_rng(3), data.generated(SKUS)["sku"], 10**6
    lines = pl.LazyFrame(
        {"sku": names.gather(rng.integers(SKUS, size=rows)), "quantity": rng.integers(1, 9, rows)}
    )
    day = [
        (19_723 + (pl.int_range(pl.len()) + at * rows) * DAYS // (millions * rows))
        for at in range(millions)
    ]
    pl.concat(lines.with_columns(date=each.cast(pl.Date)) for each in day).sink_parquet(
        path, row_group_size=2**17
    )
    return path


def group_by(path):
    """Polars' own sums for each SKU and week, with no zeros, spread or checks."""
    return (
        pl.scan_parquet(path)
        .group_by("sku", pl.col("date").dt.truncate("1w"))
        .agg(pl.sum("quantity"))
        .collect()
    )


def test_demand(race, folder):
    path = write_sales(folder / "sales.parquet", 50)
    seconds = race(
        {
            "lotwise": partial(lotwise.demand, path, period="week"),
            "Polars": partial(group_by, path),
        },
        rounds=2,
    )
    words = "`demand` on 50M Parquet lines of 20,000 SKUs: time ÷ time of Polars' group-by"
    race.figure("files", words, seconds["lotwise"] / seconds["Polars"], at_most=1.5)
    jobs = [Measured("demand", each) for each in (path, write_sales(folder / "fewer.parquet", 10))]
    for job in jobs:
        job()
    words = "`demand`: peak memory on 50M lines ÷ peak memory on 10M, for the same SKUs and weeks"
    race.figure("footprint", words, jobs[0].peak / jobs[1].peak, at_most=1.5)


def test_reorder(race):
    skus = data.generated(4_000_000)
    skus = skus.with_columns(
        demand_sd=pl.col("demand").sqrt() * 3, lead_time_days=pl.col("capacity") % 40 + 3
    )
    reorder = partial(lotwise.optimize, skus, reorder=True, service_level=0.95)
    shape = (skus["demand"] ** 2 * skus["lead_time_days"] / 365 / skus["demand_sd"] ** 2).to_numpy()
    with ThreadPoolExecutor(core_count()) as pool:
        jobs = {
            "plain": partial(lotwise.optimize, skus),
            "normal": partial(reorder, demand_model="normal"),
            "gamma": reorder,
            "SciPy": lambda: list(
                pool.map(lambda s: gammaincinv(shape[s], 0.95), spans(len(shape), 2**18))
            ),
        }
        seconds = race(jobs, rounds=2, repeats=3)
    words = "4M generated rows: time with `--reorder` and `normal` ÷ time of plain `optimize`"
    race.figure("options", words, seconds["normal"] / seconds["plain"], at_most=3)
    words = "The same with `gamma`: time ÷ the sum of SciPy's quantile and three plain `optimize`"
    race.figure(
        "options", words, seconds["gamma"] / (seconds["SciPy"] + 3 * seconds["plain"]), at_most=1
    )
