"""Stop, or warn, where the catalogue and the history do not fit each other."""

import numpy as np

from lotwise.errors import InputError
from lotwise.features.forecast.catalogue_survey import Survey
from lotwise.features.forecast.forecaster import Forecaster
from lotwise.files.table import Table
from lotwise.history.plan_history import History
from lotwise.history.window import day_text
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.tiles.inputs import Mask
from lotwise.parameters.binding.feeds import Binding
from lotwise.phrases import counted, number
from lotwise.planning.checks.counted_twice import cures_for_shared_demand, orders_today
from lotwise.tables.key_index import take_or_null
from lotwise.tables.key_words import first_keys, near_match_cure
from lotwise.tables.keys import Key

_FEWEST_PERIODS = 6
_FEWEST_UNITS = 20  # in a period, below which chance explains a gap


def check_some_match(catalogue: Table, survey: Survey, history: History) -> None:
    if len(survey.keys) and (survey.sales_rows == ABSENT).all():
        known = history.keys.keys
        cure = near_match_cure(survey.keys, known) or "Name the column that they share with --key."
        raise InputError(
            f"No SKU of {catalogue.name} is in the history. It has {first_keys(survey.keys)}, and "
            f"the history has {first_keys(known)}. {cure}"
        )


def matching_notes(survey: Survey, history: History, has_sold: Mask) -> list[str]:
    """`has_sold` is by the catalogue's row."""
    known = history.keys.keys
    uses = np.bincount(survey.sales_rows[survey.sales_rows != ABSENT], minlength=len(known))
    unused = np.flatnonzero(uses == 0)
    notes = []
    if not has_sold.all():
        rows = np.flatnonzero(~has_sold)
        cure = near_match_cure(take_or_null(survey.keys, rows), take_or_null(known, unused))
        cure = cure or "Plan a new item apart, with a demand of your own and no --history."
        notes.append(
            f"{counted(len(rows), 'SKU has', 'SKUs have')} no sales in the history, and so no "
            f"demand. First: {first_keys(survey.keys, rows)}. {cure}"
        )
    if len(unused) and len(survey.keys):
        notes.append(
            f"{counted(len(unused), 'SKU of the history is', 'SKUs of the history are')} not in "
            f"the catalogue, and so not planned. First: {first_keys(known, unused)}."
        )
    return notes


def repeat_notes(
    catalogue: Table, key: Key, binding: Binding, survey: Survey, history: History, replays: bool
) -> list[str]:
    """Several rows for one SKU stop a job whose orders or totals they would multiply."""
    repeated = np.flatnonzero(np.bincount(survey.sales_rows[survey.sales_rows != ABSENT]) > 1)
    if not len(repeated):
        return []
    problem = (
        f"{catalogue.name} has several rows for {counted(len(repeated), 'SKU')}, first "
        f"{first_keys(history.keys.keys, repeated[:1])}, and each would get all its sales."
    )
    cures = cures_for_shared_demand(catalogue, key, binding, history.name)
    if replays or orders_today(binding):
        raise InputError(f"{problem} The orders would be too large. {cures}")
    return [f"{problem} {cures}"]


def gap_notes(forecaster: Forecaster, end: int, has_years: bool) -> list[str]:
    """Warnings about recent periods in which all SKUs together sold too little to be true."""
    sales = forecaster.sales
    totals = forecaster.totals[0, :end]
    year = forecaster.year
    if sales.period == "day" or end < _FEWEST_PERIODS or not has_years:
        return []
    usual = np.full(end, np.median(totals[-year:]))
    usual[year:] = np.minimum(usual[year:], totals[:-year])  # a closed season is no gap
    empty = np.flatnonzero((totals == 0) & (usual >= _FEWEST_UNITS))
    empty = empty[(empty >= end - year) & (empty > np.argmax(totals > 0))]
    if len(empty) * sales.period_days > 7:  # a shop may close for a week
        return [
            f"No SKU has a sale in {counted(len(empty), sales.period)} of the last year, first in "
            f"the one from {day_text(sales.edges[empty[0]])}. That lowers the forecast. If lines "
            "are missing, export the history again."
        ]
    expected = min(usual[-1], totals[-2])
    if expected >= _FEWEST_UNITS and totals[-1] < 0.5 * expected:
        return [
            f"The last {sales.period} has only {number(totals[-1])} units, after "
            f"{number(totals[-2])}. If it is not over yet, say --today and today's date, or "
            f"--end {day_text(sales.edges[end - 1] - 1)}."
        ]
    return []
