"""Sums that do not depend on how the work was divided."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from lotwise.kernel.compiler.intrinsics import integers_at
from lotwise.kernel.compiler.jit import kernel
from lotwise.kernel.tiles.inputs import Floats

_EXPONENTS = 2048
_LOW_BITS = 26


@kernel
def _add_by_exponent(address: int, count: int, bins: Any) -> None:
    """Add each mantissa to the bin of its sign and exponent, in halves that cannot overflow."""
    words = integers_at(address)
    for i in range(count):
        word = words[i]
        head = np.uint64((word >> 52) & 0xFFF)
        mantissa = (word & (2**52 - 1)) | (int((word >> 52) & 0x7FF != 0) << 52)
        bins[head, 0] += mantissa >> _LOW_BITS
        bins[head, 1] += mantissa & (2**_LOW_BITS - 1)


def exact_sum(values: Floats) -> Fraction:
    """The sum of the finite values, with no rounding at all. `math.fsum` is ten times slower."""
    values = np.ascontiguousarray(values, np.float64)
    bins = np.zeros((2 * _EXPONENTS, 2), np.int64)
    _add_by_exponent(values.ctypes.data, len(values), bins)
    used = np.flatnonzero(bins[:, 0] | bins[:, 1])
    total = 0
    for head, (high, low) in zip(used.tolist(), bins[used].tolist(), strict=True):
        negative, exponent = divmod(head, _EXPONENTS)
        if exponent < _EXPONENTS - 1:
            amount = ((high << _LOW_BITS) + low) << max(exponent, 1)
            total += -amount if negative else amount
    return Fraction(total, 2**1075)


def rounded(total: Fraction) -> float:
    """The nearest float, which is infinite when the total is too large."""
    try:
        return float(total)
    except OverflowError:
        return math.inf if total > 0 else -math.inf


def add_compensated(total: Floats, carry: Floats, addend: Floats) -> None:
    """Add in place, and keep what rounding loses in `carry` (Knuth's two-sum)."""
    new = total + addend
    taken = new - total
    carry += (total - (new - taken)) + (addend - taken)
    total[...] = new
