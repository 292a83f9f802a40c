"""A catalogue under many scenarios: every SKU is optimised again in each, and totalled."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table, regrouped
from lotwise.kernel.loops.order_costs import rented_units
from lotwise.kernel.loops.scenario_totals import TOTALS, scenario_totals
from lotwise.kernel.tiles.cursor import TILE
from lotwise.kernel.tiles.inputs import Floats, Inputs, Integers
from lotwise.options import Options
from lotwise.parameters.binding import MissingParameterError, bind
from lotwise.parameters.headers import find_header
from lotwise.parameters.intake import Intake, settle
from lotwise.parameters.payment_terms import TermCodes
from lotwise.pipeline.runners.runner import Piece
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.points import FUSED_FROM, bind_axes, solve_points, term_axis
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
    rows: int = 0


class Today(NamedTuple):
    """Each SKU's present cost, and its payment discount as a share and as an amount a year."""

    cost: Floats
    discount: Floats
    saved: Floats | float


def _worth(share: Floats, inputs: Inputs) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(share == 0, 0.0, share * inputs.purchases)


@dataclass(frozen=True)
class ScenarioSweep:
    grid: Grid
    intake: Intake
    today: Intake | None  # None when the catalogue lacks a parameter that the scenarios supply
    by: pl.Schema
    fused: bool

    @classmethod
    def of(cls, grid: Grid, options: Options, table: Table) -> "ScenarioSweep":
        intake = settle(bind_axes(options, grid, table.headers), table)
        try:
            today = settle(bind(options, table.headers, axes={}), table)
        except MissingParameterError:
            today = None
        headers = [find_header(name, table.headers, "--by") for name in options.by]
        fused = grid.size >= _FEWEST_FUSED and grid.size * table.rows >= FUSED_FROM
        schema = pl.Schema({header: table.schema[header] for header in dict.fromkeys(headers)})
        if nested := [header for header, dtype in schema.items() if dtype.is_nested()]:
            raise InputError(f"Column {nested[0]!r} is nested. Give --by a column of plain values.")
        # The fused loop chooses no payments, and takes today's discounts as fixed amounts.
        buys_differently = any(axis.form.slot in ("demand", "unit_cost") for axis in grid.axes)
        if intake.binding.payment_terms or (
            buys_differently and today and today.binding.payment_terms
        ):
            fused = False
        return cls(grid, intake, today, schema, fused)

    @property
    def headers(self) -> list[str]:
        today = self.today.binding.headers if self.today else []
        return list(dict.fromkeys([*self.intake.binding.headers, *today, *self.by]))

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
        groups[found["rows"].explode().to_numpy()] = np.repeat(
            np.arange(found.height), found["rows"].list.len()
        )
        return found.drop("rows").rows(), groups

    def _today(self, block: pl.DataFrame) -> Today:
        if self.today is None:
            return Today(np.full(block.height, np.nan), np.zeros(block.height), 0.0)
        inputs = self.today.inputs(block)
        best, discount = solve_points(inputs, {}, Grid(()), self.today.terms(block))
        discount = np.broadcast_to(discount, block.height)
        return Today(best.solved.cost, discount, _worth(discount, inputs))

    def _written_out(
        self, block: pl.DataFrame, span: slice, today: Today, groups: Integers, count: int
    ) -> Floats:
        """`scenario_totals` by way of the main loop, which vectorises over SKUs instead."""
        inputs = self.intake.inputs(block)
        terms = None if term_axis(self.grid) else self.intake.terms(block)
        totals = np.zeros((count, len(TOTALS), span.stop - span.start))
        for some in spans(span.stop - span.start, max(_ROWS_AT_ONCE // block.height, 1)):
            width, first = some.stop - some.start, span.start + some.start
            values = self.grid.by_slot(slice(first, first + width))
            sku = np.tile(np.arange(block.height), width)
            factors = {slot: np.repeat(each, block.height) for slot, each in values.items()}
            codes = TermCodes(terms.codes[sku], terms.options) if terms else None
            best, discount = solve_points(inputs.take(sku), factors, self.grid, codes)
            cost, rented = best.solved.cost, rented_units(best.inputs, best.solved.qty)
            # Only a change in the rate of discount counts, as purchases themselves do not.
            won = _worth((discount - today.discount[sku]) / (1 - discount), best.inputs)
            figures = (cost, cost - today.cost[sku] - won, rented, rented > 0, np.isnan(cost))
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
        (keys, groups), today = self._groups(block), self._today(block)
        if self.fused:
            inputs, factors = self.intake.inputs(block), self.grid.by_slot(span)
            totals = scenario_totals(inputs, factors, today.cost - today.saved, groups, len(keys))
        else:
            totals = self._written_out(block, span, today, groups, len(keys))
        cost_today = float(np.nansum(today.cost)) if span.start == 0 else 0.0
        return Subtotal(keys, span, totals, cost_today, block.height)
