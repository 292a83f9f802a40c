"""What a line stands to lose by waiting: the demand until a later order could arrive."""

from typing import NamedTuple

import numpy as np

from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.planning.plan import Plan

_DAYS_UNTIL_MORE_MONEY = 7.0


class Exposure(NamedTuple):
    """By line: the stock on hand and on order, and the mean and variance of that demand."""

    position: Floats
    mean: Floats
    variance: Floats


def exposure_of(plan: Plan, position: Floats, rows: Integers) -> Exposure:
    """The later order is a week on, or at the next look. Demand varies at least as chance does."""
    inputs = plan.inputs
    rule = (plan.todays or plan.best).inputs
    days = inputs.column("lead_time") + np.maximum(inputs["look_days"], _DAYS_UNTIL_MORE_MONEY)
    daily = inputs.demand[rows] / DAYS_PER_YEAR
    mean = daily * plan.season.mean_days_in(days)[rows]
    dispersion = np.fmax(rule.column("demand_sd")[rows] ** 2 / rule.demand[rows], 1.0)
    lateness = daily * inputs.column("lead_time_sd")[rows]
    misjudged = mean * inputs.column("forecast_error")[rows]
    variance = np.where(mean > 0, dispersion * mean + lateness**2 + misjudged**2, 0.0)
    return Exposure(position[rows], mean, variance)
