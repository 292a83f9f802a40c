"""The forecast in plain Python. It shares nothing with the engine. None is an unknown period."""

import math

from scipy import integrate, stats

SMOOTHINGS = (0, 0.05, 0.1, 0.2, 0.3, 0.5)
ERRORS = (0, 0.05, 0.1, 0.15, 0.22, 0.32, 0.45, 0.65, 1)


def known_periods(sales):
    """Those from the first sale on."""
    first = next((t for t, units in enumerate(sales) if units and units > 0), len(sales))
    return [t for t in range(first, len(sales)) if sales[t] is not None]


def season_of(sales, year):
    """An index for each period of the year, or None with less than a year since the first sale."""
    known = known_periods(sales)
    if not known or len(sales) - known[0] < year:
        return None
    sold, usual = [0] * year, [0] * year
    for t in known:
        start = min(max(t - year // 2, known[0]), len(sales) - year)
        around = [units for units in sales[start : start + year] if units is not None]
        sold[t % year] += sales[t]
        usual[t % year] += sum(around) / len(around)
    indices = [max(a / b, 0.05) if b > 1e-9 else 1 for a, b in zip(sold, usual, strict=True)]
    return [index * year / sum(indices) for index in indices]


def total_of(rows):
    def filled(sales, t):
        earlier = [units for units in sales[:t] if units is not None]
        return sum(earlier) / max(len(earlier), 1) if sales[t] is None else sales[t]

    return [sum(filled(sales, t) for sales in rows) for t in range(len(rows[0]))]


def has_plain_season(sales, year):
    pairs = [
        pair for pair in zip(sales[-year:], sales[-2 * year :], strict=False) if None not in pair
    ]
    if len(sales) < 2 * year or sum(now > 0 and before > 0 for now, before in pairs) < 3:
        return False
    mean = sum(now for now, _ in pairs) / len(pairs)
    variance = sum((now - mean) ** 2 for now, _ in pairs)
    swings = variance > 0.05 * sum(now**2 for now, _ in pairs)
    return swings and sum((now - before) ** 2 for now, before in pairs) < 0.3 * variance


def seasons_of(rows, categories, pool, year):
    common = (pool != "none" and season_of(total_of(rows), year)) or [1] * year
    seasons = []
    for sales, category in zip(rows, categories, strict=True):
        season = common
        if pool in ("category", "own") and category:
            alike = [row for row, other in zip(rows, categories, strict=True) if other == category]
            season = season_of(total_of(alike), year) or season
        if pool == "own" or has_plain_season(sales, year):
            season = season_of(sales, year) or season
        seasons.append(season)
    return seasons


def telling_periods(sales, season):
    return [t for t in known_periods(sales) if sales[t] or season[t % len(season)] > 0.05]


def level_of(sales, season, smoothing):
    """The level and its number of equal periods; or None with no sale."""
    weights, weight = {}, 1
    for t in reversed(telling_periods(sales, season)):
        weights[t] = weight
        weight *= 1 - smoothing * min(season[t % len(season)], 1)
    if not weights:
        return None
    indices = sum(weight * season[t % len(season)] for t, weight in weights.items())
    squares = sum(weight**2 * season[t % len(season)] for t, weight in weights.items())
    return sum(weight * sales[t] for t, weight in weights.items()) / indices, indices**2 / squares


def dispersion_of(sales, season, smoothing):
    fading = {12: 17 / 18, 52: 51 / 52}[len(season)]
    errors = sizes = 0
    for age, t in enumerate(reversed(telling_periods(sales, season)[1:])):
        forecast = level_of(sales[:t], season, smoothing)[0] * season[t % len(season)]
        errors += fading**age * (sales[t] - forecast) ** 2
        sizes += fading**age * (sales[t] + forecast) / 2
    return max(errors / sizes if sizes else level_of(sales, season, smoothing)[0], 1)


def past_forecasts(rows, categories, pool, smoothing, year, horizon):
    """For each origin of the last year and each row: what was known, the forecast and the sales."""
    last = len(rows[0]) - horizon
    for origin in range(max(last + 1 - year, 2), last + 1):
        earlier = [sales[:origin] for sales in rows]
        for row, season in enumerate(seasons_of(earlier, categories, pool, year)):
            coming = rows[row][origin : origin + horizon]
            level = level_of(earlier[row], season, smoothing)
            if level and None not in coming:
                index = sum(season[(origin + step) % year] for step in range(horizon)) / horizon
                yield origin, row, season, index, level, sum(coming)


def best_method(rows, categories, costs, year, horizon):
    pools = ["none"]
    if len(rows[0]) >= year + max(horizon, year // 4):
        pools += ["common", "category"] if any(categories) else ["common"]
        pools += ["own"]

    def score(method):
        squares = [0] * len(rows)
        for _, row, _, index, level, sold in past_forecasts(
            rows, categories, *method, year, horizon
        ):
            squares[row] += (level[0] * index * horizon - sold) ** 2
        return round(sum(c * math.sqrt(s) for c, s in zip(costs, squares, strict=True)), 6)

    return min(((pool, smoothing) for pool in pools for smoothing in SMOOTHINGS), key=score)


def error_of(rows, categories, costs, method, year, horizon):
    surplus = [0] * len(ERRORS)
    last = len(rows[0]) - horizon
    for origin, row, season, index, (level, periods), sold in past_forecasts(
        rows, categories, *method, year, horizon
    ):
        if method[0] != "none" and origin < year:
            continue
        mean = level * index * horizon
        dispersion = dispersion_of(rows[row][:origin], season, method[1])
        weight = costs[row] * 0.2 ** ((last - origin) / year)
        for at, error in enumerate(ERRORS):
            relative = error**2 + 2 * dispersion / (level * periods)
            variance = mean * dispersion * max(index, 1) + mean**2 * relative
            point = mean + 2.5 * math.sqrt(variance)
            shape, scale = mean**2 / variance, variance / mean
            expected = integrate.fixed_quad(stats.gamma.sf, point, 4 * point, (shape, 0, scale), 60)
            surplus[at] += weight * (min(max(sold - point, 0), 3 * point) - expected[0])
    at = next((at for at, each in enumerate(surplus) if each <= 0), None)
    if not at:
        return 1 if at is None else 0
    share = surplus[at - 1] / (surplus[at - 1] - surplus[at])
    return ERRORS[at - 1] + share * (ERRORS[at] - ERRORS[at - 1])
