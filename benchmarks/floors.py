"""What the same bytes cost with no model at all."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numba
import numpy as np
import polars as pl
import pyarrow as pa

from lotwise.files.columnar.write_columnar import CODEC, ROW_GROUP_ROWS
from lotwise.threads import core_count, spans

_POOL = ThreadPoolExecutor(core_count())


@numba.njit(nogil=True, cache=True)
def _move(D, A, h, c, W, k, Ie, Ip, M, N, cycle, qty, cost, regime, status):
    for i in range(len(D)):
        cycle[i] = D[i] + A[i] + h[i]
        qty[i] = c[i] + W[i] + k[i]
        cost[i] = Ie[i] + Ip[i] + M[i] + N[i]
    regime[:] = 1
    status[:] = 0


@numba.njit(nogil=True, cache=True, error_model="numpy")
def _divide(x, out, repeats):
    for _ in range(repeats):
        for i in range(len(x)):
            out[i] = np.sqrt(out[i] / x[i]) / x[i]


def bare_arithmetic(rows: int) -> None:
    """Only the two divisions and the square root of each row, in cache, on one thread."""
    _divide(np.full(1000, 1.5), np.ones(1000), rows // 1000)


def _pooled(rows: int, dtype: Any) -> Any:
    return np.frombuffer(pa.allocate_buffer(rows * np.dtype(dtype).itemsize), dtype)


def move_bytes(frame: pl.DataFrame, recycled: bool = False) -> list[Any]:
    """Read ten columns and write five, on all cores.

    The outputs are fresh pages, or with `recycled`, pages that Arrow's pool has used before.
    """
    allocate = _pooled if recycled else np.empty
    outputs = [allocate(frame.height, kind) for kind in [np.float64] * 3 + [np.uint8] * 2]
    arrays = [cells.to_numpy(allow_copy=False) for cells in frame] + outputs
    pieces = spans(frame.height, 2**19)
    list(_POOL.map(lambda span: _move(*(array[span] for array in arrays)), pieces))
    return outputs


def copy_parquet(source: Path, target: Path) -> None:
    """Polars reads the columns, and writes them with five more of the results' types."""
    regimes = pl.Enum([f"T{n}" for n in range(1, 7)])
    pl.scan_parquet(source).with_columns(
        cycle_years=pl.col("^supplier_credit_(years|days)$").cast(pl.Float64),
        order_qty=pl.col("capacity").cast(pl.Float64),
        annual_cost=pl.col("demand").cast(pl.Float64),
        regime=(pl.col("order_cost").cast(pl.UInt8) % 6).cat.to(regimes),
        status=pl.lit("ok", pl.Enum(["ok"])),
    ).sink_parquet(target, compression=CODEC, row_group_size=ROW_GROUP_ROWS)


def copy_csv(source, target):
    """Polars reads the file, and writes it with five more columns of the results' types."""
    regimes = pl.Enum([f"T{n}" for n in range(1, 7)])
    spend = pl.col("demand") * pl.col("unit_cost")
    rows = pl.scan_csv(source).with_columns(
        cycle_years=1 / spend,
        order_qty=spend / 97,
        annual_cost=spend / 7,
        regime=(pl.col("demand") % 6).cast(pl.UInt8).cat.to(regimes),
        status=pl.lit("ok", pl.Enum(["ok"])),
    )
    if target.suffix == ".csv":
        rows.sink_csv(target)
    else:
        rows.sink_parquet(target, compression=CODEC, row_group_size=ROW_GROUP_ROWS)
