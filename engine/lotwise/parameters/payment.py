"""Payment terms as trade writes them."""

import re
from functools import lru_cache
from typing import NamedTuple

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
