"""What a forecast needs to know of the whole catalogue, from one pass over a few columns."""

from typing import NamedTuple

import numpy as np
import polars as pl

from lotwise.files.table import Table
from lotwise.history.plan_history import History
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.parameters.binding.conversion import inputs_from
from lotwise.parameters.binding.feeds import Binding
from lotwise.tables.key_index import LabelGroups
from lotwise.tables.keys import Key, key_cells, key_text

_SLOTS = ("unit_cost", "lead_time", "review")
_USUAL_WAIT_DAYS = 28.0  # where the catalogue has no lead time


class Survey(NamedTuple):
    keys: pl.Series  # these three are by the catalogue's row
    sales_rows: Integers  # the history's row, or ABSENT
    unit_costs: Floats  # with the usual one, or 1, where there is none
    categories: Integers  # by the history's row: counted from 1, with 0 for none
    wait_days: float  # the usual lead time and time between looks


def _median_of_valid(values: Floats, otherwise: float) -> float:
    valid = values[np.isfinite(values) & (values > 0)]
    return float(np.median(valid)) if len(valid) else otherwise


@np.errstate(all="ignore")
def survey_catalogue(
    catalogue: Table, key: Key, category: str | None, binding: Binding, history: History
) -> Survey:
    feeds = Binding({slot: binding.feeds[slot] for slot in _SLOTS if slot in binding.feeds})
    headers = list(dict.fromkeys(filter(None, [*key, category, *feeds.headers])))
    no_rows = pl.DataFrame(schema={header: catalogue.schema[header] for header in headers})
    frame = pl.concat([no_rows, *catalogue.batches(headers)], rechunk=True)
    keys = key_cells(frame, key)
    sales_rows = history.keys.find(keys).astype(np.int64)
    is_matched = sales_rows != ABSENT

    categories = np.zeros(len(history.sales.units), np.int64)
    if category:
        groups = LabelGroups.of(key_text(frame[category])).groups
        categories[sales_rows[is_matched]] = groups[is_matched] + 1

    inputs = inputs_from(frame, feeds)
    costs = inputs.column("unit_cost")
    costs = np.where(np.isfinite(costs) & (costs > 0), costs, _median_of_valid(costs, 1.0))
    wait_days = _USUAL_WAIT_DAYS
    if "lead_time" in inputs.given:
        waits = inputs.column("lead_time") + np.fmax(inputs.column("review"), 1.0)
        wait_days = _median_of_valid(waits[is_matched], _USUAL_WAIT_DAYS)
    return Survey(keys, sales_rows, costs, categories, wait_days)
