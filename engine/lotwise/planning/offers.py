"""Offers: a second table whose rows override some parameters of their SKU."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.kernel.model.row import NO_ALLOWED_ORDER, SLOTS
from lotwise.kernel.tiles.inputs import Floats, Inputs, Integers
from lotwise.notation.words import words_of
from lotwise.options import Options
from lotwise.parameters.binding import Binding, Feed, recognised_feeds
from lotwise.parameters.constants import by_slot
from lotwise.parameters.conversion import as_numbers
from lotwise.parameters.forms import FORMS, LIMITS, PAYMENT_TERMS, Form
from lotwise.parameters.headers import listed, read_header
from lotwise.parameters.intake import settle
from lotwise.parameters.keys import find_key, find_supplier, key_text, missing_key, supplier_names
from lotwise.parameters.payment_terms import NO_TERMS, TermCodes, term_codes
from lotwise.planning.alternatives import NO_OFFER, Alternatives, repeats, solve_alternatives

OFFERED_SLOTS = ("unit_cost", "order_cost", "supplier_credit", *LIMITS)
_TERM_WORDS = {"min", "minimum", "max", "qty", "quantity", "price", "pack", "discount", "terms"}
_SHOWN = 5


class Override(NamedTuple):
    form: Form
    values: Floats
    given: Any  # false where the cell is blank, and the SKU's own value stands


class Findings(NamedTuple):
    """What a batch of SKUs showed about the offers."""

    matched: Integers  # positions among the distinct keys
    impossible: Integers  # offers whose limits leave no order
    dearer_than_own: int = 0
    supplier_unknown: int = 0  # SKUs whose current order might earn a named supplier's offer


def _feeds(table: Table, options: Options, key: str) -> tuple[dict[str, Feed], list[str]]:
    mapped = {
        slot: Feed(form, header)
        for slot, (form, header) in by_slot(options.columns).items()
        if header in table.schema and slot in OFFERED_SLOTS
    }
    taken = {key, *options.ignore, *(feed.header for feed in mapped.values())}
    headers = [header for header in table.headers if header not in taken]
    found, notes = recognised_feeds(headers, mapped.keys() | (set(SLOTS) - set(OFFERED_SLOTS)))
    for header in headers:
        reading = read_header(header)
        if reading and not reading.doubt and reading.form.slot not in OFFERED_SLOTS:
            notes.append(
                f"An offer cannot change {reading.form.name}, "
                f"so its column {header!r} was not read."
            )
        elif not reading and _TERM_WORDS.intersection(words_of(header)):
            notes.append(
                f"Column {header!r} of the offers was not read. If it holds a term of the offer, "
                f"say so, as in --column min_order_qty={header!r}; or else --ignore {header!r}."
            )
    if not mapped and not found:
        raise InputError(
            f"{table.name} offers nothing. It needs unit_cost, order_cost, payment_terms, "
            f"supplier_credit_days or an order limit. {listed(table.headers)}"
        )
    return mapped | found, notes


@dataclass(frozen=True)
class Offers:
    """The whole table, indexed by key. Offers are numbered from 0 in the table's order."""

    frame: pl.DataFrame
    key: str
    supplier: str | None  # the header
    row_numbers: Integers
    overrides: dict[str, Override]
    terms: TermCodes | None
    faults: dict[int, str]  # the header of an invalid offer's first bad cell
    keys: pl.Series  # distinct and sorted
    by_key: Integers  # offers, grouped by key
    key_starts: Integers
    notes: tuple[str, ...]

    @classmethod
    def read(cls, table: Table, options: Options) -> "Offers":
        key = find_key(table.headers, options.key)
        if key is None:
            raise missing_key(table)
        feeds, notes = _feeds(table, options, key)
        mark = settle(Binding(feeds), table).mark
        frame, overrides, codes, faults = table.collect(), {}, None, dict[int, str]()
        for slot, feed in feeds.items():
            cells = frame[str(feed.header)]
            if feed.form.name == PAYMENT_TERMS:
                parsed, blank = term_codes(cells, None)
                codes = TermCodes(np.where(blank, NO_TERMS, parsed.codes), parsed.options)
                bad = (
                    ~blank & np.array([not option for option in parsed.options], bool)[parsed.codes]
                )
                overrides[slot] = Override(
                    FORMS["supplier_credit_days"], np.zeros(frame.height), ~blank
                )
            else:
                numbers = as_numbers(cells, feed, mark)
                overrides[slot] = Override(
                    feed.form, numbers.to_numpy(), numbers.is_not_null().to_numpy()
                )
                bad = overrides[slot].given & ~feed.form.accepts(overrides[slot].values)
            faults = dict.fromkeys(np.flatnonzero(bad).tolist(), cells.name) | faults
        listing = (
            key_text(frame[key]).to_frame("key").with_row_index("offer").filter(pl.col("key") != "")
        )
        listing = listing.sort("key", maintain_order=True)
        runs = listing["key"].rle().struct.unnest()
        return cls(
            frame,
            key,
            find_supplier(frame.columns),
            np.array([table.row_number(row) for row in range(frame.height)], np.int64),
            overrides,
            codes,
            faults,
            runs["value"],
            listing["offer"].to_numpy().astype(np.int64),
            np.concatenate([[0], np.cumsum(runs["len"].to_numpy(), dtype=np.int64)]),
            (*table.notes, *notes),
        )

    def _match(self, keys: pl.Series) -> tuple[Integers, Integers, Integers]:
        """SKU and offer of every pairing, each SKU's own terms last; and the keys that matched."""
        place, found = np.zeros(len(keys), np.int64), np.zeros(len(keys), bool)
        if len(self.keys):
            text = key_text(keys).fill_null("")
            place = np.minimum(self.keys.search_sorted(text).to_numpy(), len(self.keys) - 1).astype(
                np.int64
            )
            found = (self.keys.gather(place) == text).to_numpy()
        counts = np.zeros(len(keys), np.int64)
        counts[found] = np.diff(self.key_starts)[place[found]]
        sku, position = repeats(counts + 1)
        offered = position < counts[sku]
        offer = np.full(len(sku), NO_OFFER)
        offer[offered] = self.by_key[self.key_starts[place[sku[offered]]] + position[offered]]
        return sku, offer, np.unique(place[found])

    def _overridden(
        self, inputs: Inputs, terms: TermCodes | None, offer: Integers
    ) -> tuple[Inputs, TermCodes | None]:
        codes = terms.codes if terms else np.full(inputs.rows, NO_TERMS)
        options = terms.options if terms else []
        for slot, (form, values, given) in self.overrides.items():
            rows = np.flatnonzero(offer != NO_OFFER)
            rows = rows[given[offer[rows]]]
            merged, unit = np.array(inputs.column(slot)), 1.0
            if slot == "supplier_credit":
                unit = (
                    form.switches.get("years_per_supplier_unit", 1.0)
                    / inputs.forms.years_per_supplier_unit
                )
                codes[rows] = (
                    self.terms.codes[offer[rows]] + len(options) if self.terms else NO_TERMS
                )
            merged[rows] = values[offer[rows]] * unit
            inputs = inputs.with_values(**{slot: merged})
        if terms is None and self.terms is None:
            return inputs, None
        return inputs, TermCodes(codes, options + (self.terms.options if self.terms else []))

    def expand(
        self, own: Inputs, terms: TermCodes | None, keys: pl.Series
    ) -> tuple[Alternatives, Findings]:
        """Every way to buy each SKU: its offers, and then its own terms."""
        sku, offer, matched = self._match(keys)
        if terms:
            terms = TermCodes(terms.codes[sku], terms.options)
        every = solve_alternatives(*self._overridden(own.take(sku), terms, offer), sku, offer)
        assert every.offer is not None
        impossible = (every.offer != NO_OFFER) & (every.solved.status == NO_ALLOWED_ORDER)
        return every, Findings(matched, np.unique(every.offer[impossible]))

    def stated(self, slot: str, offer: Integers) -> Floats:
        """What each of these offers itself says of a limit, or 0."""
        if slot not in self.overrides or not self.frame.height:
            return np.zeros(len(offer))
        _, values, given = self.overrides[slot]
        return np.where((offer != NO_OFFER) & given[offer], values[offer], 0.0)

    def suppliers(self, offer: Integers) -> pl.Series:
        """Who each of these offers names, or null."""
        return supplier_names(self._rows(offer, [self.supplier or self.key]), self.supplier)

    def _rows(self, offer: Integers, headers: Sequence[str]) -> pl.DataFrame:
        rows = pl.Series(offer).scatter(np.flatnonzero(offer == NO_OFFER), None)
        return pl.DataFrame([self.frame[header].gather(rows) for header in headers])

    def carried(self, offer: Integers) -> dict[str, pl.Series]:
        """The winning offers' row numbers, and their own columns as offer_HEADER."""
        rows = pl.Series(offer).scatter(np.flatnonzero(offer == NO_OFFER), None)
        own = {f"offer_{cells.name}": cells for cells in self.frame if cells.name != self.key}
        return {
            name: cells.gather(rows)
            for name, cells in ({"offer": pl.Series(self.row_numbers)} | own).items()
        }

    def _listed_for(self, matched: Any) -> Integers:
        listed_offers: Integers = self.by_key[np.repeat(matched, np.diff(self.key_starts))]
        return listed_offers

    def invalid_among(self, matched: Any, impossible: set[int]) -> list[int]:
        """The row numbers of the invalid offers for the keys that `matched` flags."""
        invalid = (self.faults.keys() | impossible) & set(self._listed_for(matched).tolist())
        return [int(self.row_numbers[offer]) for offer in sorted(invalid)]

    def report(self, matched: Any, impossible: set[int]) -> dict[str, Any]:
        """Offers for unknown SKUs, and invalid ones. `matched` flags the catalogue's keys."""
        known = np.zeros(self.frame.height, bool)
        known[self._listed_for(matched)] = True
        unknown = np.flatnonzero(~known)
        invalid = sorted(self.faults.keys() | impossible)

        def listed_offer(offer: int) -> dict[str, Any]:
            return {
                "row": int(self.row_numbers[offer]),
                "key": key_text(self.frame[self.key][offer : offer + 1])[0],
            }

        def reason(offer: int) -> str:
            if header := self.faults.get(offer):
                return f"{header} is {self.frame[header][offer]!r:.60}"
            return "its limits leave no allowed order"

        return {
            "rows": self.frame.height,
            "unknown_sku_rows": len(unknown),
            "invalid_rows": len(invalid),
            "first_unknown_sku_rows": [listed_offer(offer) for offer in unknown[:_SHOWN].tolist()],
            "first_invalid_rows": [
                listed_offer(offer) | {"reason": reason(offer)} for offer in invalid[:_SHOWN]
            ],
        }
