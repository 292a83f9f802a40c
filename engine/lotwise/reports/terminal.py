"""Summaries and tables as plain text."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import polars as pl

from lotwise.history.balance import REASONS
from lotwise.jobs.optimize_job import Outcome
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.phrases import counted, in_full, money, number, shortened
from lotwise.pipeline.sinks import PREVIEW_ROWS
from lotwise.pipeline.summary import Summary
from lotwise.planning.checks.faults import place_of
from lotwise.planning.feature import Feature
from lotwise.planning.feature_wording import TextTable, Topic, TotalLine
from lotwise.reports.inert_text import inert
from lotwise.reports.wording import (
    ASSUMPTION_WORDS,
    REGIME_WORDS,
    bridge_rows,
    repeat_words,
    source_rows,
)
from lotwise.tables.keys import key_text

MOST_TABLE_ROWS = 60
_WIDEST_CELL = 40
# A result column whose header holds one of these is an amount of money.
_MONEY_WORDS = (
    "annual_cost",
    "purchase_cost",
    "purchases",
    "stock_value",
    "saving",
    "change_",
    "gap",
)
_MONEY_HEADERS = ("mean", "p5", "p50", "p95")


def aligned(rows: Sequence[Sequence[str]], right: Collection[int] = ()) -> list[str]:
    """Indented columns; those in `right` are aligned right."""
    cells = [[inert(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = [
            cell.rjust(widths[column]) if column in right else cell.ljust(widths[column])
            for column, cell in enumerate(row)
        ]
        lines.append("  " + "  ".join(padded).rstrip())
    return lines


def shown_cell(header: str, value: object) -> str:
    """A result, in the style of its column."""
    if header == "regime" and value in REGIME_WORDS:
        return REGIME_WORDS[str(value)]
    if isinstance(value, float):
        if header.startswith("cycle_days"):
            return f"{value:,.1f}"
        if header == "break_even" or header.endswith("_scale"):
            return in_full(value, 5)
        if header in _MONEY_HEADERS or any(word in header for word in _MONEY_WORDS):
            return money(value)
    return shortened(number(value), _WIDEST_CELL)


def frame_lines(frame: pl.DataFrame, total_rows: int, kept: bool = False) -> list[str]:
    """The first rows of a result that has `total_rows`, which are `kept` in a file or not."""
    shown = frame.head(MOST_TABLE_ROWS)
    rows = [list(map(shown_cell, frame.columns, row)) for row in shown.iter_rows()]
    numeric = [column for column, dtype in enumerate(frame.dtypes) if dtype.is_numeric()]
    lines = aligned([frame.columns, *rows], numeric)
    if total_rows > shown.height:
        hint = "" if kept else " Add -o FILE to keep them all."
        lines.append(f"  ... and {counted(total_rows - shown.height, 'more row')}.{hint}")
    return lines


def _previewed_headers(headers: list[str], features: Sequence[Feature]) -> list[str]:
    """The result columns worth showing. Those of a feature that crowds the line come last."""
    usual = ["payment"]
    crowding: list[str] = []
    has_room_for_regime = True
    for kind in features:
        if kind.reusable_columns and kind.marker_column not in headers:
            continue  # such a column is the user's own
        (crowding if kind.wording.crowds_preview else usual).extend(kind.wording.previewed)
        if kind.wording.crowds_preview and kind.wording.crowds_preview in headers:
            has_room_for_regime = False
    shown = ["order_qty", "cycle_days", "annual_cost"]
    if has_room_for_regime:
        shown.append("regime")
    shown += [header for header in headers if header in usual]
    return shown + [header for header in crowding if header in headers]


def _with_keys_as_text(frame: pl.DataFrame, key: Collection[str]) -> pl.DataFrame:
    """A code such as 55000000124 is no amount, and gets no commas."""
    columns = [
        key_text(cells).alias(cells.name)
        if cells.name in key and cells.dtype.is_numeric()
        else cells
        for cells in frame
    ]
    return pl.DataFrame(columns)


def preview_lines(outcome: Outcome) -> list[str]:
    frame = outcome.preview
    if not frame.height:
        return []
    columns = {cells.name: cells for cells in frame}
    columns["cycle_days"] = (frame["cycle_years"] * DAYS_PER_YEAR).alias("cycle_days")
    key = outcome.key or frame.columns[:1]
    headers = [*key, *_previewed_headers(frame.columns, outcome.features)]
    if (frame["status"] != "ok").any():
        headers.append("status")
    shown = pl.DataFrame([columns[header] for header in dict.fromkeys(headers)])
    return [*frame_lines(_with_keys_as_text(shown, outcome.key), outcome.summary.rows), ""]


def _total_lines(summary: Summary, features: Sequence[Feature]) -> list[str]:
    totals = [TotalLine(Topic.COST, "Total annual cost", money(summary.total_annual_cost))]
    if "total_purchase_cost" in summary:
        purchases = money(summary.total_purchase_cost)
        totals.append(TotalLine(Topic.PURCHASES, "Purchases", purchases, "a year, on top"))
    if "stock_value" in summary:
        totals.append(TotalLine(Topic.STOCK, "Mean stock value", money(summary.stock_value)))
    for feature in features:
        totals += feature.wording.total_lines(summary)
    by_label = {line.label: line for line in totals}
    in_order = sorted(by_label.values(), key=lambda line: line.topic)
    rows = [[line.label, line.amount, line.remark] for line in in_order]
    lines = [line.removeprefix("  ") for line in aligned(rows, [1])]
    for feature in features:
        lines += map(inert, feature.wording.caveats(summary))
    return lines


def _bridge_lines(summary: Summary, features: Sequence[Feature]) -> list[str]:
    if "bridge" not in summary:
        return []
    rows = [[words, money(amount)] for words, amount in bridge_rows(summary, features)]
    title = f"From today to the plan, a year, for {counted(summary.bridge['rows'], 'row')}"
    lines = ["", title, *aligned(rows, [1])]
    for feature in features:
        lines += [f"  {note}" for note in feature.wording.bridge_notes(summary)]
    return lines


def table_lines(table: TextTable) -> list[str]:
    rows = [[shortened(name, _WIDEST_CELL), *numbers] for name, *numbers in table.rows]
    body = aligned(rows, range(1, len(rows[0])))
    return ["", table.title, *body, *(f"  {note}" for note in table.footnotes)]


def summary_lines(summary: Summary, features: Sequence[Feature]) -> list[str]:
    counts = ", ".join(f"{count:,} {status}" for status, count in summary.rows_by_status.items())
    lines = [counted(summary.rows, "row") + (f": {counts}" if counts else "")]
    lines += _total_lines(summary, features)
    if summary.repeated_keys:
        lines.append(repeat_words(summary.repeated_keys))
    if alerts := [line for feature in features for line in feature.wording.alerts(summary)]:
        lines += ["", "Needs attention", *(f"  {inert(line)}" for line in alerts)]
    lines += _bridge_lines(summary, features)
    for feature in features:
        for table in feature.wording.tables(summary):
            lines += table_lines(table)
    lines += ["", "Parameters", *aligned(source_rows(summary, features))]

    regimes = [
        [regime, f"{count:,}", REGIME_WORDS[regime]]
        for regime, count in summary.rows_by_regime.items()
        if count
    ]
    if regimes:
        lines += ["", "Regimes", *aligned(regimes, [1])]
    outside = [
        [f"{count:,}", ASSUMPTION_WORDS[name]]
        for name, count in summary.outside_assumptions.items()
        if count
    ]
    if outside:
        lines += ["", "Solved, but outside the paper's assumptions", *aligned(outside, [0])]
    return lines + invalid_row_lines(summary)


def invalid_row_lines(summary: Summary) -> list[str]:
    if not summary.invalid_rows:
        return []
    faults = [[place_of(fault), fault["reason"]] for fault in summary.first_invalid_rows]
    return ["", f"Invalid rows (first {len(faults)} of {summary.invalid_rows:,})", *aligned(faults)]


def _unread_lines(headers: Sequence[str]) -> list[str]:
    return [inert(f"Not read: {', '.join(map(repr, headers))}")] if headers else []


def _balance_lines(balance: Mapping[str, Any], noun: str) -> list[str]:
    """Nothing, if every line was counted."""
    if not balance["lines_left_out"]:
        return []
    rows = [["", noun, "units"]]
    rows.append(["read", number(balance["lines_read"]), number(balance["units_read"])])
    for reason, lines in balance["lines_left_out"].items():
        units = number(balance["units_left_out"][reason])
        rows.append([f"left out: {REASONS[reason]}", number(lines), units])
    rows.append(["counted", number(balance["lines_counted"]), number(balance["units_counted"])])
    return aligned(rows, [1, 2])


def demand_lines(result: pl.DataFrame, summary: Summary, kept: bool) -> list[str]:
    span = f", from {summary.start} to {summary.end}" if summary.start else ""
    read = ", ".join(f"{role} {header!r}" for role, header in summary.columns.items() if header)
    key = result.columns[: result.columns.index("demand")]
    return [
        *frame_lines(_with_keys_as_text(result.head(PREVIEW_ROWS), key), result.height, kept),
        "",
        f"{counted(summary.skus, 'SKU')} over {counted(summary.periods, summary.period)}{span}",
        inert(f"Read {counted(summary.rows, 'line')}: {read}"),
        *_unread_lines(summary.unread_columns),
        *_balance_lines(summary, "lines" if summary.lines_read == summary.rows else "cells"),
    ]
