"""The words of a header, and the currency or percent sign among them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

_CODES = (
    "usd eur gbp chf jpy cny rmb inr cad aud nzd sek nok dkk pln czk huf brl mxn zar sgd hkd aed "
    "mad try krw rub"
)
CURRENCIES = _CODES.split()
_SYMBOLS = {
    "$": "usd",
    "€": "eur",
    "£": "gbp",
    "¥": "jpy",
    "₹": "inr",
    "%": "percent",
    "¢": "cents",
}
PERCENT_WORDS = {"percent", "percentage", "pct"}


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    """Return the words in lower case. camelCase is split, and a sign such as € becomes a word."""
    text = unicodedata.normalize("NFKC", header)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower().replace("p.a", "pa")
    return tuple(_SYMBOLS.get(word, word) for word in re.findall(r"[^\W_]+|[$€£¥₹%¢]", text))


def says_percent(header: str) -> bool:
    return not PERCENT_WORDS.isdisjoint(words_of(header))


@lru_cache(maxsize=4096)
def currency_of(header: str) -> str | None:
    """Return the currency named in a header. "$" is skipped, because many currencies use it."""
    words = words_of(header.replace("$", " "))
    return next((word.upper() for word in words if word in CURRENCIES), None)


def first_fitting(patterns: Mapping[str, str], header: str) -> str | None:
    """The name of the first pattern that is found in a header's words, with spaces between them."""
    words = " ".join(words_of(header))
    return next((name for name, pattern in patterns.items() if re.search(pattern, words)), None)
