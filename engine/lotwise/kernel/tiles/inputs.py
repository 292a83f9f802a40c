"""A batch of rows as the kernels take it: each slot a column or one constant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from lotwise.kernel.model.row import LIMIT_SLOTS, SLOT_COUNT, SLOTS, UnitFlags, positions_of

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Codes: TypeAlias = NDArray[np.uint8]
Values: TypeAlias = float | Floats

# Each slot's column address, or 0 for a constant. Then the switches of `UnitFlags`, and last a word
# with a bit set for each column of integers.
PackedAddresses: TypeAlias = Integers
# Each slot's constant and then the scales of `UnitFlags`, in one array; and `has_standing`.
PackedConstants: TypeAlias = tuple[Floats, bool | None]

_SCALES = ("periods_per_year", "years_per_supplier_unit", "years_per_customer_unit")
_SWITCHES = (
    "capacity_in_days",
    "holding_is_rate",
    "rented_is_rate",
    "interest_on_price",
    "invoice_credit",
)
SCALE_AT = positions_of(_SCALES, first=SLOT_COUNT)
SWITCH_AT = positions_of(_SWITCHES, first=SLOT_COUNT)
INTEGER_BITS_AT = SLOT_COUNT + len(_SWITCHES)
_scales_of = attrgetter(*_SCALES)
_switches_of = attrgetter(*_SWITCHES)

_POOLED_FROM = 8192  # rows
NOT_GIVEN = -1e300  # stands for a blank, where that differs from 0
NOT_GIVEN_BELOW = -1e200  # as a scenario may have scaled it
_WHEN_ABSENT = {
    "service_level": NOT_GIVEN,
    "review": NOT_GIVEN,
    "current_reorder_point": NOT_GIVEN,
    "capacity": np.inf,
    "rented_holding_cost": 1.0,  # never charged without a capacity
    "unit_volume": 1.0,
}


def allocate(rows: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An unset array. Arrow's pool reuses pages, where NumPy's would be faulted in afresh."""
    if rows < _POOLED_FROM:
        return np.empty(rows, dtype)
    return np.frombuffer(pa.allocate_buffer(rows * np.dtype(dtype).itemsize), dtype)


def taken(values: NDArray[Any], which: slice | Integers) -> Any:
    """The chosen rows: a view for a slice, and otherwise a copy."""
    if isinstance(which, slice) or not values.flags.c_contiguous:
        return values[which]
    return values.take(which, out=allocate(len(which), values.dtype), mode="wrap")


def _is_finite_and_not_negative(values: Values) -> bool:
    array = np.asarray(values)
    if not array.min(initial=0) >= 0:  # NaN fails too
        return False
    return bool(array.dtype == np.int64 or array.max(initial=0) < np.inf)


@dataclass(frozen=True)
class Inputs:
    """`given` maps slot names to values. An absent slot has no effect.

    A column may be int64. Kernels convert it as they read, and indexing gives it as floats.
    """

    rows: int
    given: Mapping[str, Values]
    unit_flags: UnitFlags

    def __post_init__(self) -> None:
        # Kernels read these through bare pointers, so this check is their bounds check.
        for slot, values in self.given.items():
            if isinstance(values, np.ndarray) and not (
                values.shape == (self.rows,)
                and values.dtype in (np.float64, np.int64)
                and values.flags.c_contiguous
            ):
                raise TypeError(f"{slot} must be {self.rows} contiguous float64 or int64 values")

    def __getitem__(self, slot: str) -> Values:
        values = self.given.get(slot, _WHEN_ABSENT.get(slot, 0.0))
        return values.astype(np.float64, copy=False) if isinstance(values, np.ndarray) else values

    def column(self, slot: str) -> Floats:
        """A read-only view with one value per row."""
        return np.broadcast_to(self[slot], self.rows)

    def is_given(self, slot: str) -> Mask:
        """False in the rows that hold NOT_GIVEN."""
        values = self.column(slot)
        return ~((values < NOT_GIVEN_BELOW) & (values > -np.inf))

    @property
    def limited(self) -> bool | None:
        """True when the loop with order limits is needed, else None: the type picks the loop.

        That loop also validates the slots that the model does not use.
        """
        if self.has_limits:
            return True
        for slot in ("unit_volume", "current_order_qty"):
            if slot in self.given and not _is_finite_and_not_negative(self.given[slot]):
                return True
        return None

    @property
    def has_limits(self) -> bool:
        return any(slot in self.given for slot in LIMIT_SLOTS)

    @property
    def demand(self) -> Floats:
        """Units a year."""
        given = self.given.get("demand", 0.0)
        return np.broadcast_to(given * self.unit_flags.periods_per_year, self.rows)

    @property
    def purchases(self) -> Floats:
        """What a year's demand costs to buy."""
        with np.errstate(all="ignore"):
            return self.demand * self["unit_cost"]

    def take(self, which: slice | Integers) -> "Inputs":
        rows = len(range(self.rows)[which]) if isinstance(which, slice) else len(which)
        given = {
            slot: taken(values, which) if isinstance(values, np.ndarray) else values
            for slot, values in self.given.items()
        }
        return Inputs(rows, given, self.unit_flags)

    def with_values(self, **values: Values) -> "Inputs":
        return replace(self, given={**self.given, **values})

    def without(self, *slots: str) -> "Inputs":
        kept = {slot: values for slot, values in self.given.items() if slot not in slots}
        return replace(self, given=kept)

    def packed(
        self, slots: Sequence[str] = SLOTS, is_hot: bool = False
    ) -> tuple[int, PackedAddresses, PackedConstants]:
        """The kernels' first arguments. The addresses are good for as long as `self` lives.

        A loop that reads no `Row` can put other `slots` in the cursor. Only one that `is_hot`
        is compiled a second time, without the arithmetic for safety stock.
        """
        addresses = [0] * SLOT_COUNT
        constants = [0.0] * SLOT_COUNT
        integer_bits = 0
        for position, slot in enumerate(slots):
            values = self.given.get(slot, _WHEN_ABSENT.get(slot, 0.0))
            if isinstance(values, np.ndarray):
                addresses[position] = values.ctypes.data
                if values.dtype.kind == "i":
                    integer_bits |= 1 << position
            else:
                constants[position] = values
        addresses += (*_switches_of(self.unit_flags), integer_bits)
        constants += _scales_of(self.unit_flags)
        has_standing = None if is_hot and "safety_stock" not in self.given else True
        return self.rows, np.array(addresses, np.int64), (np.array(constants, float), has_standing)
