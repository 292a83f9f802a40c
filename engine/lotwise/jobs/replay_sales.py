"""Read the history that a replay follows."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lotwise.errors import InputError
from lotwise.features.replay.replay_feature import SALES
from lotwise.features.replay.replayed_sales import ReplayedSales, prepare_sales
from lotwise.files.table import Table
from lotwise.history.sales_table import SalesTable, history_recogniser, read_sales
from lotwise.history.window import day_text, first_day, given_day
from lotwise.kernel.tiles.inputs import Integers
from lotwise.options import Options
from lotwise.pipeline.side_tables import SideTables
from lotwise.pipeline.sources import open_history
from lotwise.tables.column_names import matching_header
from lotwise.tables.keys import usual_key


class History(NamedTuple):
    sales: ReplayedSales
    about: dict[str, Any]  # for the summary
    notes: list[str]

    def beside(self, sides: SideTables) -> SideTables:
        return sides._replace(of_features={**sides.of_features, SALES: self.sales})


def _first_period(history: SalesTable, starts: Integers, options: Options) -> tuple[int, list[str]]:
    """The period in which --replay-from falls. `starts` has each one's first day, and the end."""
    day = given_day(options.replay_from, "--replay-from", options.date_order)
    if day is None:
        return 0, []
    if not history.layout.has_years:
        raise InputError("These headers have no years, so --replay-from cannot apply. Drop it.")
    if not starts[0] <= day < starts[-1]:
        raise InputError(
            f"--replay-from is {day_text(day)}, but the history runs from {day_text(starts[0])} "
            f"to {day_text(starts[-1] - 1)}. Name a day between those."
        )
    period = int(np.searchsorted(starts, day, side="right")) - 1
    if starts[period] == day:
        return period, []
    name = history.window.period
    return period, [f"The replay starts on {day_text(starts[period])}, with the whole {name}."]


def with_key_of(options: Options, table: Table) -> Options:
    """Where --key names a column that only the other table has, this one's usual key stands in."""
    usual = usual_key(table.headers)
    lacking = [name for name in options.key if not matching_header(name, table.headers)]
    if (
        usual is None
        or len(lacking) != 1
        or any(matching_header(name, [usual]) for name in options.key)
    ):
        return options
    return replace(options, key=[usual if name in lacking else name for name in options.key])


def read_history(options: Options) -> History:
    """--sheet and --no-header are for the catalogue. --key is for both, if the history has it."""
    own = replace(options, sheet=None, no_header=False)
    with open_history(options.history, own, history_recogniser(own)) as table:
        history = read_sales(table, with_key_of(own, table), keeps_days=True)
    window = history.window
    starts = first_day(window.first + np.arange(window.count + 1), window.period)
    first, notes = _first_period(history, starts, options)
    has_years = history.layout.has_years
    sales, assumed = prepare_sales(
        history.sales.keys,
        np.ascontiguousarray(history.sales.sums[:, first:]),
        np.diff(starts[first:]),
        np.datetime64(int(starts[first]), "D") if has_years else None,
    )
    if window.period != "day":
        notes.append(
            f"The history is by the {window.period}, so each {window.period}'s sales were spread "
            "evenly over its days. That is the kindest case: expect somewhat lower service."
        )
    about = {
        "table": table.name,
        "rows": table.rows,
        "invalid_rows": history.sales.unreadable_count,
        **history.sales.balance.summary(),
        "period": window.period,
        "days": sales.days,
        "start": day_text(starts[first]) if has_years else None,
        "end": day_text(starts[-1] - 1) if has_years else None,
    }
    return History(sales, about, [*history.notes, *notes, *assumed])
