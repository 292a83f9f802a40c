"""Every parameter, by name: the model's own, and those that the features declare.

Importing `lotwise` declares them all, so the table is whole before any other module reads it.
"""

from collections.abc import Iterable
from math import isnan

from lotwise.errors import InputError, suggestion
from lotwise.options import SHORTEST_STEP_DAYS
from lotwise.parameters.model_parameters import MODEL_PARAMETERS, OVER_100_PERCENT
from lotwise.parameters.spec import BELOW_ONE, Bounds, Kind, ParameterSpec

OFFERS_PREFIX = "offers."  # before a name in --column, for the offers alone

PARAMETERS: dict[str, ParameterSpec] = {}
BY_ANY_NAME: dict[str, ParameterSpec] = {}  # with the aliases


def declare(specs: Iterable[ParameterSpec]) -> None:
    for spec in specs:
        PARAMETERS[spec.name] = spec
        for name in (spec.name, *spec.aliases):
            BY_ANY_NAME[name] = spec


declare(MODEL_PARAMETERS)

# A lever is what a scenario can change beside the parameters.
SHARED_LIMITS = (
    ParameterSpec(
        name="space",
        slot="space",
        kind=Kind.VOLUME,
        unit="volume",
        meaning="the volume of a warehouse that all SKUs share",
    ),
    ParameterSpec(
        name="budget",
        slot="budget",
        kind=Kind.MONEY,
        unit="currency",
        meaning="the most that the mean stock may be worth, at cost",
    ),
)
DISCOUNT_RATE = ParameterSpec(
    name="discount_rate",
    slot="discount_rate",
    kind=Kind.RATE,
    unit="of the price",
    meaning="the discount for paying early",
    bounds=BELOW_ONE,
    unlikely=OVER_100_PERCENT,
)
DISCOUNT_DAYS = ParameterSpec(
    name="discount_days",
    slot="discount_days",
    kind=Kind.DURATION,
    unit="days",
    meaning="the days within which a payment earns the discount",
)
ORDER_STEP = ParameterSpec(
    name="order_step",
    slot="order_step",
    kind=Kind.DURATION,
    unit="days",
    meaning="the step of the calendar of joint orders",
    bounds=Bounds(f"{SHORTEST_STEP_DAYS} days or more", lowest=SHORTEST_STEP_DAYS),
)
OPTION_LEVERS = (*SHARED_LIMITS, ORDER_STEP)  # each is an option too, and holds for all SKUs
LEVERS = {spec.name: spec for spec in (*OPTION_LEVERS, DISCOUNT_RATE, DISCOUNT_DAYS)}


def parameter_named(name: str) -> ParameterSpec:
    if name not in BY_ANY_NAME:
        hint = suggestion(str(name), BY_ANY_NAME) or f" The names are: {', '.join(PARAMETERS)}."
        raise InputError(f"{name!r} is not a parameter.{hint}")
    return BY_ANY_NAME[name]


def lever_named(name: str) -> ParameterSpec:
    """A lever, or else a parameter."""
    return LEVERS.get(name) or parameter_named(name)


def specs_of(slot: str) -> list[ParameterSpec]:
    """The forms of one parameter. The paper's comes first."""
    return [spec for spec in PARAMETERS.values() if spec.slot == slot]


def typed_number(spec: ParameterSpec, text: str, is_factor: bool = False) -> float | None:
    """A number from a flag. Separators are not accepted, because `1,250` has two readings."""
    text = text.strip()
    if (spec.may_be_percent or is_factor) and text.endswith("%"):
        text = text[:-1].strip() + "e-2"
    try:
        number = float(text)
    except ValueError:
        return None
    return None if isnan(number) else number
