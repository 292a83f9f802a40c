"""Small synthetic jobs that between them use every compiled loop, in each of its variants."""

import datetime
from itertools import product
from pathlib import Path
from typing import Any

import polars as pl

from lotwise.api.demand import demand
from lotwise.api.optimize import optimize, optimize_file
from lotwise.api.replay import replay
from lotwise.api.sweep import sweep
from lotwise.jobs.generate_job import synthetic_blocks

_SKUS = 40
_WEEKS = 120
_LARGE_ROWS = 140_000  # so many take the ways for large files
_STOCK = {"lead_time_days": 14, "service_level": 0.95, "on_hand": 20}
_LIMITS: list[dict[str, Any]] = [{}, {"pack_size": 6}]
_SAFETY: list[dict[str, Any]] = [{}, {"reorder": True, "demand_sd": 50, **_STOCK}]
_TERMS: list[dict[str, Any]] = [{}, {"payment_terms": "2/10 net 30"}]
_ACROSS_SKUS: list[dict[str, Any]] = [
    {"sensitivities": True},
    {"space": 1000, "ignore": ["capacity"]},
    {"space": 100_000, "rent": False, "ignore": ["capacity"]},
    {"space": 1000, "budget": 300_000, "ignore": ["capacity"]},
    {"budget": 300_000},
    {"joint": "supplier", "shared_order_cost": 100, "min_order_value": 500},
]


def _weekly_sales(skus: pl.DataFrame) -> pl.DataFrame:
    week = pl.int_range(_WEEKS)
    weeks = pl.select(
        date=datetime.date(2023, 1, 2) + pl.duration(weeks=week),
        quantity=10 + (week % 52 - 26).abs(),
    )
    return skus.select("sku").join(weeks, how="cross")


def _plans(skus: pl.DataFrame) -> None:
    offers = skus.select("sku", pl.col("unit_cost") * 0.9, min_order_qty=100)
    for limits, safety, terms, across in product(_LIMITS, _SAFETY, _TERMS, _ACROSS_SKUS):
        chosen = limits | safety | terms | across
        optimize_file(skus, detail=True, current_order_qty=50, **chosen)
        optimize(skus, **chosen)
    for safety, across in product(_SAFETY, _ACROSS_SKUS):
        optimize_file(skus, offers=offers, detail=True, **safety, **across)


def _from_sales(skus: pl.DataFrame, folder: Path) -> None:
    sales = _weekly_sales(skus)
    asked: dict[str, Any] = {"history": sales, **_STOCK}
    stock = skus.drop("demand")
    demand(sales)
    optimize_file(stock, orders=folder / "orders.parquet", spend=1000, **asked)
    replay(stock, **asked)


def _sweeps(skus: pl.DataFrame) -> None:
    for limits in _LIMITS:
        sweep({"demand": [100, 200]}, keep="summary", order_cost=50, holding_cost=3, **limits)
    sweep(scale={"demand": [1, 2]}, catalogue=skus, hold_orders=True)


def _large_files(folder: Path) -> None:
    skus = pl.concat(synthetic_blocks(_LARGE_ROWS, seed=0))
    skus.write_csv(folder / "large.csv")
    optimize_file(folder / "large.csv", folder / "plan.csv")
    stores = skus.select("sku", "supplier", on_hand=1)
    optimize_file(skus, folder / "plan.parquet", join=stores, key=["sku", "supplier"])
    demand(_weekly_sales(skus.head(_LARGE_ROWS // _WEEKS)))


def run_every_kind_of_job(folder: Path) -> None:
    """`folder` is for files that are not kept."""
    skus = pl.concat(synthetic_blocks(_SKUS, seed=0))
    _plans(skus)
    _from_sales(skus, folder)
    _sweeps(skus)
    _large_files(folder)
