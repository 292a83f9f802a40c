"""Plan a block in some scenarios, and total it: in the fused loop where that applies."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from lotwise.files.table import Write
from lotwise.kernel.loops.orders.best_orders import Solved
from lotwise.kernel.loops.orders.order_costs import price_orders
from lotwise.kernel.loops.sweeps.scenario_totals import (
    KEEPS_TERMS,
    REPLANNING,
    TOTALS,
    Figures,
    ScenarioTerms,
    add_scenarios,
    row_totals,
)
from lotwise.kernel.model.row import LIMIT_SLOTS, MODEL_SLOTS, SLOTS, UnitFlags
from lotwise.kernel.tiles.cursor import TILE
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.parameters.model_parameters import PAYMENT_TERMS
from lotwise.parameters.payment_terms import TermCodes, parse_terms
from lotwise.parameters.registry import PARAMETERS
from lotwise.pipeline.output_columns import kept_names
from lotwise.planning.alternatives import ways_to_pay
from lotwise.planning.candidates import Skus
from lotwise.planning.plan import Plan
from lotwise.planning.planner import Allotment, Planner
from lotwise.planning.result_columns import Column, Gaps, Numbers, as_series, main_columns
from lotwise.planning.totals.tally import REVISION
from lotwise.sweeps.scenarios.effects import Effect, in_unit_of, is_other_kind
from lotwise.sweeps.scenarios.further_figures import change_column, figure_values, summed_changes
from lotwise.sweeps.scenarios.scenario_sets import GroupKey, Scenarios
from lotwise.sweeps.scenarios.sku_blocks import SkuBlock, figures_of

ROWS_AT_ONCE = 2**16
_MOST_FUSED_KINDS = 16
_TERMS = PARAMETERS[PAYMENT_TERMS]


@dataclass(frozen=True)
class Subtotal:
    """A block's TOTALS and further changes. `totals` is by group, total and scenario."""

    keys: list[GroupKey]
    scenarios: slice
    totals: Floats
    rows: int

    @property
    def evaluations(self) -> int:
        """The number of SKUs times the number of scenarios."""
        return int(self.rows * self.totals.shape[-1])

    def to_json(self) -> dict[str, Any]:
        """The form kept in a part's footer. Parts hold rows for each SKU, and so have no groups."""
        span = [self.scenarios.start, self.scenarios.stop]
        totals = self.totals.tolist()
        return {"scenarios": span, "totals": totals, "rows": self.rows, "revision": REVISION}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Subtotal":
        return cls([()], slice(*stored["scenarios"]), np.array(stored["totals"]), stored["rows"])

    @staticmethod
    def is_current(stored: dict[str, Any]) -> bool:
        return stored.get("revision") == REVISION


def changed_skus(block: SkuBlock, scenarios: Scenarios, span: slice) -> Skus:
    """The block's SKUs as each of these scenarios has them, one scenario after another."""
    meets = block.meets
    kind = block.kind
    group = None
    if scenarios.probe:  # its values differ by group, so each kind is split by group
        pairs, kind = np.unique(kind * len(block.keys) + block.groups, return_inverse=True)
        meets = meets[pairs // len(block.keys)]
        group = pairs % len(block.keys)
    with np.errstate(all="ignore"):
        effect = Effect.of(scenarios.steps(span, block.keys), meets, group)
        return effect.applied(block.skus, kind, span.stop - span.start, scenarios.term_labels)


def _held_orders(planner: Planner, plan: Plan) -> tuple[Figures, Floats, dict[str, Column]]:
    """Today's orders, what planning again saves, and their columns. A SKU with none is planned."""
    held = plan.baselines["annual_saving"]
    kept = ~np.isnan(held.solved.cost)
    priced = price_orders(held.inputs, held.solved.qty)._replace(cost=held.solved.cost)
    either: Any = partial(np.where, kept)
    solved = Solved(*map(either, priced, plan.solved))
    figures = Figures(*map(either, figures_of(held), figures_of(plan.best)))
    saving = np.where(kept, plan.numbers("annual_saving"), 0.0)
    columns = main_columns(solved, planner.binding)
    return figures, saving, columns | {TOTALS[REPLANNING]: Gaps(solved).amount(saving)}


def _sku_rows(
    scenarios: Scenarios,
    block: SkuBlock,
    span: slice,
    figures: Figures,
    columns: dict[str, Column],
    changes: dict[str, Column],
) -> pl.DataFrame:
    """The rows of --per-sku: which scenario, which SKU, its results, and what describes it."""
    assert block.names is not None
    width = span.stop - span.start
    cost_today, price_today = np.tile(block.today[:2], width)
    change_in_purchases = np.nan_to_num(figures.demand * (figures.price - price_today))
    change = figures.cost - cost_today + change_in_purchases
    labels = scenarios.series(np.repeat(np.arange(span.start, span.stop), block.rows))
    columns = columns | {"change_from_today": Numbers(change)} | changes
    results = [as_series(name, column) for name, column in columns.items()]
    key, about, order_today = block.names
    taken = [cells.name for cells in (*labels, *results, order_today)]

    def repeated(columns: list[pl.Series]) -> list[pl.Series]:
        """Under other names, if a result has theirs."""
        names = kept_names([cells.name for cells in columns], taken)
        return [
            pl.concat([cells.alias(str(name))] * width)
            for cells, name in zip(columns, names, strict=True)
        ]

    order_today = pl.concat([order_today] * width)
    return pl.DataFrame(
        [*labels, *repeated(key), *results, *repeated(about), order_today]
    ).rechunk()


@np.errstate(all="ignore")
def _planned_totals(
    write: Write | None,
    planner: Planner,
    scenarios: Scenarios,
    block: SkuBlock,
    span: slice,
    allotment: Allotment,
) -> Floats:
    """Total by way of the planner, as `optimize` would, with a row for each scenario and SKU."""
    plan = planner.plan_skus(changed_skus(block, scenarios, span), allotment)
    saving: Any = 0.0
    if planner.options.hold_orders:
        figures, saving, columns = _held_orders(planner, plan)
    else:
        figures = figures_of(plan.best)
        columns = plan.columns
    shape = (len(block.keys), span.stop - span.start)
    totals = row_totals(figures, saving, block.today, block.groups, shape)
    changes: dict[str, Column] = {}
    if today := block.figures_today:
        now = figure_values(list(today), plan, figures)
        by_row = now - np.tile(np.array([*today.values()]), shape[1])
        totals = np.concatenate([totals, summed_changes(by_row, block.groups, shape)], axis=1)
        changes |= zip(map(change_column, today), map(Numbers, by_row), strict=True)
    if write:
        write(_sku_rows(scenarios, block, span, figures, columns, changes))
    return totals


def _settings_by_slot(effect: Effect, unit_flags: UnitFlags) -> dict[str, Floats]:
    """The numbers that each scenario sets for one kind of SKU, in the units of their slots."""
    settings: dict[str, Floats] = {}
    for spec, by_kind in effect.settings.items():
        if spec != _TERMS:
            values = by_kind[0]
            converted = in_unit_of(unit_flags, spec, values)
            earlier = settings.get(spec.slot, np.nan)
            settings[spec.slot] = np.where(~np.isnan(values), converted, earlier)
    return settings


def _paying(
    terms: TermCodes, labels: list[str], effect: Effect, inputs: Inputs, scenarios: int
) -> ScenarioTerms:
    """The ways to pay under the SKUs' own terms, and under the `labels` that scenarios set."""
    all_terms = terms._replace(options=[*terms.options, *map(parse_terms, labels)])
    codes = np.full(scenarios, KEEPS_TERMS)
    for spec, by_kind in effect.settings.items():
        values = by_kind[0]
        given = ~np.isnan(values)
        if spec == _TERMS:
            codes[given] = values[given] + len(terms.options)
        elif spec.slot == _TERMS.slot:  # a plain credit period, which comes after all terms
            codes[given] = len(all_terms.options)
    _, starts, ways = ways_to_pay(all_terms, inputs)
    return ScenarioTerms(all_terms.codes.astype(np.int64) % (len(starts) - 1), codes, starts, ways)


def _add_fused(totals: Floats, block: SkuBlock, effect: Effect, labels: list[str]) -> None:
    """Add to `totals` a block whose SKUs are all of one kind, under the effect on that kind."""
    inputs = block.skus.inputs
    terms = block.skus.terms
    factors = {slot: np.ascontiguousarray(values[0]) for slot, values in effect.factors.items()}
    settings = _settings_by_slot(effect, inputs.unit_flags)
    for slot in list(settings):
        is_always_set = not np.isnan(settings[slot]).any()
        if is_always_set and not (terms and slot == _TERMS.slot):
            # As a factor of 1, it needs no test in the loop.
            factors[slot] = settings.pop(slot) * factors.get(slot, 1.0)
            inputs = inputs.with_values(**{slot: 1.0})
    # A limit that only the scenarios set must still pick the loop with limits.
    absent = {slot: inputs[slot] for slot in settings if slot not in inputs.given}
    inputs = inputs.with_values(**absent)
    paying = _paying(terms, labels, effect, inputs, totals.shape[2]) if terms else None
    add_scenarios(totals, inputs, (factors, settings), paying, block.today, block.groups)


def _fused_totals(planner: Planner, scenarios: Scenarios, block: SkuBlock, span: slice) -> Floats:
    """Total in the fused loop, one kind of SKU at a time."""
    totals = np.zeros((len(block.keys), len(TOTALS), span.stop - span.start))
    steps = scenarios.steps(span)
    for kind, meets in enumerate(block.meets):
        alike = block if len(block.meets) == 1 else block.take(np.flatnonzero(block.kind == kind))
        effect = Effect.of(steps, meets[None])
        if effect.settings or effect.factors:
            _add_fused(totals, alike, effect, scenarios.term_labels)
        else:  # these SKUs are the same in every scenario
            first = slice(span.start, span.start + 1)
            totals += _planned_totals(None, planner, scenarios, alike, first, None)
    return totals


def can_fuse(planner: Planner, scenarios: Scenarios) -> bool:
    """Whether the fused loop applies. It knows only the model's own slots and payment terms."""
    if planner.features or planner.options.per_sku or planner.options.profit:
        return False
    if not planner.binding.feeds.keys() <= set(SLOTS):
        return False
    unit_flags = UnitFlags(**planner.binding.switches)
    has_terms = planner.binding.payment_terms or scenarios.term_labels
    for axis in scenarios.levers:
        if axis.spec.slot not in (*MODEL_SLOTS, *LIMIT_SLOTS):
            return False
        if not axis.scales and is_other_kind(axis.spec, unit_flags):
            return False
        if axis.scales and has_terms and axis.spec.slot == _TERMS.slot:
            return False
    return True


def subtotal(
    write: Write,
    planner: Planner,
    scenarios: Scenarios,
    fused: bool,
    block: SkuBlock,
    span: slice,
    allotment: Allotment = None,
) -> Subtotal:
    """Total a block in a span of scenarios. With --per-sku, write its rows too."""
    fused = fused and len(block.meets) <= _MOST_FUSED_KINDS
    write_rows = write if planner.options.per_sku else None
    at_once = TILE if fused else max(ROWS_AT_ONCE // max(block.rows, 1), 1)
    parts = []
    for start in range(span.start, span.stop, at_once):
        some = slice(start, min(start + at_once, span.stop))
        if fused:
            parts.append(_fused_totals(planner, scenarios, block, some))
        else:
            parts.append(_planned_totals(write_rows, planner, scenarios, block, some, allotment))
    return Subtotal(block.keys, span, np.concatenate(parts, axis=2), block.rows)
