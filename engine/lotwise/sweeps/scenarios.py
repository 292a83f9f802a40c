"""A catalogue under many scenarios: every SKU is optimised again in each, and totalled."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table, regrouped
from lotwise.kernel.loops.order_costs import rented_units
from lotwise.kernel.loops.scenario_totals import TOTALS, scenario_totals
from lotwise.kernel.tiles.cursor import TILE
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.options import Options
from lotwise.parameters.advice import MissingParameterError
from lotwise.parameters.conversion import inputs_from, terms_from
from lotwise.parameters.headers import find_header
from lotwise.parameters.payment_terms import TermCodes
from lotwise.pipeline.runners.runner import Piece
from lotwise.pipeline.sources import read_sides
from lotwise.planning.alternatives import solve_best
from lotwise.planning.faults import unlikely_values
from lotwise.planning.joins import stored_headers, widened_batch
from lotwise.planning.planner import Planner
from lotwise.planning.tally import Tally, brief_tally
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.doubts import doubts_about
from lotwise.sweeps.points import FUSED_FROM, axis_values, check_axes, solve_points, term_axis
from lotwise.threads import spans

# Blocks always start at multiples of this, so that sums round alike on any number of workers.
BLOCK_ROWS = 2**15
_FEWEST_FUSED = 12
_ROWS_AT_ONCE = 2**16


class Subtotal(NamedTuple):
    """TOTALS by group, total and scenario. `today` is the block's cost on its present terms."""

    keys: list[tuple[Any, ...]]
    scenarios: slice
    totals: Floats
    today: float
    rows: int
    doubts: Counter[str]  # rows with each unlikely value
    tally: Tally  # what `optimize` would warn of


@dataclass(frozen=True)
class ScenarioSweep:
    grid: Grid
    planner: Planner
    today: Planner | None  # None when the catalogue lacks a parameter that the scenarios supply
    by: pl.Schema
    fused: bool

    @classmethod
    def of(cls, grid: Grid, options: Options, catalogue: Table) -> "ScenarioSweep":
        sides = read_sides(options, catalogue)
        planner = Planner.of(catalogue, options, sides, axis_values(grid))
        check_axes(grid, planner.binding)
        try:
            today = Planner.of(catalogue, options, sides, {})
        except MissingParameterError:
            today = None
        table = sides.onto(catalogue)
        headers = [find_header(name, table.headers, "--by") for name in options.by]
        fused = grid.size >= _FEWEST_FUSED and grid.size * table.rows >= FUSED_FROM
        schema = pl.Schema({header: table.schema[header] for header in dict.fromkeys(headers)})
        if nested := [header for header, dtype in schema.items() if dtype.is_nested()]:
            raise InputError(f"Column {nested[0]!r} is nested. Give --by a column of plain values.")
        fused = fused and not planner.binding.payment_terms  # that loop chooses no payments
        return cls(grid, planner, today, schema, fused)

    @property
    def headers(self) -> list[str]:
        today = self.today.headers if self.today else []
        return stored_headers([*self.planner.headers, *today, *self.by], self.planner.joins)

    def _groups(self, block: pl.DataFrame) -> tuple[list[tuple[Any, ...]], Integers]:
        groups = np.zeros(block.height, np.int64)
        if not self.by:
            return [()], groups
        keys = [
            block[h].fill_nan(None) if dtype.is_float() else block[h]
            for h, dtype in self.by.items()
        ]
        rows = pl.DataFrame({f"key{at}": cells for at, cells in enumerate(keys)})
        found = rows.with_row_index("rows").group_by(rows.columns).agg("rows")
        groups[found["rows"].explode(empty_as_null=False).to_numpy()] = np.repeat(
            np.arange(found.height), found["rows"].list.len()
        )
        return found.drop("rows").rows(), groups

    def _today(self, block: pl.DataFrame) -> Floats:
        """Each SKU's present cost, and its net price; NaN where there is none."""
        today = np.full((2, block.height), np.nan)
        if self.today is not None:
            best = solve_best(
                inputs_from(block, self.today.binding), terms_from(block, self.today.binding)
            )
            today[0] = best.solved.cost
            if "unit_cost" in self.today.binding.feeds:
                today[1] = best.inputs["unit_cost"]
        return today

    def _doubts(self, block: pl.DataFrame) -> Counter[str]:
        inputs, terms = (
            inputs_from(block, self.planner.binding),
            None if term_axis(self.grid) else terms_from(block, self.planner.binding),
        )
        doubts = doubts_about(self.grid, inputs, self.planner.binding, terms)
        today = (
            unlikely_values(inputs_from(block, self.today.binding), self.today.binding)
            if self.today
            else {}
        )
        return doubts | Counter(today)

    def _written_out(
        self, block: pl.DataFrame, span: slice, today: Floats, groups: Integers, count: int
    ) -> Floats:
        """`scenario_totals` by way of the main loop, which vectorises over SKUs instead."""
        inputs = inputs_from(block, self.planner.binding)
        terms = None if term_axis(self.grid) else terms_from(block, self.planner.binding)
        totals = np.zeros((count, len(TOTALS), span.stop - span.start))
        for some in spans(span.stop - span.start, max(_ROWS_AT_ONCE // block.height, 1)):
            width, first = some.stop - some.start, span.start + some.start
            values = self.grid.by_slot(slice(first, first + width))
            sku = np.tile(np.arange(block.height), width)
            factors = {slot: np.repeat(each, block.height) for slot, each in values.items()}
            codes = TermCodes(terms.codes[sku], terms.options) if terms else None
            best = solve_points(inputs.take(sku), factors, self.grid, codes)
            cost, rented = best.solved.cost, rented_units(best.inputs, best.solved.qty)
            with np.errstate(all="ignore"):
                change, bought = cost - today[0][sku], best.inputs.purchases + 0 * cost
                dearer = (
                    best.inputs.demand * (best.inputs["unit_cost"] - today[1][sku]) + 0 * change
                )
            figures = (cost, change, dearer, bought, rented, rented > 0, np.isnan(cost))
            cell = np.add.outer(np.arange(width), groups * width).ravel()
            for at, amounts in enumerate(figures):
                sums = np.bincount(cell, np.where(np.isnan(amounts), 0.0, amounts), count * width)
                totals[:, at, some] = sums.reshape(count, width)
        return totals

    def subtotals(self, piece: Piece, scenarios: slice) -> list[Subtotal]:
        return [
            self._subtotal(block, slice(start, min(start + TILE, scenarios.stop)))
            for block in regrouped(piece.batches(), BLOCK_ROWS, BLOCK_ROWS)
            for start in range(scenarios.start, scenarios.stop, TILE)
        ]

    def _subtotal(self, block: pl.DataFrame, span: slice) -> Subtotal:
        block, unmatched = widened_batch(block, self.planner.joins)
        (keys, groups), today = self._groups(block), self._today(block)
        if self.fused:
            inputs, factors = inputs_from(block, self.planner.binding), self.grid.by_slot(span)
            totals = scenario_totals(inputs, factors, today, groups, len(keys))
        else:
            totals = self._written_out(block, span, today, groups, len(keys))
        once = (0.0, Counter[str]()) if span.start else (np.nansum(today[0]), self._doubts(block))
        tally = Tally(unmatched=[] if span.start else unmatched)
        if self.today and not span.start:
            tally.add(brief_tally(self.today, block, self.today.plan(block), 0))
        return Subtotal(keys, span, totals, float(once[0]), block.height, once[1], tally)
