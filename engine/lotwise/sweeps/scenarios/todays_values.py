"""What "today" has in the place of each thing that the scenarios change."""

from collections.abc import Iterable

from lotwise.parameters.registry import OPTION_LEVERS
from lotwise.parameters.spec import ParameterSpec
from lotwise.phrases import in_full, number
from lotwise.planning.planner import Planner
from lotwise.sweeps.axes import Axis
from lotwise.sweeps.scenarios.effects import DISCOUNT_LEVERS

_WITHOUT_OPTION = {
    "space": "no limit on shared space (give today's with --space)",
    "budget": "no budget (give today's with --budget)",
    "order_step": "orders on any day (give today's step with --order-step)",
}


def _todays_value(spec: ParameterSpec, today: Planner) -> str:
    if spec in OPTION_LEVERS:
        value = getattr(today.options, spec.name)
        return _WITHOUT_OPTION[spec.name] if value is None else f"{spec.name} {number(value)}"
    if spec in DISCOUNT_LEVERS:
        if today.binding.payment_terms:
            return "any discount in the payment terms"
        return "no discount for paying early"
    feed = today.binding.feeds.get(spec.slot)
    if feed is None:
        return f"no {spec.name}"
    if feed.headers or feed.comes_from:
        return f"each SKU's own {feed.spec.name}"
    value = feed.constant
    return f"{feed.spec.name} {in_full(value) if isinstance(value, float) else value}"


def todays_values(levers: Iterable[Axis], today: Planner) -> list[str]:
    return list(dict.fromkeys(_todays_value(axis.spec, today) for axis in levers))
