"""--sensitivities: the cost's derivatives and the order's elasticities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotwise.kernel.loops.orders.sensitivities import PAPER_SLOTS
from lotwise.parameters.binding.feeds import Binding
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.feature import Feature
from lotwise.planning.plan import Plan
from lotwise.planning.result_columns import Column, Gaps
from lotwise.planning.solver import Solver

DERIVATIVE = "d_cost_d_"
ELASTICITY = "qty_elasticity_"


def sensitivity_names(binding: Binding) -> dict[str, str]:
    """For each of the paper's slots, the name that ends its two columns."""
    specs = {slot: binding.spec(slot) for slot in PAPER_SLOTS}
    return {
        slot: "supplier_credit_days" if spec.is_text else spec.name for slot, spec in specs.items()
    }


def sensitivity_columns(best: Alternatives, binding: Binding, solver: Solver) -> dict[str, Column]:
    derivatives, elasticities = solver.sensitivities(best.inputs, best.solved.qty)
    if best.payment is not None:  # the kernel saw the net price, and the user gave the list price
        net_shares = np.array([*(1 - payment.discount for payment in best.payments), 1.0])
        derivatives[PAPER_SLOTS.index("unit_cost")] *= net_shares[best.payment]
    gaps = Gaps(best.solved)
    names = sensitivity_names(binding).values()
    columns: dict[str, Column] = {}
    for prefix, table in ((DERIVATIVE, derivatives), (ELASTICITY, elasticities)):
        for name, values in zip(names, table, strict=True):
            columns[prefix + name] = gaps.blanked(values)
    return columns


@dataclass(frozen=True)
class Sensitivities(Feature):
    needs_every_way = False

    @classmethod
    def earlier_columns(cls, headers: Sequence[str]) -> set[str]:
        return {header for header in headers if header.startswith((DERIVATIVE, ELASTICITY))}

    def add_columns(self, plan: Plan) -> None:
        plan.columns |= sensitivity_columns(plan.best, self.binding, plan.candidates.solver)
