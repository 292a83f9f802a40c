"""One SKU's reasoning, in words."""

from lotwise.jobs.explain_job import Explanation
from lotwise.phrases import money, number
from lotwise.planning.feature_wording import Figures, Reasoning, saving_words
from lotwise.reports.inert_text import inert
from lotwise.reports.terminal import aligned
from lotwise.reports.wording import REGIME_WORDS, cost_parts

# By case: the theorem, its condition, the numbers of Δ at W/D, N and M, and each regime's clause.
_THEOREMS: dict[str, tuple[int, str, tuple[int, ...], dict[str, str]]] = {
    "I": (1, "M ≥ W/D ≥ N", (2, 3, 1), {
        "T4": "(A): Δ3 ≥ 0", "T3": "(B): Δ2 ≥ 0 and Δ3 < 0",
        "T2": "(C): Δ1 > 0 and Δ2 < 0", "T1": "(D): Δ1 ≤ 0",
    }),
    "II": (2, "M ≥ N ≥ W/D", (5, 4, 1), {
        "T4": "(A): Δ5 ≥ 0", "T5": "(B): Δ4 ≥ 0 and Δ5 < 0",
        "T2": "(C): Δ1 > 0 and Δ4 < 0", "T1": "(D): Δ1 ≤ 0",
    }),
    "III": (3, "W/D ≥ M ≥ N", (6, 3, 7), {
        "T4": "(A): Δ3 ≥ 0", "T3": "(B): Δ7 ≥ 0 and Δ3 < 0",
        "T6": "(C): Δ6 ≥ 0 and Δ7 < 0", "T1": "(D): Δ6 < 0",
    }),
}  # fmt: skip
_DELTAS = {
    "delta_capacity": "where the owned warehouse is full (W/D)",
    "delta_customer_credit": "where customers pay (N)",
    "delta_supplier_credit": "where the supplier is due (M)",
}
_SHOWN_INFLUENCES = 5


def advice(results: Figures) -> str:
    if results["status"] == "no_demand":
        return "There is no demand, so order nothing."
    rented = results["rented_units"]
    space = f"renting space for {number(rented)} of them" if rented else "with no rented space"
    qty = number(results["order_qty"])
    return f"Order {qty} units every {results['cycle_days']:,.1f} days, {space}."


def _theorem_lines(explained: Explanation, notes: list[str]) -> list[str]:
    results = explained.results
    regime = str(explained.free_regime)
    theorem, condition, delta_numbers, clauses = _THEOREMS[results["case"]]
    deltas = [
        [f"Δ{delta}", money(results[name]), where]
        for delta, (name, where) in zip(delta_numbers, _DELTAS.items(), strict=True)
    ]
    lines = [
        f"Why: Case {results['case']}, {condition}. "
        "A Δ below 0 means that a longer cycle is cheaper there.",
        *aligned(deltas, [1]),
        f"  Theorem {theorem}{clauses.get(regime, ', on a boundary')}, so T* = {regime}: "
        f"{REGIME_WORDS[regime]}.",
    ]
    if regime != results["regime"]:
        placed = results["regime"]
        lines.append(f"  The limits move the order to {placed}: {REGIME_WORDS[placed]}.")
    lines += [f"  {note}" for note in notes]
    if explained.inputs.unit_flags.invoice_credit:
        lines.append(
            "  With invoice credit, M stands for the supplier's credit less the customer's, "
            "and N is 0."
        )
    return lines


def _influence_lines(explained: Explanation) -> list[str]:
    shown = explained.influences[:_SHOWN_INFLUENCES]
    limit = explained.results.get("binding_limit")
    rows = [["1% more", "cost a year", "order"]]
    for name, cost, qty in shown:
        words = f"{name}, with purchases" if name == "unit_cost" else name
        sign = "+" if cost > 0 else ""
        rows.append([words, sign + money(cost), f"{qty:+.2f}%"])
    if explained.shared:
        why = "The order also depends on the other SKUs."
    elif any(each.qty_change_percent for each in shown):
        return aligned(rows, [1, 2])
    elif limit in ("pack_size", "none"):
        why = "Whole packs hold the order still: a small change leaves it as it is."
    else:
        why = f"The limit {limit} holds the order still."
    return [*aligned([row[:2] for row in rows], [1]), f"  {why}"]


def _choice_lines(results: Figures, reasoning: Reasoning) -> list[str]:
    lines = []
    if results.get("binding_limit") not in (None, "none"):
        lines.append(
            f"The limit {results['binding_limit']} binds. Without it the order would be "
            f"{number(results['unconstrained_order_qty'])} units, "
            f"which {saving_words(results['limits_cost'])} a year."
        )
    lines += reasoning.choice
    if results.get("payment"):
        net_cost = number(results["net_unit_cost"])
        lines.append(f"Pay {results['payment']}, which makes the unit cost {net_cost}.")
    if results.get("lead_over_next_best") is not None:
        lead = money(results["lead_over_next_best"])
        lines.append(f"With purchases, that beats the next best choice by {lead} a year.")
    lines.append(
        f"The classic EOQ of {number(results['eoq_order_qty'])} units would cost "
        f"{money(results['eoq_annual_cost'])} a year. "
        f"This order {saving_words(results['eoq_saving'])}."
    )
    lines += reasoning.comparison
    return [inert(line) for line in lines]


def _reasoning(explained: Explanation) -> Reasoning:
    """What all the features have to say."""
    parts: list[list[str]] = [[] for _ in Reasoning._fields]
    for feature in explained.features:
        own = feature.wording.reasoning(explained.results, explained.shared, explained.inputs)
        for part, sentences in zip(parts, own, strict=True):
            part.extend(sentences)
    return Reasoning(*parts)


def _replay_lines(explained: Explanation) -> list[str]:
    if explained.stock is None:
        return []
    figures = explained.stock.figures
    if figures["fill_rate"] is None:
        return ["It sold nothing in the days that were replayed."]
    return [
        f"Replayed on sales of {number(figures['demand'])} a year, that serves "
        f"{figures['fill_rate']:.1%} of units from stock."
    ]


def explanation_lines(explained: Explanation) -> list[str]:
    results = explained.results
    headline = inert(f"{explained.sku}: " if explained.sku else "") + advice(results)
    if results["status"] == "no_demand":
        return [headline]
    reasoning = _reasoning(explained)
    costs = cost_parts(results, explained.features) | {"Total": results["annual_cost"]}
    return [
        headline,
        *reasoning.advice,
        *_replay_lines(explained),
        *filter(None, [explained.forecast_words]),
        "",
        *(reasoning.why or _theorem_lines(explained, list(reasoning.theorem_notes))),
        "",
        "Cost a year",
        *aligned([[words, money(amount)] for words, amount in costs.items()], [1]),
        "",
        *_choice_lines(results, reasoning),
        "",
        "What matters most",
        *_influence_lines(explained),
    ]
