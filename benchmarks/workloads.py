"""Short jobs, through the public API alone, for the CI gate and for comparing revisions."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

import lotwise
from benchmarks import data

ROWS = {"optimize": 2_000_000, "limits": 2_000_000, "grid": 25_000_000, "scenarios": 25_000_000}


def frame_jobs(skus: pl.DataFrame) -> dict[str, Callable[[], Any]]:
    """`optimize` on each kind of frame, and with each option."""
    text = pl.Series(["2/10 net 30"]).new_from_index(0, skus.height)
    frames = {
        "plain": skus,
        "arrow": skus.to_arrow(),
        "pandas": skus.to_pandas(),
        "terms": skus.drop("supplier_credit_days").with_columns(payment_terms=text),
        "current": skus.with_columns(current_order_qty=pl.col("demand") // 12 + 1),
    }
    jobs: dict[str, Callable[[], Any]] = {
        name: partial(lotwise.optimize, frame) for name, frame in frames.items()
    }
    jobs["lazy"] = lambda: lotwise.optimize(skus.lazy()).collect()
    return jobs | {
        n: partial(lotwise.optimize, skus, **{n: True}) for n in ("detail", "sensitivities")
    }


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
