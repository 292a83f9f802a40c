"""Whether the catalogue's total sales are steady enough for a mean to stand for them."""

import numpy as np

from lotwise.kernel.tiles.inputs import Floats

_FEWEST_PERIODS = 8
_STRONG_TREND, _STRONG_SWING = 0.3, 0.2  # of the mean
_SURE = 3.0  # standard errors
_CURE = "lotwise assumes steady demand. Use a later --start, or give your own forecast."


def _correlation(values: Floats, lag: int) -> float:
    return float(values[lag:] @ values[:-lag] / (values @ values)) if len(values) > lag else 0.0


@np.errstate(all="ignore")
def pattern_notes(totals: Floats, period: str) -> list[str]:
    if period == "day":  # a week's rhythm is no season
        totals, period = totals[: len(totals) // 7 * 7].reshape(-1, 7).sum(axis=1), "week"
    count = len(totals)
    if count < _FEWEST_PERIODS or not totals.mean() > 0:
        return []
    shares, time = totals / totals.mean(), np.linspace(-0.5, 0.5, count)
    rise = float(shares @ time / (time @ time))
    rest = shares - 1 - rise * time
    error = np.sqrt(rest @ rest / (count - 2) / (time @ time))
    if abs(rise) > max(_STRONG_TREND, _SURE * error):
        way = "rise" if rise > 0 else "fall"
        return [
            f"Total sales {way} by about {abs(rise):.0%} of their mean across the history, but "
            f"{_CURE}"
        ]
    year = 12 if period == "month" else 52
    repeats = max(_correlation(rest, 1), _correlation(rest, year) * count / max(count - year, year))
    if rest.std() > _STRONG_SWING and repeats > max(0.5, 2 / np.sqrt(count)):
        return [
            f"Total sales look seasonal, from {shares.min():.0%} to {shares.max():.0%} of their "
            f"mean. "
            "lotwise assumes steady demand, and counts the season as spread. Plan each season from "
            "its own window, with --start and --end."
        ]
    return []
