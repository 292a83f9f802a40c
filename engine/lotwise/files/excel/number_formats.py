"""What a cell's number format says about the meaning of its number."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_SCALE_OR_PERIOD = re.compile(
    r"(?i)\b(?:k|m|mn|mio|bn|thousands?|millions?|000s|dozens?|doz|bps?)\b|‰"
    r"|\b(?:mo|month|wk|week|quarter)(?:s|ly)?\b|\bdaily\b|(?:\bper |/ ?)(?:day|\d+)\b"
)


class Percent(float):
    """A fraction that its cell shows as a percentage."""


class _Meaning(NamedTuple):
    per_whole: int  # what the cell holds when it shows 100%, or 0 if it shows no percentage
    code_digits: int
    misleads: bool


@lru_cache(maxsize=1024)
def _meaning(number_format: str) -> _Meaning:
    """Of the section for positive numbers: a zero shown as "-" is of the same kind as they are."""
    symbols, words = "", ""
    for token in re.finditer(rf"{_LITERAL.pattern}|(.)", number_format):
        if token[3] == ";":
            break
        symbols += token[3] or ""
        words += token[1] or token[2] or (token[3] or "").strip("0#?,.")
    return _Meaning(
        per_whole=1 if "%" in symbols else 100 if "%" in words else 0,
        code_digits=len(number_format) if re.fullmatch("00+", number_format) else 0,
        misleads=bool(re.search(r"[0#?],+(?![,0#?])", symbols) or _SCALE_OR_PERIOD.search(words)),
    )


def as_meant(number: int | float, number_format: str) -> Any:
    """A code keeps its leading zeros, and a percentage is the one that the cell shows.

    >>> as_meant(7, "000"), as_meant(0.8, "0%"), as_meant(0.8, '0.0" %"'), as_meant(0.8, "0.0_%")
    ('007', 0.8, 0.008, 0.8)
    """
    meaning = _meaning(number_format)
    if meaning.per_whole:
        return Percent(Decimal(repr(number)) / meaning.per_whole)
    if meaning.code_digits and isinstance(number, int):
        return str(number).zfill(meaning.code_digits)
    return number


def misleads(number_format: str) -> bool:
    """Whether the format shows another size or period than the stored number has."""
    return _meaning(number_format).misleads


def cell_text(value: Any) -> str:
    if type(value) is Percent:
        return f"{(Decimal(repr(value)) * 100).normalize():f}%"
    return "" if value is None else str(value)
