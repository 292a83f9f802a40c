"""Payment terms as trade writes them."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.kernel.tiles.inputs import Integers
from lotwise.notation.numbers import BLANKS

NO_TERMS = -1
_AT_ONCE = {
    "cod",
    "c.o.d.",
    "c.o.d",
    "cash",
    "cash on delivery",
    "due on receipt",
    "due upon receipt",
    "immediate",
}
_NET = r"(?:net|n)\s*[/-]?\s*(\d{1,4})(?:\s*days?)?"
_DISCOUNT = r"(\d{1,2}(?:\.\d+)?)\s*(?:%\s*[/-]?|/)\s*(\d{1,4})(?:\s*days?)?"
_WITH_DISCOUNTS = re.compile(rf"((?:{_DISCOUNT}(?!\d)[\s,;/-]*){{0,5}}){_NET}")
_DAYS_ALONE = re.compile(r"(\d{1,4})\s*days?(?:\s+net)?")


class Payment(NamedTuple):
    """One way to pay: after `days`, less the fraction `discount`."""

    days: float
    discount: float = 0.0

    @property
    def label(self) -> str:
        if self.discount:
            return f"{100 * self.discount:g}% off in {self.days:g} days"
        return f"net {self.days:g}" if self.days else "on delivery"


@lru_cache(maxsize=4096)
def parse_terms(text: str) -> tuple[Payment, ...]:
    """The alternatives that terms allow, or none when they cannot be read.

    >>> [payment.label for payment in parse_terms("2%-10, Net 30")]
    ['net 30', '2% off in 10 days']
    >>> parse_terms("Net 30 EOM")
    ()
    """
    text = " ".join(text.lower().split())
    if text in _AT_ONCE:
        return (Payment(0.0),)
    if match := _DAYS_ALONE.fullmatch(text):
        return (Payment(float(match[1])),)
    match = _WITH_DISCOUNTS.fullmatch(text)
    if not match:
        return ()
    net = Payment(float(match.groups()[-1]))
    early = [
        Payment(float(days), float(f"{rate}e-2")) for rate, days in re.findall(_DISCOUNT, match[1])
    ]
    return (net, *early) if all(payment.days <= net.days for payment in early) else ()


class TermCodes(NamedTuple):
    """Each row's payment terms, as a position in `options`. An empty option could not be read."""

    codes: Integers
    options: list[tuple[Payment, ...]]


def term_codes(cells: pl.Series, fill: str | None) -> tuple[TermCodes, Any]:
    """Parse each distinct text once. Also says which cells are blank."""
    texts = cells.alias("").cast(pl.String).fill_null("")
    distinct = texts.unique().sort()
    codes = distinct.search_sorted(texts).to_numpy().astype(np.int64)
    blank = [text.strip().lower() in BLANKS for text in distinct]
    options = [
        parse_terms((fill or "") if empty else text)
        for text, empty in zip(distinct, blank, strict=True)
    ]
    return TermCodes(codes, options), np.array(blank, bool)[codes]
