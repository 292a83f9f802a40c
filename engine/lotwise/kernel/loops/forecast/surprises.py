"""Sales that were far above what could be expected."""

import math
from typing import NamedTuple

import numpy as np

from lotwise.kernel.compiler.jit import kernel
from lotwise.kernel.stock.tails import Moments, gamma_tail
from lotwise.kernel.tiles.inputs import Floats

_DEVIATIONS = 2.5  # above the forecast: about where a high service level puts the reorder point
_MOST_SHORT = 3.0  # times that point, so that one mistyped quantity cannot decide for all SKUs


@kernel
def _shortage_loop(
    forecasts: Floats, variances: Floats, sold: Floats, weights: Floats, errors: Floats, out: Floats
) -> None:
    for i in range(len(forecasts)):
        if not forecasts[i] > 0 or math.isnan(sold[i]):
            continue
        for trial in range(len(errors)):
            demand = Moments(forecasts[i], variances[i] + (errors[trial] * forecasts[i]) ** 2)
            point = demand.mean + _DEVIATIONS * math.sqrt(demand.variance)
            most = _MOST_SHORT * point
            short = min(max(sold[i] - point, 0.0), most)
            expected = gamma_tail(demand, point).excess - gamma_tail(demand, point + most).excess
            out[trial] += weights[i] * (short - expected)


def unexpected_shortage(
    forecasts: Floats, variances: Floats, sold: Floats, weights: Floats, errors: Floats
) -> Floats:
    """How much more a high reorder point fell short than a gamma says that it should.

    There is one weighted total for each of the `errors`, a share of the forecast that is added
    to its standard deviation in quadrature.
    """
    totals = np.zeros(len(errors))
    _shortage_loop(forecasts, variances, sold, weights, errors, totals)
    return totals


class Peaks(NamedTuple):
    """By row, of the periods with a sale."""

    largest: Floats
    second: Floats
    total: Floats
    periods: Floats


@kernel
def _peak_loop(sales: Floats, end: int, out: Peaks) -> None:
    for row in range(len(sales)):
        largest = second = total = count = 0.0
        for period in range(end):
            units = sales[row, period] if sales[row, period] > 0 else 0.0
            second = max(second, min(largest, units))
            largest = max(largest, units)
            total += units
            count += units > 0
        out.largest[row] = largest
        out.second[row] = second
        out.total[row] = total
        out.periods[row] = count


def peaks_of(sales: Floats, end: int) -> Peaks:
    """Of the periods before `end`."""
    peaks = Peaks(*np.empty((len(Peaks._fields), len(sales))))
    _peak_loop(sales, end, peaks)
    return peaks
