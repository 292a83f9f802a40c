"""Recognise a parameter in a header, whatever its case, punctuation or unit suffix.

Only spelling is forgiven. Meaning is never guessed: a price is not a cost, and a suffix that
changes the unit is either honoured or refused.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from lotwise.errors import InputError, suggestion
from lotwise.notation.words import CURRENCIES, PERCENT_WORDS, says_percent, words_of
from lotwise.parameters.forms import BY_ANY_NAME, FORMS, Form

_MOST_HEADERS_SHOWN = 60
_PERIODS = {
    word: period
    for period, words in {
        "year": "year years yr yrs y yearly annual annually annum pa",
        "quarter": "quarter quarters quarterly qtr",
        "month": "month months monthly mo mth pm",
        "week": "week weeks weekly wk wks",
        "day": "day days daily d",
    }.items()
    for word in words.split()
}
_PLAIN = {"per", "in", "a", "unit", "units", "each", "ea", "pc", "pcs", "piece", "pieces", "item"}
_PLAIN |= {"items", "qty", "us", "dollars", "euro", "euros", "fraction", "decimal"}
_PLAIN_FOR = {
    "order_cost": {"order"},
    "unit_volume": {"m3", "l", "ml", "litres", "liters", "ft3", "cm3"},
}

# Stems that name a parameter only together with a suffix.
_STEMS = {
    "suppliercredit": "supplier_credit_days",
    "customercredit": "customer_credit_days",
    "suppliercreditperiod": "supplier_credit_days",
    "customercreditperiod": "customer_credit_days",
    "interestearned": "interest_earned_rate",
    "interestcharged": "interest_charged_rate",
    "maxcycle": "max_cycle_days",
}
# Names that usually mean a parameter. They earn a hint, and are not read.
_HINTS = {"moq": "min_order_qty", "casepack": "pack_size", "warehousecapacity": "capacity"}
_NAMES = {name.replace("_", ""): form.name for name, form in BY_ANY_NAME.items() if len(name) > 2}
_NAMES |= {"yearlydemand": "annual_demand"}
for _short, _long in (("min", "minimum"), ("max", "maximum")):
    for _spelling in (f"{_short}orderquantity", f"{_long}orderqty", f"{_long}orderquantity"):
        _NAMES[_spelling] = f"{_short}_order_qty"
_NAMES["currentorderquantity"] = "current_order_qty"

_DEMAND = {
    "year": "annual_demand",
    "month": "monthly_demand",
    "week": "weekly_demand",
    "day": "daily_demand",
}
_BY_PERIOD = {
    "demand": _DEMAND,
    "capacity": {"day": "capacity_days"},
    "supplier_credit": {"year": "supplier_credit_years", "day": "supplier_credit_days"},
    "customer_credit": {"year": "customer_credit_years", "day": "customer_credit_days"},
    "max_cycle_days": {"day": "max_cycle_days"},
}
_YEARLY = ("holding_cost", "rented_holding_cost", "interest_earned_rate", "interest_charged_rate")
_AS_RATE = {"holding_cost": "holding_rate", "rented_holding_cost": "rented_holding_rate"}


@dataclass(frozen=True)
class Reading:
    """What a header says. With a `doubt`, it resembles `form` but must not be read as it."""

    form: Form
    doubt: str = ""
    refuse: bool = False  # the doubt is about a unit, so silence would risk a wrong plan


def _with_period(form: Form, period: str) -> Form | None:
    """The form of the same parameter that is counted in `period`."""
    if form.slot in _YEARLY:
        return form if period == "year" else None
    if form.name == "payment_terms":
        return form if period == "day" else None
    name = _BY_PERIOD.get(form.slot, {}).get(period)
    return FORMS[name] if name else None


def _qualified(form: Form, suffix: tuple[str, ...], is_stem: bool, bracketed: bool) -> Reading:
    known = (
        _PLAIN
        | _PLAIN_FOR.get(form.slot, set())
        | PERCENT_WORDS
        | _PERIODS.keys()
        | set(CURRENCIES)
    )
    if unknown := [word for word in suffix if word not in known]:
        unit_like = bracketed or "per" in suffix or any(word.isdigit() for word in unknown)
        return Reading(form, f"{' '.join(suffix)!r} is no unit that lotwise knows", unit_like)
    periods = {_PERIODS[word] for word in suffix if word in _PERIODS}
    percent = not PERCENT_WORDS.isdisjoint(suffix)
    if is_stem and not (percent if form.is_rate else periods):
        return Reading(form, "it states no unit")
    if percent:
        form = FORMS[_AS_RATE.get(form.slot, form.name)]
        if not form.is_rate:
            return Reading(form, f"{form.name} is not a percentage", True)
    for period in sorted(periods):
        stated = _with_period(form, period)
        open_to_any = len(periods) == 1 and (is_stem or form.name in ("demand", "capacity"))
        if stated is None or not (open_to_any or stated == form):
            return Reading(form, f"{form.name} is not counted by the {period}", True)
        form = stated
    if form.slot == "demand" and {"days", "weeks", "months"}.intersection(suffix):
        return Reading(form, "it is given as a length of time", True)
    if form.slot == "order_cost" and {"unit", "each", "piece", "item"}.intersection(suffix):
        return Reading(form, "order_cost is for a whole order, not for a unit", True)
    if not form.is_money and not set(CURRENCIES).isdisjoint(suffix):
        return Reading(form, f"{form.name} is not an amount of money", True)
    return Reading(form)


@lru_cache(maxsize=4096)
def read_header(header: str) -> Reading | None:
    if header.strip() in BY_ANY_NAME:
        return Reading(BY_ANY_NAME[header.strip()])
    words = words_of(header)
    if hinted := _HINTS.get("".join(words)):
        return Reading(FORMS[hinted], "it has another name")
    if (copy := re.fullmatch(r"(.+) \([2-9]\)", header)) and (first := read_header(copy[1])):
        return Reading(first.form, "its header appears twice", not first.doubt)
    for length in range(len(words), 0, -1):
        stem = "".join(words[:length])
        if name := _NAMES.get(stem) or _STEMS.get(stem):
            bracketed = bool(re.search(r"[(\[/]", header))
            return _qualified(FORMS[name], words[length:], stem in _STEMS, bracketed)
    return None


def contradiction(header: str, form: Form) -> str:
    """Why `header` cannot be read as `form` although the user said so, with the cure; or ""."""
    words = [word for word in words_of(header) if len(word) > 1]
    periods = {_PERIODS[word] for word in words if word in _PERIODS}
    stated = [_with_period(form, period) for period in periods]
    timed = form.slot in _YEARLY or form.slot in _BY_PERIOD
    # "Sales, last 12 months" is a span, not a unit, so a header with a number is taken on trust.
    if timed and periods and not any(word[0].isdigit() for word in words_of(header)):
        same = FORMS["annual_demand"] if form.name == "demand" else form
        if same not in stated:
            if stated[0] is not None:
                return f"it is counted by the {min(periods)}. Map it to {stated[0].name} instead"
            return f"it is counted by the {min(periods)}. Convert its values, and rename it"
    if {"000", "000s", "thousand", "thousands", "million", "millions", "cents"}.intersection(words):
        return "it is scaled. Convert its values, and rename it"
    if says_percent(header) and form.name in _AS_RATE:
        return f"it is a percentage. Map it to {_AS_RATE[form.name]} instead"
    return ""


def find_header(wanted: str, headers: Sequence[str], option: str) -> str:
    """The header that the user means, forgiving case and outer spaces."""
    if wanted in headers:
        return wanted
    alike = [header for header in headers if header.strip().lower() == str(wanted).strip().lower()]
    if len(alike) == 1:
        return alike[0]
    hint = suggestion(str(wanted), headers)
    raise InputError(f"{option} names {wanted!r}, which is not a column.{hint} {listed(headers)}")


def listed(headers: Sequence[str]) -> str:
    more = ", ..." if len(headers) > _MOST_HEADERS_SHOWN else ""
    return f"The columns are: {', '.join(map(repr, headers[:_MOST_HEADERS_SHOWN]))}{more}."
