"""The figures that --detail and --profit compare with today's."""

from collections.abc import Sequence

import numpy as np

from lotwise.kernel.loops.orders.order_detail import COMPONENTS
from lotwise.kernel.loops.sweeps.scenario_totals import Figures
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.planning.plan import Plan
from lotwise.planning.planner import Planner

PROFIT = "annual_profit"


def further_figures(planner: Planner) -> tuple[str, ...]:
    """The plan's columns that are parts of its cost, and then the profit, if they are wanted."""
    names: list[str] = []
    if planner.options.detail:
        names += COMPONENTS
        names += [name for feature in planner.features for name in feature.wording.cost_parts]
    if planner.options.profit:
        names.append(PROFIT)
    return tuple(names)


def change_column(figure: str) -> str:
    """
    >>> change_column("annual_ordering_cost")
    'change_in_ordering_cost'
    """
    return f"change_in_{figure.removeprefix('annual_')}"


def figure_values(names: Sequence[str], plan: Plan, totalled: Figures) -> Floats:
    """Each figure's line, with a value for each row. It is NaN where the row is invalid."""
    values = np.empty((len(names), plan.inputs.rows))
    for line, name in zip(values, names, strict=True):
        if name == PROFIT:
            margin = totalled.demand * (plan.inputs["selling_price"] - totalled.price)
            line[:] = margin - totalled.cost
        elif name in plan.columns:
            line[:] = plan.numbers(name)
        else:  # as the cost of part-used packs is, where there are no packs
            line[:] = 0 * totalled.cost
    return values


def summed_changes(changes: Floats, groups: Integers, shape: tuple[int, int]) -> Floats:
    """Sums by group, figure and scenario. `shape` counts the groups and the scenarios."""
    group_count, scenario_count = shape
    cells = (groups * scenario_count + np.arange(scenario_count)[:, None]).ravel()
    sums = [
        np.bincount(cells, np.nan_to_num(line), group_count * scenario_count).reshape(shape)
        for line in changes
    ]
    return np.stack(sums, axis=1)
