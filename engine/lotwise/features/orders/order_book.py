"""Today's purchase orders, decided from all SKUs' lines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from lotwise.features.orders.attention import Attention, attention_column, has, mark
from lotwise.features.orders.filling_up import fill_up
from lotwise.features.orders.order_lines import Lines
from lotwise.features.orders.spending import spend_on
from lotwise.files.table import Table, unique_headers
from lotwise.kernel.tiles.inputs import Codes, Floats, Integers
from lotwise.options import Options
from lotwise.phrases import plain
from lotwise.tables.key_index import LabelGroups, take_or_null
from lotwise.tables.keys import Key, key_cells

DECIDED = (Attention.UNDER_MINIMUM, Attention.PULLED_FORWARD, Attention.DEFERRED)
_SHOWN = 10
_DIGITS = 9  # kept, so that three packs of 0.1 are 0.3


@dataclass(frozen=True)
class OrderBook:
    lines: pl.DataFrame  # by supplier, and then as in the catalogue
    deferred: Callable[[], pl.DataFrame]  # makes the table of what waits, the greatest risk first
    name_headers: Sequence[str]  # in both: the key's columns, and any description
    summary: dict[str, Any]
    # For the plan: the catalogue's rows that have a reason of DECIDED, and all their reasons.
    marked_rows: Integers
    marks: Codes
    listed: dict[str, list[dict[str, Any]]]  # for the summary, the first few with each such reason


def _numbered_orders(suppliers: pl.Series) -> tuple[Integers, int]:
    """Each line's order, by the supplier's name. The lines with no supplier come last."""
    names, groups = LabelGroups.of(suppliers)
    ranks = np.argsort(names.str.to_lowercase().arg_sort().to_numpy())
    return np.append(ranks, len(names))[groups], len(names) + 1


class LineTables:
    """Makes tables of chosen lines, under their names."""

    def __init__(self, lines: Lines, key: Key, catalogue: Table, has_prices: bool) -> None:
        self._lines = lines
        self._key = key
        self._catalogue = catalogue
        self.has_prices = has_prices

    def names(self, chosen: Integers) -> list[pl.Series]:
        """The supplier, the key or else the row's number, and the description."""
        lines = self._lines
        columns = [take_or_null(cells, chosen) for cells in lines.names]
        if not self._key:
            numbers = map(self._catalogue.row_number, lines.rows[chosen].tolist())
            columns.insert(0, pl.Series("row", list(numbers), pl.Int64))
        return [take_or_null(lines.suppliers, chosen).alias("supplier"), *columns]

    def frame(self, chosen: Integers, figures: dict[str, pl.Series]) -> pl.DataFrame:
        """A column of the user's that is named like one of ours gets a number."""
        supplier, *names = self.names(chosen)
        ours = ["supplier", *figures]
        headers = unique_headers([*ours, *(cells.name for cells in names)], trim=False)
        named = [cells.alias(h) for cells, h in zip(names, headers[len(ours) :], strict=True)]
        return pl.DataFrame([supplier, *named, *(cells.alias(h) for h, cells in figures.items())])

    def amounts(self, values: Floats) -> pl.Series:
        known = np.round(values, _DIGITS) if self.has_prices else np.full(len(values), np.nan)
        return pl.Series(known, nan_to_null=True)

    def listed(self, chosen: Integers) -> list[dict[str, Any]]:
        lines = self._lines
        keys = [None] * len(chosen)
        if self._key:
            keys = take_or_null(key_cells(lines.names, self._key), chosen).to_list()
        numbers = map(self._catalogue.row_number, lines.rows[chosen].tolist())
        return [{"row": row, "key": plain(key)} for row, key in zip(numbers, keys, strict=True)]


def _largest(amounts: Floats, rows: Integers) -> Integers:
    order: Integers = pl.Series(amounts[rows]).arg_sort(descending=True).to_numpy()
    return rows[order]


def _line_figures(
    lines: Lines, chosen: Integers, qty: Floats, today: np.datetime64
) -> dict[str, pl.Series]:
    pack = lines.terms.pack[chosen]
    with np.errstate(all="ignore"):
        packs = np.where(pack > 0, np.round(qty / pack), np.nan)
    arrival = today + np.ceil(np.round(lines.lead_days[chosen], 6)).astype(np.int64)
    return {
        "qty": pl.Series(np.round(qty, _DIGITS)),
        "packs": pl.Series(packs, nan_to_null=True).cast(pl.Int64, strict=False),
        "expected_date": pl.Series(arrival),
        "days_of_stock": pl.Series(np.round(lines.days_of_stock[chosen], 1), nan_to_null=True),
    }


def decide_orders(
    lines: Lines, tables: LineTables, options: Options, today: np.datetime64
) -> OrderBook:
    orders, count = _numbered_orders(lines.suppliers)
    spend = options.spend
    marks = lines.attention.copy()
    qty = lines.qty
    minimums = np.zeros(count)
    is_under = np.zeros(count, bool)
    if lines.filling:
        qty, minimums, is_under = fill_up(lines, lines.filling, orders, count)
    prices = lines.breaks.prices(lines.terms, qty)
    at_risk = np.zeros(len(qty))
    if spend is not None and lines.exposure and qty @ prices > spend * (1 + 1e-12):
        qty, at_risk = spend_on(options, qty, lines.terms, lines.exposure, orders, minimums)
        prices = lines.breaks.prices(lines.terms, qty)
    mark(marks, Attention.UNDER_MINIMUM, is_under[orders] & (qty > 0))
    mark(marks, Attention.PULLED_FORWARD, qty > lines.qty * (1 + 1e-9))
    mark(marks, Attention.DEFERRED, qty < lines.qty * (1 - 1e-9))

    placed = np.flatnonzero(qty > 0)
    placed = placed[np.argsort(orders[placed].astype(np.min_scalar_type(count)), kind="stable")]
    values = qty[placed] * prices[placed]
    figures = _line_figures(lines, placed, qty[placed], today)
    figures = {
        "qty": figures.pop("qty"),
        "packs": figures.pop("packs"),
        "unit_price": tables.amounts(prices[placed]),
        "line_value": tables.amounts(values),
        **figures,
        "attention": attention_column(marks[placed]),
    }
    if lines.faster_offers is not None:
        figures["faster_offer"] = take_or_null(lines.faster_offers, placed)
    placed_lines = tables.frame(placed, figures)

    waiting = _largest(at_risk, np.flatnonzero(has(marks, Attention.DEFERRED)))
    waiting_qty = (lines.qty - qty)[waiting]
    waiting_values = waiting_qty * lines.terms.price[waiting]
    waiting_figures = {
        "qty": pl.Series(np.round(waiting_qty, _DIGITS)),
        "line_value": tables.amounts(waiting_values),
        "shortage_at_risk": tables.amounts(at_risk[waiting]),
    }
    summary: dict[str, Any] = {
        "today": str(today),
        "suppliers": int(np.count_nonzero(np.bincount(orders[placed]))),
        "lines": len(placed),
        "value": float(values.sum()) if tables.has_prices else None,
    }
    if spend is not None:
        summary |= {
            "spend": spend,
            "deferred_lines": len(waiting),
            "deferred_value": float(waiting_values.sum()),
            "shortage_at_risk": float(at_risk[waiting].sum()),
        }
    shown = {reason: np.flatnonzero(has(marks, reason)) for reason in DECIDED}
    shown[Attention.DEFERRED] = waiting
    changed = np.flatnonzero(marks != lines.attention)
    return OrderBook(
        lines=placed_lines,
        deferred=partial(tables.frame, waiting, waiting_figures),
        name_headers=placed_lines.columns[1 : placed_lines.columns.index("qty")],
        summary=summary,
        marked_rows=lines.rows[changed],
        marks=marks[changed],
        listed={each.label: tables.listed(at[:_SHOWN]) for each, at in shown.items() if len(at)},
    )
