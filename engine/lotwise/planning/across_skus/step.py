"""The one place for a step that needs all SKUs.

The pipeline passes every piece of the catalogue through `shard_of`, keeps the shards wherever its
runner does, and calls `decide`. It then plans each piece with that piece's allotments.
"""

from dataclasses import dataclass
from fractions import Fraction
from operator import attrgetter
from typing import Any

from lotwise.kernel.loops.exact_sums import exact_sum, rounded
from lotwise.kernel.loops.order_detail import detail_rows
from lotwise.kernel.model.row import LIMIT_SLOTS, OK
from lotwise.options import Options
from lotwise.planning.across_skus.bidders import Allotment, Allotments, Bidders
from lotwise.planning.across_skus.shards import Shards, ask, each_alike, each_with
from lotwise.planning.across_skus.shared_space import Decision, divide_space, share_space
from lotwise.planning.candidates import Skus, candidates
from lotwise.planning.planner import Planner


@dataclass(frozen=True)
class Shard:
    """What is kept of a piece. `compared` flags the bidding SKUs that have a current order."""

    bidders: Bidders
    current: Bidders | None = None
    compared: Any = None

    def uncompared_space(self, plan: Allotment) -> Fraction:
        space = plan.capacity * self.bidders.chosen(plan).inputs.column("unit_volume")
        return exact_sum(space[~self.compared])

    def at_eoq(self, plan: Allotment) -> Bidders:
        chosen = self.bidders.chosen(plan)
        return chosen.held_at(detail_rows(chosen.inputs, plan.qty).eoq_order_qty)

    def without_limits(self, plan: Allotment) -> Bidders:
        return self.bidders.chosen(plan).unlimited()


def needs_all_skus(options: Options) -> bool:
    return options.space is not None


def shard_of(planner: Planner, skus: Skus) -> Shard:
    found = candidates(skus, planner.offers, planner.options)
    competing, today = found.competing, found.today
    if today is None:
        return Shard(Bidders.of(competing))
    orders, compared = (each.any_by_sku(each.solved.status == OK) for each in (competing, today))
    current = Bidders.of(today)
    current = current.held_at(current.inputs.column("current_order_qty"))
    return Shard(Bidders.of(competing), current, compared[orders])


def _fixed_orders(
    orders: Shards, volume: float, taken: Fraction, rent: bool
) -> tuple[Shards, float]:
    """The best use that given orders can make of the space not `taken`, and all that they need.

    With nothing to rent they may not fit, and are then priced as if they did.
    """
    needed = rounded(sum(ask(orders, Bidders.space, 0.0, False), taken))
    if rent:
        return divide_space(orders, max(rounded(Fraction(volume) - taken), 0.0), rent), needed
    return each_alike(orders, Bidders.allotment, 0.0, rent), needed


def decide(shards: Shards, planner: Planner) -> Decision:
    options, needs = planner.options, dict[str, float]()
    volume, rent = float(options.space or 0), options.rent
    bidders = each_alike(shards, attrgetter("bidders"))
    decision = share_space(bidders, volume, rent, bool(options.report))
    plan, current, eoq, unlimited = decision.allotments, None, None, None
    if planner.has_current_orders:
        taken = sum(each_with(shards, Shard.uncompared_space, plan).gather(), Fraction(0))
        orders = each_alike(shards, attrgetter("current"))
        current, needs["current_space_needed"] = _fixed_orders(orders, volume, taken, rent)
    if planner.needs_detail:
        orders = each_with(shards, Shard.at_eoq, plan)
        eoq, needs["eoq_space_needed"] = _fixed_orders(orders, volume, Fraction(0), rent)
        if not planner.binding.feeds.keys().isdisjoint(LIMIT_SLOTS):
            unlimited = divide_space(each_with(shards, Shard.without_limits, plan), volume, rent)
    summary = decision.summary | ({} if rent else needs)
    return Decision(each_with(plan, Allotments, current, eoq, unlimited), summary, decision.curve)


def empty_allotments(planner: Planner, skus: Skus) -> Allotments | None:
    """For a batch of no SKUs, whose plan gives the output's schema."""
    if not needs_all_skus(planner.options):
        return None
    nothing = shard_of(planner, skus).bidders.allotment(0.0, planner.options.rent)
    return Allotments(nothing, nothing, nothing, nothing)
