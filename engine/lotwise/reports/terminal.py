"""Summaries and tables as plain text."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from lotwise.kernel.model.row import DAYS_PER_YEAR, REGIMES
from lotwise.phrases import counted, money, number
from lotwise.pipeline.catalogue import Outcome
from lotwise.planning.faults import place_of
from lotwise.reports.wording import (
    ASSUMPTION_WORDS,
    PAYMENT_WORDS,
    REGIME_WORDS,
    bridge_rows,
    gap_words,
    inert,
    repeat_words,
    source_rows,
    space_need_words,
)
from lotwise.sweeps.run import Swept

_WIDEST_CELL = 40
_MOST_TABLE_ROWS = 60
_REDUCED = ["annual_cost_mean", "annual_cost_min", "annual_cost_max"]
_REDUCED += ["order_qty_mean", "cycle_days_mean"]
_PREVIEWED = ["order_qty", "cycle_days", "annual_cost", "regime"]
_PREVIEWED += ["offer", "payment", "allocated_capacity", "annual_saving"]


def aligned(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> list[str]:
    """Indented columns; those in `right` are aligned right."""
    cells = [[inert(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  "
        + "  ".join(
            (c.rjust if at in right else c.ljust)(widths[at]) for at, c in enumerate(row)
        ).rstrip()
        for row in cells
    ]


def _cell(header: str, value: Any) -> str:
    if isinstance(value, float) and header.startswith("cycle_days"):
        return f"{value:,.1f}"
    if header == "regime":
        return REGIME_WORDS.get(value, number(value))
    is_money = isinstance(value, float) and any(
        w in header for w in ("annual_cost", "purchase", "saving", "change_from")
    )
    text = money(value) if is_money else number(value)
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."


def frame_lines(frame: pl.DataFrame, total_rows: int, kept: bool = False) -> list[str]:
    shown = frame.head(_MOST_TABLE_ROWS)
    rows = [
        [_cell(*cell) for cell in zip(frame.columns, row, strict=True)] for row in shown.iter_rows()
    ]
    lines = aligned(
        [frame.columns, *rows], [at for at, dtype in enumerate(frame.dtypes) if dtype.is_numeric()]
    )
    more = total_rows - shown.height
    return lines + [
        f"  ... and {counted(more, 'more row')}."
        + ("" if kept else " Add -o FILE to keep them all.")
    ] * (more > 0)


def preview_lines(outcome: Outcome) -> list[str]:
    frame = outcome.preview
    if not frame.height:
        return []
    columns = {cells.name: cells for cells in frame}
    columns["cycle_days"] = (frame["cycle_years"] * DAYS_PER_YEAR).alias("cycle_days")
    wanted = [outcome.key or frame.columns[0], *_PREVIEWED]
    wanted += ["status"] * bool((frame["status"] != "ok").any())
    shown = pl.DataFrame([columns[name] for name in dict.fromkeys(wanted) if name in columns])
    return [*frame_lines(shown, outcome.summary.rows), ""]


def _totals(summary: Any) -> list[str]:
    rows = [["Total annual cost", money(summary.total_annual_cost), ""]]
    if "total_purchase_cost" in summary:
        rows.append(["Purchases", money(summary.total_purchase_cost), "a year, on top"])
    if "total_saving_over_own_terms" in summary:
        rows.append(["Saved by offers", money(summary.total_saving_over_own_terms), "a year"])
    if "total_annual_saving" in summary:
        compared = f"for {counted(summary.compared_rows, 'row')}"
        rows.append(["Current orders cost", money(summary.total_current_annual_cost), compared])
        saving = summary.total_annual_saving
        if isinstance(saving, float) and saving < 0:
            rows.append(["Switching costs", money(-saving), "a year more"])
        else:
            rows.append(["Saving by switching", money(saving), "a year"])
    if "space" in summary:
        rows.append(["Space used", number(summary.space_used), f"of {number(summary.space)}"])
        rows.append(
            ["One more unit of space", number(summary.space_price), "is worth this much a year"]
        )
        rows.append(["Lower bound", money(summary.lower_bound), gap_words(summary.gap)])
    return [line[2:] for line in aligned(rows, [1])] + space_need_words(summary)


def _bridge_lines(summary: Any) -> list[str]:
    if "bridge" not in summary:
        return []
    rows = [[words, money(amount)] for words, amount in bridge_rows(summary)]
    title = f"From today to the plan, a year, for {counted(summary.bridge['rows'], 'row')}"
    paid = [f"  {PAYMENT_WORDS}"] * ("current_payment" in summary)
    return ["", title, *aligned(rows, [1]), *paid]


def summary_lines(summary: Any) -> list[str]:
    counts = ", ".join(f"{count:,} {status}" for status, count in summary.rows_by_status.items())
    lines = [counted(summary.rows, "row") + (f": {counts}" if counts else ""), *_totals(summary)]
    if summary.repeated_keys:
        lines.append(repeat_words(summary.repeated_keys))
    lines += _bridge_lines(summary)
    lines += ["", "Parameters", *aligned(source_rows(summary))]
    if regimes := [
        [r, f"{count:,}", REGIME_WORDS[r]] for r, count in summary.rows_by_regime.items() if count
    ]:
        lines += ["", "Regimes", *aligned(regimes, [1])]
    if outside := [
        [f"{n:,}", ASSUMPTION_WORDS[name]] for name, n in summary.outside_assumptions.items() if n
    ]:
        lines += ["", "Solved, but outside the paper's assumptions", *aligned(outside, [0])]
    if summary.invalid_rows:
        faults = [[place_of(fault), fault["reason"]] for fault in summary.first_invalid_rows]
        lines += [
            "",
            f"Invalid rows (first {len(faults)} of {summary.invalid_rows:,})",
            *aligned(faults),
        ]
    return lines


def _overall_lines(row: dict[str, Any]) -> list[str]:
    figures, extremes = [["", "mean", "min", "max"]], []
    for measure in ("annual_cost", "order_qty", "cycle_days"):
        figures.append(
            [measure, *(_cell(measure, row[f"{measure}_{name}"]) for name in figures[0][1:])]
        )
        for name in ("min", "max"):
            prefix = f"{measure}_{name}_at_"
            point = (
                f"{key.removeprefix(prefix)}={number(v)}"
                for key, v in row.items()
                if key.startswith(prefix)
            )
            extremes.append([f"{name} {measure}", "at " + ", ".join(point)])
    shares = [
        [r, f"{row[f'share_{r}']:.1%}", REGIME_WORDS[r]] for r in REGIMES if row[f"share_{r}"]
    ]
    return [*aligned(figures, [1, 2, 3]), "", *aligned(extremes), "", *aligned(shares, [1])]


def _scenario_view(table: pl.DataFrame) -> pl.DataFrame:
    """The two parts of the change stand before their sum, unless purchases never change."""
    parts = ["change_in_annual_cost", "change_in_purchases"]
    names = [name for name in table.columns if name not in parts]
    if table["change_in_purchases"].abs().sum():
        at = names.index("change_from_today")
        names[at:at] = parts
    return pl.DataFrame([table[name] for name in names])


def sweep_lines(swept: Swept, kept: bool) -> list[str]:
    summary, table = swept.summary, swept.table
    if "scenarios" in summary:
        today = (
            ""
            if summary.total_annual_cost is None
            else f"; today's terms cost {money(summary.total_annual_cost)} a year"
        )
        return [
            f"{counted(summary.rows, 'SKU')} in {counted(summary.scenarios, 'scenario')}{today}",
            "",
            *frame_lines(_scenario_view(table), table.height, kept),
        ]
    lines = [f"{counted(summary.rows, 'point')}, {summary.invalid_rows:,} invalid", ""]
    in_days = pl.col("^cycle_years_(mean|min|max)$") * DAYS_PER_YEAR
    top = table.head(_MOST_TABLE_ROWS).with_columns(in_days)
    top = top.rename(lambda name: name.replace("cycle_years", "cycle_days"))
    if top.columns[0] == "count":
        return lines + _overall_lines(top.row(0, named=True)) if top["count"][0] else lines[:1]
    shown = [*top.columns[: top.columns.index("count") + 1], *_REDUCED]
    shares = [
        " ".join(f"{r} {row[f'share_{r}']:.0%}" for r in REGIMES if row[f"share_{r}"])
        for row in top.iter_rows(named=True)
    ]
    frame = top.select(*shown, regimes=pl.Series(shares, dtype=pl.String))
    key = [[r, REGIME_WORDS[r]] for r in REGIMES if top[f"share_{r}"].sum()]
    return [*lines, *frame_lines(frame, table.height, kept), "", *aligned(key)]
