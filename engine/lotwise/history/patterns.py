"""Whether the catalogue's total sales are steady enough for a mean to stand for them."""

import numpy as np

from lotwise.kernel.tiles.inputs import Floats

_FEWEST_PERIODS = 8
_STRONG_TREND = 0.3  # of the mean
_STRONG_SWING = 0.2  # of the mean
_SIGNIFICANT = 3.0  # standard errors


def _autocorrelation(values: Floats, lag: int) -> float:
    if len(values) <= lag:
        return 0.0
    return float(values[lag:] @ values[:-lag] / (values @ values))


@np.errstate(all="ignore")
def pattern_notes(totals: Floats, period: str) -> list[str]:
    """Return a warning if the periods' totals show a strong trend or season."""
    if period == "day":  # a week's rhythm is no season
        whole_weeks = totals[: len(totals) // 7 * 7]
        totals = whole_weeks.reshape(-1, 7).sum(axis=1)
        period = "week"
    count = len(totals)
    if count < _FEWEST_PERIODS or not totals.mean() > 0:
        return []
    # Fit a line by least squares. Time spans 1, so the slope is the rise across the history.
    shares = totals / totals.mean()
    time = np.linspace(-0.5, 0.5, count)
    rise = float(shares @ time / (time @ time))
    residuals = shares - 1 - rise * time
    standard_error = np.sqrt(residuals @ residuals / (count - 2) / (time @ time))
    if abs(rise) > max(_STRONG_TREND, _SIGNIFICANT * standard_error):
        way = "rise" if rise > 0 else "fall"
        return [
            f"Total sales {way} by about {abs(rise):.0%} of their mean across the history, but "
            "this demand is their plain mean. To follow the trend, plan with --history."
        ]
    year = 12 if period == "month" else 52
    year_on_year = _autocorrelation(residuals, year) * count / max(count - year, year)
    repeats = max(_autocorrelation(residuals, 1), year_on_year)
    if residuals.std() > _STRONG_SWING and repeats > max(0.5, 2 / np.sqrt(count)):
        return [
            f"Total sales look seasonal, from {shares.min():.0%} to {shares.max():.0%} of their "
            "mean. This demand is their plain mean, and counts the season as spread. To follow "
            "the season, plan with --history."
        ]
    return []
