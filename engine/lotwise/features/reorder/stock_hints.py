"""A hint on unread columns that would change today's orders, with the flags that read them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lotwise.features.reorder.stock_columns import (
    BLOCKED,
    CLOSED,
    COMMITTED,
    DISCONTINUED,
    DUE,
    EXPIRY,
    INCOMING,
    RECEIVED,
    STILL_OPEN,
    STOCK,
    StockColumn,
    role_of,
    stock_columns,
)
from lotwise.files.table import Table
from lotwise.notation.words import first_fitting
from lotwise.options import Options
from lotwise.parameters.binding.column_feeds import is_source_in, mapped_feed
from lotwise.parameters.binding.conversion import inputs_from
from lotwise.parameters.binding.feeds import Binding
from lotwise.parameters.expressions.sql_words import sql_name
from lotwise.parameters.headers.readings import read_header
from lotwise.parameters.registry import OFFERS_PREFIX, parameter_named
from lotwise.phrases import column_flag, ignore_flag
from lotwise.tables.column_names import matching_header

_LATE_DAYS = 30
_GRACE_DAYS = 7
_NONE_IF = "CASE WHEN {column} THEN 0 ELSE {amount} END"
# For each parameter, what a column of each role makes of it. They apply in this order.
_EFFECTS = {
    "on_hand": {
        STOCK: "",  # it becomes the parameter
        EXPIRY: "CASE WHEN {column} < CURRENT_DATE THEN 0 ELSE {amount} END",
        BLOCKED: _NONE_IF,
        COMMITTED: "{amount} - {column}",
    },
    "on_order": {
        INCOMING: "{amount} + {column}",
        RECEIVED: "{amount} - {column}",
        CLOSED: _NONE_IF,
        DUE: f"CASE WHEN {{column}} < CURRENT_DATE - INTERVAL '{_LATE_DAYS} days' "
        "OR {column} > CURRENT_DATE + INTERVAL '{in_time} days' THEN 0 ELSE {amount} END",
    },
    "demand": {DISCONTINUED: _NONE_IF},
}
_ONLY_IN_SUMS = (BLOCKED, RECEIVED, CLOSED)  # they describe one lot or one order, and not a SKU


@dataclass(frozen=True)
class StockHints:
    table: Table
    binding: Binding
    options: Options

    def _unread(self) -> list[StockColumn]:
        """Leaves out a column that a near miss of its header already speaks of."""
        headers = self.table.headers
        candidates = [header for header in headers if role_of(header)]
        if not candidates:
            return []
        used = {*self.binding.headers, *(matching_header(h, headers) for h in self.options.ignore)}
        for name, source in self.options.columns.items():
            if is_source_in(source, headers):
                used.update(mapped_feed(name, source, headers).headers)
        found = []
        for header in candidates:
            reading = read_header(header)
            if header not in used and not (reading and reading.spec.slot not in self.binding.feeds):
                found += stock_columns(self.table, header)
        return found

    def _source(self, slot: str) -> tuple[str, str | None]:
        """A parameter's name, and SQL for the columns that give it now, before any --sum."""
        for name, source in self.options.columns.items():
            if not name.startswith(OFFERS_PREFIX) and parameter_named(name).slot == slot:
                header = matching_header(source, self.table.headers)
                return name, sql_name(header) if header else f"({source})"
        feed = self.binding.feeds.get(slot)
        if feed is None:
            return slot, None
        return feed.spec.name, sql_name(feed.header) if feed.header else None

    @cached_property
    def _days_in_time(self) -> int:
        """An order that is due later comes well after any that could be placed today."""
        lead_time = Binding({"lead_time": self.binding.feeds["lead_time"]})
        longest = 0.0
        for batch in self.table.batches(lead_time.headers or self.table.headers[:1]):
            days = inputs_from(batch, lead_time).column("lead_time")
            longest = max(longest, days[np.isfinite(days)].max(initial=0))
        return math.ceil(longest) + _GRACE_DAYS

    def _cure(self, slot: str, unread: Sequence[StockColumn]) -> tuple[str, list[StockColumn]]:
        """The flag for one parameter, and the columns that it allows for."""
        name, amount = self._source(slot)
        if amount and slot == "on_order":
            amount = f"COALESCE({amount}, 0)"
        is_summed = any(parameter_named(each).slot == slot for each in self.options.sum)
        is_net = any(first_fitting({INCOMING: STILL_OPEN}, each) for each in self.table.headers)
        used = []
        for role, effect in _EFFECTS[slot].items():
            for column in unread:
                if column.role != role or (role in _ONLY_IN_SUMS and not is_summed):
                    continue
                if role == RECEIVED and is_net:
                    continue
                if role == STOCK:
                    if amount or slot in self.binding.feeds:
                        continue
                    amount = sql_name(column.header)
                elif amount:
                    in_time = self._days_in_time if role == DUE else 0
                    amount = effect.format(amount=amount, column=column.sql, in_time=in_time)
                elif role == INCOMING:
                    amount = column.sql
                else:
                    continue
                used.append(column)
        return column_flag(name, amount or ""), used

    def notes(self) -> list[str]:
        unread = self._unread()
        cures = [self._cure(slot, unread) for slot in _EFFECTS]
        flags = [flag for flag, columns in cures if columns]
        used = [column for _, columns in cures for column in columns]
        roles = {column.role for column in used}
        if not used or not (STOCK in roles or "on_hand" in self.binding.feeds):
            return []
        start = "Today's orders leave some columns unread."
        if STOCK in roles:
            start = "There is no order list, for want of on_hand."
        looks = ", and ".join(f"{column.header!r} looks like {column.role}" for column in used)
        late = ""
        if DUE in roles:
            late = (
                f" That leaves out orders that are over {_LATE_DAYS} days late, or due in over "
                f"{self._days_in_time} days."
            )
        ignored = " ".join(dict.fromkeys(ignore_flag(column.header) for column in used))
        return [
            f"{start} Column {looks}. To allow for that, use {' '.join(flags)}, in place of any "
            f"such flag.{late} Otherwise, say {ignored}."
        ]
