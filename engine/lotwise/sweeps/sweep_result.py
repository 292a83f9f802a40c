"""A sweep's result, and how it is written to an output."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from lotwise.files.storage import checked_path
from lotwise.files.writing import check_output
from lotwise.options import Options
from lotwise.pipeline.summary import Summary
from lotwise.sweeps.axes import Grid


class Question(NamedTuple):
    """What a sweep of scenarios was asked, so that its result can be put in words."""

    by: Sequence[str]  # the columns that name a group of SKUs
    axes: Sequence[str]  # those that come from the grid
    searched: str  # the axis of the break-even, if there is one
    todays_values: Sequence[str]  # of what the scenarios change
    where: str  # the condition that limits the axes, if there is one


class SweepResult(NamedTuple):
    """`table` is a grid's reduction or a catalogue's totals, and `rows` the points, if kept."""

    table: pl.DataFrame
    summary: Summary
    rows: pl.DataFrame | None = None
    statistics: pl.DataFrame | None = None  # the mean and percentiles, with --samples
    question: Question | None = None  # a plain grid has none


def sweep_settings(grid: Grid, options: Options) -> dict[str, Any]:
    """The settings that an output's metadata records."""
    axes = [[axis.name, axis.described()] for axis in grid.axes]
    return options.settings() | {"axes": axes, "by": list(options.by)}


def checked_table_path(options: Options, rows: int = 0) -> str | None:
    """Return the output's path, if there is one, after checking that it can take `rows` rows."""
    if options.output is None:
        return None
    path = checked_path(options.output)
    check_output(path, rows)
    return path
