"""Totals of the groups that are ordered together."""

from typing import Any

import numpy as np

from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.parameters.binding.feeds import Binding
from lotwise.phrases import counted, money
from lotwise.planning.plan import Plan
from lotwise.planning.totals.tally import Tally
from lotwise.tables.key_index import LabelGroups, take_or_null

_SHOWN_GROUPS = 5


def count_groups(tally: Tally, labels: LabelGroups, plan: Plan) -> None:
    """Add each group's figures in this batch, under "group:FIGURE"."""
    cycle_days = plan.numbers("group_cycle_days")
    rows = np.flatnonzero(~np.isnan(cycle_days))
    groups = labels.groups[rows]
    skus = np.bincount(groups)
    present = np.flatnonzero(skus)
    names = take_or_null(labels.names, present).to_list()
    tally.sums["group:skus"] = dict(zip(names, skus[present].tolist(), strict=True))

    price = plan.best.list_price
    amounts = {
        "annual_cost": plan.solved.cost,
        "value": plan.inputs.demand * price,
        "saving_over_alone": plan.numbers("saving_over_alone"),
    }
    if "min_order_value" in plan.inputs.given:
        on_every_order = plan.solved.cycle * DAYS_PER_YEAR < 1.5 * cycle_days
        amounts["steady_value"] = np.where(on_every_order, amounts["value"], 0.0)
    if "order_now_qty" in plan.columns:
        amounts["order_now_value"] = plan.numbers("order_now_qty") * price
    for figure, values in amounts.items():
        sums = np.bincount(groups, values[rows])[present]
        tally.sums[f"group:{figure}"] = dict(zip(names, sums.tolist(), strict=True))

    any_row = np.zeros(len(skus), np.int64)
    any_row[groups] = rows
    facts = {"cycle_days": cycle_days, "min_order_value": plan.inputs.column("min_order_value")}
    for figure, values in facts.items():
        of_groups = values[any_row[present]]
        tally.facts[f"group:{figure}"] = dict(zip(names, of_groups.tolist(), strict=True))


def group_rows(tally: Tally, binding: Binding) -> list[dict[str, Any]]:
    """The summary's "groups", with the largest purchases first."""
    figures = tally.sums | tally.facts
    values = figures.get("group:value", {})
    has_prices = "unit_cost" in binding.feeds
    rows = []
    for name in sorted(values, key=lambda name: (-values[name], name)):
        cycle_days = figures["group:cycle_days"][name]
        orders = DAYS_PER_YEAR / cycle_days
        row = {
            "group": name,
            "skus": int(figures["group:skus"][name]),
            "cycle_days": cycle_days,
            "purchase_orders_per_year": orders,
            "mean_order_value": values[name] / orders if has_prices else None,
            "annual_cost": figures["group:annual_cost"][name],
            "saving_over_alone": figures["group:saving_over_alone"][name],
        }
        if "min_order_value" in binding.feeds:
            row["min_order_value"] = figures["group:min_order_value"][name]
            row["smallest_order_value"] = figures["group:steady_value"][name] / orders
        if has_prices and "on_hand" in binding.feeds:
            value_now = figures["group:order_now_value"][name]
            minimum = figures["group:min_order_value"][name]
            row["order_now_value"] = value_now
            row["under_minimum"] = 0 < value_now < minimum * (1 - SLACK)
        rows.append(row)
    return rows


def _listing(groups: list[dict[str, Any]], amount: str) -> str:
    """The first groups, each with that amount."""
    return ", ".join(
        f"{group['group']!r:.40} ({money(group[amount])})" for group in groups[:_SHOWN_GROUPS]
    )


def small_order_notes(groups: list[dict[str, Any]]) -> list[str]:
    """A warning about the groups that reach their minimum only in the mean."""
    small = [
        group
        for group in groups
        if 0 < group["smallest_order_value"] < group["min_order_value"] * (1 - SLACK)
    ]
    if not small:
        return []
    listing = _listing(small, "smallest_order_value")
    return [
        f"For {counted(len(small), 'group')}, the mean order meets min_order_value, but those with "
        f"only the most frequent SKUs do not: {listing}. Choose a longer --order-step, or let "
        "--reorder and --orders fill each order up."
    ]


def minimum_notes(groups: list[dict[str, Any]]) -> list[str]:
    """A warning about the groups whose order today is worth too little."""
    short = [group for group in groups if group.get("under_minimum")]
    if not short:
        return []
    listing = _listing(short, "order_now_value")
    return [
        f"Today's order falls under min_order_value for {counted(len(short), 'group')}: {listing}. "
        "Wait for the next date, or let --orders fill it up with the SKUs that are due soonest."
    ]
