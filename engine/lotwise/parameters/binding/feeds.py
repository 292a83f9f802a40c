"""Where each parameter comes from: a column, an expression or a constant."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from lotwise.kernel.model.row import BAD_SLOT, SLOTS
from lotwise.kernel.tiles.inputs import NOT_GIVEN, Codes
from lotwise.parameters.expressions.expression import Expression
from lotwise.parameters.registry import PARAMETERS, specs_of
from lotwise.parameters.spec import ParameterSpec
from lotwise.parameters.statuses import ALL_STATUSES, STATUSES
from lotwise.phrases import plain

# A row's status is BAD_SLOT plus a position here: the kernel's slots, and then the others.
BLAMED_SLOTS = tuple(dict.fromkeys([*SLOTS, *(spec.slot for spec in PARAMETERS.values())]))


@dataclass(frozen=True)
class Feed:
    """One parameter's source: the column `header`, the `expression`, or else `constant`."""

    spec: ParameterSpec
    header: str | None = None
    constant: Any = None
    fill: Any = None
    expression: Expression | None = None
    mark: str = "."  # the decimal mark, where the column is text
    whole_percents: bool = False  # the column says 20 for 20%
    comes_from: str = ""  # "offers" or "history", for which `constant` only stands in

    @property
    def headers(self) -> tuple[str, ...]:
        if self.expression:
            return self.expression.headers
        return () if self.header is None else (self.header,)

    @property
    def for_blanks(self) -> Any:
        """What a blank cell stands for, or None if it is invalid."""
        if self.fill is not None or self.expression:
            return self.fill
        if self.spec.blank_is_absent:
            return NOT_GIVEN
        return 0.0 if self.spec.blank_is_zero else None

    def cells(self, frame: pl.DataFrame) -> pl.Series:
        if self.expression:
            return self.expression.values(frame)
        return frame.get_column(self.headers[0])

    def described(self) -> dict[str, Any]:
        """Return this source's entry in the summary."""
        if self.comes_from:
            return {self.comes_from: True}
        if not self.headers:
            return {"constant": plain(self.constant)}
        entry: dict[str, Any] = {}
        if self.expression:
            entry["expression"] = self.expression.text
        else:
            entry["column"] = self.header
        if self.fill is not None:
            entry["fill"] = plain(self.fill)
        return entry


@dataclass(frozen=True)
class Binding:
    """The sources of all the parameters of a job. `feeds` holds them by kernel slot."""

    feeds: Mapping[str, Feed]
    interest_on: str = "cost"
    customer_credit: str = "cycle"
    notes: tuple[str, ...] = ()
    defaults: Mapping[str, str] = field(default_factory=dict)  # what stands for absent parameters

    @cached_property
    def switches(self) -> dict[str, Any]:
        """The kernel's `UnitFlags`."""
        switches = {
            "interest_on_price": self.interest_on == "price",
            "invoice_credit": self.customer_credit == "invoice",
        }
        for feed in self.feeds.values():
            switches |= feed.spec.switches
        return switches

    @property
    def headers(self) -> list[str]:
        return list(dict.fromkeys(h for feed in self.feeds.values() for h in feed.headers))

    @property
    def payment_terms(self) -> Feed | None:
        feed = self.feeds.get("supplier_credit")
        return feed if feed and feed.spec.is_text else None

    def spec(self, slot: str) -> ParameterSpec:
        return self.feeds[slot].spec if slot in self.feeds else specs_of(slot)[0]

    @cached_property
    def status_codes(self) -> Codes:
        """The position in ALL_STATUSES of each row status, naming the form that the user gave."""
        blamed = [ALL_STATUSES.index(f"invalid_{self.spec(slot).name}") for slot in BLAMED_SLOTS]
        return np.array([*range(BAD_SLOT), *blamed], np.uint8)

    @property
    def statuses(self) -> tuple[str, ...]:
        return ALL_STATUSES if any(feed.spec.option for feed in self.feeds.values()) else STATUSES
