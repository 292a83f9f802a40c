"""Put the results beside the input's columns. An earlier plan's results give way to them."""

from collections.abc import Iterable, Sequence

import polars as pl

from lotwise.features.all_features import every_kind
from lotwise.planning.plan import PURCHASE_COLUMNS
from lotwise.planning.result_columns import RESULTS


def earlier_results(headers: Sequence[str]) -> set[str]:
    """The result columns of an earlier plan, which is known by having all five of `RESULTS`."""
    if not set(RESULTS) <= set(headers):
        return set()
    last_columns = headers[min(headers.index(name) for name in RESULTS) :]
    ours = set(PURCHASE_COLUMNS) if "net_unit_cost" in last_columns else set()
    for kind in every_kind():
        ours |= kind.earlier_columns(last_columns)
    return {*RESULTS, *ours.intersection(last_columns)}


def kept_names(headers: Sequence[str], results: Iterable[str]) -> list[str | None]:
    """What each input column is called in the output, or None where a new result replaces it."""
    stale = earlier_results(headers)
    results = set(results)
    for kind in every_kind() if stale else ():
        if kind.marker_column in stale:
            stale |= results.intersection(kind.reusable_columns)
    taken = {*headers, *results}
    kept: list[str | None] = []
    for header in headers:
        name = header
        while header in results and name in taken:
            name += "_input"
        taken.add(name)
        kept.append(None if header in stale else name)
    return kept


def with_results(frame: pl.DataFrame, results: Sequence[pl.Series]) -> pl.DataFrame:
    names = kept_names(frame.columns, (cells.name for cells in results))
    if names == frame.columns:
        return frame.hstack(list(results))
    own = [cells.alias(name) for cells, name in zip(frame, names, strict=True) if name is not None]
    return pl.DataFrame([*own, *results])
