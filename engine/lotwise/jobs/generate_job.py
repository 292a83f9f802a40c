"""A synthetic retail catalogue. No row describes a real product or supplier."""

import os
from collections.abc import Iterator

import numpy as np
import polars as pl

from lotwise.files.columnar.lake_folders import check_writes_outside_lake
from lotwise.files.storage import checked_path
from lotwise.files.writing import check_output, table_writer
from lotwise.progress import progress
from lotwise.threads import spans

_BLOCK_ROWS = 2**17
# Each product's typical unit cost.
_PRODUCTS = {
    "Olive oil": 7.0, "Coffee beans": 11.0, "Green tea": 3.5, "Basmati rice": 2.8, "Dish soap": 1.9,
    "Bath towel": 9.0, "Frying pan": 21.0, "LED bulb": 2.4, "Notebook": 1.6, "Garden hose": 17.0,
    "Wall paint": 24.0, "Cordless drill": 68.0, "Desk lamp": 19.0, "Dog food": 14.0,
    "Headphones": 42.0,
}  # fmt: skip
_RANGES = ("value", "standard", "premium", "trade pack")
# Each supplier's days of credit and cost per order.
_SUPPLIERS = {
    "Supplier A": (30, 25), "Supplier B": (45, 40), "Supplier C": (60, 60), "Supplier D": (30, 15),
    "Supplier E": (90, 80), "Supplier F": (14, 20), "Supplier G": (60, 30), "Supplier H": (45, 12),
}  # fmt: skip


def _block(span: slice, seed: int) -> pl.DataFrame:
    """Return the rows of `span`. The order of the draws decides what catalogue a seed gives."""
    rng = np.random.default_rng([seed, span.start])
    rows = span.stop - span.start
    product = rng.integers(len(_PRODUCTS), size=rows)
    grade = rng.integers(len(_RANGES), size=rows)
    supplier = rng.integers(len(_SUPPLIERS), size=rows)
    credit, order_cost = np.array(list(_SUPPLIERS.values()))[supplier].T
    typical_cost = np.array(list(_PRODUCTS.values()))[product] * (0.7 + 0.3 * grade)
    cost = typical_cost * rng.lognormal(0, 0.2, rows)
    demand = np.ceil(rng.lognormal(7.8, 1.4, rows))
    holding = cost * rng.choice([0.12, 0.15, 0.2], rows)
    rented_holding = holding * rng.choice([1.5, 2.0, 2.5], rows)
    days_of_space = rng.choice([10, 21, 30, 45, 90], rows)
    numbers = pl.Series(np.arange(span.start + 1, span.stop + 1))
    names = pl.Series([f"{name}, {each}" for name in _PRODUCTS for each in _RANGES])
    return pl.DataFrame(
        {
            "sku": "SYN-" + numbers.cast(pl.String).str.zfill(6),
            "description": names.gather(product * len(_RANGES) + grade),
            "supplier": pl.Series(list(_SUPPLIERS)).gather(supplier),
            "demand": demand.astype(np.int64),
            "order_cost": order_cost.astype(np.float64),
            "unit_cost": cost.round(2),
            "holding_cost": holding.round(2),
            "rented_holding_cost": rented_holding.round(2),
            "capacity": np.ceil(demand * days_of_space / 365).astype(np.int64),
            "interest_earned_rate": rng.choice([0.03, 0.04], rows),
            "interest_charged_rate": rng.choice([0.08, 0.1, 0.12], rows),
            "supplier_credit_days": np.ascontiguousarray(credit),
            "customer_credit_days": np.minimum(rng.choice([0, 14, 30], rows), credit),
        }
    )


def synthetic_blocks(rows: int, seed: int) -> Iterator[pl.DataFrame]:
    return (_block(span, seed) for span in spans(rows, _BLOCK_ROWS))


def write_synthetic(rows: int, seed: int, output: str) -> None:
    path = checked_path(output)
    check_writes_outside_lake(path, os.path.dirname(path))
    check_output(path, rows)
    settings = {"synthetic": True, "rows": rows, "seed": seed}
    with (
        table_writer(path, _block(slice(0, 1), seed).schema, settings) as write,
        progress(rows, "rows") as advance,
    ):
        for block in synthetic_blocks(rows, seed):
            write(block)
            advance(block.height)
