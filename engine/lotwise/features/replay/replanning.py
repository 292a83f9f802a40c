"""The rules that a replay follows one after another, and what they promise together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lotwise.features.forecast.forecast_feature import Forecast
from lotwise.features.reorder.later_rules import LaterRules
from lotwise.features.reorder.reorder_columns import expected_fill_rate
from lotwise.features.reorder.stock_solver import with_service_level
from lotwise.features.replay.replay_setup import planned_rules
from lotwise.kernel.loops.across_skus.bids import stock_values
from lotwise.kernel.loops.reorder.replay_loop import Records
from lotwise.kernel.model.row import NO_DEMAND, OK
from lotwise.kernel.tiles.inputs import Floats
from lotwise.options import Options
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.plan import Plan

# A share is averaged over the plans by what it is a share of.
_SHARES_OF = {"fill_rate": "demand", "cycle_service": "orders_per_year"}


class Replanned(NamedTuple):
    rules: Records  # by SKU and plan
    promised: dict[str, Floats]  # by SKU


def plans_in_turn(
    plan: Plan, forecast: Forecast | None, options: Options, service_level: float | None = None
) -> Iterator[Alternatives]:
    """One for each day on which the replay plans. `service_level` replaces the catalogue's."""
    count = len(forecast.ready.days) if forecast else 1
    if service_level is None:
        yield plan.todays or plan.best
        if count == 1:
            return
    later = LaterRules(plan, options)
    for number in range(1 if service_level is None else 0, count):
        inputs = forecast.inputs_for(plan, number) if forecast else plan.inputs
        if service_level is not None:
            inputs = with_service_level(inputs, service_level)
        yield later.solve(inputs)


def _promise_of(best: Alternatives) -> dict[str, Floats]:
    inputs = best.inputs
    is_idle = best.solved.status == NO_DEMAND
    figures = {
        "demand": np.array(inputs.demand),
        "stock_value": stock_values(inputs, best.solved.qty),
        "annual_cost": best.solved.cost,
        "orders_per_year": np.where(is_idle, 0.0, inputs["order_share"] / best.solved.cycle),
    }
    figures |= {name: np.full(inputs.rows, np.nan) for name in _SHARES_OF}
    if "service_level" in inputs.given:
        orders = best.solved.status == OK
        figures["fill_rate"] = np.where(orders, expected_fill_rate(best), np.nan)
        figures["cycle_service"] = np.where(orders, inputs["expected_service_level"], np.nan)
    return figures


def replanned(plans: Iterable[Alternatives], time_shares: Sequence[float]) -> Replanned:
    """`time_shares` are the parts of the replay for which each plan holds."""
    rules = []
    sums: dict[str, Floats | float] = defaultdict(float)
    for best, share in zip(plans, time_shares, strict=True):
        rules.append(planned_rules(best))
        figures = _promise_of(best)
        for name, whole in _SHARES_OF.items():
            figures[name] = np.where(figures[whole] == 0, 0.0, figures[name] * figures[whole])
        for name, values in figures.items():
            sums[name] = sums[name] + share * values
    promised = {name: np.asarray(values) for name, values in sums.items()}
    for name, whole in _SHARES_OF.items():
        promised[name] = promised[name] / promised[whole]
    return Replanned(np.stack(rules, axis=1), promised)
