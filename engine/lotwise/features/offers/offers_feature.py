"""--offers: buy each SKU on the cheapest of its offers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.features.offers.offer_table import Offers
from lotwise.features.offers.offers_wording import OWN_TERMS, OffersWording
from lotwise.features.offers.price_lists import read_price_list
from lotwise.files.columnar.output_folder import digest
from lotwise.files.table import Table
from lotwise.kernel.loops.orders.order_costs import saving_of
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.model.row import NO_ALLOWED_ORDER, NO_DEMAND
from lotwise.kernel.tiles.inputs import Mask
from lotwise.options import Options
from lotwise.parameters.binding.column_feeds import is_source_in
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.binding.one_currency import Claim, stated_currencies
from lotwise.parameters.binding.rules import Feeds
from lotwise.parameters.registry import OFFERS_PREFIX, PARAMETERS, parameter_named, specs_of
from lotwise.phrases import counted
from lotwise.planning.alternatives import NO_OFFER, Alternatives, replaced
from lotwise.planning.candidates import Candidates, Skus, Ways
from lotwise.planning.checks.faults import place_of
from lotwise.planning.feature import Feature, OpenTable, Remarks
from lotwise.planning.plan import ROUNDING_NOISE, Plan, PlannedBatch
from lotwise.planning.result_columns import Gaps, Numbers
from lotwise.planning.totals.tally import Tally
from lotwise.tables.column_names import matching_header
from lotwise.tables.keys import key_cells

_KEY_POSITIONS = "offer_key_positions"  # each SKU's position among the offers' keys


def offers_of(feature: Feature) -> Offers | None:
    """The offers of the job that a feature belongs to, if it has any."""
    return feature.tables.get(OfferChoice.table_option)


def _competing_rows(every: Alternatives, offers_only: bool) -> Mask:
    """A SKU's usable offers, and its own terms for the orders that are too small for any."""
    assert every.sku is not None
    is_own = every.on_own_terms
    is_usable: Mask = ~is_own & (every.solved.status <= NO_DEMAND)
    # Lists often start "from 1", and no order is smaller than one unit or one pack.
    minimum = every.inputs.column("min_order_qty")
    own_rows = np.flatnonzero(is_own)
    own_smallest = np.fmax(minimum[own_rows], every.inputs.column("pack_size")[own_rows])
    smallest = np.empty(every.skus)
    smallest[every.sku[own_rows]] = np.fmax(own_smallest, 1.0)
    replaces_own = is_usable & ((minimum <= every.by_row(smallest)) | offers_only)
    keeps_own: Mask = is_own & ~every.by_row(every.any_by_sku(replaces_own))
    return is_usable | keeps_own


@dataclass(frozen=True)
class OfferChoice(Feature):
    table_option = "offers"
    needs_all_rows = True  # to tell which offers are for unknown SKUs
    adds_ways_to_buy = True
    totals: ClassVar = {"saving_over_own_terms": "total_saving_over_own_terms"}
    baseline = OWN_TERMS
    wording = OffersWording()

    @property
    def offers(self) -> Offers:
        offers: Offers = self.tables[self.table_option]
        return offers

    @classmethod
    def read_table(cls, options: Options, catalogue: Table, open_table: OpenTable) -> Offers:
        key = [options.offers_key, *options.key] if options.offers_key else options.key
        with open_table(options.offers, "the offers", key, None) as table:
            return read_price_list(table, catalogue, options, stated_currencies(catalogue, options))

    @classmethod
    def earlier_columns(cls, headers: Sequence[str]) -> set[str]:
        if "net_unit_cost" not in headers:
            return set()
        columns = {"saving_over_own_terms"}
        if "offer" in headers:
            between = headers[headers.index("offer") : headers.index("net_unit_cost")]
            columns |= {name for name in between if name == "offer" or name.startswith("offer_")}
        return columns

    def _is_for_offers_alone(self, name: str, source: object, headers: Sequence[str]) -> bool:
        """Whether a --column leaves the catalogue alone."""
        if name.startswith(OFFERS_PREFIX):
            return True
        return (
            not is_source_in(source, headers)
            and parameter_named(name).slot in self.offers.feeds
            and is_source_in(source, self.offers.frame.columns)
        )

    def catalogue_options(self, options: Options, headers: Sequence[str]) -> Options:
        columns = {
            name: source
            for name, source in options.columns.items()
            if not self._is_for_offers_alone(name, source, headers)
        }
        theirs = self.offers.frame.columns
        ignore = [
            name
            for name in options.ignore
            if matching_header(name, headers) or not matching_header(name, theirs)
        ]
        return replace(options, columns=columns, ignore=ignore)

    def stand_ins(self, feeds: Feeds) -> dict[str, Feed]:
        specs = {slot: each.spec for slot, each in self.offers.changed_parameters.items()}
        if self.offers.terms:  # a discount needs a price
            specs.setdefault("unit_cost", PARAMETERS["unit_cost"])
        found = {}
        for slot, spec in specs.items():
            # A SKU that has no offer must not get a required value for free.
            is_optional = spec.blank_is_zero or specs_of(slot)[0].default
            found[slot] = Feed(spec, constant=0.0 if is_optional else np.nan, comes_from="offers")
        return found

    def currency_claims(self) -> list[Claim]:
        return self.offers.currencies

    def table_digest(self) -> str:
        return digest(self.offers.frame.write_json())

    @property
    def headers(self) -> list[str | None]:
        return list(self.offers.key)

    def read(self, frame: pl.DataFrame, skus: Skus) -> Skus:
        keys = key_cells(frame, list(self.offers.key))
        return skus.with_extra(_KEY_POSITIONS, self.offers.by_key.keys.find(keys))

    def shape_ways(self, ways: Ways, skus: Skus) -> Ways:
        return self.offers.expand(ways, skus.extras[_KEY_POSITIONS])

    def review(self, candidates: Candidates) -> None:
        candidates.competes = _competing_rows(candidates.every, self.options.offers_only)

    def add_columns(self, plan: Plan) -> None:
        assert plan.best.offer is not None
        winners = replaced(plan.best.offer, Gaps(plan.solved).rows, NO_OFFER)
        plan.columns = {**self.offers.carried(winners), **plan.columns}

        candidates = plan.candidates
        own, _ = candidates.every.best_among(candidates.every.on_own_terms)
        cheapest, _ = candidates.cheapest
        saving = saving_of(own.total_cost, cheapest.total_cost, ROUNDING_NOISE)
        candidates.counts["dearer_than_own_terms"] = int(np.count_nonzero(saving < 0))
        if plan.is_each_skus_own_best:
            plan.baselines[OWN_TERMS.saving] = own
            plan.columns[OWN_TERMS.saving] = Numbers(saving)

    def count_for_warnings(self, tally: Tally, batch: PlannedBatch) -> None:
        candidates = batch.plan.candidates
        positions = candidates.skus.extras[_KEY_POSITIONS]
        tally.positions["matched_offer_keys"] = positions[positions != ABSENT]
        every = candidates.every
        assert every.offer is not None
        impossible = (every.offer != NO_OFFER) & (every.solved.status == NO_ALLOWED_ORDER)
        tally.positions["impossible_offers"] = np.unique(every.offer[impossible])

    def suppliers(self, batch: PlannedBatch, names: pl.Series | None) -> pl.Series | None:
        if self.offers.supplier is None:
            return names
        assert batch.plan.best.offer is not None
        offering = self.offers.suppliers(batch.plan.best.offer)
        return offering if names is None else offering.fill_null(names)

    def describe_gain(self, best: Alternatives, before: Alternatives, row: int) -> dict[str, Any]:
        assert best.offer is not None and before.offer is not None
        if best.offer[row] in (NO_OFFER, before.offer[row]):
            return {}
        offer = {
            "row": int(self.offers.row_numbers[best.offer[row]]),
            "supplier": self.offers.suppliers(best.offer[row : row + 1])[0],
            "price": float(best.list_price[row]),
        }
        return {"offer": offer}

    def _left_out_notes(self, report: Mapping[str, Any]) -> list[str]:
        notes = []
        if report["invalid_rows"]:
            listing = "; ".join(
                f"{place_of(offer)}: {offer['reason']}" for offer in report["first_invalid_rows"]
            )
            if self.options.on_invalid == "fail":
                raise InputError(
                    f"Invalid offers: {listing}. "
                    "Correct them, or use --on-invalid flag to leave them out."
                )
            invalid = counted(report["invalid_rows"], "invalid offer was", "invalid offers were")
            notes.append(f"{invalid} left out: {listing}.")
        if report["unknown_sku_rows"]:
            listing = ", ".join(map(place_of, report["first_unknown_sku_rows"]))
            unknown = counted(report["unknown_sku_rows"], "offer is", "offers are")
            notes.append(f"{unknown} for unknown SKUs: {listing}.")
        return notes

    def remarks(self, tally: Tally) -> Remarks:
        none = np.zeros(0, np.int64)
        report = self.offers.report(
            tally.positions.get("matched_offer_keys", none),
            tally.positions.get("impossible_offers", none),
        )
        notes = [*self.offers.notes, *self._left_out_notes(report)]
        if dearer := tally.counts["dearer_than_own_terms"]:
            notes.append(
                f"For {counted(dearer, 'SKU')}, the catalogue's own terms beat every offer, "
                "but only offers compete. "
                "To let those terms compete, add an offer that has only the key."
            )
        return Remarks({"offers": report}, notes)

    def axis_notes(self, axis: str, slot: str) -> list[str]:
        if slot not in self.offers.feeds:
            return []
        name = self.offers.feeds[slot].spec.name
        return [f"{axis} changes the catalogue alone. An offer that has its own {name} keeps it."]
