"""The parameters of Huang and Lai's model, and the limits on an order."""

from dataclasses import replace

from lotwise.parameters.spec import (
    MAY_BE_UNLIMITED,
    NOT_NEGATIVE,
    POSITIVE,
    Bounds,
    Kind,
    ParameterSpec,
    Unlikely,
)

PAYMENT_TERMS = "payment_terms"
OVER_100_PERCENT = Unlikely(
    1, "{name} is above 1{where}, which is over 100% a year. For 20%, write 0.2 or 20%."
)
_YEARS_IN_A_DAY = 1 / 365


def _probably_days(name_in_days: str) -> Unlikely:
    cure = f"If those are days, give them as {name_in_days}."
    return Unlikely(5, "{name} is over 5 years{where}. " + cure)


_DEMAND = (
    ParameterSpec(
        name="demand",
        slot="demand",
        kind=Kind.FLOW,
        unit="units a year",
        meaning="the units sold in a year",
        required=True,
        aliases=("D",),
        lookalikes="sold unitssold sales annualsales usage annualusage consumption",
        takes_any_period=True,
    ),
    ParameterSpec(
        name="annual_demand",
        slot="demand",
        kind=Kind.FLOW,
        unit="units a year",
        meaning="the units sold in a year",
        required=True,
        period="year",
        spellings=("yearlydemand",),
    ),
    ParameterSpec(
        name="monthly_demand",
        slot="demand",
        kind=Kind.FLOW,
        unit="units a month",
        meaning="the units sold in a month",
        required=True,
        period="month",
        switches={"periods_per_year": 12.0},
    ),
    ParameterSpec(
        name="weekly_demand",
        slot="demand",
        kind=Kind.FLOW,
        unit="units a week",
        meaning="the units sold in a week",
        required=True,
        period="week",
        switches={"periods_per_year": 365 / 7},
    ),
    ParameterSpec(
        name="daily_demand",
        slot="demand",
        kind=Kind.FLOW,
        unit="units a day",
        meaning="the units sold in a day",
        required=True,
        period="day",
        switches={"periods_per_year": 365.0},
    ),
)

_COSTS = (
    ParameterSpec(
        name="order_cost",
        slot="order_cost",
        kind=Kind.MONEY,
        unit="currency an order",
        meaning="the cost of placing one order",
        bounds=POSITIVE,
        required=True,
        in_offers=True,
        aliases=("A", "ordering_cost"),
        lookalikes="setupcost costperorder reordercost",
        unit_words=("order",),
        never_per_unit=True,
    ),
    ParameterSpec(
        name="holding_cost",
        slot="holding_cost",
        kind=Kind.MONEY,
        unit="currency a unit a year",
        meaning="the cost of holding one unit for a year",
        bounds=POSITIVE,
        required=True,
        period="year",
        aliases=("h",),
        lookalikes="carryingcost storagecost",
    ),
    ParameterSpec(
        name="holding_rate",
        slot="holding_cost",
        kind=Kind.RATE,
        unit="a year",
        meaning="the yearly cost of holding, as a share of the unit cost",
        bounds=POSITIVE,
        unlikely=OVER_100_PERCENT,
        required=True,
        period="year",
        switches={"holding_is_rate": True},
        lookalikes="holdingcostrate carryingrate carryingcostrate carryingcostpercent "
        "holdingpercent",
    ),
    ParameterSpec(
        name="unit_cost",
        slot="unit_cost",
        kind=Kind.MONEY,
        unit="currency a unit",
        meaning="what you pay for one unit",
        required_with="any rate, payment terms, min_order_value or --budget",
        bounds=replace(NOT_NEGATIVE, words=f"{NOT_NEGATIVE.words} (above 0 with a holding rate)"),
        in_offers=True,
        aliases=("c",),
        lookalikes="cost price unitprice costprice purchaseprice purchasecost netprice netcost "
        "buyprice buyingprice standardcost itemcost cogs unitcogs supplierprice vendorprice "
        "directunitcost movingavgprice movingaverageprice",
    ),
)

_SPACE = (
    ParameterSpec(
        name="capacity",
        slot="capacity",
        kind=Kind.QUANTITY,
        unit="units",
        meaning="the units that fit in your own warehouse",
        bounds=MAY_BE_UNLIMITED,
        default="unlimited",
        aliases=("W",),
        lookalikes="warehousecapacity storagecapacity shelfcapacity owncapacity ownedcapacity",
        takes_any_period=True,
    ),
    ParameterSpec(
        name="capacity_days",
        slot="capacity",
        kind=Kind.DURATION,
        unit="days",
        meaning="the days of demand that fit in your own warehouse",
        bounds=MAY_BE_UNLIMITED,
        period="day",
        switches={"capacity_in_days": True},
    ),
    ParameterSpec(
        name="rented_holding_cost",
        slot="rented_holding_cost",
        kind=Kind.MONEY,
        unit="currency a unit a year",
        meaning="the cost of holding one unit for a year in rented space",
        required_with="a capacity, or --space without --no-rent",
        bounds=POSITIVE,
        period="year",
        aliases=("k",),
    ),
    ParameterSpec(
        name="rented_holding_rate",
        slot="rented_holding_cost",
        kind=Kind.RATE,
        unit="a year",
        meaning="the yearly cost of holding in rented space, as a share of the unit cost",
        bounds=POSITIVE,
        unlikely=OVER_100_PERCENT,
        period="year",
        switches={"rented_is_rate": True},
    ),
)

_CREDIT = (
    ParameterSpec(
        name="interest_earned_rate",
        slot="interest_earned_rate",
        kind=Kind.RATE,
        unit="a year",
        meaning="what revenue earns a year until the supplier is paid",
        unlikely=OVER_100_PERCENT,
        default="0",
        period="year",
        aliases=("Ie",),
        stems=("interestearned",),
    ),
    ParameterSpec(
        name="interest_charged_rate",
        slot="interest_charged_rate",
        kind=Kind.RATE,
        unit="a year",
        meaning="what you pay a year to finance stock",
        unlikely=OVER_100_PERCENT,
        default="0",
        period="year",
        aliases=("Ip",),
        stems=("interestcharged",),
        lookalikes="interestrate costofcapital borrowingrate wacc",
    ),
    ParameterSpec(
        name="supplier_credit_years",
        slot="supplier_credit",
        kind=Kind.DURATION,
        unit="years",
        meaning="the years that you have to pay the supplier",
        unlikely=_probably_days("supplier_credit_days"),
        default="0",
        in_offers=True,
        period="year",
        aliases=("M",),
    ),
    ParameterSpec(
        name="supplier_credit_days",
        slot="supplier_credit",
        kind=Kind.DURATION,
        unit="days",
        meaning="the days that you have to pay the supplier",
        in_offers=True,
        period="day",
        switches={"years_per_supplier_unit": _YEARS_IN_A_DAY},
        stems=("suppliercredit", "suppliercreditperiod"),
        lookalikes="creditdays paymentdays daystopay netdays termsdays dpo",
    ),
    ParameterSpec(
        name=PAYMENT_TERMS,
        slot="supplier_credit",
        kind=Kind.TERMS,
        unit="",
        meaning="the supplier's payment terms",
        bounds=Bounds("terms such as 'Net 30', '2/10 net 30' or 'COD'"),
        in_offers=True,
        period="day",
        switches={"years_per_supplier_unit": _YEARS_IN_A_DAY},
        lookalikes="paymentterm terms payterms creditterms supplierterms vendorterms "
        "termsofpayment paymentcondition paymentconditions paymenttermscode",
    ),
    ParameterSpec(
        name="customer_credit_years",
        slot="customer_credit",
        kind=Kind.DURATION,
        unit="years",
        meaning="the years that customers have to pay you",
        unlikely=_probably_days("customer_credit_days"),
        default="0",
        period="year",
        aliases=("N",),
    ),
    ParameterSpec(
        name="customer_credit_days",
        slot="customer_credit",
        kind=Kind.DURATION,
        unit="days",
        meaning="the days that customers have to pay you",
        period="day",
        switches={"years_per_customer_unit": _YEARS_IN_A_DAY},
        stems=("customercredit", "customercreditperiod"),
        lookalikes="receivabledays dso",
    ),
    ParameterSpec(
        name="selling_price",
        slot="selling_price",
        kind=Kind.MONEY,
        unit="currency a unit",
        meaning="what customers pay for one unit",
        required_with="--interest-on price or --profit",
        on_request="--interest-on price or --profit",
    ),
)

ORDER_LIMITS = (
    ParameterSpec(
        name="min_order_qty",
        slot="min_order_qty",
        kind=Kind.QUANTITY,
        unit="units",
        meaning="the smallest order allowed, in units",
        blank_is_zero=True,
        in_offers=True,
        spellings=("minorderquantity", "minimumorderqty", "minimumorderquantity"),
        lookalikes="moq minqty qtymin minorder minordersize ordermin minlot minlotsize "
        "minpurchaseqty",
    ),
    ParameterSpec(
        name="max_order_qty",
        slot="max_order_qty",
        kind=Kind.QUANTITY,
        unit="units",
        meaning="the largest order allowed, in units",
        bounds=MAY_BE_UNLIMITED,
        blank_is_zero=True,
        in_offers=True,
        spellings=("maxorderquantity", "maximumorderqty", "maximumorderquantity"),
        lookalikes="maxqty qtymax maxorder maxordersize maxlot maxlotsize",
    ),
    ParameterSpec(
        name="pack_size",
        slot="pack_size",
        kind=Kind.QUANTITY,
        unit="units",
        meaning="the units that an order must be a multiple of",
        blank_is_zero=True,
        in_offers=True,
        lookalikes="pack casepack casesize caseqty packqty cartonqty boxqty innerpack "
        "ordermultiple multiple qtymultiple lotmultiple orderincrement roundingvalue unitspercase "
        "unitsperpack unitsperbox unitspercarton qtypercase qtyperpack",
    ),
    ParameterSpec(
        name="max_cycle_days",
        slot="max_cycle_days",
        kind=Kind.DURATION,
        unit="days",
        meaning="the most days that an order may last",
        bounds=MAY_BE_UNLIMITED,
        blank_is_zero=True,
        in_offers=True,
        period="day",
        stems=("maxcycle",),
        lookalikes="shelflifedays",
    ),
)

MODEL_PARAMETERS = (*_DEMAND, *_COSTS, *_SPACE, *_CREDIT, *ORDER_LIMITS)
