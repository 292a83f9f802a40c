"""Four public sales histories, set up as a shop that looks at its stock once a period."""

import polars as pl

from tests.support import outside_file

WEEK, MONTH = 7, 365 / 12
# The periods before the replay, the lead time in periods, and a period's days.
SET_UPS = {
    "jewelry": (68, 2, WEEK),
    "prescriptions": (48, 1, MONTH),
    "giftware": (26, 2, WEEK),
    "carparts": (30, 1, MONTH),
}


def real_shop(name):
    """The keywords of its replay. The median SKU's classic order lasts 4 weeks or 3 months."""
    periods, lead, days = SET_UPS[name]
    items = pl.read_parquet(outside_file(f"histories/{name}_items.parquet"))
    sales = pl.read_parquet(outside_file(f"histories/{name}_sales.parquet"))
    start = sales["date"].dt.truncate("1w" if days == WEEK else "1mo").unique().sort()[periods]
    sold = sales.filter(pl.col("date") < start).group_by("sku").agg(pl.sum("quantity"))
    sold = sold.filter(pl.col("quantity") > 0).join(items, on="sku")
    yearly_value = (sold["quantity"] * sold["unit_cost"]).median() / periods * 365 / days
    cycle_years = (4 if days == WEEK else 3) * days / 365
    return {
        "catalogue": items,
        "history": sales,
        "replay_from": start,
        "category": "category" if "category" in items.columns else None,
        "order_cost": 0.25 * yearly_value * cycle_years**2 / 2,
        "holding_rate": 0.25,
        "lead_time_days": lead * days,
        "review_days": days,
        "service_level": 0.95,
        "service_measure": "fill",
    }
