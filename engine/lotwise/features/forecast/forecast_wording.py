"""What the summary, the report and an explanation say of the forecast."""

from lotwise.features.forecast.forecaster import Method, Pool
from lotwise.history.window import PER_YEAR
from lotwise.kernel.tiles.inputs import Inputs
from lotwise.phrases import counted, number
from lotwise.planning.feature_wording import Figures, Reasoning, Wording

# The values of `forecast_method`: one for each `Pool`, and then that of a SKU with no sale.
METHOD_NAMES = ("no_season", "common_season", "category_season", "own_season", "no_sales")
_SEASON_WORDS = {
    Pool.NONE: "no season",
    Pool.COMMON: "one season for all SKUs",
    Pool.CATEGORY: "a season for each category",
    Pool.OWN: "each SKU's own season",
}


def method_words(method: Method, period: str, periods: int, needed_for_season: int) -> str:
    """`periods` are those that the forecast had to go on."""
    level = "the mean since each SKU's first sale"
    if method.smoothing:
        level = f"recent sales, of which the last {period} counts for {method.smoothing:.0%}"
    words = f"Demand is forecast from {level}, with {_SEASON_WORDS[method.pool]}."
    if period == "day":
        words += " Sales by the day get no season: that needs weeks or months, for 15 months."
    elif periods < needed_for_season:
        words += (
            f" The history is too short for one: it has {counted(periods, period)}, and a season "
            f"needs {needed_for_season}."
        )
    else:
        words += " Of the methods tried, that forecast the last year best."
        if method.pool > Pool.COMMON:
            words += " A SKU that has sold for under a year borrows its season from others."
        elif periods >= 2 * round(PER_YEAR[period]):
            words += " A SKU with a plain season of its own keeps that."
    if method.error >= 0.005:
        words += f" Safety stock allows for a forecast that is {method.error:.0%} off."
    return words


class ForecastWording(Wording):
    previewed = ("demand",)

    def caveats(self, summary: Figures) -> list[str]:
        forecast = summary["forecast"]
        today = f" The plan is for {forecast['today']}." if forecast["today"] else ""
        sentences = [forecast["words"] + today]
        if summary["ended_rows"]:
            skus = counted(summary["ended_rows"], "SKU has", "SKUs have")
            first = ", ".join(f"{key!r:.40}" for key in summary["first_ended"])
            sentences.append(f"{skus} stopped selling, and will not be ordered. First: {first}.")
        if "total_safety_cost" not in summary:
            sentences.append("There are no reorder points, for want of lead_time_days.")
        return sentences

    def reasoning(self, results: Figures, decided: Figures, inputs: Inputs) -> Reasoning:
        advice = f"The forecast is {number(results['demand'])} units in the next twelve months"
        if results["lead_time_demand"] is None:
            return Reasoning(advice=[f"{advice}."])
        advice += f", and {number(results['lead_time_demand'])} in the lead time."
        if results["forecast_method"] != METHOD_NAMES[Pool.NONE]:
            advice += " The order above is the year's usual one. What follows is for this season."
            if results["max_stock"]:
                gap = number(results["max_stock"] - results["reorder_point"])
                advice += f" Its maximum is {gap} above its minimum."
        return Reasoning(advice=[advice])
