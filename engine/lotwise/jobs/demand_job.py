"""The `demand` job: each SKU's yearly demand and its spread, taken to be steady."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise import __version__
from lotwise.files.storage import checked_path
from lotwise.files.writing import check_output
from lotwise.history.patterns import pattern_notes
from lotwise.history.sales_table import blank_notes, history_recogniser, read_sales
from lotwise.history.window import PER_YEAR, day_text
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.options import Options
from lotwise.phrases import counted
from lotwise.pipeline.output_columns import with_results
from lotwise.pipeline.sink_choice import write_table
from lotwise.pipeline.sources import open_history
from lotwise.pipeline.summary import Summary
from lotwise.tables.keys import key_columns


class _Estimates(NamedTuple):
    """What a history says of each SKU's yearly demand, and of the catalogue as a whole."""

    demand: Floats
    demand_sd: Floats
    known_periods: Integers
    period_totals: Floats  # over all SKUs, with a SKU's mean for what is unknown


@np.errstate(all="ignore")
def _estimate(sums: Floats, per_year: float) -> _Estimates:
    """Scale each SKU's mean and variance to a year. `sums` is overwritten, to spare a copy."""
    unknown = np.isnan(sums)
    sums[unknown] = 0.0
    periods = sums.shape[1] - unknown.sum(axis=1)
    mean = sums.sum(axis=1) / periods
    sums -= np.nan_to_num(mean)[:, None]
    sums[unknown] = 0.0
    variance = np.where(periods > 1, np.einsum("ij,ij->i", sums, sums) / (periods - 1), np.nan)
    return _Estimates(
        demand=mean * per_year,
        demand_sd=np.sqrt(variance * per_year),
        known_periods=periods,
        period_totals=sums.sum(axis=0) + np.nansum(mean),
    )


def _result_frame(keys: pl.DataFrame, estimates: _Estimates) -> pl.DataFrame:
    columns = [
        pl.Series("demand", estimates.demand, nan_to_null=True),
        pl.Series("demand_sd", estimates.demand_sd, nan_to_null=True),
        pl.Series("periods", estimates.known_periods),
    ]
    return with_results(keys, columns)


def _data_notes(result: pl.DataFrame, period: str) -> list[str]:
    """Return warnings on SKUs that cannot be planned."""
    notes = []
    if few := int((result["periods"] < 2).sum()):
        notes.append(
            f"{counted(few, 'SKU has', 'SKUs have')} fewer than two known {period}s, and so no "
            "demand_sd."
        )
    if negative := int((result["demand"] < 0).sum()):
        notes.append(
            f"For {counted(negative, 'SKU')}, returns exceed sales, so the demand is below 0 and "
            "cannot be planned. Use a longer history, or leave returns out with --history-where."
        )
    return notes


def run_demand(source: Any, options: Options) -> tuple[pl.DataFrame, Summary]:
    """Estimate demand from a sales history, and write the result if there is an output."""
    path = options.output and checked_path(options.output)
    if path is not None:
        check_output(path)
    with open_history(source, options, history_recogniser(options)) as table:
        read = read_sales(table, options)
    sales = read.sales
    layout = read.layout
    window = read.window
    estimates = _estimate(sales.sums, PER_YEAR[window.period])
    keys = []
    for cells in key_columns(sales.keys, layout.key):
        stored = table.schema.get(cells.name, pl.String())
        keys.append(
            cells.alias("").cast(stored).alias(cells.name) if stored.is_integer() else cells
        )
    result = _result_frame(pl.DataFrame(keys), estimates)
    start = end = None
    if layout.has_years:
        start, end = map(day_text, window.days)
    summary = Summary(
        lotwise_version=__version__,
        rows=table.rows,
        invalid_rows=sales.unreadable_count,
        skus=result.height,
        period=window.period,
        periods=window.count,
        start=start,
        end=end,
        columns={
            "key": None if layout.sku_columns else " / ".join(layout.key),
            "date": layout.date,
            "quantity": layout.quantity,
        },
        unread_columns=read.unread_columns,
        **sales.balance.summary(),
        first_invalid_rows=sales.first_unreadable,
        warnings=[
            *read.notes,
            *blank_notes(read, options),
            *_data_notes(result, window.period),
            *pattern_notes(estimates.period_totals, window.period),
        ],
    )
    if path is not None:
        write_table(result, path, options.settings() | {"period": window.period})
    return result, summary
