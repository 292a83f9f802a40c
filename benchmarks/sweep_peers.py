"""The two kinds of sweep in other engines, each by broadcasting or a cross join.

A grid peer gives the mean, minimum and maximum of cycle, quantity and cost, then the six regimes'
counts. A scenario peer gives each scenario's total cost, rented units and renting SKUs. lotwise
also finds where the extremes lie, the change from today and invalid rows; the peers are let off.
"""

from collections.abc import Callable
from typing import Any

import duckdb
import jax
import numpy as np
import polars as pl

from benchmarks.data import COLUMNS, CONSTANTS
from benchmarks.peers import CACHED_ROWS, POOL, Call, model, model_sql
from lotwise.threads import spans

_JAX_POINTS = 2**18


def _block_statistics(xp: Any, demand: Any, unit_cost: Any, capacity: Any) -> Any:
    given = CONSTANTS | {"demand": demand, "unit_cost": unit_cost[:, None], "capacity": capacity}
    *measures, regime = model(xp, *(given[name] for name in COLUMNS.values()))
    figures = [figure for m in measures for figure in (m.sum(), m.min(), m.max())]
    return xp.array([*figures, *(xp.count_nonzero(regime == n) for n in range(1, 7))])


def _merged(blocks: Any) -> Any:
    blocks = np.reshape(blocks, (-1, 15))
    merged = blocks.sum(axis=0)
    merged[0:9:3] /= merged[9:].sum()
    merged[1:9:3], merged[2:9:3] = blocks[:, 1:9:3].min(axis=0), blocks[:, 2:9:3].max(axis=0)
    return merged


def _numpy_grid(demand: Any, unit_cost: Any, capacity: Any) -> Call:
    pieces = list(spans(len(unit_cost), max(2 * CACHED_ROWS // len(capacity), 1)))

    def plane(D: float) -> list[Any]:
        return [_block_statistics(np, D, unit_cost[piece], capacity) for piece in pieces]

    return lambda: _merged(list(POOL.map(plane, demand)))


def _jax_grid(demand: Any, unit_cost: Any, capacity: Any) -> Call:
    pieces = [
        jax.device_put(unit_cost[s]) for s in spans(len(unit_cost), _JAX_POINTS // len(capacity))
    ]
    compiled = jax.jit(lambda D, c: _block_statistics(jax.numpy, D, c, capacity))
    return lambda: _merged(
        list(POOL.map(lambda D: [np.asarray(compiled(D, c)) for c in pieces], demand))
    )


def _duckdb_grid(demand: Any, unit_cost: Any, capacity: Any) -> Call:
    database = duckdb.connect()
    axes = {"demand": demand, "unit_cost": unit_cost, "capacity": capacity}
    # DuckDB gives a thread only a large table, so the two outer axes are joined beforehand.
    outer = pl.DataFrame({"demand": demand}).join(
        pl.DataFrame({"unit_cost": unit_cost}), how="cross"
    )
    for name, frame in (
        ("outer_axes", outer),
        ("inner_axis", pl.DataFrame({"capacity": capacity})),
    ):
        database.register("given", frame.to_arrow())
        database.execute(f"create table {name} as from given")
    fixed = ", ".join(f"{v}::double as {name}" for name, v in CONSTANTS.items() if name not in axes)
    figures = [
        f"{f}({m})"
        for m in ("cycle_years", "order_qty", "annual_cost")
        for f in ("avg", "min", "max")
    ]
    figures += [f"sum((regime = {n})::int)" for n in range(1, 7)]
    points = model_sql(f"(select *, {fixed} from outer_axes, inner_axis)")
    return lambda: np.array(
        database.execute(f"select {', '.join(figures)} from ({points})").fetchone(), float
    )


def _block_totals(xp: Any, columns: list[Any], days: Any, scale: Any) -> Any:
    D, A, h, c, W, k, Ie, Ip, _, N = (column[:, None] for column in columns)
    M = days / 365
    _, qty, cost, _ = model(xp, D * scale, A, h, c, W, k, Ie, Ip, M, xp.minimum(N, M))
    rented = xp.maximum(qty - W, 0)
    return xp.stack([cost.sum(axis=0), rented.sum(axis=0), (rented > 0).sum(axis=0)], axis=1)


def _in_blocks(frame: pl.DataFrame, rows: int, totals: Callable[[list[Any]], Any]) -> Call:
    columns = [frame[name].to_numpy() for name in COLUMNS.values()]

    def block(span: slice) -> Any:
        return np.asarray(totals([column[span] for column in columns]))

    return lambda: sum(POOL.map(block, spans(frame.height, rows)))


def _numpy_scenarios(frame: pl.DataFrame, days: Any, scale: Any) -> Call:
    return _in_blocks(frame, CACHED_ROWS // len(days), lambda c: _block_totals(np, c, days, scale))


def _jax_scenarios(frame: pl.DataFrame, days: Any, scale: Any) -> Call:
    compiled = jax.jit(lambda columns: _block_totals(jax.numpy, columns, days, scale))
    return _in_blocks(frame, _JAX_POINTS // len(days), compiled)


def _duckdb_scenarios(frame: pl.DataFrame, days: Any, scale: Any) -> Call:
    database = duckdb.connect()
    scenarios = pl.DataFrame({"years": days / 365, "factor": scale}).with_row_index("scenario")
    for name, table in (("skus", frame), ("scenarios", scenarios)):
        database.register("given", table.to_arrow())
        database.execute(f"create table {name} as from given")
    joined = """(select * replace (demand * factor as demand, years as supplier_credit_years,
        least(customer_credit_years, years) as customer_credit_years) from skus, scenarios)"""
    query = f"""select sum(annual_cost), sum(greatest(order_qty - capacity, 0)),
        sum((order_qty > capacity)::int) from ({model_sql(joined, "scenario, capacity,")})
        group by scenario order by scenario"""
    return lambda: np.array(database.execute(query).fetchall(), float)


GRID_PEERS = {"NumPy": _numpy_grid, "JAX": _jax_grid, "DuckDB": _duckdb_grid}
SCENARIO_PEERS = {"NumPy": _numpy_scenarios, "JAX": _jax_scenarios, "DuckDB": _duckdb_scenarios}
