"""Stop, or warn, where the catalogue and the history do not fit each other."""

import numpy as np

from lotwise.errors import InputError
from lotwise.features.forecast.catalogue_survey import Survey
from lotwise.files.table import Table
from lotwise.history.plan_history import History
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.tiles.inputs import Mask
from lotwise.parameters.binding.feeds import Binding
from lotwise.phrases import counted
from lotwise.planning.checks.counted_twice import cures_for_shared_demand, orders_today
from lotwise.tables.key_index import take_or_null
from lotwise.tables.key_words import first_keys, near_match_cure
from lotwise.tables.keys import Key


def check_some_match(catalogue: Table, survey: Survey, history: History) -> None:
    if len(survey.keys) and (survey.sales_rows == ABSENT).all():
        known = history.keys.keys
        cure = near_match_cure(survey.keys, known) or "Name the column that they share with --key."
        raise InputError(
            f"No SKU of {catalogue.name} is in the history. It has {first_keys(survey.keys)}, and "
            f"the history has {first_keys(known)}. {cure}"
        )


def matching_notes(
    catalogue: Table, key: Key, binding: Binding, survey: Survey, history: History, has_sold: Mask
) -> list[str]:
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
    repeated = np.flatnonzero(uses > 1)
    if len(repeated):
        problem = (
            f"{catalogue.name} has several rows for {counted(len(repeated), 'SKU')}, first "
            f"{first_keys(known, repeated[:1])}, and each would get all of that SKU's sales."
        )
        cures = cures_for_shared_demand(catalogue, key, binding, history.name)
        if orders_today(binding):
            raise InputError(f"{problem} Today's orders would be too large. {cures}")
        notes.append(f"{problem} {cures}")
    return notes
