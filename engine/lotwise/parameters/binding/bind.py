"""Decide which constant or column gives each parameter."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from lotwise.errors import InputError
from lotwise.options import Options
from lotwise.parameters.binding.column_feeds import is_read, mapped_feed, recognised_feeds
from lotwise.parameters.binding.constants import by_slot, checked_constant
from lotwise.parameters.binding.feeds import Binding, Feed
from lotwise.parameters.binding.rules import BindingRules, Feeds, ModelRules
from lotwise.parameters.headers.advice import missing_error
from lotwise.parameters.headers.readings import headers_like
from lotwise.parameters.registry import PARAMETERS, parameter_named
from lotwise.phrases import ignore_flag
from lotwise.tables.column_names import find_header, matching_header

_ALL_SLOTS = {spec.slot for spec in PARAMETERS.values()}


def _unread_slots(options: Options, rules: Sequence[BindingRules], is_sweep: bool) -> set[str]:
    requested = {slot for each in rules for slot in each.requested_slots()}
    unread = {slot for each in rules for slot in each.unused_slots()}
    for spec in PARAMETERS.values():
        is_unwanted = spec.on_request and spec.slot not in requested
        if is_unwanted or not is_read(spec, options) or (is_sweep and not spec.in_sweeps):
            unread.add(spec.slot)
    return unread


def _ignored_headers(names: Iterable[str], headers: Sequence[str]) -> set[str]:
    """A name that is no header may be a parameter's, and then means any column that gives it."""
    ignored: set[str] = set()
    for name in names:
        if name in PARAMETERS and matching_header(name, headers) is None:
            ignored.update(headers_like(PARAMETERS[name].slot, headers))
        else:
            ignored.add(find_header(name, headers, "--ignore"))
    return ignored


def _check_options_are_given(given: Feeds, unread: Collection[str]) -> None:
    for slot, feed in given.items():
        if feed.spec.option and slot in unread:
            raise InputError(
                f"{feed.spec.name} has no effect here: it belongs to {feed.spec.read_only_with}. "
                "Add that, or drop it."
            )


def _with_fills(feeds: Feeds, fills: Mapping[str, Any]) -> dict[str, Feed]:
    filled = dict(feeds)
    for slot, (spec, value) in by_slot(fills).items():
        feed = feeds.get(slot)
        if feed is None:
            raise InputError(
                f"There is no {spec.name} column to fill. Use --set {spec.name}={value} instead."
            )
        if not feed.headers:
            continue
        if spec != feed.spec and (spec.switches or feed.spec.switches):
            raise InputError(
                f"Column {feed.headers[0]!r} gives {feed.spec.name}, so its fill must too. "
                f"Use --fill {feed.spec.name}=VALUE."
            )
        filled[slot] = replace(feed, fill=checked_constant(spec, value))
    return filled


def _missing(feeds: Feeds, rules: Sequence[BindingRules]) -> dict[str, str]:
    """The required slots that have no source, each with the first reason for it."""
    reasons: dict[str, str] = {}
    for each in rules:
        for slot, reason in each.requires(feeds).items():
            if slot not in feeds:
                reasons.setdefault(slot, reason)
    return reasons


def _how_to_drop(recognised: Collection[str], feed: Feed) -> str:
    if feed.header and feed.spec.slot in recognised:
        return f"say {ignore_flag(feed.header)}"
    return f"drop {feed.spec.name}"


def _symbol_notes(recognised: Feeds) -> list[str]:
    """A lone column M among full names is more likely a size than years of credit."""
    symbols = [feed for feed in recognised.values() if len(str(feed.header).strip()) < 3]
    if len(symbols) != 1 or len(recognised) == 1 or not symbols[0].spec.default:
        return []
    feed = symbols[0]
    return [
        f"Column {feed.header!r} was read as {feed.spec.name}, whose symbol it is. "
        f"If it is something else, use {ignore_flag(feed.headers[0])}."
    ]


def _defaults(feeds: Feeds, unread: set[str], rules: Sequence[BindingRules]) -> dict[str, str]:
    settled = {*feeds, *unread, *(slot for each in rules for slot in each.decided_slots())}
    return {
        spec.name: spec.default
        for spec in PARAMETERS.values()
        if spec.default and spec.slot not in settled
    }


def bind(
    options: Options,
    headers: Sequence[str] | None = None,
    *,
    axes: Mapping[str, Any] | None = None,
    features: Sequence[BindingRules] = (),
) -> Binding:
    """Match parameters with their sources, or explain what is missing.

    `axes` are a sweep's values, which the caller has checked. They win over constants, which win
    over --column, which wins over a column that its header names.
    """
    rules = [ModelRules(options), *features]
    columns = headers or ()
    unread = _unread_slots(options, rules, is_sweep=axes is not None)

    feeds = {
        slot: mapped_feed(spec.name, source, columns)
        for slot, (spec, source) in by_slot(options.columns).items()
    }
    ignored = _ignored_headers(options.ignore, columns)
    used = Binding(feeds).headers
    mapped = [feed.header for feed in feeds.values() if feed.header and feed.header not in ignored]
    for slot, (spec, value) in by_slot(options.constants).items():
        feeds[slot] = Feed(spec, constant=checked_constant(spec, value))
    for slot, (spec, value) in by_slot(axes or {}).items():
        feeds[slot] = Feed(spec, constant=value)
    _check_options_are_given(feeds, unread)

    free = [header for header in columns if header not in ignored and header not in mapped]
    recognised, notes = recognised_feeds(free, feeds.keys() | unread, used)
    feeds = {slot: feed for slot, feed in (feeds | recognised).items() if slot not in unread}
    # A column that serves another parameter keeps its own meaning only where that is needed.
    feeds |= recognised_feeds(mapped, _ALL_SLOTS - _missing(feeds, rules).keys(), mapped)[0]
    fills = {
        name: value
        for name, value in options.fill.items()
        if parameter_named(name).slot not in unread
    }
    feeds = _with_fills(feeds, fills)

    for each in rules:
        notes += each.check_feeds(feeds, partial(_how_to_drop, recognised))
    for each in rules:
        for slot, stand_in in each.stand_ins(feeds).items():
            feeds.setdefault(slot, stand_in)
    if missing := _missing(feeds, rules):
        raise missing_error(missing, headers, free)
    notes += _symbol_notes(recognised)
    return Binding(
        feeds,
        options.interest_on,
        options.customer_credit,
        tuple(notes),
        _defaults(feeds, unread, rules),
    )
