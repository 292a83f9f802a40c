"""The words, colours and number styles that every report shares."""

from collections.abc import Sequence

from lotwise.phrases import counted, in_full
from lotwise.planning.feature import Feature
from lotwise.planning.feature_wording import Baseline, Figures

REGIME_WORDS = {
    "T1": "rents space; stock outlasts the supplier's credit",
    "T2": "rents space; sold within the supplier's credit",
    "T3": "own space only; sold within the supplier's credit",
    "T4": "own space only; sold before customers pay",
    "T5": "rents space; sold before customers pay",
    "T6": "own space only; stock outlasts the supplier's credit",
}
# Okabe and Ito's colour-blind-safe set: warm where space is rented, cool where it is not.
COLOURS = ("#D55E00", "#E69F00", "#56B4E9", "#009E73", "#F0E442", "#0072B2")
REGIME_COLOURS = dict(zip(REGIME_WORDS, COLOURS, strict=True))

COMPONENT_WORDS = {
    "annual_ordering_cost": "Placing orders",
    "annual_owned_holding_cost": "Holding in own space",
    "annual_rented_holding_cost": "Holding in rented space",
    "annual_interest_charged": "Interest charged",
    "annual_interest_earned": "Interest earned",
}
ASSUMPTION_WORDS = {
    "rented_cheaper_than_owned": "renting is cheaper than own space",
    "interest_earned_above_charged": "interest earned is above interest charged",
    "customer_credit_longer_than_supplier": "customers get longer credit than the supplier gives",
}
STEP_WORDS = {
    "order_sizes": "Order sizes: ordering, holding and interest",
    "prices": "Prices",
    "payment_discounts": "Payment discounts",
}
CREDIT_WORDS = {
    "cost": "Revenue earns interest on the unit cost.",
    "price": "Revenue earns interest on the selling price.",
    "cycle": "Sales early in a cycle are paid when the customer credit ends; later ones, at once.",
    "invoice": "Every sale is paid a full customer credit period after it is made.",
}


def cost_parts(figures: Figures, features: Sequence[Feature]) -> dict[str, float]:
    """The parts of the annual cost under their plain names, with income below 0."""
    labels = dict(COMPONENT_WORDS)
    for feature in features:
        labels |= feature.wording.cost_parts
    parts = {words: figures[name] for name, words in labels.items() if name in figures}
    earned = COMPONENT_WORDS["annual_interest_earned"]
    parts[earned] = 0.0 - parts[earned]
    return parts


def source_words(source: Figures) -> str:
    """Where a parameter came from."""
    if "offers" in source:
        return "the offers"
    if "history" in source:
        return "forecast from the history"
    if "constant" in source:
        value = source["constant"]
        return f"{in_full(value) if isinstance(value, float) else value} for all rows"
    words = source.get("expression") or f"column {source['column']!r}"
    return f"{words}, blanks filled with {source['fill']}" if "fill" in source else words


def repeat_words(rows: int) -> str:
    return f"{counted(rows, 'row repeats', 'rows repeat')} an earlier row's SKU. All were kept."


def baseline_of(summary: Figures, features: Sequence[Feature]) -> Baseline | None:
    """What the summary's bridge starts from, if it has one."""
    name = summary.get("bridge", {}).get("baseline")
    baselines = (feature.baseline for feature in features if feature.baseline)
    return next((baseline for baseline in baselines if baseline.name == name), None)


def bridge_rows(summary: Figures, features: Sequence[Feature]) -> list[tuple[str, float]]:
    """From today's total to the plan's. Prices and discounts show only where they can change."""
    baseline = baseline_of(summary, features)
    assert baseline is not None
    bridge = summary["bridge"]
    has_purchases = "total_purchase_cost" in summary
    ending = ", with purchases" if has_purchases else ""
    steps = list(STEP_WORDS) if has_purchases else ["order_sizes"]
    return [
        (baseline.words[0].upper() + baseline.words[1:] + ending, bridge["today"]),
        *((STEP_WORDS[step], bridge[step]) for step in steps),
        ("The plan" + ending, bridge["plan"]),
    ]


def source_rows(summary: Figures, features: Sequence[Feature]) -> list[list[str]]:
    """Each parameter with its source, and then the joins."""
    rows = [[name, source_words(source)] for name, source in summary["parameters"].items()]
    rows += [[name, f"{value} (default)"] for name, value in summary["defaults"].items()]
    for feature in features:
        sources = feature.wording.sources(summary)
        rows += [[name, source_words(source)] for name, source in sources.items()]
    for join in summary.get("joins", []):
        rows.append(["joined", f"{join['table']}, on {join['on']!r}"])
    for added in summary.get("sums", []):
        words = f"{', '.join(added['parameters'])} in {added['table']}: "
        words += f"{counted(added['rows'], 'row')} into {added['keys']:,}"
        if added["blanked_columns"]:
            words += f", with blanks where they differ in {', '.join(added['blanked_columns'])}"
        rows.append(["added up", words])
    return rows
