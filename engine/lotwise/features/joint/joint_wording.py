"""What the summary, the report and an explanation say of joint orders."""

from typing import ClassVar

from lotwise.kernel.tiles.inputs import Inputs
from lotwise.phrases import counted, money, number
from lotwise.planning.feature_wording import (
    Baseline,
    Figures,
    Reasoning,
    TextTable,
    Topic,
    TotalLine,
    Wording,
    saving_words,
)

_SHOWN_GROUPS = 10

EACH_ALONE = Baseline(
    saving="saving_over_alone",
    name="each_alone",
    words="each SKU ordered alone",
    order_header="Ordered alone",
    versus=lambda _: "over ordering each SKU alone",
)


class JointWording(Wording):
    previewed = ("group_cycle_days", "cycle_multiple")
    crowds_preview = "cycle_multiple"
    cost_parts: ClassVar = {
        "annual_shared_cost": "Purchase orders",
        "annual_leftover_cost": "Holding and financing part-used packs",
    }
    sections: ClassVar = {"suppliers": "joint/calendars.html"}

    def total_lines(self, summary: Figures) -> list[TotalLine]:
        orders = number(summary["purchase_orders_per_year"])
        return [TotalLine(Topic.PURCHASE_ORDERS, "Purchase orders", orders, "a year")]

    def caveats(self, summary: Figures) -> list[str]:
        slow = [group for group in summary["groups"] if group["cycle_days"] > 365]
        if not slow:
            return []
        return [
            f"{counted(len(slow), 'calendar is', 'calendars are')} over a year long, first that "
            f"of {slow[0]['group']!r:.40}. Check the costs and any min_order_value."
        ]

    def tables(self, summary: Figures) -> list[TextTable]:
        groups = summary["groups"]
        if not groups:
            return []
        rows = [["", "SKUs", "every (days)", "orders a year", "mean order value", "saves a year"]]
        for group in groups[:_SHOWN_GROUPS]:
            counts = [group["skus"], group["cycle_days"], group["purchase_orders_per_year"]]
            amounts = [group["mean_order_value"], group["saving_over_alone"]]
            rows.append([group["group"], *map(number, counts), *map(money, amounts)])
        footnotes = []
        if len(groups) > _SHOWN_GROUPS:
            more = counted(len(groups) - _SHOWN_GROUPS, "more group")
            footnotes.append(f"... and {more}, which --json lists.")
        title = "Calendars, and what they save over ordering each SKU alone"
        return [TextTable(title, rows, footnotes)]

    def reasoning(self, results: Figures, decided: Figures, inputs: Inputs) -> Reasoning:
        multiple = results["cycle_multiple"]
        if not multiple:
            alone = "Why: it has no group, so it is ordered alone, and pays the shared cost too."
            return Reasoning(why=[alone])
        orders = "every order" if multiple == 1 else f"one order in {multiple}"
        saving = saving_words(results["saving_over_alone"])
        why = [
            f"Why: its group is ordered every {number(results['group_cycle_days'])} days, and "
            f"this SKU is on {orders}.",
            f"  Against ordering it alone, that {saving} a year.",
        ]
        return Reasoning(why=why)
