"""Take a plan's rows together with their order lines, and decide the orders once all have come."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from lotwise.features.forecast.forecast_feature import forecast_among
from lotwise.features.orders.attention import attention_column, has
from lotwise.features.orders.order_book import DECIDED, LineTables, OrderBook, decide_orders
from lotwise.features.orders.order_lines import Lines, all_lines, lines_of
from lotwise.files.table import Table, with_first_rows
from lotwise.history.window import given_day
from lotwise.pipeline.plan_loop import ROWS_AND_SUMMARY, write_planned
from lotwise.pipeline.sinks import Sink
from lotwise.pipeline.summary import Summary
from lotwise.planning.plan import PlannedBatch
from lotwise.planning.planner import Planner
from lotwise.tables.joins import with_joined_columns


class OrderedBatch(NamedTuple):
    rows: pl.DataFrame
    lines: Lines


def rows_and_lines(planner: Planner, batch: PlannedBatch) -> OrderedBatch:
    return OrderedBatch(ROWS_AND_SUMMARY.rows(planner, batch), lines_of(planner, batch))


def _today(planner: Planner) -> np.datetime64:
    forecast = forecast_among(planner.features)
    if forecast and forecast.ready.about["today"]:
        return np.datetime64(forecast.ready.about["today"], "D")
    given = given_day(planner.options.today, "--today", planner.options.date_order)
    return np.datetime64(datetime.date.today(), "D") if given is None else np.datetime64(given, "D")


class OrderSink(Sink):
    """It passes the rows on to the plan's sink: at once, unless the orders may yet mark them."""

    def __init__(self, plan_sink: Sink, planner: Planner, table: Table, on_cluster: bool) -> None:
        super().__init__()
        self._plan_sink = plan_sink
        self._planner = planner
        self._table = table
        self._today = _today(planner)
        may_mark = planner.options.spend is not None or "min_order_value" in planner.binding.feeds
        self._holds_rows = may_mark or on_cluster
        empty, _ = with_joined_columns(pl.DataFrame(schema=table.schema), planner.joins)
        self._lines = [lines_of(planner, PlannedBatch(empty, planner.plan_no_rows(empty), 0))]

    def receive(self, rows: OrderedBatch) -> None:
        self._lines.append(rows.lines)
        if self._holds_rows:
            self.kept.append(rows.rows)
        else:
            self._plan_sink.receive(rows.rows)

    def _marked(self, book: OrderBook) -> Iterator[pl.DataFrame]:
        for first_row, rows in with_first_rows(self.kept):
            own = slice(*np.searchsorted(book.marked_rows, [first_row, first_row + rows.height]))
            if own.stop > own.start:
                marked = attention_column(book.marks[own])
                cells = rows["attention"].clone().scatter(book.marked_rows[own] - first_row, marked)
                rows = rows.replace_column(rows.get_column_index("attention"), cells)
            yield rows

    def decide(self) -> OrderBook:
        """Decide the orders, and pass on any rows that waited for that."""
        planner = self._planner
        lines = all_lines(self._lines)
        tables = LineTables(lines, planner.key, self._table, "unit_cost" in planner.binding.feeds)
        book = decide_orders(lines, tables, planner.options, self._today)
        if self._holds_rows:
            write_planned(self._plan_sink, self._marked(book))
        return book


def add_orders(summary: Summary, book: OrderBook) -> None:
    summary["orders"] = book.summary
    summary["attention_rows"] |= book.listed
    for reason in DECIDED:
        summary["attention"][reason.label] = int(np.count_nonzero(has(book.marks, reason)))
