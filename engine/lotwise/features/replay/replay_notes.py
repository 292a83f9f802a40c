"""Warnings about what a replay left out, and about figures that could mislead."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from lotwise.features.replay.replay_batch import ReplayedBatch
from lotwise.features.replay.replay_totals import CURRENT, HAPPENED, PROMISED, Side, was_replayed
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.tiles.inputs import Integers, Mask
from lotwise.phrases import counted, money
from lotwise.tables.key_index import take_or_null
from lotwise.tables.key_words import first_keys, near_match_cure


def _matching_notes(
    keys: pl.Series, sales_rows: Integers, is_missing: Mask, known: pl.Series
) -> list[str]:
    """Warnings about the SKUs that the catalogue and the history do not share one to one."""
    notes = []
    uses = np.bincount(sales_rows[sales_rows != ABSENT], minlength=len(known))
    unused = np.flatnonzero(uses == 0)
    if is_missing.any():
        rows = np.flatnonzero(is_missing)
        cure = near_match_cure(take_or_null(keys, rows), take_or_null(known, unused))
        cure = cure or "For one that sold nothing, add a line with a quantity of 0."
        notes.append(
            f"{counted(len(rows), 'SKU has', 'SKUs have')} no known sales in the history, and so "
            f"no replay and no part in the totals. First: {first_keys(keys, rows)}. {cure}"
        )
    if len(unused):
        notes.append(
            f"{counted(len(unused), 'SKU of the history is', 'SKUs of the history are')} not in "
            f"the catalogue, and so not replayed. First: {first_keys(known, unused)}."
        )
    if (uses > 1).any():
        repeated = np.flatnonzero(uses > 1)
        notes.append(
            f"{counted(len(repeated), 'SKU has', 'SKUs have')} several rows in the catalogue, and "
            "each row was given all of that SKU's sales. Keep one row for each. First: "
            f"{first_keys(known, repeated)}."
        )
    return notes


def _price_notes(sides: Mapping[str, Side]) -> list[str]:
    if CURRENT not in sides:
        return []
    today, plan = sides[CURRENT], sides[HAPPENED]
    is_compared = was_replayed(today) & (today["unit_cost"] > 0)
    saving = math.fsum(((today["unit_cost"] - plan["unit_cost"]) * plan["demand"])[is_compared])
    if abs(saving) < 0.005:
        return []
    return [
        f"The costs leave out the purchases. At its prices, the plan pays {money(abs(saving))} a "
        f"year {'less' if saving > 0 else 'more'} for those than you do today."
    ]


def replay_notes(
    keys: pl.Series, known: pl.Series, batches: Sequence[ReplayedBatch], sides: Mapping[str, Side]
) -> list[str]:
    """`keys` are the catalogue's, and `known` the history's."""
    sales_rows = np.concatenate([batch.sales_rows for batch in batches])
    is_brief = np.concatenate([batch.is_brief for batch in batches])
    muddled = np.flatnonzero(np.concatenate([batch.is_muddled for batch in batches]))
    is_left_out = was_replayed(sides[PROMISED]) & ~was_replayed(sides[HAPPENED])
    is_new = np.concatenate([batch.is_new for batch in batches])
    notes = _matching_notes(keys, sales_rows, is_left_out & ~is_brief & ~is_new, known)
    if is_new.any():
        notes.append(
            f"{counted(int(is_new.sum()), 'SKU')} had no sale to forecast from when the replay "
            f"started, and {'is' if is_new.sum() == 1 else 'are'} in no total. First: "
            f"{first_keys(keys, np.flatnonzero(is_new))}."
        )
    for is_meant, what in (
        (is_left_out, "ends before a first order could arrive, so it is in no total"),
        (~is_left_out, "is so short that the figures show the opening stock more than the plan"),
    ):
        rows = np.flatnonzero(is_brief & is_meant)
        if len(rows):
            notes.append(
                f"For {counted(len(rows), 'SKU')}, the history {what}. Replay at least twice the "
                f"lead time and the review period. First: {first_keys(keys, rows)}."
            )
    if len(muddled):
        notes.append(
            f"For {counted(len(muddled), 'SKU')}, today's min/max has no minimum, a maximum of 0 "
            "or a maximum below its minimum, and so was not replayed. First: "
            f"{first_keys(keys, muddled)}."
        )
    return notes + _price_notes(sides)


def earlier_plan_notes(stored: pl.DataFrame, planned: pl.DataFrame) -> list[str]:
    """A warning if the catalogue is an earlier plan, and its rules are not those just planned."""
    names = [name for name in ("order_qty", "reorder_point") if name in stored.columns]
    old = stored.select(names).cast(pl.Float64, strict=False).to_numpy()
    differs = ~np.isclose(old, planned.select(names).to_numpy(), rtol=1e-6, equal_nan=True)
    count = int(differs.any(axis=1).sum())
    if not count:
        return []
    note = (
        f"This table is an earlier plan, and {counted(count, 'row')} of it now got another rule: "
        "a replay plans afresh. Give the options that it was made with."
    )
    if "max_stock" in stored.columns:
        note += (
            " To follow its own figures beside that, add --column current_reorder_point="
            "reorder_point, and --column current_order_qty=order_qty, or if it was planned on a "
            "calendar, --column current_max_stock=max_stock."
        )
    return [note]
