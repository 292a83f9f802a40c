"""What a feature is: the hooks through which it takes part in a job.

Shared code calls each hook on every feature of the job, in order, and never asks which they are.
Hooks run once for a job or once for a batch, so they cost nothing by the row.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import polars as pl

from lotwise.files.table import Table
from lotwise.kernel.tiles.inputs import Inputs
from lotwise.options import Options
from lotwise.parameters.binding.feeds import Binding
from lotwise.parameters.binding.one_currency import Claim
from lotwise.parameters.binding.rules import BindingRules
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.candidates import Candidates, Skus, Ways
from lotwise.planning.feature_wording import Baseline, Figures, Influence, Wording
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.shards import Shards
from lotwise.planning.solver import Solver
from lotwise.planning.totals.tally import Tally
from lotwise.tables.keys import Key

# Opens a source behind the job's guards, given what to call it, the headers of its key, and any
# test of its own for whether a cell looks like a header.
OpenTable: TypeAlias = Callable[
    [Any, str, Sequence[str], Callable[[str], bool] | None], AbstractContextManager[Table]
]


class Remarks(NamedTuple):
    about: Mapping[str, Any] = {}  # entries of the summary that describe the inputs
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Feature(BindingRules):
    """A feature, as one job uses it. It is sent to workers, so it must stay picklable.

    `BindingRules` has the hooks for what it requires and refuses, and `wording` its text.
    """

    table_option: ClassVar[str] = ""  # the option that names a table of its own
    needs_every_way: ClassVar[bool] = True  # False if it looks only at the chosen orders
    needs_all_rows: ClassVar[bool] = False  # a query cannot be streamed through it
    adds_ways_to_buy: ClassVar[bool] = False
    marker_column: ClassVar[str] = ""  # shows that a table is an earlier plan with this feature
    other_columns: ClassVar[tuple[str, ...]] = ()
    # An earlier plan's columns that stay, as inputs, unless they are written again.
    reusable_columns: ClassVar[tuple[str, ...]] = ()
    totals: ClassVar[Mapping[str, str]] = {}  # for a result column, the summary's key for its sum
    baseline: ClassVar[Baseline | None] = None
    wording: ClassVar[Wording] = Wording()

    options: Options
    tables: Mapping[str, Any]  # what `read_table` gave each feature, by its `table_option`
    # These are known from `settled` on.
    binding: Binding = field(default_factory=lambda: Binding({}))
    key: Key = ()
    supplier: str | None = None

    # Before the job.

    @classmethod
    def read_table(cls, options: Options, catalogue: Table, open_table: OpenTable) -> Any:
        """Read the table that `table_option` names."""
        return None

    @classmethod
    def earlier_columns(cls, headers: Sequence[str]) -> set[str]:
        """Which of an earlier plan's last columns it wrote."""
        if cls.marker_column in headers:
            return {cls.marker_column, *cls.other_columns}
        return set()

    @classmethod
    def for_earlier_plan(cls, plan: Table, results: Collection[str], options: Options) -> Options:
        """The options under which to explain or sweep a plan that has these result columns."""
        return options

    def named_columns(self) -> list[str]:
        """The catalogue's columns that its options name."""
        return []

    def catalogue_options(self, options: Options, headers: Sequence[str]) -> Options:
        """The options, less what is meant for its own table."""
        return options

    def settled(self, catalogue: Table) -> Self | None:
        """The feature, ready for any batch; or None if the parameters leave it nothing to do."""
        return self

    def currency_claims(self) -> list[Claim] | None:
        """What its own amounts say of their currency; None if it never compares two rows."""
        return None

    def table_digest(self) -> str | None:
        """What changes when its table does, so that a run is not resumed with another."""
        return None

    @property
    def headers(self) -> list[str | None]:
        """The catalogue's columns that `read` uses."""
        return []

    # For each batch, in this order.

    def read(self, frame: pl.DataFrame, skus: Skus) -> Skus:
        return skus

    def shape_ways(self, ways: Ways, skus: Skus) -> Ways:
        """Add ways to buy, or change their inputs, before they are solved."""
        return ways

    def solver(self, usual: Solver) -> Solver:
        """What solves the ways."""
        return usual

    def review(self, candidates: Candidates) -> None:
        """Look at the solved ways, before one is chosen."""

    def add_columns(self, plan: Plan) -> None:
        """Add its result columns."""

    def no_order_clause(self, inputs: Inputs) -> str:
        """What ends the reason why this one row has no allowed order."""
        return ""

    def count_for_warnings(self, tally: Tally, batch: PlannedBatch) -> None:
        """Tally what `remarks` needs. Every job does this, so it must be quick."""

    def count_for_summary(self, tally: Tally, batch: PlannedBatch) -> None:
        """Tally what `summary` needs, beyond the sums of the columns in `totals`."""

    def suppliers(self, batch: PlannedBatch, names: pl.Series | None) -> pl.Series | None:
        """Whom each SKU is bought from. `names` are those known so far, if any are."""
        return names

    def count_for_report(self, tally: Tally, batch: PlannedBatch, suppliers: pl.Series) -> None:
        """Tally what its sections of the report need."""

    def describe_gain(self, best: Alternatives, before: Alternatives, row: int) -> dict[str, Any]:
        """What it changed in one of the SKUs that gain most."""
        return {}

    # After the last batch.

    def remarks(self, tally: Tally) -> Remarks:
        return Remarks()

    def summary(self, tally: Tally) -> dict[str, Any]:
        """Its entries in the summary, beyond its `totals`."""
        return {}

    # For sweeps and explanations.

    def axis_notes(self, axis: str, slot: str) -> list[str]:
        """Warnings about an axis that changes this slot."""
        return []

    def explained_inputs(self, inputs: Inputs) -> Inputs:
        """One SKU's inputs, as its cost curve should show them."""
        return inputs

    def influences(
        self, found: list[Influence], inputs: Inputs, results: Figures
    ) -> list[Influence]:
        """What each parameter does to one SKU, given what it would do with no such feature."""
        return found


@dataclass(frozen=True)
class Decision:
    """`allotments` hold each piece's part of the decision, wherever that piece's shard lives."""

    allotments: Shards
    summary: dict[str, Any]
    page_values: dict[str, Any] = field(default_factory=dict)  # for the report


@dataclass(frozen=True)
class AcrossSkus(Feature, ABC):
    """A feature that can plan no SKU before it has seen them all. A job has at most one.

    The catalogue is read twice. First `gather` makes a shard of each piece, and `decide` turns
    the shards into allotments. Then `apply` plans each piece with its own allotment.
    """

    needs_all_rows = True

    def currency_claims(self) -> list[Claim]:
        return []

    @abstractmethod
    def gather(self, candidates: Candidates) -> Any: ...

    @abstractmethod
    def decide(self, shards: Shards) -> Decision: ...

    @abstractmethod
    def apply(self, candidates: Candidates, allotment: Any) -> Plan: ...

    @abstractmethod
    def empty_allotment(self, candidates: Candidates) -> Any:
        """For a batch of no SKUs, whose plan gives the output's schema."""
