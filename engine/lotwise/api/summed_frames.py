"""Plan a frame whose rows are added up first. The result has other rows, so it is a new frame."""

from typing import Any

import polars as pl
import pyarrow as pa

from lotwise.api.polars_frames import plan_polars
from lotwise.files.frames import FrameTable, as_polars, is_pandas
from lotwise.options import Options
from lotwise.pipeline.side_tables import read_sides
from lotwise.pipeline.sources import read_options
from lotwise.pipeline.summed_rows import SummedTable, gives_sums, summed_catalogue


def plan_summed(frame: Any, options: Options) -> tuple[Any, str] | None:
    """The plan, of the frame's own kind, and the warning; None if only joined tables add up."""
    if isinstance(frame, str):
        return None
    if isinstance(frame, pl.LazyFrame) and not gives_sums(frame.collect_schema().names(), options):
        return None  # so that the query stays lazy
    whole = FrameTable(as_polars(frame, "The frame"), read_options(options))
    table = summed_catalogue(whole, options)
    if not isinstance(table, SummedTable):
        return None
    plan, warning = plan_polars(table.frame, options, read_sides(options, table))
    warning = "\n".join(filter(None, [*table.notes, warning]))
    if isinstance(frame, pl.LazyFrame):
        return plan.lazy(), warning
    if isinstance(frame, pa.Table):
        return plan.to_arrow(), warning
    return (plan.to_pandas() if is_pandas(frame) else plan), warning
