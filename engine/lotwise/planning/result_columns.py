"""Result columns, as Polars or Arrow, without copying the kernels' output."""

import math
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from lotwise.kernel.loops.orders.best_orders import Solved
from lotwise.kernel.model.row import NO_DEMAND, REGIMES
from lotwise.kernel.tiles.inputs import Codes, Floats, Mask
from lotwise.parameters.binding.feeds import Binding
from lotwise.planning.alternatives import replaced

RESULTS = ("cycle_years", "order_qty", "annual_cost", "regime", "status")


class Numbers(NamedTuple):
    """A column of numbers. With `gaps`, a NaN is a null."""

    values: Floats
    gaps: bool = True


class Labels(NamedTuple):
    """A column of positions in `names`. With `gaps`, one past the last name is a null."""

    codes: Codes
    names: tuple[str, ...]
    gaps: bool = True


Column: TypeAlias = Numbers | Labels | pl.Series


class Gaps:
    """The rows that place no order. Mostly there are none, and no column is then copied."""

    def __init__(self, solved: Solved) -> None:
        status = solved.status
        self.rows = np.flatnonzero(status) if status.max(initial=0) else np.zeros(0, np.int64)
        self._idle = np.where(status[self.rows] == NO_DEMAND, 0.0, np.nan)

    def blanked(self, values: Floats, may_be_nan: bool = False) -> Numbers:
        """Return the values, with null in the rows that place no order."""
        return Numbers(replaced(values, self.rows, np.nan), may_be_nan or bool(len(self.rows)))

    def amount(self, values: Floats) -> Numbers:
        """Like `blanked`, but with 0 where there is no demand."""
        return Numbers(replaced(values, self.rows, self._idle), bool(len(self.rows)))

    def labels(self, codes: Floats, names: tuple[str, ...]) -> Labels:
        return Labels(replaced(codes, self.rows, len(names)).astype(np.uint8), names)


def main_columns(solved: Solved, binding: Binding) -> dict[str, Column]:
    """The `RESULTS`, which every plan has."""
    gaps = bool(solved.status.max(initial=0))
    status = binding.status_codes[solved.status] if gaps else solved.status
    return {
        "cycle_years": Numbers(solved.cycle, gaps),
        "order_qty": Numbers(solved.qty, gaps),
        "annual_cost": Numbers(solved.cost, gaps),
        "regime": Labels(solved.regime, REGIMES, gaps),
        "status": Labels(status, binding.statuses, gaps=False),
    }


def _arrow_array(values: NDArray[Any], kind: pa.DataType, valid: Mask | None) -> pa.Array:
    # `pa.array` would import pandas, which takes longer than a small job.
    bitmap = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(kind, len(values), [bitmap, pa.py_buffer(values)])


def _arrow_numbers(column: Numbers) -> pa.Array:
    values = np.ascontiguousarray(column.values)
    has_gaps = column.gaps and math.isnan(values.min(initial=0))
    valid = values == values if has_gaps else None  # only NaN differs from itself
    return _arrow_array(values, pa.float64(), valid)


@cache
def _label_series(names: tuple[str, ...], gaps: bool) -> pl.Series:
    return pl.Series([*names, None] if gaps else names, dtype=pl.Enum(names))


def as_series(name: str, column: Column) -> pl.Series:
    if isinstance(column, Numbers):
        if column.gaps:
            # Given the array itself, Polars would import PyArrow's compute functions, in vain.
            bare = SimpleNamespace(__arrow_c_array__=_arrow_numbers(column).__arrow_c_array__)
            return pl.Series(bare).alias(name)
        return pl.Series(name, np.ascontiguousarray(column.values))
    if isinstance(column, pl.Series):
        return column.alias(name)
    labels = _label_series(column.names, column.gaps)
    codes = column.codes
    # Often every row has the first label. The first rows mostly show when that is not so.
    if not codes[:64].any() and not codes.max(initial=0):
        return labels.new_from_index(0, len(codes)).alias(name)
    # Indexing is three times as fast as `cat.to` or `gather`, which both run a query.
    return labels[pl.Series(codes.astype(np.uint32))].alias(name)


def as_arrow(column: Column) -> pa.Array:
    if isinstance(column, Numbers):
        return _arrow_numbers(column)
    if isinstance(column, pl.Series):
        return column.to_arrow()
    names = pl.Series(column.names).to_arrow().cast(pa.string())
    valid = column.codes < len(column.names) if column.gaps else None
    codes = _arrow_array(column.codes if valid is None else column.codes * valid, pa.int8(), valid)
    return pa.DictionaryArray.from_arrays(codes, names, safe=False)
