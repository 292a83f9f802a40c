"""Describe invalid rows, and values that are valid but unlikely."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lotwise.errors import InputError
from lotwise.kernel.model.row import BAD_SLOT, LIMIT_SLOTS, NO_ALLOWED_ORDER
from lotwise.kernel.tiles.inputs import Inputs
from lotwise.parameters.binding.feeds import BLAMED_SLOTS, Binding
from lotwise.parameters.registry import lever_named
from lotwise.parameters.statuses import ALL_STATUSES
from lotwise.phrases import cell_words, counted
from lotwise.planning.alternatives import Alternatives

_SAMPLED_FROM_ROWS = 4096
_SAMPLE_ROWS = 100


def describe_fault(
    code: int, inputs: Inputs, row: int, binding: Binding, cells: Mapping[str, Any]
) -> dict[str, str]:
    """Status and reason for a kernel status code. `cells` are the row's own values, by header."""

    def shown(slot: str) -> str:
        feed = binding.feeds.get(slot)
        if feed and feed.header is not None and feed.header in cells:
            return cell_words(cells[feed.header])
        return cell_words(float(inputs.column(slot)[row]))

    status = ALL_STATUSES[binding.status_codes[code]]
    if code == NO_ALLOWED_ORDER:
        limits = [f"{slot} {shown(slot)}" for slot in LIMIT_SLOTS if inputs.column(slot)[row] > 0]
        reason = f"no order quantity meets {', '.join(limits) or 'the minimum value'}"
        return {"status": status, "reason": reason}

    slot = BLAMED_SLOTS[code - BAD_SLOT]
    spec = binding.spec(slot)
    feed = binding.feeds.get(slot)
    value = inputs.column(slot)[row]
    if feed and feed.expression and (math.isnan(value) or not spec.bounds.accepts(value)):
        used = " and ".join(f"{h} is {cell_words(cells.get(h))}" for h in feed.headers)
        reason = f"{feed.expression.text} gives no valid {spec.name}, as {used}"
    elif not spec.is_text and value and spec.bounds.accepts(value):
        reason = f"{spec.name} is {shown(slot)}, which makes the arithmetic overflow"
    elif shown(slot) == "blank":
        reason = f"{spec.name} is blank; give it a value, or use --fill {spec.name}=VALUE"
    else:
        reason = f"{spec.name} is {shown(slot)}, but must be {spec.bounds.words}"
    return {"status": status, "reason": reason}


def with_invalid_marked(inputs: Inputs, binding: Binding, slots: Sequence[str]) -> Inputs:
    """The kernel never sees these slots, so an invalid one spoils the order cost."""
    for slot in slots:
        if slot in inputs.given:
            is_valid = binding.spec(slot).bounds.accepts(inputs.column(slot))
            inputs = inputs.with_values(order_cost=np.where(is_valid, inputs["order_cost"], np.nan))
    return inputs


def blame_causes(
    ways: Alternatives, binding: Binding, derived: str, causes: Sequence[str], otherwise: str
) -> None:
    """The kernel sees only the slot `derived`. Where that is invalid, name what it came from.

    That is the first of `causes` that is out of range, or else the slot `otherwise`.
    """
    status = ways.solved.status
    if status.max(initial=0) < BAD_SLOT:
        return
    rows = np.flatnonzero(status == BAD_SLOT + BLAMED_SLOTS.index(derived))
    status[rows] = BAD_SLOT + BLAMED_SLOTS.index(otherwise)
    for slot in reversed(causes):
        if slot in ways.inputs.given and slot != derived:
            values = ways.inputs.column(slot)[rows]
            wrong = ~binding.spec(slot).bounds.accepts(values) & ways.inputs.is_given(slot)[rows]
            status[rows[wrong]] = BAD_SLOT + BLAMED_SLOTS.index(slot)


def place_of(fault: Mapping[str, Any]) -> str:
    """Such as "row 7 (TEA)"."""
    key = fault.get("key")
    return f"row {fault['row']}" + ("" if key is None else f" ({key!s:.40})")


def invalid_rows_message(count: int, faults: Sequence[Mapping[str, Any]]) -> str:
    listing = "; ".join(f"{place_of(fault)}: {fault['reason']}" for fault in faults[:3])
    return f"{counted(count, 'invalid row has', 'invalid rows have')} no results. First: {listing}."


def refusal(fault: Mapping[str, Any]) -> InputError:
    return InputError(
        f"Stopped at {place_of(fault)}: {fault['reason']}. "
        "Correct it, or use --on-invalid flag to plan the other rows."
    )


def unlikely_values(inputs: Inputs, binding: Binding, sampled: bool = False) -> dict[str, int]:
    """How many rows have an unlikely value, such as a rate above 1, by parameter.

    A wrong unit spoils a whole column, so `sampled` counts only where a spread of rows shows one.
    """
    step = inputs.rows // _SAMPLE_ROWS if sampled and inputs.rows > _SAMPLED_FROM_ROWS else 1
    counts = {}
    for slot, feed in binding.feeds.items():
        if feed.spec.unlikely is None:
            continue
        values = inputs.given[slot]
        most = feed.spec.unlikely.above
        if not isinstance(values, np.ndarray):
            counts[feed.spec.name] = inputs.rows if values > most else 0
        elif not values[::step].max(initial=0) <= most:  # too large, or NaN
            counts[feed.spec.name] = int(np.count_nonzero(values > most))
    return {name: count for name, count in counts.items() if count}


def unlikely_notes(counts: Mapping[str, int | None]) -> list[str]:
    """A warning for each parameter. Its count of rows is None where there are no rows."""
    notes = []
    for name, count in counts.items():
        unlikely = lever_named(name).unlikely
        assert unlikely is not None
        where = "" if count is None else f" in {counted(count, 'row')}"
        notes.append(unlikely.warning.format(name=name, where=where))
    return notes
