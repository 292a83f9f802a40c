"""Check a sweep's axes, and solve points that have been written out as rows."""

from collections.abc import Mapping, Sequence

import numpy as np

from lotwise.errors import InputError
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.parameters.binding.feeds import Binding
from lotwise.parameters.model_parameters import PAYMENT_TERMS
from lotwise.parameters.payment_terms import TermCodes, parse_terms
from lotwise.parameters.registry import OPTION_LEVERS
from lotwise.planning.alternatives import Alternatives, solve_best
from lotwise.sweeps.axes import Axis, Grid

# A fused loop is compiled for each pattern of varied parameters, which pays only on a large job.
FUSED_FROM = 20_000_000


def check_axes(axes: Sequence[Axis], binding: Binding, counts_profit: bool = False) -> None:
    """Refuse an axis that would change nothing, or that has no number to scale."""
    for axis in axes:
        name = axis.spec.name
        feed = binding.feeds.get(axis.spec.slot)
        if name == "selling_price" and binding.interest_on != "price" and not counts_profit:
            raise InputError(
                "selling_price has no effect unless you add --profit or --interest-on price."
            )
        if name == "current_order_qty" or (name == "unit_volume" and feed is None):
            raise InputError(f"{name} has no effect on this sweep. Drop that axis.")
        if not axis.scales or axis.spec in OPTION_LEVERS:
            continue
        if feed is None or feed is binding.payment_terms or name == PAYMENT_TERMS:
            raise InputError(
                f"The catalogue has no number for {name} to scale. Use --vary {name}=... instead."
            )


def varied_terms(grid: Grid) -> list[str]:
    """The payment terms that the grid varies. The list is empty if it varies none."""
    return next((list(axis.labels) for axis in grid.axes if axis.labels), [])


def solve_points(
    base: Inputs, factors: Mapping[str, Floats], grid: Grid, terms: TermCodes | None
) -> Alternatives:
    """Return each row's best order, after its slots are multiplied by `factors`."""
    factors = dict(factors)
    if labels := varied_terms(grid):
        codes = factors.pop("supplier_credit").astype(np.int64)
        terms = TermCodes(codes, [parse_terms(text) for text in labels])
    with np.errstate(all="ignore"):
        scaled = {slot: values * base[slot] for slot, values in factors.items()}
        return solve_best(base.with_values(**scaled), terms)
