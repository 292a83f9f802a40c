"""What in a sweep is valid, but is unlikely to be what was meant."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.tiles.inputs import Inputs
from lotwise.parameters.feeds import Binding
from lotwise.parameters.payment_terms import MONTH_END_NOTE, TermCodes, parse_terms
from lotwise.planning.faults import unlikely_notes, unlikely_values
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.points import term_axis

_OUTLASTS = "customer_credit_outlasts"
_SAMPLED = 1024  # values of an axis


def doubts_about(
    grid: Grid, base: Inputs, binding: Binding, terms: TermCodes | None
) -> Counter[str]:
    """How many of these rows each doubt concerns, at the ends of the axes."""
    values = {
        axis.form.slot: axis.thinned(_SAMPLED).at(np.arange(min(axis.size, _SAMPLED)))
        for axis in grid.axes
        if not axis.labels
    }
    with np.errstate(all="ignore"):
        ends = {slot: each.max() * base.column(slot) for slot, each in values.items()}
        doubts = Counter(unlikely_values(largest := base.with_values(**ends), binding))
        if "customer_credit" in values and binding.customer_credit == "cycle":
            credit = largest.column("supplier_credit")
            if labels := term_axis(grid):
                credit = np.full(1, max(parse_terms(text)[0].days for text in labels))
            elif terms:
                credit = np.array([each[0].days if each else np.nan for each in terms.options])
                credit = credit[terms.codes]
            given = largest.column("customer_credit") * base.forms.years_per_customer_unit
            got = credit * base.forms.years_per_supplier_unit
            doubts[_OUTLASTS] = int(np.count_nonzero(given > got * (1 + SLACK)))
    return +doubts


def doubt_notes(grid: Grid, binding: Binding, doubts: Mapping[str, int | None]) -> list[str]:
    notes = unlikely_notes({name: count for name, count in doubts.items() if name != _OUTLASTS})
    if _OUTLASTS in doubts:
        notes.append(
            "In this sweep, customers get longer credit than the supplier gives. By the paper's "
            "rule the extra days cost nothing. If every sale is paid that late, add "
            "--customer-credit invoice."
        )
    if any(parse_terms(text)[0].month_end for text in term_axis(grid)):
        notes.append(MONTH_END_NOTE)
    moves_demand = any(axis.form.slot == "demand" for axis in grid.axes)
    if moves_demand and binding.form("capacity").name == "capacity_days":
        notes.append(
            "capacity_days is counted in days of demand, so changing the demand resizes the owned "
            "warehouse too. To keep its size, give a capacity in units."
        )
    return notes
