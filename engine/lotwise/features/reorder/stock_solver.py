"""Solve each way to buy together with its reorder point and its safety stock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from lotwise.features.reorder.order_ladder import with_own_limits, with_smaller_orders
from lotwise.kernel.loops.orders.best_orders import solve_rows
from lotwise.kernel.loops.orders.order_costs import price_orders
from lotwise.kernel.loops.orders.order_detail import Detail, detail_rows
from lotwise.kernel.loops.orders.sensitivities import PAPER_SLOTS, sensitivity_rows
from lotwise.kernel.loops.reorder.policy_loops import apply_policies
from lotwise.kernel.loops.reorder.stock_levels import lead_time_demand
from lotwise.kernel.model.row import LIMIT_SLOTS, NO_ALLOWED_ORDER, NO_DEMAND, OK
from lotwise.kernel.stock.order_rule import WHOLE_LOTS
from lotwise.kernel.tiles.inputs import Floats, Inputs, Mask, Values, allocate
from lotwise.options import Options
from lotwise.planning.alternatives import Alternatives, SolvedInputs
from lotwise.planning.solver import Solver

# Under a shared limit, orders of these shares of the best one are priced. The second list is for
# a cycle service with no calendar, where the point hardly depends on the order.
_FINE_LADDER = (*(0.85**rung for rung in range(1, 13)), 0.1, 0.05, 0.001)
_COARSE_LADDER = (0.5, 0.15, 0.001)


def _normal_deviations(level: float) -> float:
    return NormalDist().inv_cdf(level) if 0 < level < 1 else math.nan


def with_service_level(inputs: Inputs, level: Values) -> Inputs:
    """SciPy has this quantile for arrays, but importing it takes a third of a second."""
    deviations: Values
    if isinstance(level, np.ndarray):
        distinct = np.unique(level)
        by_level = np.array([_normal_deviations(each) for each in distinct.tolist()])
        deviations = by_level[np.searchsorted(distinct, level)]
    else:
        deviations = _normal_deviations(level)
    return inputs.with_values(service_level=level, service_deviations=deviations)


def _as_given(inputs: Inputs) -> Inputs:
    """The inputs before any solving, which changes the safety stock and the order cost."""
    if "full_order_cost" in inputs.given:
        return inputs.with_values(
            order_cost=inputs["full_order_cost"], safety_stock=inputs["given_safety_stock"]
        )
    inputs = inputs.with_values(
        full_order_cost=inputs.given["order_cost"], given_safety_stock=inputs["safety_stock"]
    )
    if "service_level" not in inputs.given:
        return inputs
    return with_service_level(inputs, inputs["service_level"])


def _normal_promise(inputs: Inputs, spread: Floats) -> Inputs:
    """With the service level and the shortage that a normal demand would give."""
    deviations = np.fmax(inputs["service_deviations"], 0.0)
    level = np.where(np.greater(inputs["service_level"], 0), inputs["service_level"], np.nan)
    level = np.maximum(level, 0.5)  # the point is never below the mean
    loss = np.exp(-0.5 * deviations**2) / np.sqrt(2 * np.pi) - deviations * (1 - level)
    levels: Floats = allocate(inputs.rows)
    levels[:] = level
    np.ceil(levels, out=levels, where=spread == 0)  # certain demand never runs out
    shortage = np.multiply(spread, loss, out=allocate(inputs.rows))
    return inputs.with_values(expected_service_level=levels, shortage=shortage)


@dataclass(frozen=True)
class StockSolver(Solver):
    """It adds `Levels` to the inputs, and makes the order cost that of one lot."""

    is_normal: bool
    by_fill: bool

    @classmethod
    def of(cls, options: Options) -> "StockSolver":
        return cls(options.demand_model == "normal", options.service_measure == "fill")

    def _has_policies(self, inputs: Inputs) -> bool:
        """False where the safety stock is the same for any order, so that the model is enough."""
        has_level = "service_level" in inputs.given
        is_textbook = self.is_normal and not self.by_fill and "forecast_error" not in inputs.given
        return "review" in inputs.given or (has_level and not is_textbook)

    def _is_whole_lots_of_gamma(self, inputs: Inputs) -> Mask:
        is_lots = inputs.column("kind") == WHOLE_LOTS
        found: Mask = is_lots & (inputs.column("service_level") > 0) & (not self.is_normal)
        return found

    def _by_textbook(self, inputs: Inputs) -> Inputs:
        """With the textbook's safety stock, which is NaN where an input to it is invalid."""
        mean, spread = lead_time_demand(inputs)
        if self.is_normal and "service_level" in inputs.given:
            inputs = _normal_promise(inputs, spread)
            safety = np.multiply(spread, np.fmax(inputs["service_deviations"], 0.0), out=spread)
        else:
            safety = np.multiply(spread, 0.0, out=spread)
            safety += inputs["given_safety_stock"]
        return inputs.with_values(
            safety_stock=safety, reorder_point=np.add(mean, safety, out=mean), order_share=1.0
        )

    @np.errstate(all="ignore")
    def solve(self, inputs: Inputs) -> SolvedInputs:
        inputs = self._by_textbook(_as_given(inputs))
        solved = solve_rows(inputs)
        if not self._has_policies(inputs):
            return inputs, solved
        if "wanted_qty" in inputs.given:  # an order that breaks a limit is priced all the same
            solved.status[solved.status == NO_ALLOWED_ORDER] = OK
            solved.status[~(inputs.column("wanted_qty") > 0)] = NO_DEMAND
        levels = apply_policies(inputs, solved, self.is_normal, self.by_fill)
        order_cost = inputs["full_order_cost"] * levels.order_share
        return inputs.with_values(order_cost=order_cost, **levels._asdict()), solved

    def at_quantity(self, inputs: Inputs, qty: Floats) -> Inputs:
        if not self._has_policies(inputs):
            return inputs
        held, _ = self.solve(inputs.with_values(wanted_qty=np.ascontiguousarray(qty, np.float64)))
        return held.without("wanted_qty")

    def choices(self, ways: Alternatives) -> Alternatives:
        inputs = ways.inputs
        if not self._has_policies(inputs):
            return ways
        shares = _FINE_LADDER if self.by_fill or "review" in inputs.given else _COARSE_LADDER
        smaller = (
            self.solve(inputs.with_values(qty_ceiling=ways.solved.qty * share)) for share in shares
        )
        whole_units = self._is_whole_lots_of_gamma(inputs)
        by_fill = (inputs.column("service_level") > 0) & self.by_fill
        depends_on_order = whole_units | by_fill | (inputs.column("kind") != WHOLE_LOTS)
        return with_smaller_orders(ways, smaller, depends_on_order, whole_units)

    def chosen(self, choices: Alternatives) -> Alternatives:
        return with_own_limits(choices)

    def detail(self, inputs: Inputs, qty: Floats, skipped: Sequence[str]) -> Detail:
        """The other orders are priced with the safety stock that each of them would need."""
        detail = detail_rows(inputs, qty, skipped)
        if not self._has_policies(inputs):
            return detail
        unscaled = inputs.with_values(order_cost=inputs["full_order_cost"])
        eoq = detail_rows(unscaled, qty, skipped).eoq_order_qty
        rounds = self._is_whole_lots_of_gamma(inputs) & (inputs.column("pack_size") == 0)
        eoq = np.where(rounds & (qty % 1 == 0), np.maximum(np.round(eoq), 1.0), eoq)
        detail = detail._replace(
            orders_per_year=detail.orders_per_year * inputs["order_share"],
            eoq_order_qty=eoq,
            eoq_annual_cost=price_orders(self.at_quantity(inputs, eoq), eoq).cost,
        )
        if "unconstrained_order_qty" in skipped:
            return detail
        _, unlimited = self.solve(inputs.without(*LIMIT_SLOTS))
        # What the limits allow is allowed without them too, and can cost a little less.
        cost = price_orders(inputs, qty).cost
        is_cheaper = cost < unlimited.cost
        return detail._replace(
            unconstrained_order_qty=np.where(is_cheaper, qty, unlimited.qty),
            unconstrained_annual_cost=np.where(is_cheaper, cost, unlimited.cost),
        )

    def sensitivities(self, inputs: Inputs, qty: Floats) -> tuple[list[Floats], list[Floats]]:
        """The safety stock is held still. A lot's elasticities are those before it is rounded."""
        derivatives, elasticities = sensitivity_rows(inputs, qty)
        if not self._has_policies(inputs):
            return derivatives, elasticities
        derivatives[PAPER_SLOTS.index("order_cost")] *= inputs["order_share"]
        unrounded = inputs.with_values(safety_stock=np.fmax(inputs.column("safety_stock"), 0.0))
        _, elasticities = sensitivity_rows(unrounded, solve_rows(unrounded).qty)
        on_calendar = inputs.column("kind") != WHOLE_LOTS
        for slot, values in zip(PAPER_SLOTS, elasticities, strict=True):
            values[on_calendar] = 1.0 if slot == "demand" else 0.0  # the cycle stays as it is
        return derivatives, elasticities
