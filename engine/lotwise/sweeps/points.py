"""Bind a sweep's axes, and solve points that have been written out as rows."""

from collections.abc import Mapping

import numpy as np

from lotwise.errors import InputError
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.parameters.feeds import Binding
from lotwise.parameters.payment_terms import TermCodes, parse_terms
from lotwise.planning.alternatives import Alternatives, solve_best
from lotwise.sweeps.axes import Grid

# A fused loop is compiled for each pattern of varied parameters, which pays only on a large job.
FUSED_FROM = 20_000_000


def axis_values(grid: Grid) -> dict[str, float]:
    """A varied parameter is bound to 1, for its axis to multiply."""
    return {axis.form.name: 1.0 for axis in grid.axes if not axis.scales}


def check_axes(grid: Grid, binding: Binding) -> Binding:
    for axis in grid.axes:
        name, feed = axis.form.name, binding.feeds.get(axis.form.slot)
        if name == "selling_price" and binding.interest_on != "price":
            raise InputError("selling_price has no effect unless you add --interest-on price.")
        if name in ("unit_volume", "current_order_qty"):
            raise InputError(f"{name} has no effect on a sweep. Drop that axis.")
        if axis.scales and (feed is None or feed is binding.payment_terms or axis.labels):
            raise InputError(
                f"The catalogue has no number for {name} to scale. Use --vary {name}=... instead."
            )
    return binding


def term_axis(grid: Grid) -> list[str]:
    """The payment terms that the grid varies, if it does."""
    return next((list(axis.labels) for axis in grid.axes if axis.labels), [])


def solve_points(
    base: Inputs, factors: Mapping[str, Floats], grid: Grid, terms: TermCodes | None
) -> Alternatives:
    """Each row's best choice with its slots times `factors`."""
    factors = dict(factors)
    if labels := term_axis(grid):
        terms = TermCodes(
            factors.pop("supplier_credit").astype(np.int64), [parse_terms(text) for text in labels]
        )
    with np.errstate(all="ignore"):
        scaled = {slot: values * base[slot] for slot, values in factors.items()}
        return solve_best(base.with_values(**scaled), terms)
