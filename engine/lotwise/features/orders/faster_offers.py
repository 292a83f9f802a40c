"""For a SKU that runs out before its delivery, the offer that would come sooner."""

import numpy as np
import polars as pl

from lotwise.features.orders.attention import Attention, has
from lotwise.features.orders.todays_needs import Needs, Rivals
from lotwise.kernel.model.row import NO_DEMAND
from lotwise.kernel.tiles.inputs import Floats
from lotwise.planning.alternatives import NO_OFFER
from lotwise.planning.plan import Plan


def _plain_numbers(values: Floats) -> pl.Series:
    return pl.Series(values).round(4).cast(pl.String).str.strip_suffix(".0")


def faster_offers(plan: Plan, needs: Needs, rivals: Rivals) -> pl.Series:
    """Words on the cheapest that comes in time, or else on the fastest; null if none is faster."""
    ways = plan.candidates.competing
    assert ways.sku is not None and ways.offer is not None
    lead_days = ways.inputs.column("lead_time")
    is_faster = lead_days < plan.inputs.column("lead_time")[ways.sku]
    is_needed = has(needs.attention, Attention.RUNS_OUT)[ways.sku]
    rows = np.flatnonzero(is_needed & is_faster & (ways.solved.status <= NO_DEMAND))
    words = pl.Series("faster_offer", [None], pl.String).new_from_index(0, plan.inputs.rows)
    if not len(rows):
        return words
    days_late = np.fmax(lead_days[rows] - needs.days_of_stock[ways.sku[rows]], 0.0)
    rows = rows[np.lexsort((ways.list_price[rows], days_late, ways.sku[rows]))]
    skus, firsts = np.unique(ways.sku[rows], return_index=True)
    rows = rows[firsts]
    offer = ways.offer[rows]
    parts = pl.DataFrame(
        {
            "row": np.append(rivals.offers.row_numbers, 0)[offer],
            "is_own": offer == NO_OFFER,
            "supplier": rivals.suppliers(offer, skus),
            "days": _plain_numbers(lead_days[rows]),
            "price": _plain_numbers(ways.list_price[rows]),
        }
    )
    text = pl.concat_str(
        pl.when("is_own")
        .then(pl.lit("the catalogue's own terms"))
        .otherwise(pl.format("the offer in row {}", "row")),
        pl.format("from {}", "supplier"),
        pl.format("in {} days", "days"),
        pl.when(pl.col("price") != "0").then(pl.format("at {}", "price")),
        separator=", ",
        ignore_nulls=True,
    )
    return words.scatter(skus, parts.select(text).to_series())
