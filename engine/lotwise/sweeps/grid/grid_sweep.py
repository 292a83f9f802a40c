"""Solve a grid's points, as rows or reduced box by box."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Write
from lotwise.kernel.loops.orders.best_orders import Solved
from lotwise.kernel.loops.sweeps.grid_reduction import (
    FIRST_INVALID,
    NOWHERE,
    GroupStatistics,
    fold_grid,
    fold_solved,
)
from lotwise.kernel.tiles.inputs import Floats
from lotwise.options import Options
from lotwise.parameters.binding.bind import bind
from lotwise.parameters.binding.constants import by_slot
from lotwise.parameters.binding.conversion import constant_inputs, constant_terms
from lotwise.parameters.binding.feeds import Binding
from lotwise.parameters.payment_terms import TermCodes, parse_terms
from lotwise.parameters.registry import LEVERS, parameter_named
from lotwise.phrases import plain
from lotwise.planning.checks.faults import describe_fault
from lotwise.planning.result_columns import as_series, main_columns
from lotwise.sweeps.axes import Grid
from lotwise.sweeps.doubts import count_doubts, extreme
from lotwise.sweeps.grid.grid_layout import ROWS_PER_SPAN, Layout
from lotwise.sweeps.points import check_axes, solve_points, varied_terms


def _check_axes_for_grid(grid: Grid, options: Options) -> None:
    """Refuse axes that only a catalogue can have, and any that is also set as a constant."""
    constants = by_slot(options.constants)
    for axis in grid.axes:
        if axis.scales:
            raise InputError(
                "--scale multiplies a catalogue's values. "
                f"Name one, or use --vary {axis.spec.name}=..."
            )
        if axis.spec.name in LEVERS:
            raise InputError(f"{axis.name} is an axis for a catalogue. Name its file.")
        if axis.spec.slot in constants:
            raise InputError(f"{axis.name} is both set and varied. Drop one of the two.")


def _by_axes(grid: Grid, options: Options) -> Grid:
    """The axes that --by names."""
    axes = {axis.spec.slot: axis for axis in grid.axes}
    slots = [parameter_named(name).slot for name in options.by]
    if len(slots) > 2 or len(set(slots)) < len(slots) or not set(slots) <= axes.keys():
        names = ", ".join(axis.name for axis in grid.axes)
        raise InputError(f"--by takes one or two of the axes: {names}.")
    return Grid(tuple(axes[slot] for slot in slots))


@dataclass(frozen=True)
class GridSweep:
    """All that a task needs to solve any part of a grid."""

    grid: Grid
    binding: Binding  # each axis is bound to 1, so that its values act as factors
    by: Grid  # a point of this is a group in the reduction

    @classmethod
    def of(cls, grid: Grid, options: Options) -> "GridSweep":
        _check_axes_for_grid(grid, options)
        by = _by_axes(grid, options)
        binding = bind(options, axes={axis.spec.name: 1.0 for axis in grid.axes})
        check_axes(grid.axes, binding)
        return cls(grid, binding, by)

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.grid, self.by, bool(self.binding.payment_terms))

    def _solve(self, factors: Mapping[str, Floats]) -> Solved:
        rows = len(next(iter(factors.values())))
        terms = None if varied_terms(self.grid) else constant_terms(self.binding, rows)
        return solve_points(constant_inputs(self.binding, rows), factors, self.grid, terms).solved

    def doubts(self) -> Counter[str]:
        """What is doubtful at the point where every axis is at its extreme."""
        ends = {axis.spec.slot: np.array([extreme(axis)]) for axis in self.grid.axes}
        terms: TermCodes | None
        if labels := varied_terms(self.grid):
            codes = ends.pop("supplier_credit").astype(np.int64)
            terms = TermCodes(codes, [parse_terms(text) for text in labels])
        else:
            terms = constant_terms(self.binding, 1)
        largest = constant_inputs(self.binding, 1).with_values(**ends)
        return count_doubts(self.grid.axes, largest, terms, self.binding)

    def rows(self, span: slice) -> tuple[pl.DataFrame, GroupStatistics]:
        """These points' rows, and their overall reduction."""
        factors = self.grid.by_slot(span)
        solved = self._solve(factors)
        varied = [axis.series(factors[axis.spec.slot]) for axis in self.grid.axes]
        results = [
            as_series(name, column) for name, column in main_columns(solved, self.binding).items()
        ]
        frame = pl.DataFrame(varied + results)
        return frame, fold_solved(solved, np.zeros(1, np.int64), np.array([span.start]))

    @staticmethod
    def write_rows(write: Write, job: "GridSweep", span: slice) -> GroupStatistics:
        """Write these points' rows, and return their overall reduction."""
        folded = GroupStatistics.empty(0, 1)
        for start in range(span.start, span.stop, ROWS_PER_SPAN):
            frame, part = job.rows(slice(start, min(start + ROWS_PER_SPAN, span.stop)))
            folded.merge(part)
            write(frame)
        return folded

    def _fold_box(self, index: int) -> GroupStatistics:
        layout = self.layout
        down, across = layout.box(index)
        lines = np.arange(down.start, down.stop)
        groups = lines // (layout.lines.size // self.by.size)
        first_points = lines * layout.inner.size + across.start
        outer = layout.lines.by_slot(down)
        inner = layout.inner.by_slot(across)
        if layout.fused:
            line_inputs = constant_inputs(self.binding, len(lines)).with_values(**outer)
            return fold_grid(line_inputs, inner, groups, first_points)
        width = across.stop - across.start
        factors = {slot: np.repeat(values, width) for slot, values in outer.items()}
        factors |= {slot: np.tile(values, len(lines)) for slot, values in inner.items()}
        return fold_solved(self._solve(factors), groups, first_points)

    def fold_boxes(self, boxes: slice) -> GroupStatistics:
        """Reduce consecutive boxes, for the groups that they touch."""
        layout = self.layout
        lines_per_group = layout.lines.size // self.by.size
        first_lines, _ = layout.box(boxes.start)
        last_lines, _ = layout.box(boxes.stop - 1)
        first_group = first_lines.start // lines_per_group
        last_group = (last_lines.stop - 1) // lines_per_group
        folded = GroupStatistics.empty(first_group, last_group - first_group + 1)
        for index in range(boxes.start, boxes.stop):
            folded.merge(self._fold_box(index))
        return folded

    def first_fault(self, folded: GroupStatistics) -> dict[str, Any] | None:
        """Describe an invalid point and why it is so, if there is one."""
        point = int(folded.counts[:, FIRST_INVALID].min())
        if point == NOWHERE:
            return None
        order = self.layout.order
        factors = order.by_slot(slice(point, point + 1))
        inputs = constant_inputs(self.binding, 1).with_values(**factors)
        fault = describe_fault(int(self._solve(factors).status[0]), inputs, 0, self.binding, {})
        values = {cells.name: plain(cells[0]) for cells in order.series(np.array([point]))}
        return fault | {"values": values}
