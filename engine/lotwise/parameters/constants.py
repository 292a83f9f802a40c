"""Parameter names and single values as the user gave them, checked."""

import numbers
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from lotwise.errors import InputError
from lotwise.parameters.forms import PAYMENT_TERMS, Form, form_named
from lotwise.parameters.payment_terms import parse_terms


def by_slot(
    given: Mapping[str, Any], named: Callable[[str], Form] = form_named
) -> dict[str, tuple[Form, Any]]:
    """Look up names, and refuse two forms of one parameter."""
    found: dict[str, tuple[Form, Any]] = {}
    names: dict[str, str] = {}
    for name, value in given.items():
        form = named(name)
        if form.slot in found:
            raise InputError(
                f"{names[form.slot]} and {name} are forms of one parameter. Give only one."
            )
        found[form.slot], names[form.slot] = (form, value), name
    return found


def checked_constant(form: Form, value: Any) -> float | str:
    """A single value of the right type and range."""
    if form.name == PAYMENT_TERMS:
        value = f"{value:g}" if type(value) in (int, float) else value
        if not isinstance(value, str) or not parse_terms(value):
            raise InputError(f"Cannot read {PAYMENT_TERMS} {value!r}. Give {form.valid}.")
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(
            f"{form.name} must be one number, not {type(value).__name__} {value!r:.60}. "
            f"To read it from a column, use columns={{{form.name!r}: HEADER}}."
        )
    try:
        number = float(value)
    except OverflowError:
        number = float("nan")
    if not form.accepts(number):
        raise InputError(f"{form.name} must be {form.valid}, not {value!s:.60}.")
    return number
