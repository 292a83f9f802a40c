"""A block of the catalogue, read once and ready for any scenario."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.features.current_orders.current_orders_feature import holding_orders
from lotwise.kernel.loops.orders.order_costs import rented_units
from lotwise.kernel.loops.sweeps.scenario_totals import Figures
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.parameters.expressions.expression import Expression
from lotwise.parameters.payment_terms import NO_TERMS, TermCodes
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.candidates import Skus
from lotwise.planning.checks.faults import unlikely_values
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.planner import Allotment, Planner
from lotwise.planning.result_columns import Numbers, as_series
from lotwise.planning.totals.batch_tallies import brief_tally
from lotwise.planning.totals.listed_rows import description_header
from lotwise.planning.totals.tally import Tally
from lotwise.sweeps.doubts import count_doubts
from lotwise.sweeps.scenarios.effects import Effect
from lotwise.sweeps.scenarios.further_figures import figure_values
from lotwise.sweeps.scenarios.scenario_sets import Booleans, GroupKey, Step
from lotwise.tables.joins import stored_headers, with_joined_columns

# Blocks always start at multiples of this, so that sums round alike on any number of workers.
BLOCK_ROWS = 2**15
ORDER_TODAY = "order_qty_today"


class BlockBaseline(NamedTuple):
    """Today's cost and warnings for a block of SKUs."""

    cost_today: float
    doubts: Counter[str]  # rows with each unlikely value
    tally: Tally  # what `optimize` would warn of
    matches: Integers  # how many SKUs meet each condition


class SkuNames(NamedTuple):
    """The columns of --per-sku that are the same in every scenario."""

    key: list[pl.Series]  # which stands before the results
    about: list[pl.Series]  # which follows them
    order_today: pl.Series


@dataclass(frozen=True)
class SkuBlock:
    """A block's numbers, and what the scenarios need to know of each SKU.

    A group is the SKUs with the same --by values. A kind is those that meet the same conditions.
    """

    skus: Skus
    names: SkuNames | None  # only with --per-sku
    today: Floats  # three lines: each SKU's cost, net price and purchases; NaN where it has none
    figures_today: Mapping[str, Floats]  # the `further_figures`
    keys: list[GroupKey]  # each group's --by values
    groups: Integers  # each SKU's position in `keys`
    meets: Booleans  # by kind and condition
    kind: Integers  # each SKU's line in `meets`

    @property
    def rows(self) -> int:
        return len(self.kind)

    def take(self, rows: Integers) -> "SkuBlock":
        return replace(
            self,
            skus=self.skus.take(rows),
            names=None,
            figures_today={name: values[rows] for name, values in self.figures_today.items()},
            today=np.ascontiguousarray(self.today[:, rows]),
            groups=self.groups[rows],
            kind=self.kind[rows],
        )


def describing_headers(planner: Planner, headers: Sequence[str]) -> list[str]:
    """The description and the supplier, which the rows of --per-sku carry."""
    if not planner.options.per_sku:
        return []
    found = dict.fromkeys([description_header(headers), planner.supplier])
    return [header for header in found if header is not None and header not in planner.key]


def figures_of(chosen: Alternatives) -> Figures:
    inputs = chosen.inputs
    rented = rented_units(inputs, chosen.solved.qty)
    return Figures(chosen.solved.cost, inputs.demand, inputs.column("unit_cost"), rented)


def _groups(frame: pl.DataFrame, by: pl.Schema) -> tuple[list[GroupKey], Integers]:
    """Return the key of each group, and each SKU's group."""
    groups = np.zeros(frame.height, np.int64)
    if not by:
        return [()], groups
    keys = [frame[h].fill_nan(None) if dtype.is_float() else frame[h] for h, dtype in by.items()]
    rows = pl.DataFrame({f"key{at}": cells for at, cells in enumerate(keys)})
    found = rows.with_row_index("rows").group_by(rows.columns).agg("rows")
    members = found["rows"].explode(empty_as_null=False).to_numpy()
    groups[members] = np.repeat(np.arange(found.height), found["rows"].list.len())
    return found.drop("rows").rows(), groups


def _kinds(frame: pl.DataFrame, conditions: Sequence[Expression]) -> tuple[Booleans, Integers]:
    """Return which conditions each kind meets, with ALL_SKUS first, and each SKU's kind."""
    kind = np.zeros(frame.height, np.int64)
    meets = np.ones((1, 1), bool)
    for each in conditions:
        # Each kind is split in two, and the halves that have SKUs are numbered afresh.
        half = 2 * kind + each.holds(frame).to_numpy()
        has_skus = np.bincount(half, minlength=2 * len(meets)) > 0
        kind = (np.cumsum(has_skus) - 1)[half]
        kept = np.flatnonzero(has_skus)
        meets = np.column_stack([meets[kept // 2], kept % 2 == 1])
    return meets, kind


@dataclass(frozen=True)
class BlockReader:
    """Turns the catalogue's rows into blocks, and plans them as they are today."""

    planner: Planner  # for the scenarios
    today: Planner | None  # None when the catalogue lacks a parameter that the scenarios supply
    by: pl.Schema
    conditions: Sequence[Expression]
    changes_terms: bool
    extremes: Step  # one scenario, with each lever at its extreme
    term_labels: Sequence[str]
    figures: Sequence[str]  # the `further_figures`
    described_by: Sequence[str]  # the `describing_headers`

    @property
    def headers(self) -> list[str]:
        """The catalogue's columns that must be read."""
        wanted = list(self.planner.headers)
        if self.today:
            wanted += self.today.headers
        wanted += self.by.names()
        for each in self.conditions:
            wanted += each.headers
        if self.planner.key and self.planner.options.per_sku:
            wanted += self.planner.key
        wanted += self.described_by
        return stored_headers(wanted, self.planner.joins)

    def todays_shard(self, frame: pl.DataFrame) -> Any:
        assert self.today is not None
        frame, _ = with_joined_columns(frame, self.today.joins)
        return self.today.gather(self.today.read(frame))

    def _names(self, frame: pl.DataFrame, today: Plan | None) -> SkuNames:
        order = today.columns["order_qty"] if today else Numbers(np.full(frame.height, np.nan))
        return SkuNames(
            key=[frame[header] for header in self.planner.key],
            about=[frame[header] for header in self.described_by],
            order_today=as_series(ORDER_TODAY, order),
        )

    @np.errstate(all="ignore")
    def read(
        self, frame: pl.DataFrame, allotment: Allotment, with_baseline: bool = True
    ) -> tuple[SkuBlock, BlockBaseline | None]:
        frame, unmatched = with_joined_columns(frame, self.planner.joins)
        skus = self.planner.read(frame)
        if self.changes_terms and skus.terms is None:
            skus = replace(skus, terms=TermCodes(np.full(frame.height, NO_TERMS), []))
        today = np.full((3, frame.height), np.nan)
        cost_today, price_today, purchases_today = today
        figures = np.full((len(self.figures), frame.height), np.nan)
        plan = self.today.plan(frame, allotment) if self.today else None
        if plan:
            cost_today[:] = plan.solved.cost
            if "unit_cost" in plan.inputs.given:
                price_today[:] = plan.inputs["unit_cost"]
                purchases_today[:] = np.where(np.isnan(cost_today), np.nan, plan.inputs.purchases)
        if plan and self.figures:
            figures = figure_values(self.figures, plan, figures_of(plan.best))
        if plan and self.planner.options.spread_follows_demand:
            demand_today = np.array(np.broadcast_to(plan.inputs.demand, frame.height))
            skus = replace(skus, inputs=skus.inputs.with_values(spread_demand=demand_today))
        if plan and self.planner.options.hold_orders:
            skus = holding_orders(skus, plan)
        names = self._names(frame, plan) if self.planner.options.per_sku else None
        keys, groups = _groups(frame, self.by)
        meets, kind = _kinds(frame, self.conditions)
        figures_today = dict(zip(self.figures, figures, strict=True))
        block = SkuBlock(skus, names, today, figures_today, keys, groups, meets, kind)
        if not with_baseline:
            return block, None
        tally = Tally(unmatched=unmatched)
        doubts = self._doubts(block)
        if self.today and plan:
            tally.add(brief_tally(self.today, PlannedBatch(frame, plan, 0)))
            doubts |= Counter(unlikely_values(plan.inputs, self.today.binding))
        matches = np.bincount(kind, minlength=len(meets)) @ meets
        return block, BlockBaseline(float(np.nansum(cost_today)), doubts, tally, matches)

    @np.errstate(all="ignore")
    def _doubts(self, block: SkuBlock) -> Counter[str]:
        effect = Effect.of([self.extremes], block.meets)
        largest = effect.applied(block.skus, block.kind, 1, self.term_labels)
        levers = [axis for axis, _ in self.extremes.values]
        return count_doubts(levers, largest.inputs, largest.terms, self.planner.binding)
