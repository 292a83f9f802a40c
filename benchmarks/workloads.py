"""Short jobs, through the public API alone, for the CI gate and for comparing revisions."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

import lotwise
from benchmarks import data

ROWS = {"optimize": 2_000_000, "limits": 2_000_000, "grid": 25_000_000, "scenarios": 25_000_000}


def workloads(folder: Path) -> dict[str, Callable[[], Any]]:
    """Those in ROWS run on one thread and in cache, where a slow kernel cannot hide."""
    chunk = data.catalogue(200_000)
    plain, limited = (
        pl.concat([each] * 10, rechunk=False) for each in (chunk, data.with_limits(chunk))
    )
    grid = {"demand": "500:5000:25", "unit_cost": "10:150:1000", "capacity": "0:400:1000"}
    source = data.write_parquet(folder / "in.parquet", 4)
    return {
        "optimize": partial(lotwise.optimize, plain, threads=1),
        "limits": partial(lotwise.optimize, limited, threads=1),
        "grid": partial(
            lotwise.sweep, grid, keep="summary", threads=1, **data.constants_but(*grid)
        ),
        "scenarios": partial(
            lotwise.sweep,
            {"supplier_credit_days": "10:90:500"},
            catalogue=chunk.head(50_000),
            threads=1,
        ),
        "file": partial(lotwise.optimize_file, source, folder / "out.parquet"),
    }
