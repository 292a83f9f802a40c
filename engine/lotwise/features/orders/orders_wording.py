"""What the summary and the report say of today's orders, and of what needs a person."""

from typing import Any, ClassVar

from lotwise.features.orders.attention import MEANINGS, Attention
from lotwise.kernel.tiles.inputs import Inputs
from lotwise.phrases import counted, money, number
from lotwise.planning.feature_wording import Figures, Reasoning, Topic, TotalLine, Wording
from lotwise.planning.totals.tally import Tally

_NAMED_ON_A_TERMINAL = 3


def _sku_words(reason: Attention, line: Figures) -> str:
    name = f"row {line['row']}" if line["key"] is None else f"{line['key']!s:.40}"
    if line.get("description"):
        name += f" {line['description']!s:.30}"
    if reason != Attention.RUNS_OUT or line["days_of_stock"] is None:
        return name
    words = f"{line['days_of_stock']:,.1f} days of stock, {number(line['lead_time_days'])} to wait"
    if line["faster_offer"]:
        words += f"; sooner: {line['faster_offer']}"
    return f"{name} ({words})"


def attention_items(summary: Figures) -> list[dict[str, Any]]:
    """For each reason that any SKU has: its count, its meaning, and the SKUs that sell most."""
    items = []
    for reason in Attention:
        if count := summary["attention"][reason.label]:
            lines = summary["attention_rows"].get(reason.label, [])
            item = {"label": reason.label, "count": count, "meaning": MEANINGS[reason]}
            items.append(item | {"skus": [_sku_words(reason, line) for line in lines]})
    return items


def spend_sentence(orders: Figures) -> str:
    """`orders` is the summary's entry."""
    if orders.get("spend") is None:
        return ""
    if not orders["deferred_lines"]:
        return f"All that is due fits within {money(orders['spend'])}."
    return (
        f"To keep within {money(orders['spend'])}, {money(orders['deferred_value'])} on "
        f"{counted(orders['deferred_lines'], 'line')} waits for a later order. Expect goods worth "
        f"{money(orders['shortage_at_risk'])} more to be short before that arrives."
    )


class OrdersWording(Wording):
    sections: ClassVar = {"lead": "orders/attention.html"}

    def total_lines(self, summary: Figures) -> list[TotalLine]:
        if "orders" not in summary:
            return []
        orders = summary["orders"]
        size = f"{counted(orders['lines'], 'line')} on {counted(orders['suppliers'], 'order')}"
        if orders["value"] is None:
            return [TotalLine(Topic.ORDER_NOW, "SKUs to order now", number(orders["lines"]), size)]
        return [TotalLine(Topic.ORDER_NOW, "To order now", money(orders["value"]), f"in {size}")]

    def caveats(self, summary: Figures) -> list[str]:
        return list(filter(None, [spend_sentence(summary.get("orders", {}))]))

    def alerts(self, summary: Figures) -> list[str]:
        lines = []
        for item in attention_items(summary):
            named = item["skus"][:_NAMED_ON_A_TERMINAL]
            more = ", ..." if item["count"] > len(named) else ""
            lines.append(f"{item['label']} ({counted(item['count'], 'SKU')}): {item['meaning']}")
            if named:
                lines.append(f"  {', '.join(named)}{more}")
        return lines

    def page_values(self, summary: Figures, tally: Tally) -> dict[str, Any]:
        return {"attention": attention_items(summary)}

    def reasoning(self, results: Figures, decided: Figures, inputs: Inputs) -> Reasoning:
        labels = (results["attention"] or "").split(",")
        meanings = [MEANINGS[reason] for reason in Attention if reason.label in labels]
        return Reasoning(advice=[f"It needs attention: {'; '.join(meanings)}."] if meanings else [])
