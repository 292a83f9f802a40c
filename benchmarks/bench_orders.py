"""What --orders and --spend add to a job."""

from functools import partial

import polars as pl

import lotwise
from benchmarks.bench_replay import shop


def test_orders(race, folder):
    position = pl.int_range(pl.len())
    catalogue = shop(1_000_000).with_columns(
        supplier=pl.format("Supplier {}", position * 7919 % 1000),
        on_hand=(pl.col("demand") * (position * 31 % 200) / 365).cast(pl.Int64),
    )
    source = folder / "catalogue.parquet"
    catalogue.write_parquet(source, row_group_size=2**17)
    plan = partial(
        lotwise.optimize_file, source, folder / "plan.parquet", reorder=True, service_level=0.95
    )
    orders = partial(plan, orders=folder / "orders.parquet")
    due = orders().orders
    jobs = {"plan": plan, "orders": orders, "spend": partial(orders, spend=due["value"] / 3)}
    seconds = race(jobs, rounds=7)
    words = "`--reorder` on 1M SKUs, Parquet to Parquet"
    race.figure("options", f"{words}: lines that are due", due["lines"], "lines")
    for name, flags in (("orders", "`--orders`"), ("spend", "`--orders` and `--spend`")):
        ratio = seconds[name] / seconds["plan"]
        race.figure("options", f"{words}: time with {flags} ÷ time without", ratio, at_most=1.5)
