"""The parameters that --reorder reads."""

from math import sqrt

from lotwise.parameters.spec import BETWEEN_ZERO_AND_ONE, FINITE, Kind, ParameterSpec

_TIMES = (
    ParameterSpec(
        name="lead_time_days",
        slot="lead_time",
        kind=Kind.DURATION,
        unit="days",
        meaning="the days from ordering to delivery",
        required_with="--reorder",
        option="reorder",
        in_offers=True,
        period="day",
        stems=("leadtime",),
        lookalikes="deliverydays deliverytimedays planneddelivtime planneddeliverytime",
    ),
    ParameterSpec(
        name="lead_time_weeks",
        slot="lead_time",
        kind=Kind.DURATION,
        unit="weeks",
        meaning="the weeks from ordering to delivery",
        option="reorder",
        in_offers=True,
        period="week",
        scale=7.0,
    ),
    ParameterSpec(
        name="lead_time_sd_days",
        slot="lead_time_sd",
        kind=Kind.DURATION,
        unit="days",
        meaning="the standard deviation of the lead time, in days",
        blank_is_zero=True,
        option="reorder",
        in_offers=True,
        period="day",
        stems=("leadtimesd",),
    ),
    ParameterSpec(
        name="review_days",
        slot="review",
        kind=Kind.DURATION,
        unit="days",
        meaning="the days between two looks at the stock, or 0 for a continuous look",
        blank_is_absent=True,
        option="reorder",
        period="day",
        stems=("reviewperiod",),
    ),
)

_SERVICE = (
    ParameterSpec(
        name="service_level",
        slot="service_level",
        kind=Kind.CHANCE,
        unit="share",
        meaning="the share of cycles with no stock-out, or of units served from stock",
        bounds=BETWEEN_ZERO_AND_ONE,
        option="reorder",
        lookalikes="targetservicelevel cycleservicelevel csl",
    ),
    ParameterSpec(
        name="demand_sd",
        slot="demand_sd",
        kind=Kind.SPREAD,
        unit="units",
        meaning="the standard deviation of a whole year's demand",
        required_with="a service level",
        option="reorder",
        period="year",
        lookalikes="demandstd demandstdev demandstddev sddemand stddemand demandstandarddeviation",
        takes_any_period=True,
    ),
    ParameterSpec(
        name="monthly_demand_sd",
        slot="demand_sd",
        kind=Kind.SPREAD,
        unit="units",
        meaning="the standard deviation of a month's demand",
        option="reorder",
        period="month",
        scale=sqrt(12),
    ),
    ParameterSpec(
        name="weekly_demand_sd",
        slot="demand_sd",
        kind=Kind.SPREAD,
        unit="units",
        meaning="the standard deviation of a week's demand",
        option="reorder",
        period="week",
        scale=sqrt(365 / 7),
    ),
    ParameterSpec(
        name="daily_demand_sd",
        slot="demand_sd",
        kind=Kind.SPREAD,
        unit="units",
        meaning="the standard deviation of a day's demand",
        option="reorder",
        period="day",
        scale=sqrt(365),
    ),
    ParameterSpec(
        name="safety_stock",
        slot="safety_stock",
        kind=Kind.QUANTITY,
        unit="units",
        meaning="the safety stock to keep, in place of a service level",
        option="reorder",
        lookalikes="safetyqty bufferstock",
    ),
)

_STOCK = (
    ParameterSpec(
        name="on_hand",
        slot="on_hand",
        kind=Kind.QUANTITY,
        unit="units",
        meaning="the units in stock now",
        bounds=FINITE,  # back orders count below 0
        option="reorder",
        lookalikes="stock instock stockonhand qtyonhand unitsonhand currentstock inventory soh qoh",
    ),
    ParameterSpec(
        name="on_order",
        slot="on_order",
        kind=Kind.QUANTITY,
        unit="units",
        meaning="the units ordered and not yet delivered",
        blank_is_zero=True,
        option="reorder",
        lookalikes="qtyonorder unitsonorder openorders openpoqty incomingqty",
    ),
)

REORDER_PARAMETERS = (*_TIMES, *_SERVICE, *_STOCK)
