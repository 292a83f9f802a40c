"""The summary of a catalogue job: plain data, the same in Python and in JSON."""

from typing import Any

import numpy as np
import polars as pl

from lotwise import __version__
from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.jobs.faults import place_of, unlikely_notes
from lotwise.jobs.planner import Planner
from lotwise.jobs.request import plain
from lotwise.jobs.tally import Tally
from lotwise.kernel.counts import ASSUMPTIONS
from lotwise.kernel.layout import REGIMES, SLOTS
from lotwise.kernel.sums import rounded
from lotwise.parameters.binding import Binding
from lotwise.parameters.table import STATUSES

MOST_KEYS_COUNTED = 5_000_000
_TOTALS = {
    "annual_purchase_cost": "total_purchase_cost",
    "saving_over_own_terms": "total_saving_over_own_terms",
    "current_annual_cost": "total_current_annual_cost",
    "annual_saving": "total_annual_saving",
}


class Summary(dict[str, Any]):
    """A dictionary whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(
                f"The summary has no {name!r}. It has: {', '.join(self)}."
            ) from None


def parameter_sources(binding: Binding) -> dict[str, dict[str, Any]]:
    sources = {}
    for feed in (binding.feeds[slot] for slot in SLOTS if slot in binding.feeds):
        source = (
            {"column": feed.header}
            if feed.header is not None
            else {"constant": plain(feed.constant)}
        )
        sources[feed.form.name] = source | ({} if feed.fill is None else {"fill": plain(feed.fill)})
        if feed.from_offers:
            sources[feed.form.name] = {"offers": True}
    return sources


def repeated_keys(table: Table, key: str | None) -> int | None:
    """Rows whose key an earlier row has. It takes memory by the row, so it skips huge tables."""
    if key is None or table.rows > MOST_KEYS_COUNTED or table.schema[key].is_nested():
        return None
    hashes = [
        batch.to_series().alias("").drop_nulls().cast(pl.String).hash().to_numpy()
        for batch in table.batches([key])
    ]
    ordered = np.sort(np.concatenate([np.zeros(0, np.uint64), *hashes]))
    return int(np.count_nonzero(ordered[1:] == ordered[:-1]))


def located(entries: list[dict[str, Any]], table: Table) -> list[dict[str, Any]]:
    """Number rows as the user's editor does."""
    return [entry | {"row": table.row_number(entry["row"])} for entry in entries]


def offers_summary(
    planner: Planner, tally: Tally, on_invalid: str
) -> tuple[dict[str, Any], list[str]]:
    """The part of the summary about offers, and its warnings."""
    if planner.offers is None:
        return {}, []
    matched = np.zeros(len(planner.offers.keys), bool)
    matched[tally.matched_keys] = True
    report = planner.offers.report(matched, tally.impossible_offers)
    notes = list(planner.offers.notes)
    if report["invalid_rows"]:
        listing = "; ".join(
            f"{place_of(offer)}: {offer['reason']}" for offer in report["first_invalid_rows"]
        )
        if on_invalid == "fail":
            raise InputError(
                f"Invalid offers: {listing}. "
                "Correct them, or use --on-invalid flag to leave them out."
            )
        notes.append(f"{report['invalid_rows']:,} invalid offer(s) were left out: {listing}.")
    if report["unknown_sku_rows"]:
        listing = ", ".join(map(place_of, report["first_unknown_sku_rows"]))
        notes.append(f"{report['unknown_sku_rows']:,} offer(s) are for unknown SKUs: {listing}.")
    if dearer := tally.counts["dearer_than_own_terms"]:
        notes.append(
            f"For {dearer:,} SKU(s), the catalogue's own terms beat every offer, "
            "but only offers compete. "
            "To let those terms compete, add an offer that has only the key."
        )
    return {"offers": report}, notes


def summarise(
    table: Table, planner: Planner, tally: Tally, on_invalid: str, shared: dict[str, Any]
) -> Summary:
    binding = planner.binding
    offers, offer_notes = offers_summary(planner, tally, on_invalid)
    totals = {
        name: plain(rounded(tally.totals[column]))
        for column, name in _TOTALS.items()
        if column in tally.totals
    }
    if "total_annual_saving" in totals:
        totals["compared_rows"] = tally.counts["compared"]
    return Summary(
        lotwise_version=__version__,
        rows=tally.rows,
        invalid_rows=tally.invalid_rows,
        total_annual_cost=plain(rounded(tally.totals["annual_cost"])),
        **totals,
        **shared,
        rows_by_status={
            status: tally.statuses[status] for status in STATUSES if tally.statuses[status]
        },
        rows_by_regime={regime: tally.regimes[regime] for regime in REGIMES},
        outside_assumptions={name: tally.outside[name] for name in ASSUMPTIONS},
        repeated_keys=repeated_keys(table, planner.key),
        parameters=parameter_sources(binding),
        defaults=binding.defaults(shared=bool(shared)),
        interest_on=binding.terms.interest_on,
        customer_credit=binding.terms.customer_credit,
        first_invalid_rows=located(tally.faults, table),
        **offers,
        warnings=[*table.notes, *binding.notes, *unlikely_notes(tally.unlikely), *offer_notes],
    )
