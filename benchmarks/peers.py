"""The model in other engines, branch-free and on all their cores. None validates its rows.

Each entry of PEERS takes a frame, does any loading that its engine needs, and returns the call to
be timed. That call gives the cycle, quantity, cost and regime number of every row.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import duckdb
import jax
import numpy as np
import polars as pl

from benchmarks.data import COLUMNS
from lotwise import reference
from lotwise.files.columnar.write_columnar import CODEC, ROW_GROUP_ROWS
from lotwise.threads import core_count, spans

jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_enable_x64", True)

Call = Callable[[], Any]
POOL = ThreadPoolExecutor(core_count())
CACHED_ROWS = 2**15


def model(xp: Any, D, A, h, c, W, k, Ie, Ip, M, N) -> tuple[Any, ...]:
    """For NumPy or JAX arrays, with N ≤ M."""
    w, e = W / D, c * Ie
    rent, late, level = k - h, c * Ip - e, 2 * A / D
    w2, n2, m2 = w * w, N * N, M * M
    rents = h * w2 + e * xp.maximum(w2 - n2, 0) + late * xp.maximum(w2 - m2, 0) < level
    past_n = h * n2 + rent * xp.maximum(n2 - w2, 0) < level
    past_m = h * m2 + rent * xp.maximum(m2 - w2, 0) + e * (m2 - n2) < level
    g1, g2, g3 = rent * rents, e * past_n, late * past_m
    slope = h + g1 + g2 + g3
    T = xp.sqrt((level + g1 * w2 + g2 * n2 + g3 * m2) / slope)
    cost = D * (slope * T - g1 * w - g2 * N - g3 * M - e * (M - N))
    r, n, m = (side.astype(xp.int8) for side in (rents, past_n, past_m))
    return T, D * T, cost, 4 - n + 3 * m + r * (1 - 2 * n - 4 * m)


def model_sql(source: str, kept: str = "") -> str:
    """`source` has the ten columns under their full names."""
    symbols = ", ".join(f"{name} as _{symbol}" for symbol, name in COLUMNS.items())
    return f"""
        select {kept} t as cycle_years, _D * t as order_qty,
            _D * (slope * t - g1 * w - g2 * _N - g3 * _M - e * (_M - _N)) as annual_cost,
            (4 - n + 3 * m + r * (1 - 2 * n - 4 * m))::tinyint as regime
        from (select *, r * rent as g1, n * e as g2, m * late as g3, _h + g1 + g2 + g3 as slope,
                sqrt((level + g1 * w2 + g2 * n2 + g3 * m2) / slope) as t
        from (select *,
                (_h * w2 + e * greatest(w2 - n2, 0) + late * greatest(w2 - m2, 0)
                    < level)::int as r,
                (_h * n2 + rent * greatest(n2 - w2, 0) < level)::int as n,
                (_h * m2 + rent * greatest(m2 - w2, 0) + e * (m2 - n2) < level)::int as m
        from (select *, _W / _D as w, _c * _Ie as e, _k - _h as rent, _c * _Ip - e as late,
                2 * _A / _D as level, w * w as w2, _N * _N as n2, _M * _M as m2
        from (select *, {symbols} from {source}))))
    """


def _arrays(frame: pl.DataFrame) -> list[Any]:
    return [frame[name].to_numpy() for name in COLUMNS.values()]


def _numpy(frame: pl.DataFrame) -> Call:
    arrays = _arrays(frame)
    return lambda: model(np, *arrays)


def _numpy_in_blocks(frame: pl.DataFrame) -> Call:
    """NumPy has no threads of its own, so this gives it some, on blocks that stay in cache."""
    arrays = _arrays(frame)

    def run() -> list[Any]:
        outputs = [np.empty(frame.height, kind) for kind in (float, float, float, np.int8)]

        def block(span: slice) -> None:
            for out, values in zip(outputs, model(np, *(a[span] for a in arrays)), strict=True):
                out[span] = values

        list(POOL.map(block, spans(frame.height, CACHED_ROWS)))
        return outputs

    return run


def _jax(frame: pl.DataFrame) -> Call:
    arrays = [jax.device_put(array) for array in _arrays(frame)]
    compiled = jax.jit(lambda *columns: model(jax.numpy, *columns))
    return lambda: jax.block_until_ready(compiled(*arrays))


def _polars(frame: pl.DataFrame) -> Call:
    D, A, h, c, W, k, Ie, Ip, M, N = map(pl.col, COLUMNS.values())
    names = "w e rent late level w2 n2 m2 r n m g1 g2 g3 slope T"
    w, e, rent, late, level, w2, n2, m2, r, n, m, g1, g2, g3, slope, T = map(pl.col, names.split())
    query = (
        frame.lazy()
        .with_columns(w=W / D, e=c * Ie, rent=k - h, level=2 * A / D, n2=N * N, m2=M * M)
        .with_columns(late=c * Ip - e, w2=w * w)
        .with_columns(
            r=(h * w2 + e * (w2 - n2).clip(0) + late * (w2 - m2).clip(0) < level).cast(pl.Int8),
            n=(h * n2 + rent * (n2 - w2).clip(0) < level).cast(pl.Int8),
            m=(h * m2 + rent * (m2 - w2).clip(0) + e * (m2 - n2) < level).cast(pl.Int8),
        )
        .with_columns(g1=rent * r, g2=e * n, g3=late * m)
        .with_columns(slope=h + g1 + g2 + g3)
        .with_columns(T=((level + g1 * w2 + g2 * n2 + g3 * m2) / slope).sqrt())
        .select(
            T,
            qty=D * T,
            cost=D * (slope * T - g1 * w - g2 * N - g3 * M - e * (M - N)),
            regime=4 - n + 3 * m + r * (1 - 2 * n - 4 * m),
        )
    )
    return lambda: query.collect().get_columns()


def _duckdb(frame: pl.DataFrame) -> Call:
    database = duckdb.connect()
    database.register("given", frame.to_arrow())
    database.execute("create table skus as from given")
    return lambda: database.sql(model_sql("skus")).to_arrow_table().columns


def _reference(frame: pl.DataFrame) -> Call:
    rows = frame.to_dicts()

    def run() -> Any:
        best = (reference.solve(**row) for row in rows)
        answers = [(b.cycle_years, b.order_qty, b.annual_cost, int(b.regime[1])) for b in best]
        return np.transpose(answers)

    return run


PEERS: dict[str, Callable[[pl.DataFrame], Call]] = {
    "NumPy": _numpy,
    "NumPy in blocks on threads": _numpy_in_blocks,
    "Polars expressions": _polars,
    "DuckDB": _duckdb,
    "JAX": _jax,
    "scalar reference": _reference,
}


def duckdb_file(source: Path, target: Path) -> None:
    """Parquet to Parquet, with the columns and settings that lotwise writes."""
    rows = model_sql(f"'{source}'", kept=", ".join(COLUMNS.values()) + ",")
    regime = (
        "(['T1', 'T2', 'T3', 'T4', 'T5', 'T6']::enum('T1', 'T2', 'T3', 'T4', 'T5', 'T6')[])[regime]"
    )
    duckdb.connect().execute(
        f"copy (select * replace ({regime} as regime), 'ok' as status from ({rows})) "
        f"to '{target}' (compression {CODEC}, row_group_size {ROW_GROUP_ROWS})"
    )
