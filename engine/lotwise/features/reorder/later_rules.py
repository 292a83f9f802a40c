"""Work out a plan's min/max again for other demand. The offer, the calendar and the limits stay."""

from dataclasses import replace

import numpy as np

from lotwise.features.reorder.stock_solver import StockSolver
from lotwise.kernel.loops.orders.best_orders import solve_rows
from lotwise.kernel.model.row import DAYS_PER_YEAR, NO_ALLOWED_ORDER, OK
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.options import Options
from lotwise.planning.alternatives import Alternatives, SolvedInputs
from lotwise.planning.plan import Plan
from lotwise.planning.season import STEADY, Season

_SLOWED = 0.8


def covered_days(inputs: Inputs, season: Season = STEADY) -> Floats:
    """The time that the minimum must last: until the next look's order comes."""
    next_look = season.days_to_next_look(inputs.column("look_days"))
    return np.maximum(inputs.column("lead_time") + next_look, 1.0)


def _end_of_season_ceiling(inputs: Inputs, season: Season, index: Floats) -> Floats:
    """A smaller order where sales will have slowed by the time that it comes; else 0."""
    plain = inputs.without("safety_stock").with_values(order_cost=inputs["full_order_cost"])
    usual = solve_rows(plain)
    lead_days = inputs.column("lead_time")
    lasts_days = np.clip(usual.cycle * DAYS_PER_YEAR, 1.0, DAYS_PER_YEAR)
    while_it_lasts = season.mean_days_in(lead_days + lasts_days) - season.mean_days_in(lead_days)
    pace = while_it_lasts / lasts_days / index
    return np.where(pace < _SLOWED, usual.qty * np.sqrt(pace), 0.0)


@np.errstate(all="ignore")
def in_season(inputs: Inputs, season: Season) -> Inputs:
    """Solved inputs, with the demand at the rate of the days that the minimum covers."""
    index = season.mean_days_in(covered_days(inputs, season)) / covered_days(inputs)
    inputs = inputs.with_values(demand=inputs["demand"] * index)
    inputs = inputs.with_values(qty_ceiling=_end_of_season_ceiling(inputs, season, index))
    if "demand_sd" not in inputs.given:
        return inputs
    # At a peak, the spread grows with the sales, and not only with their root.
    return inputs.with_values(demand_sd=inputs["demand_sd"] * np.maximum(index, np.sqrt(index)))


class LaterRules:
    def __init__(self, plan: Plan, options: Options) -> None:
        self._plan = plan
        self._solver = StockSolver.of(options)
        # A shared limit has made the orders smaller. A lower order cost keeps them as much smaller.
        self._cost_share: Floats | None = None
        if options.space is not None or options.budget is not None:
            _, unlimited = self._solver.solve(plan.inputs)
            self._cost_share = np.fmin((plan.solved.qty / unlimited.qty) ** 2, 1.0)

    def _within_limits(self, inputs: Inputs) -> SolvedInputs:
        """A limit that suits the year may suit no order in this season. It then gives way."""
        solved_inputs, solved = self._solver.solve(inputs)
        relaxed = inputs
        for limit in ("max_cycle_days", "max_order_qty"):
            is_stuck = (solved.status == NO_ALLOWED_ORDER) & (self._plan.solved.status == OK)
            if limit in inputs.given and is_stuck.any():
                relaxed = relaxed.with_values(**{limit: np.where(is_stuck, 0.0, inputs[limit])})
                solved_inputs, solved = self._solver.solve(relaxed)
        if "max_order_qty" in inputs.given:  # which still cuts each order
            solved_inputs = solved_inputs.with_values(max_order_qty=inputs["max_order_qty"])
        return solved_inputs, solved

    @np.errstate(all="ignore")
    def solve(self, inputs: Inputs) -> Alternatives:
        """`inputs` are the plan's, with another demand, spread or service level."""
        plan = self._plan
        if inputs.unit_flags.capacity_in_days:  # the warehouse does not grow with the season
            ratio = np.where(inputs.demand > 0, plan.inputs.demand / inputs.demand, 1.0)
            inputs = inputs.with_values(capacity=inputs["capacity"] * ratio)
        order_cost = inputs["full_order_cost"]
        if self._cost_share is not None:
            inputs = inputs.with_values(full_order_cost=order_cost * self._cost_share)
        inputs, solved = self._within_limits(inputs)
        if self._cost_share is not None:
            orders = np.where(solved.status == OK, inputs["order_share"] / solved.cycle, 0.0)
            solved.cost[:] += order_cost * (1 - self._cost_share) * orders
        if "annual_shared_cost" in plan.columns:
            solved.cost[:] += plan.numbers("annual_shared_cost")
        return replace(plan.best, inputs=inputs, solved=solved)
