"""Several rows for one SKU, each of which would be planned with all of its demand or stock."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.kernel.loops.tables.repeats import count_repeats
from lotwise.kernel.tiles.inputs import Integers
from lotwise.parameters.binding.conversion import column_values
from lotwise.parameters.binding.feeds import Binding, Feed
from lotwise.phrases import counted
from lotwise.tables.joins import Join
from lotwise.tables.keys import Key, key_cells, key_flags, key_text

_MOST_ROWS = 5_000_000  # for a warning. Beyond that, the keys would take too much memory
_STOCK_SLOTS = ("on_hand", "on_order")
_FEW_ROWS = 100_000  # which do not repay loading a kernel
_ROWS_TRIED = 2**13


def orders_today(binding: Binding) -> bool:
    return "on_hand" in binding.feeds


def _distinguishing_column(table: Table, key: Key, binding: Binding) -> str:
    """The first unread column that tells apart the first rows with one key, or a placeholder."""
    rows = next(table.batches()).head(_ROWS_TRIED)
    keys = key_cells(rows, key).alias("key")
    distinct = keys.n_unique()
    best = "HEADER"
    for cells in rows:
        is_plain = not (
            cells.dtype.is_nested() or cells.dtype.is_float() or cells.dtype == pl.Object
        )
        if is_plain and cells.name not in (*key, *binding.headers):
            count = pl.DataFrame([keys, cells.alias("other")]).n_unique()
            if count > distinct:
                best = cells.name
                distinct = count
    return best


def _sum_flags(binding: Binding, joins: Sequence[Join] = ()) -> str:
    """For the stock that the catalogue's own rows give."""
    joined = {header for join in joins for header in join.headers}
    feeds = [binding.feeds[slot] for slot in _STOCK_SLOTS if slot in binding.feeds]
    own = [feed for feed in feeds if feed.headers and joined.isdisjoint(feed.headers)]
    return " ".join(f"--sum {feed.spec.name}" for feed in own)


def _repeats(batches: Iterable[pl.DataFrame], key: Key, demand: Feed) -> pl.Series:
    """The keys of the rows that have the key and the demand of an earlier one."""
    parts = []
    for batch in batches:
        values = column_values(demand.cells(batch), demand).astype(np.float64)
        parts.append(pl.DataFrame({"key": key_text(key_cells(batch, key)), "demand": values}))
    rows = pl.concat(parts)
    if rows.height > _FEW_ROWS and not count_repeats(rows["key"].hash().to_numpy().copy()):
        return rows["key"].clear()
    rows = rows.filter(pl.col("key") != "", pl.col("demand").fill_nan(0) > 0)
    return rows.filter(~pl.struct(pl.all()).is_first_distinct())["key"]


def same_demand_notes(
    table: Table, key: Key, binding: Binding, joins: Sequence[Join] = (), count: int | None = None
) -> list[str]:
    """A warning if rows share both their key and their demand. Separate stocks seldom do.

    If their `count` is known, only the first rows are read again, for an example.
    """
    demand = binding.feeds.get("demand")
    is_plain = not any(table.schema[header].is_nested() for header in key)
    if count == 0 or not (key and is_plain and 1 < table.rows <= _MOST_ROWS):
        return []
    if demand is None or not demand.headers:
        return []
    batches = table.batches(list(dict.fromkeys([*key, *demand.headers])))
    repeats = _repeats([next(batches).head(_ROWS_TRIED)] if count else batches, key, demand)
    count = count or len(repeats)
    if not count:
        return []
    first = f", first {repeats[0]!r:.40}" if len(repeats) else ""
    flags = _sum_flags(binding, joins)
    one_stock = f"say {flags}" if flags else "keep one row for each"
    apart = key_flags([*key, _distinguishing_column(table, key, binding)])
    return [
        f"{counted(count, 'row has', 'rows have')} the SKU and the demand of an earlier row"
        f"{first}, so that demand is planned more than once. If they are bins or lots of one "
        f"stock, {one_stock}. If each has that demand itself, say {apart}."
    ]


def _rows_given_twice(table: Table, join: Join) -> Integers:
    """The joined table's rows that go to several of the catalogue's."""
    uses = np.zeros(join.frame.height, np.int64)
    for batch in table.batches(join.on):
        rows = join.rows_for(batch)
        uses += np.bincount(rows[rows >= 0], minlength=len(uses))
    return np.flatnonzero(uses > 1)


def cures_for_shared_demand(
    table: Table,
    key: Key,
    binding: Binding,
    other: str,
    joins: Sequence[Join] = (),
    on: Key = (),
    source: str = "",
) -> str:
    """For rows that share one row of the `other` table, which they match `on` a part of the key."""
    flags = _sum_flags(binding, joins)
    whole_key = (*key, _distinguishing_column(table, key, binding))
    if on and len(key) > len(on):
        whole_key = key
        flags = f"{flags}, with only {key_flags(on)}" if flags else ""
    one_stock = f"say {flags}" if flags else "keep one row for each"
    return (
        f"If they are separate stocks, such as stores, {other} needs a row for each: say "
        f"{key_flags(whole_key)}{source}. If they are bins or lots of one stock, {one_stock}."
    )


def check_counted_once(
    table: Table, key: Key, binding: Binding, joins: Sequence[Join]
) -> list[str]:
    """Stop if today's orders rest on one joined demand for several rows, and warn of the like.

    An expression that also uses the catalogue's columns is taken to share the figure out.
    """
    notes = []
    for join in joins:
        feeds = [binding.feeds.get(slot) for slot in ("demand", *_STOCK_SLOTS)]
        given = [f for f in feeds if f and f.headers and set(f.headers) <= set(join.headers)]
        if not given or not set(join.on) <= set(key):
            continue
        twice = _rows_given_twice(table, join)
        if not len(twice):
            continue
        first = join.index.keys[int(np.flatnonzero(join.rows == twice[0])[0])]
        names = " and ".join(feed.spec.name for feed in given)
        problem = (
            f"{table.name} has several rows for {counted(len(twice), 'SKU')}, first {first!r:.40}, "
            f"and each would get the whole {names} that {join.name} gives."
        )
        source = ", here and in any lotwise demand that makes it"
        if given[0].spec.slot != "demand":
            source = ", and export it with those columns"
        cures = cures_for_shared_demand(table, key, binding, join.name, joins, join.on, source)
        if given[0].spec.slot == "demand":
            raise InputError(f"{problem} Today's orders would be too large. {cures}")
        notes.append(f"{problem} {cures}")
    return notes or same_demand_notes(table, key, binding, joins)
