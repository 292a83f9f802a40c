"""Decide which constant or column gives each parameter."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lotwise.errors import InputError
from lotwise.kernel.model.row import BAD_SLOT, SLOTS
from lotwise.kernel.tiles.inputs import Codes
from lotwise.notation.words import currency_of
from lotwise.options import Options
from lotwise.parameters.constants import by_slot, checked_constant
from lotwise.parameters.forms import (
    DEFAULTS,
    FORMS,
    PAYMENT_TERMS,
    STATUSES,
    Form,
    form_named,
    forms_of,
)
from lotwise.parameters.headers import contradiction, find_header, listed, read_header


@dataclass(frozen=True)
class Feed:
    """Where one parameter comes from: the column `header`, or else `constant`."""

    form: Form
    header: str | None = None
    constant: Any = None
    fill: Any = None
    whole_percents: bool = False  # the column says 20 for 20%
    from_offers: bool = False  # `constant` only stands in where no offer gives a value


@dataclass(frozen=True)
class Binding:
    """`feeds` by kernel slot."""

    feeds: Mapping[str, Feed]
    interest_on: str = "cost"
    customer_credit: str = "cycle"
    notes: tuple[str, ...] = ()

    @cached_property
    def switches(self) -> dict[str, Any]:
        """The kernel's `Forms`."""
        switches = {
            "interest_on_price": self.interest_on == "price",
            "invoice_credit": self.customer_credit == "invoice",
        }
        for feed in self.feeds.values():
            switches |= feed.form.switches
        return switches

    @property
    def headers(self) -> list[str]:
        return list(dict.fromkeys(f.header for f in self.feeds.values() if f.header is not None))

    @property
    def payment_terms(self) -> Feed | None:
        feed = self.feeds.get("supplier_credit")
        return feed if feed and feed.form.name == PAYMENT_TERMS else None

    def form(self, slot: str) -> Form:
        return self.feeds[slot].form if slot in self.feeds else forms_of(slot)[0]

    @cached_property
    def status_codes(self) -> Codes:
        """The position in STATUSES of each kernel status, naming the form that the user gave."""
        blamed = [STATUSES.index(f"invalid_{self.form(slot).name}") for slot in SLOTS]
        return np.array([*range(BAD_SLOT), *blamed], np.uint8)

    def defaults(self, shared: bool) -> dict[str, str]:
        skipped = {*self.feeds, "capacity" if shared else "unit_volume"}
        return {name: text for name, text in DEFAULTS.items() if FORMS[name].slot not in skipped}


def _mapped_feeds(options: Options, headers: Sequence[str]) -> dict[str, Feed]:
    feeds = {}
    for slot, (form, wanted) in by_slot(options.columns).items():
        header = find_header(wanted, headers, f"--column {form.name}")
        if reason := contradiction(header, form):
            raise InputError(f"Column {header!r} cannot be {form.name}: {reason}.")
        feeds[slot] = Feed(form, header)
    return feeds


def recognised_feeds(
    headers: Iterable[str], settled: Collection[str]
) -> tuple[dict[str, Feed], list[str]]:
    """Feeds for the slots outside `settled` that headers name, and notes on near misses."""
    feeds: dict[str, Feed] = {}
    near_misses = []
    for header in headers:
        reading = read_header(header)
        if reading is None or reading.form.slot in settled:
            continue
        form = reading.form
        cure = f"--column {form.name}={header!r} to read it, or --ignore {header!r}"
        if reading.refuse:
            if contradiction(header, form):
                cure = f"--ignore {header!r}, or convert its values and rename it"
            raise InputError(
                f"Column {header!r} looks like {form.name}, but {reading.doubt}. Use {cure}."
            )
        if reading.doubt:
            note = f"Column {header!r} was not read as {form.name}: {reading.doubt}. Use {cure}."
            near_misses.append((form.slot, note))
        elif first := feeds.get(form.slot):
            raise InputError(
                f"Columns {first.header!r} and {header!r} both give {forms_of(form.slot)[0].name}. "
                f"Which should be used? Say --column {first.form.name}={first.header!r} "
                f"or --column {form.name}={header!r}."
            )
        else:
            feeds[form.slot] = Feed(form, header)
    return feeds, [note for slot, note in near_misses if slot not in feeds]


def _with_fills(feeds: Mapping[str, Feed], fills: Mapping[str, Any]) -> dict[str, Feed]:
    filled = dict(feeds)
    for slot, (form, value) in by_slot(fills).items():
        feed = feeds.get(slot)
        if feed is None:
            raise InputError(
                f"There is no {form.name} column to fill. Use --set {form.name}={value} instead."
            )
        if feed.header is None:
            continue
        if form != feed.form and (form.switches or feed.form.switches):
            raise InputError(
                f"Column {feed.header!r} holds {feed.form.name}, so its fill must too. "
                f"Use --fill {feed.form.name}=VALUE."
            )
        filled[slot] = Feed(feed.form, feed.header, fill=checked_constant(form, value))
    return filled


def _needs(feeds: Mapping[str, Feed], options: Options, rents: bool) -> dict[str, str]:
    """The required slots, each with the reason for it."""
    needs = dict.fromkeys(("demand", "order_cost", "holding_cost"), "")
    on_price = options.interest_on == "price"
    for feed in feeds.values():
        uses_cost = feed.form.is_rate or feed.form.name == PAYMENT_TERMS
        is_zero = isinstance(feed.constant, float) and feed.constant == 0
        if (
            uses_cost
            and not is_zero
            and not (on_price and feed.form.slot == "interest_earned_rate")
        ):
            needs.setdefault("unit_cost", f", which {feed.form.name} needs")
    if rents:
        needs["rented_holding_cost"] = ", which a shared warehouse needs unless you say --no-rent"
    elif "capacity" in feeds:
        limit = feeds["capacity"].constant
        if not (isinstance(limit, float) and limit == float("inf")):
            needs["rented_holding_cost"] = ", which a capacity needs"
    if on_price:
        needs["selling_price"] = ", which interest on the price needs"
    return needs


class MissingParameterError(InputError):
    """A required parameter has neither a column nor a constant."""


def _missing(needs: Mapping[str, str], headers: Sequence[str] | None) -> MissingParameterError:
    lines = []
    for slot, reason in needs.items():
        name, *others = (form.name for form in forms_of(slot))
        alternatives = f" (or {', '.join(others)})" if others else ""
        line = f"Missing {name}{alternatives}{reason}."
        if headers is None:
            lines.append(f"{line} Give it a value: --set {name}=VALUE, or {name}= in Python.")
        else:
            lines.append(f"{line} Add --column {name}=HEADER, or --set {name}=VALUE for all rows.")
    if headers is not None:
        lines.append(listed(headers))
    return MissingParameterError("\n".join(lines))


def _symbol_notes(found: Mapping[str, Feed]) -> list[str]:
    """A column M among full names is more likely a size than years of credit."""
    lone = [feed for feed in found.values() if len(str(feed.header).strip()) < 3]
    return [
        f"Column {feed.header!r} was read as {feed.form.name}, whose symbol it is. "
        f"If it is something else, use --ignore {feed.header!r}."
        for feed in lone
        if len(lone) == 1 < len(found) and feed.form.name in DEFAULTS
    ]


def _currency_notes(feeds: Mapping[str, Feed]) -> list[str]:
    stated = {currency_of(feed.header): feed.header for feed in feeds.values() if feed.header}
    stated.pop(None, None)
    if len(stated) < 2:
        return []
    names = " and ".join(map(repr, stated.values()))
    return [
        f"Columns {names} are in different currencies. Nothing was converted: use one currency."
    ]


def bind(
    options: Options,
    headers: Sequence[str] | None = None,
    *,
    axes: Mapping[str, Any] | None = None,
    supplied: Mapping[str, Form] | None = None,
) -> Binding:
    """Match parameters with their sources, or explain what is missing.

    `axes` are values that the caller has checked, and they replace constants and columns.
    `supplied` slots come from offers, so the catalogue may lack them.
    """
    shared, rent = options.space is not None, options.rent
    ignored = {find_header(header, headers or (), "--ignore") for header in options.ignore}
    feeds = _mapped_feeds(options, headers or ())
    taken = ignored | {feed.header for feed in feeds.values()}
    for slot, (form, value) in by_slot(options.constants).items():
        feeds[slot] = Feed(form, constant=checked_constant(form, value))
    for slot, (form, value) in by_slot(axes or {}).items():
        feeds[slot] = Feed(form, constant=value)
    unread = {"selling_price"} if options.interest_on != "price" else set()
    unread |= {"unit_volume"} if not shared else set() if rent else {"rented_holding_cost"}
    unread |= {"current_order_qty"} if axes is not None else set()
    free = (header for header in headers or () if header not in taken)
    found, notes = recognised_feeds(free, feeds.keys() | unread)
    fills = {
        name: value for name, value in options.fill.items() if form_named(name).slot not in unread
    }
    feeds = _with_fills({s: feed for s, feed in (feeds | found).items() if s not in unread}, fills)
    if shared and (own := feeds.get("capacity")):
        drop = f"--ignore {own.header!r}" if own.header else f"drop {own.form.name}"
        raise InputError(
            f"--space shares one warehouse, but {own.form.name} gives each SKU its own. "
            f"Either drop --space, or {drop}."
        )
    for slot, form in (supplied or {}).items():
        # A SKU that has no offer must not get a required value for free.
        absent_value = float("nan") if slot in ("unit_cost", "order_cost") else 0.0
        feeds.setdefault(slot, Feed(form, constant=absent_value, from_offers=True))
    needs = _needs(feeds, options, shared and rent)
    if absent := {s: reason for s, reason in needs.items() if s not in feeds}:
        raise _missing(absent, headers)
    notes += [*_symbol_notes(found), *_currency_notes(feeds)]
    return Binding(feeds, options.interest_on, options.customer_credit, tuple(notes))
