"""A replay's result, as tables to read. The terminal and the report share them."""

from collections.abc import Callable, Mapping
from typing import Any

from lotwise.features.replay.replay_totals import CURRENT, FIGURES, HAPPENED, PROMISED
from lotwise.phrases import counted, money, number
from lotwise.pipeline.summary import Summary
from lotwise.planning.checks.faults import place_of
from lotwise.planning.feature_wording import TextTable
from lotwise.reports.terminal import invalid_row_lines, table_lines

_MISSES_ON_A_TERMINAL = 5


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


_ROWS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "fill_rate": ("Fill rate", percent),
    "cycle_service": ("Cycles with no stock-out", percent),
    "stock_value": ("Mean stock value", money),
    "annual_cost": ("Cost a year", money),
    "orders_per_year": ("Orders a year", number),
}


def headline(summary: Summary) -> str:
    if summary.fill_rate is None:
        return "Nothing was sold in the days that were replayed."
    measure = "units" if summary.stock_value is None else "demand, by value,"
    served = f"Following the plan serves {percent(summary.fill_rate)} of {measure} from stock."
    if summary.promised_fill_rate is None:
        return f"{served} With no service level, it made no promise of that."
    return f"{served} It promised {percent(summary.promised_fill_rate)}."


def _beside(stock: float, other: float) -> str:
    if not other or abs(stock - other) < 0.005 * other:
        return ""
    return f", so the plan holds {abs(stock / other - 1):.0%} {'less' if stock < other else 'more'}"


def stock_words(summary: Summary) -> list[str]:
    """The stock that the plan needed, beside weeks of cover and today's rule."""
    stock = summary.stock_value
    if stock is None or summary.fill_rate is None:
        return []
    words = f"Its mean stock is worth {money(stock)}."
    cover = summary.cover_rule_stock_value
    if cover is None:
        words += " No number of weeks of cover would have served as much."
    else:
        words += (
            f" To serve as much, a minimum of {summary.cover_rule_weeks:.1f} weeks of cover needs "
            f"{money(cover)}{_beside(stock, cover)}."
        )
    if summary.get("compared_rows") != summary.replayed_rows or summary.current_fill_rate is None:
        return [words]
    today = summary.current_stock_value
    serves = f"Today's min/max serves {percent(summary.current_fill_rate)}"
    return [words, f"{serves} with {money(today)}{_beside(stock, today)}."]


def scope(summary: Summary) -> str:
    """What was replayed."""
    history = summary.history
    span = f", from {history['start']} to {history['end']}" if history["start"] else ""
    unmet = "lost" if summary.lost_sales else "back-ordered"
    skus = counted(summary.replayed_rows, "SKU")
    text = f"{skus} over {counted(history['days'], 'day')}{span}. Unmet demand is {unmet}."
    if "forecast" in summary:
        plans = "once" if summary.plans == 1 else f"{summary.plans:,} times"
        text += f" It was planned {plans}, from earlier sales alone."
    if summary.joint:
        text += " Each SKU on a purchase order counts as an order."
    return text


def _side(summary: Summary, prefix: str) -> dict[str, Any]:
    return {figure: summary[prefix + figure] for figure in FIGURES}


def _table(title: str, columns: Mapping[str, Mapping[str, Any]]) -> TextTable:
    rows = [["", *columns]]
    for figure, (label, style) in _ROWS.items():
        cells = [style(side[figure]) for side in columns.values()]
        if any(cells):
            rows.append([label, *cells])
    return TextTable(title, rows)


def comparison_tables(summary: Summary) -> list[TextTable]:
    """Today's min/max has a table of its own if only some SKUs have one."""
    columns = {"promised": _side(summary, PROMISED), "happened": _side(summary, HAPPENED)}
    compared = summary.get("compared_rows", 0)
    today = {"today's min/max": _side(summary, CURRENT)} if compared else {}
    title = "What the plan promised, and what happened"
    if compared in (0, summary.replayed_rows):
        return [_table(title, columns | today)]
    some = f"For the {counted(compared, 'SKU that has', 'SKUs that have')} a min/max today"
    return [
        _table(title, columns),
        _table(some, {"the plan": summary.plan_on_compared_rows} | today),
    ]


def misses_table(summary: Summary, most: int | None = None) -> TextTable | None:
    if not summary.largest_misses:
        return None
    short = "units short a year" if summary.stock_value is None else "value short a year"
    rows = [["", "fill rate", "promised", "planned demand", "replayed demand", short]]
    for miss in summary.largest_misses[:most]:
        name = " ".join(
            str(part) for part in (miss["key"], miss["description"]) if part is not None
        )
        rates = map(percent, (miss["fill_rate"], miss["promised_fill_rate"]))
        demands = (f"{miss[figure]:,.0f}" for figure in ("demand", "replayed_demand"))
        rows.append([name or place_of(miss), *rates, *demands, money(miss["shortfall"])])
    if summary.promised_fill_rate is None:
        return TextTable("The SKUs that run short most", rows)
    return TextTable("The SKUs that fall furthest short of their promise", rows)


def replay_lines(summary: Summary) -> list[str]:
    lines = [headline(summary), *stock_words(summary), scope(summary)]
    if "forecast" in summary:
        lines.append(f"In the last plan: {summary.forecast['words']}")
    for table in [*comparison_tables(summary), misses_table(summary, _MISSES_ON_A_TERMINAL)]:
        if table:
            lines += table_lines(table)
    return lines + invalid_row_lines(summary)
