"""Counts and numbers as people read them, in messages and reports."""

import math
import numbers
from decimal import Decimal
from typing import Any


def counted(count: int, one: str, many: str = "") -> str:
    """The count with its noun, and with the verb if that must agree too.

    >>> counted(1, "row"), counted(1200, "row is", "rows are")
    ('1 row', '1,200 rows are')
    """
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def in_full(value: float, digits: int = 15) -> str:
    """Without an exponent, unless the zeros would fill a line."""
    text = f"{value + 0.0:.{digits}g}"
    return f"{Decimal(text):f}" if 1e-20 <= abs(value) < 1e20 else text


def money(value: Any) -> str:
    if not isinstance(value, int | float):
        return "" if value is None else str(value)
    return f"{round(value, 2) + 0.0:,.2f}" if abs(value) < 1e20 else in_full(value, 3)


def number(value: Any) -> str:
    """About four significant digits, and never fewer than the whole number's."""
    if not isinstance(value, float):
        return "" if value is None else f"{value:,}" if type(value) is int else str(value)
    if not 1 <= abs(value) < 1e20:
        return in_full(value, 4)
    return f"{value:,.{2 if abs(value) < 1e4 else 0}f}".removesuffix(".00")


def plain(value: Any) -> Any:
    """A value that JSON can hold."""
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return float(value) if math.isfinite(value) else str(float(value))
    return value if isinstance(value, str | int | None) else str(value)


def shell_word(text: str) -> str:
    """Quoted for a POSIX shell; always, so that a full stop after it is plainly not part of it."""
    if "'" in text and not set(text) & set('"$`\\!'):
        return f'"{text}"'
    return "'" + text.replace("'", "'\\''") + "'"


def column_flag(name: str, source: str) -> str:
    return f"--column {name}={shell_word(source)}"


def ignore_flag(header: str) -> str:
    return f"--ignore{'=' if header.startswith('-') else ' '}{shell_word(header)}"


def cell_words(value: Any) -> str:
    """A cell's value, in a sentence."""
    if isinstance(value, float):
        return in_full(value)
    return "blank" if value is None else f"{value!r:.60}" if isinstance(value, str) else str(value)
