"""Settle a sweep of scenarios before its first row: what changes, and how the SKUs are read."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.kernel.model.row import UnitFlags
from lotwise.options import Options
from lotwise.parameters.binding.feeds import Binding
from lotwise.parameters.binding.one_currency import (
    Claim,
    amount_claims,
    check_one_currency,
    first_clash,
    stated_currencies,
)
from lotwise.parameters.expressions.expression import Expression, condition
from lotwise.parameters.headers.advice import MissingParameterError
from lotwise.parameters.registry import OPTION_LEVERS, ORDER_STEP, PARAMETERS, SHARED_LIMITS
from lotwise.parameters.spec import ParameterSpec
from lotwise.pipeline.settling import bind_catalogue, settle_planner
from lotwise.pipeline.side_tables import SideTables, read_sides
from lotwise.pipeline.sources import open_scenarios
from lotwise.pipeline.summary import remarks
from lotwise.planning.planner import Planner
from lotwise.planning.totals.tally import Tally
from lotwise.sweeps.axes import Axis, Grid
from lotwise.sweeps.doubts import doubt_notes, extreme, spread_notes
from lotwise.sweeps.points import FUSED_FROM, check_axes
from lotwise.sweeps.scenarios.block_totals import can_fuse
from lotwise.sweeps.scenarios.effects import DISCOUNT_LEVERS, is_other_kind
from lotwise.sweeps.scenarios.further_figures import further_figures
from lotwise.sweeps.scenarios.scenario_sets import Scenarios, Step, one_at_a_time, sampled
from lotwise.sweeps.scenarios.scenario_table import (
    currency_claims,
    is_scenario_header,
    read_scenarios,
)
from lotwise.sweeps.scenarios.sku_blocks import BlockBaseline, BlockReader, describing_headers
from lotwise.tables.column_names import find_header

_FEWEST_FUSED = 12
_HOLDING_SLOTS = ("holding_cost", "rented_holding_cost")


class _Requested(NamedTuple):
    """The scenarios that the options ask for, and what was learnt in reading them."""

    scenarios: Scenarios
    conditions: list[Expression]
    notes: list[str]  # on the table of scenarios
    currency_claims: list[Claim]  # what that table says of its currency


def _requested_scenarios(grid: Grid, options: Options, table: Table) -> _Requested:
    conditions: list[Expression] = []
    if options.where is not None:
        if not grid.axes:
            raise InputError(
                "--where limits the axes, and there are none. "
                "Put it in the scenarios' where column."
            )
        conditions.append(condition(options.where, table, "--where"))
    where = len(conditions)  # the position of --where, or else ALL_SKUS
    if options.scenarios is not None:
        with open_scenarios(options.scenarios, options, is_scenario_header) as source:
            listed = read_scenarios(source, table, conditions)
            scenarios = Scenarios(listed, grid, where)
            return _Requested(scenarios, conditions, source.notes, currency_claims(source))
    if options.samples:
        listed = sampled(grid, where, options.samples, options.seed or 0)
        scenarios = Scenarios(listed, Grid(()), where)
    elif options.one_at_a_time:
        scenarios = Scenarios(one_at_a_time(grid, where), Grid(()), where)
    else:
        scenarios = Scenarios(None, grid, where)
    return _Requested(scenarios, conditions, [], [])


def _with_shared_limits(options: Options, scenarios: Scenarios) -> Options:
    """Options under which the catalogue is read as every scenario needs it."""
    for axis in scenarios.levers:
        if axis.spec == ORDER_STEP:
            if not options.joint:
                raise InputError(
                    "order_step is the step of a supplier's calendar. Add --joint, with the "
                    "column that names the supplier."
                )
            options = replace(options, order_step=options.order_step or 1.0)
        if axis.spec not in SHARED_LIMITS:
            continue
        name = axis.spec.name
        Options.of({"joint": options.joint, name: 0.0})  # which refuses the two together
        if getattr(options, name) is not None:
            continue
        is_always = axis.spec in scenarios.always_set or (
            axis in scenarios.grid.axes and not axis.scales
        )
        if not is_always:
            raise InputError(
                f"Not every scenario gives a value for {name}. Give today's with --{name}."
            )
        stand_in: dict[str, Any] = {name: 0.0}
        options = replace(options, **stand_in)
    if options.space is None and not options.rent:
        raise InputError("--no-rent needs a shared warehouse. Give its size with --space.")
    return options


def _check_currency(claims: list[Claim], binding: Binding, table: Table, options: Options) -> None:
    """Refuse scenarios whose amounts are in another currency than the catalogue's."""
    if not claims:
        return
    stated = stated_currencies(table, options)
    catalogue_claims = list(amount_claims(binding.feeds.values(), table))
    if not first_clash(stated):
        catalogue_claims += stated
    check_one_currency([*catalogue_claims, *claims])


def _check_levers(scenarios: Scenarios, planner: Planner, complete: Binding) -> None:
    """Refuse unusable levers. `complete` binds every parameter that any scenario sets."""
    check_axes(scenarios.levers, complete, planner.options.profit)
    unit_flags = UnitFlags(**planner.binding.switches)
    price_varies = bool(complete.payment_terms or planner.binding.payment_terms)
    price_varies |= any(feature.adds_ways_to_buy for feature in planner.features)
    for axis in scenarios.levers:
        if axis.spec in DISCOUNT_LEVERS:
            price_varies = True
            if "unit_cost" not in complete.feeds:
                raise InputError(
                    f"{axis.name} needs a unit_cost. Give one, with --column or --set."
                )
    if not price_varies:
        return
    for axis in scenarios.levers:
        sets_holding_cost = axis.spec.slot in _HOLDING_SLOTS and not axis.scales
        if sets_holding_cost and is_other_kind(axis.spec, unit_flags):
            own = planner.binding.spec(axis.spec.slot).name
            raise InputError(
                f"With offers or payment terms, {axis.name} cannot replace {own} for only some "
                f"SKUs or scenarios. Change {own} instead."
            )


def _stand_ins(specs: Iterable[ParameterSpec]) -> dict[str, Any]:
    """Constants to bind these parameters to, so that they need no column."""
    return {spec.name: "0" if spec.is_text else 1.0 for spec in specs if spec.name in PARAMETERS}


def _scenario_planner(
    catalogue: Table, table: Table, options: Options, sides: SideTables, scenarios: Scenarios
) -> Planner:
    """The planner for the changed SKUs. `table` is the catalogue with its joined columns."""
    always = _stand_ins(scenarios.always_set)
    planner = settle_planner(catalogue, options, sides, always)
    ever_set = {
        axis.spec.slot: axis.spec
        for axis in scenarios.levers
        if not axis.scales and axis.spec.name in PARAMETERS
    }
    axes = _stand_ins(ever_set.values())
    _check_levers(scenarios, planner, bind_catalogue(options, table.headers, sides, axes))
    return planner


def _todays_planner(catalogue: Table, given: Options, sides: SideTables) -> Planner | None:
    """The planner for the unchanged SKUs, or None if only the scenarios give some parameter."""
    try:
        as_it_stands = replace(given, hold_orders=False, rent=given.rent or given.space is None)
        return settle_planner(catalogue, as_it_stands, sides, {})
    except MissingParameterError as error:
        if given.hold_orders or given.break_even or given.profit or given.spread_follows_demand:
            raise InputError(
                f"This sweep compares with today, which is incomplete.\n{error}"
            ) from None
        return None


def _by_columns(table: Table, options: Options) -> pl.Schema:
    """The columns that --by names."""
    headers = [find_header(name, table.headers, "--by") for name in options.by]
    by = pl.Schema({header: table.schema[header] for header in dict.fromkeys(headers)})
    for header, dtype in by.items():
        if dtype.is_nested():
            raise InputError(f"Column {header!r} is nested. Give --by a column of plain values.")
    return by


def _extreme_step(levers: Iterable[Axis]) -> Step:
    """One scenario, in which each lever is at its most doubtful for all SKUs."""
    return Step(np.zeros(1, np.int64), [(axis, np.array([extreme(axis)])) for axis in levers])


@dataclass(frozen=True)
class ScenarioJob:
    """All that a task needs to plan any block of SKUs in any scenario."""

    scenarios: Scenarios
    reader: BlockReader
    fused: bool  # whether one compiled loop solves and totals, in place of the planner
    notes: list[str]  # on the table of scenarios, and on the options

    @classmethod
    def of(cls, grid: Grid, given: Options, catalogue: Table) -> "ScenarioJob":
        given = replace(given, report=None)  # which the planner would take for a plan's
        notes = []
        if given.detail and given.hold_orders:
            given = replace(given, detail=False)
            notes.append("--detail is left out, as held orders are priced only as a whole.")
        sides = read_sides(given, catalogue)
        table = sides.onto(catalogue)
        requested = _requested_scenarios(grid, given, table)
        scenarios = requested.scenarios
        options = _with_shared_limits(given, scenarios)
        today = None
        if given.history is not None:  # so that the forecast is chosen for the catalogue as it is
            today = _todays_planner(catalogue, given, sides)
        planner = _scenario_planner(catalogue, table, options, sides, scenarios)
        today = today or _todays_planner(catalogue, given, sides)
        _check_currency(requested.currency_claims, (today or planner).binding, table, options)
        levers = scenarios.levers
        reader = BlockReader(
            planner=planner,
            today=today,
            by=_by_columns(table, options),
            conditions=requested.conditions,
            changes_terms=any(axis.labels or axis.spec in DISCOUNT_LEVERS for axis in levers),
            extremes=_extreme_step(levers),
            term_labels=scenarios.term_labels,
            figures=further_figures(planner) if today else (),
            described_by=describing_headers(planner, table.headers),
        )
        is_large = scenarios.size >= _FEWEST_FUSED and scenarios.size * catalogue.rows >= FUSED_FROM
        fused = is_large and can_fuse(planner, scenarios)
        return cls(scenarios, reader, fused, [*requested.notes, *notes])

    def remarks(
        self, catalogue: Table, baselines: list[BlockBaseline]
    ) -> tuple[dict[str, Any], list[str]]:
        """Return the part of the summary about other tables, and the warnings."""
        planner = self.reader.planner
        today = self.reader.today
        tally = Tally()
        doubts: Counter[str] = Counter()
        for baseline in baselines:
            tally.add(baseline.tally)
            doubts += baseline.doubts
        about, notes = remarks(catalogue, today or planner, tally)
        notes += self.notes
        notes += planner.binding.notes
        notes += doubt_notes(self.scenarios.levers, planner.binding, doubts)
        for at, each in enumerate(self.reader.conditions, 1):
            if not any(baseline.matches[at] for baseline in baselines):
                notes.append(f"No SKU matches {each.option}, which so changes nothing: {each.text}")
        notes += self._lever_notes()
        notes += spread_notes(self.scenarios.levers, planner.binding, planner.options)
        if today is None and planner.headers:  # a lone SKU needs no today
            notes.append(
                "change_from_today is blank: without the axes, a parameter is missing. "
                "Give today's value with --set."
            )
        return about, list(dict.fromkeys(notes))

    def _lever_notes(self) -> list[str]:
        """Warnings about levers that change more, or less, than they seem to."""
        notes = []
        for axis in self.scenarios.levers:
            if axis.spec in OPTION_LEVERS and self.scenarios.has_where(axis):
                notes.append(f"All SKUs share the {axis.spec.name}, so a where does not limit it.")
            slot = "supplier_credit" if axis.spec in DISCOUNT_LEVERS else axis.spec.slot
            for feature in self.reader.planner.features:
                notes += feature.axis_notes(axis.name, slot)
        return notes
