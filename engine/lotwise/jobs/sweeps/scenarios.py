"""A catalogue under many scenarios: every SKU is optimised again in each, and totalled."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table, regrouped
from lotwise.jobs.choices import TermCodes
from lotwise.jobs.intake import Intake, settle
from lotwise.jobs.results import joined
from lotwise.jobs.sweeps.axes import Grid
from lotwise.jobs.sweeps.points import FUSED_FROM, bind_axes, solve_points, term_axis
from lotwise.jobs.sweeps.room import check_memory
from lotwise.kernel.cursor import TILE
from lotwise.kernel.detail import rented_units
from lotwise.kernel.inputs import Floats, Inputs, Integers
from lotwise.kernel.scenarios import CHANGE, INVALID, RENTING, TOTALS, scenario_totals
from lotwise.kernel.sums import add_compensated
from lotwise.kernel.threads import spans
from lotwise.parameters.binding import MissingParameterError, bind
from lotwise.parameters.given import Terms
from lotwise.parameters.headers import find_header

# Blocks always start at multiples of this, so that sums round alike on any number of workers.
BLOCK_ROWS = 2**15
_FEWEST_FUSED = 12
_ROWS_AT_ONCE = 2**16
_BYTES_PER_RESULT = 200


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
    def of(cls, grid: Grid, terms: Terms, by: Sequence[str], table: Table) -> "ScenarioSweep":
        intake = settle(bind_axes(terms, grid, table.headers), table)
        try:
            today = settle(bind(terms, table.headers, axes={}), table)
        except MissingParameterError:
            today = None
        headers = [find_header(name, table.headers, "--by") for name in by]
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

    def tasks(self, batches: Iterable[pl.DataFrame]) -> Iterator[tuple[pl.DataFrame, slice]]:
        for block in regrouped(batches, BLOCK_ROWS, BLOCK_ROWS):
            yield from ((block, scenarios) for scenarios in spans(self.grid.size, TILE))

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

    def subtotal(self, task: tuple[pl.DataFrame, slice]) -> Subtotal:
        block, span = task
        (keys, groups), today = self._groups(block), self._today(block)
        if self.fused:
            inputs, factors = self.intake.inputs(block), self.grid.by_slot(span)
            totals = scenario_totals(inputs, factors, today.cost - today.saved, groups, len(keys))
        else:
            totals = self._written_out(block, span, today, groups, len(keys))
        cost_today = float(np.nansum(today.cost)) if span.start == 0 else 0.0
        return Subtotal(keys, span, totals, cost_today, block.height)


class Ledger:
    """Running totals by group and scenario, each with its rounding error."""

    def __init__(self, job: ScenarioSweep) -> None:
        check_memory(job.grid.size, _BYTES_PER_RESULT, "Use fewer scenarios.")
        self._groups: dict[tuple[Any, ...], int] = {} if job.by else {(): 0}
        self._sums = np.zeros((2, 1, len(TOTALS), job.grid.size))
        self._today = np.zeros((2, 1))

    def _positions(self, keys: Iterable[tuple[Any, ...]]) -> list[int]:
        positions = [self._groups.setdefault(key, len(self._groups)) for key in keys]
        _, room, _, scenarios = self._sums.shape
        if len(self._groups) > room:
            check_memory(
                len(self._groups) * scenarios,
                _BYTES_PER_RESULT,
                "Use fewer scenarios, or a coarser --by.",
            )
            self._sums = np.pad(
                self._sums, ((0, 0), (0, max(room // 2, len(self._groups) - room)), (0, 0), (0, 0))
            )
        return positions

    def add(self, part: Subtotal) -> None:
        positions = self._positions(part.keys)
        sums = self._sums[:, positions, :, part.scenarios]
        add_compensated(sums[0], sums[1], part.totals)
        self._sums[:, positions, :, part.scenarios] = sums
        add_compensated(self._today[0], self._today[1], np.array([part.today]))

    def merge(self, other: "Ledger") -> None:
        for sums, today in zip(other._sums, other._today, strict=True):
            self.add(
                Subtotal(list(other._groups), slice(None), sums[: len(other._groups)], today[0])
            )

    @property
    def cost_today(self) -> float:
        return float(self._today.sum())

    @property
    def most_invalid(self) -> int:
        """Invalid rows in the scenario that has most."""
        return int(self._sums[0, :, INVALID].sum(axis=0).max())

    def frame(self, job: ScenarioSweep) -> pl.DataFrame:
        groups, scenarios = np.zeros(1, np.int64), job.grid.size
        keys = pl.DataFrame(list(self._groups) if job.by else None, schema=job.by, orient="row")
        if job.by:
            named = [pl.nth(at).alias(str(at)) for at in range(keys.width)]
            ordered = keys.select(named).with_row_index()
            groups = ordered.sort(ordered.columns[1:], nulls_last=True)["index"].to_numpy()
        totals = self._sums.sum(axis=0)[groups]
        results = job.grid.series(np.tile(np.arange(scenarios), len(groups)))
        for at, name in enumerate(TOTALS):
            values = pl.Series(name, totals[:, at].ravel()).cast(
                pl.Int64 if at in (RENTING, INVALID) else pl.Float64
            )
            results.append(
                values.clear(len(values)) if at == CHANGE and job.today is None else values
            )
        return (
            joined(keys[np.repeat(groups, scenarios)], results) if job.by else pl.DataFrame(results)
        )
