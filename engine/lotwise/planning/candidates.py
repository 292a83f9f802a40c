"""A batch of SKUs as numbers, and all the ways in which each could be bought."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from lotwise.kernel.tiles.inputs import Floats, Inputs, Integers, Mask
from lotwise.parameters.payment_terms import TermCodes
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.season import Season
from lotwise.planning.solver import Solver
from lotwise.tables.key_index import LabelGroups, take_or_null

PerSku: TypeAlias = Integers | pl.Series | LabelGroups | Season


def _take(values: PerSku, rows: Integers) -> PerSku:
    if isinstance(values, LabelGroups):
        return values._replace(groups=values.groups[rows])
    if isinstance(values, pl.Series):
        return take_or_null(values, rows)
    return values[rows]


@dataclass(frozen=True)
class Skus:
    """`extras` hold what features have read beside the parameters. Each is a `PerSku`."""

    inputs: Inputs
    terms: TermCodes | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)

    def with_extra(self, name: str, values: PerSku) -> "Skus":
        return replace(self, extras={**self.extras, name: values})

    def take(self, rows: Integers) -> "Skus":
        terms = self.terms and self.terms._replace(codes=self.terms.codes[rows])
        extras = {name: _take(values, rows) for name, values in self.extras.items()}
        return Skus(self.inputs.take(rows), terms, extras)


@dataclass(frozen=True)
class Ways:
    """The ways to buy a batch's SKUs, not yet solved. Without `sku`, the rows are the SKUs."""

    inputs: Inputs
    terms: TermCodes | None
    sku: Integers | None = None  # ascending
    offer: Integers | None = None

    def by_row(self, values: Any) -> Any:
        """Each SKU's value, repeated for each of its ways."""
        return values if self.sku is None else values[self.sku]


@dataclass
class Candidates:
    """Every way to buy a batch's SKUs, solved."""

    skus: Skus
    every: Alternatives
    solver: Solver = field(default_factory=Solver)  # which solved them
    competes: Mask | None = None  # the rows of `every` that may be chosen; None for all
    today: Alternatives | None = None  # the ways to buy the current orders
    counts: dict[str, int] = field(default_factory=dict)  # of SKUs that deserve a warning

    @cached_property
    def competing(self) -> Alternatives:
        if self.competes is None:
            return self.every
        return self.every.take(np.flatnonzero(self.competes))

    @cached_property
    def choices(self) -> Alternatives:
        """The competing ways, for a step that may change their orders."""
        return self.solver.choices(self.competing)

    @cached_property
    def cheapest(self) -> tuple[Alternatives, Floats]:
        """Each SKU's cheapest competing way, and its lead over the next."""
        if self.every.sku is None:
            return self.every, np.broadcast_to(np.nan, self.every.skus)
        if self.competes is None:
            return self.every.best_among(np.ones(self.every.inputs.rows, bool))
        return self.every.best_among(self.competes)
