"""What the summary, the report and an explanation say of when to order."""

from typing import Any, ClassVar

from lotwise.kernel.stock.order_rule import BELOW, WHOLE_LOTS
from lotwise.kernel.tiles.inputs import Inputs
from lotwise.phrases import counted, money, number
from lotwise.planning.feature_wording import Figures, Reasoning, Topic, TotalLine, Wording
from lotwise.planning.totals.tally import Tally


def _orders_due(summary: Figures, tally: Tally) -> list[dict[str, Any]]:
    """Each supplier's listed lines, with the value of its whole order; the largest first."""
    lines: dict[str, list[dict[str, Any]]] = {}
    for line in tally.rankings["due"].lines:
        lines.setdefault(line["supplier"], []).append(line)
    short = {group["group"] for group in summary.get("groups", []) if group.get("under_minimum")}
    values = tally.sums["supplier:due"]
    orders: list[dict[str, Any]] = [
        {"name": name, "value": values[name], "lines": own, "is_short": name in short}
        for name, own in lines.items()
    ]
    return sorted(orders, key=lambda order: -order["value"])


def _rule_sentences(results: Figures, inputs: Inputs) -> list[str]:
    kind = inputs.column("kind")[0]
    look_days = float(inputs.column("look_days")[0])
    point = number(results["reorder_point"])
    stock = "stock, with what is on order,"
    if kind != WHOLE_LOTS:
        every = "day" if look_days == 1 else f"{number(look_days)} days"
        trigger = f"below {point}" if kind == BELOW else f"{point} or less"
        packs = ", in whole packs" if inputs.column("pack_size")[0] > 0 else ""
        sentences = [
            f"Look every {every}. If {stock} is {trigger}, order up to "
            f"{number(results['max_stock'])}{packs}. The order above is the mean."
        ]
    else:
        start = "Look every day, and order" if look_days else "Order"
        sentences = [f"{start} when {stock} falls to {point}."]
        lots = 1 / float(inputs.column("order_share")[0])
        if lots > 1.05:
            sentences.append(
                "Order as many lots as bring it back above that. Sales are lumpy, so that is "
                f"{lots:,.1f} lots on average, and the orders are that much further apart."
            )
    sentences.append(f"That keeps {number(results['safety_qty'])} units of safety stock.")
    return sentences


def _service_sentences(results: Figures) -> list[str]:
    if results.get("expected_fill_rate") is None:
        return []
    return [
        f"Expect {results['expected_service_level']:.1%} of cycles to have no stock-out, and "
        f"{results['expected_fill_rate']:.1%} of units to be served from stock."
    ]


class ReorderWording(Wording):
    previewed = ("safety_qty", "reorder_point", "order_now_qty")
    crowds_preview = "reorder_point"
    cost_parts: ClassVar = {"annual_safety_cost": "Holding and financing safety stock"}
    sections: ClassVar = {"first": "reorder/order_now.html"}

    def total_lines(self, summary: Figures) -> list[TotalLine]:
        safety_cost = money(summary["total_safety_cost"])
        lines = [TotalLine(Topic.COST, "Safety stock", safety_cost, "of that cost")]
        if "order_now_value" in summary:
            value = money(summary["order_now_value"])
            skus = counted(summary["order_now_rows"], "SKU")
            lines.append(TotalLine(Topic.ORDER_NOW, "To order now", value, f"for {skus}"))
        elif "order_now_rows" in summary:
            skus = number(summary["order_now_rows"])
            lines.append(TotalLine(Topic.ORDER_NOW, "SKUs to order now", skus))
        return lines

    def caveats(self, summary: Figures) -> list[str]:
        if "order_now_rows" in summary:
            return []
        return ["There is no list of what to order now, for want of on_hand."]

    def assumption(self, summary: Figures) -> str:
        if "demand_model" not in summary:
            return ""
        if summary["demand_model"] == "normal":
            covers = "the lead time and any review period, and not for large baskets"
        else:
            covers = "the lead time, the wait until the next look, and large baskets"
        counts = "units served" if summary["service_measure"] == "fill" else "cycles served in full"
        demand = "is as forecast" if "forecast" in summary else "is steady"
        return (
            f"Demand {demand} on average, and follows a {summary['demand_model']} distribution. "
            f"Reorder points allow for {covers}. The service level is the share of {counts}. "
            "Running out is not priced"
        )

    def page_values(self, summary: Figures, tally: Tally) -> dict[str, Any]:
        return {"due": _orders_due(summary, tally)} if "order_now_rows" in summary else {}

    def reasoning(self, results: Figures, decided: Figures, inputs: Inputs) -> Reasoning:
        advice = [*_rule_sentences(results, inputs), *_service_sentences(results)]
        now = results.get("order_now_qty")
        if now:
            advice.append(f"It is there already, so order {number(now)} units now.")
        elif now is not None:
            advice.append(f"It will reach the point in {results['days_until_order']:,.1f} days.")
        notes = []
        if results["safety_qty"]:
            notes.append("W stands for the owned space that the safety stock leaves.")
        if inputs.column("look_days")[0] > 0 or results.get("expected_fill_rate") is not None:
            notes.append("From there, the order is fitted to the rule above and its safety stock.")
        return Reasoning(advice=advice, theorem_notes=notes)
