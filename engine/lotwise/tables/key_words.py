"""Keys, as messages show them."""

import polars as pl

from lotwise.kernel.tiles.inputs import Integers
from lotwise.tables.key_index import take_or_null
from lotwise.tables.keys import key_text

_SHOWN_KEYS = 5


def first_keys(keys: pl.Series, rows: Integers | None = None) -> str:
    shown = key_text(keys[:_SHOWN_KEYS] if rows is None else take_or_null(keys, rows[:_SHOWN_KEYS]))
    return ", ".join(f"{key!r:.40}" if key else "a blank" for key in shown)


def near_match_cure(ours: pl.Series, theirs: pl.Series) -> str:
    """A sentence, if some keys of the two tables differ only in their case or leading zeros."""
    ours, theirs = key_text(ours).drop_nulls(), key_text(theirs)
    bare = [keys.str.to_lowercase().str.strip_chars_start("0") for keys in (ours, theirs)]
    alike = bare[0].is_in(bare[1].implode()).arg_true()
    if not len(alike):
        return ""
    other = theirs.filter(bare[1] == bare[0][alike[0]])[0]
    return (
        f"The catalogue has {ours[alike[0]]!r:.40} where the history has {other!r:.40}. Export "
        "both with the same case and leading zeros."
    )
