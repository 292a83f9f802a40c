"""What the user said about parameters, checked."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from lotwise.errors import InputError
from lotwise.parameters.payment import parse_terms
from lotwise.parameters.table import PAYMENT_TERMS, Form, form_named


@dataclass(frozen=True)
class Terms:
    constants: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    fill: Mapping[str, Any] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    interest_on: str = "cost"
    customer_credit: str = "cycle"

    @classmethod
    def of(
        cls, constants: Any, columns: Any, fill: Any, ignore: Any, *credit_options: str
    ) -> "Terms":
        """From a public function's arguments."""
        for option, value in (("columns", columns), ("fill", fill)):
            if not isinstance(value, Mapping | None):
                raise InputError(
                    f"{option} must be a dictionary keyed by parameter, not {value!r:.60}."
                )
        ignored = [ignore] if isinstance(ignore, str) else list(ignore or ())
        return cls(constants, dict(columns or {}), dict(fill or {}), ignored, *credit_options)

    def __post_init__(self) -> None:
        require_choice("interest_on", self.interest_on, ("cost", "price"))
        require_choice("customer_credit", self.customer_credit, ("cycle", "invoice"))


def require_choice(option: str, value: Any, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} must be {' or '.join(map(repr, choices))}, not {value!r}.")


def by_slot(given: Mapping[str, Any]) -> dict[str, tuple[Form, Any]]:
    """Look up names, and refuse two forms of one parameter."""
    found: dict[str, tuple[Form, Any]] = {}
    names: dict[str, str] = {}
    for name, value in given.items():
        form = form_named(name)
        if form.slot in found:
            raise InputError(
                f"{names[form.slot]} and {name} are forms of one parameter. Give only one."
            )
        found[form.slot], names[form.slot] = (form, value), name
    return found


def checked_constant(form: Form, value: Any) -> float | str:
    """A single value of the right type and range."""
    if form.name == PAYMENT_TERMS:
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
