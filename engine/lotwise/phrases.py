"""Counts and numbers as people read them, in messages and reports."""

import math
import numbers
from decimal import Decimal
from typing import Any


def counted(count: int, one: str, many: str = "") -> str:
    """Return the count with its noun, and with the verb if that must agree too.

    >>> counted(1, "row"), counted(1200, "row is", "rows are")
    ('1 row', '1,200 rows are')
    """
    if count == 1:
        return f"{count:,} {one}"
    return f"{count:,} {many or one + 's'}"


def shortened(text: str, most: int) -> str:
    """Return at most `most` characters, which end in dots if any were cut."""
    return text if len(text) <= most else text[: most - 3] + "..."


def in_full(value: float, digits: int = 15) -> str:
    """Write a number without an exponent, unless its zeros would fill a line."""
    text = f"{value + 0.0:.{digits}g}"  # adding 0.0 turns -0.0 into 0.0
    return f"{Decimal(text):f}" if 1e-20 <= abs(value) < 1e20 else text


def money(value: object) -> str:
    """Write an amount with two decimals. None is blank, and text stays as it is."""
    if value is None:
        return ""
    if not isinstance(value, int | float):
        return str(value)
    if abs(value) < 1e20:
        return f"{round(value, 2) + 0.0:,.2f}"
    return in_full(value, 3)


def number(value: object) -> str:
    """Write about four significant digits, and every digit before the decimal point.

    >>> number(0.012345), number(218.523), number(123456.7)
    ('0.01235', '218.52', '123,457')
    """
    if value is None:
        return ""
    if type(value) is int:
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if not 1 <= abs(value) < 1e20:
        return in_full(value, 4)
    decimals = 2 if abs(value) < 1e4 else 0
    return f"{value:,.{decimals}f}".removesuffix(".00")


def plain(value: Any) -> Any:
    """Return the value as JSON can hold it: a finite number, text or None."""
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return float(value) if math.isfinite(value) else str(float(value))
    return value if isinstance(value, str | int | None) else str(value)


def shell_word(text: str) -> str:
    """Quote text for a POSIX shell, even if it needs none, to set it off from a full stop."""
    is_safe_in_double_quotes = set(text).isdisjoint('"$`\\!')
    if "'" in text and is_safe_in_double_quotes:
        return f'"{text}"'
    return "'" + text.replace("'", "'\\''") + "'"


def column_flag(name: str, source: str) -> str:
    """Return the flag that reads a parameter from a column or an expression."""
    return f"--column {name}={shell_word(source)}"


def ignore_flag(header: str) -> str:
    """Return the flag that leaves a column unread."""
    if header.startswith("-"):  # as a word of its own, it would be taken for a flag
        return f"--ignore={shell_word(header)}"
    return f"--ignore {shell_word(header)}"


def cell_words(value: object) -> str:
    """Write a cell's value for use in a sentence."""
    if value is None:
        return "blank"
    if isinstance(value, float):
        return in_full(value)
    if isinstance(value, str):
        return f"{value!r:.60}"
    return str(value)
