"""--space and --budget: one warehouse, or one sum of money, for all SKUs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from operator import attrgetter
from typing import ClassVar

from lotwise.errors import InputError
from lotwise.features.current_orders.current_orders_feature import has_current_orders
from lotwise.features.current_orders.current_orders_wording import CURRENT_ORDERS
from lotwise.features.shared_limits.allocation import Limits, allocate, allocate_with_summary
from lotwise.features.shared_limits.bidders import AllottedOrders, Bidders
from lotwise.features.shared_limits.earlier_space import ALLOCATED, within_allocated_space
from lotwise.features.shared_limits.limited_plan import LimitedPlan, PieceAllotment
from lotwise.features.shared_limits.price_search import settlement_at
from lotwise.features.shared_limits.shared_limits_wording import SharedLimitsWording
from lotwise.files.table import Table
from lotwise.kernel.loops.across_skus.bids import Prices, stock_values
from lotwise.kernel.loops.exact_sums import exact_sum, rounded
from lotwise.kernel.loops.orders.order_detail import detail_rows
from lotwise.kernel.model.row import LIMIT_SLOTS, OK
from lotwise.kernel.tiles.inputs import Inputs, Mask
from lotwise.options import Options
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.binding.rules import Feeds
from lotwise.planning.candidates import Candidates
from lotwise.planning.feature import AcrossSkus, Decision
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.shards import Shards, ask_each, each_alike, each_with
from lotwise.planning.totals.tally import Tally


@dataclass(frozen=True)
class LimitsShard:
    """What is kept of a piece of the catalogue."""

    bidders: Bidders
    current: Bidders | None = None  # held at the current orders
    has_current_order: Mask | None = None  # for each bidding SKU

    def space_of_uncompared(self, plan: AllottedOrders) -> Fraction:
        """The space that the plan gives the SKUs that have no current order."""
        assert plan.capacity is not None and self.has_current_order is not None
        space = plan.capacity * self.bidders.chosen(plan).inputs.column("unit_volume")
        return exact_sum(space[~self.has_current_order])

    def at_eoq(self, plan: AllottedOrders) -> Bidders:
        chosen = self.bidders.chosen(plan)
        return chosen.held_at(detail_rows(chosen.inputs, plan.qty).eoq_order_qty)

    def without_limits(self, plan: AllottedOrders) -> Bidders:
        return self.bidders.chosen(plan).unlimited()


def _fit_given_orders(
    orders: Shards, space: float, taken: Fraction, rent: bool
) -> tuple[Shards, float]:
    """The best use that given orders can make of the space not `taken`, and all that they need.

    With nothing to rent they may not fit, and are then priced as if they did.
    """
    all_owned = Prices(0.0, rent=False)
    needed = rounded(sum(ask_each(orders, Bidders.use, all_owned), taken))
    if rent:
        return allocate(orders, Limits(max(rounded(Fraction(space) - taken), 0.0))), needed
    return each_alike(orders, Bidders.allotment, all_owned), needed


@dataclass(frozen=True)
class SharedLimits(AcrossSkus):
    marker_column = ALLOCATED
    totals: ClassVar = {"current_stock_value": "current_stock_value"}
    wording = SharedLimitsWording()

    @classmethod
    def for_earlier_plan(cls, plan: Table, results: Collection[str], options: Options) -> Options:
        return within_allocated_space(plan, results, options)

    @property
    def _limits(self) -> Limits:
        space = None if self.options.space is None else float(self.options.space)
        budget = None if self.options.budget is None else float(self.options.budget)
        return Limits(space, self.options.rent, budget)

    @property
    def _shares_space(self) -> bool:
        return self.options.space is not None

    def requested_slots(self) -> set[str]:
        return {"unit_volume"} if self._shares_space else set()

    def unused_slots(self) -> set[str]:
        return {"rented_holding_cost"} if self._shares_space and not self.options.rent else set()

    def decided_slots(self) -> set[str]:
        return {"capacity"} if self._shares_space else set()

    def requires(self, feeds: Feeds) -> dict[str, str]:
        reasons = {}
        if self._shares_space and self.options.rent:
            reasons["rented_holding_cost"] = "a shared warehouse needs unless you say --no-rent"
        if self.options.budget is not None:
            reasons["unit_cost"] = "--budget needs"
        return reasons

    def check_feeds(self, feeds: Feeds, how_to_drop: Callable[[Feed], str]) -> list[str]:
        if self._shares_space and "capacity" in feeds:
            own = feeds["capacity"]
            raise InputError(
                f"--space shares one warehouse, but {own.spec.name} gives each SKU its own. "
                f"Either drop --space, or {how_to_drop(own)}."
            )
        return []

    def gather(self, candidates: Candidates) -> LimitsShard:
        choices = candidates.choices
        today = candidates.today
        if today is None:
            return LimitsShard(Bidders.of(choices))
        bids = choices.any_by_sku(choices.solved.status == OK)
        has_current_order = today.any_by_sku(today.solved.status == OK)
        current = Bidders.of(today)
        current = current.held_at(current.inputs.column("current_order_qty"))
        return LimitsShard(Bidders.of(choices), current, has_current_order[bids])

    def decide(self, shards: Shards) -> Decision:
        space, rent, budget = limits = self._limits
        bidders = each_alike(shards, attrgetter("bidders"))
        decision = allocate_with_summary(bidders, limits, with_curve=bool(self.options.report))
        plan = decision.allotments

        # The orders that the plan is compared with must share the same limits.
        current = eoq = unlimited = None
        needs: dict[str, float] = {}
        has_detail = self.options.needs_detail
        if space is not None and has_current_orders(self):
            by_shard = each_with(shards, LimitsShard.space_of_uncompared, plan).gather()
            orders = each_alike(shards, attrgetter("current"))
            taken = sum(by_shard, Fraction(0))
            current, needs["current_space_needed"] = _fit_given_orders(orders, space, taken, rent)
        if space is not None and has_detail:
            orders = each_with(shards, LimitsShard.at_eoq, plan)
            eoq, needs["eoq_space_needed"] = _fit_given_orders(orders, space, Fraction(0), rent)
        if has_detail and not self.binding.feeds.keys().isdisjoint(LIMIT_SLOTS):
            unlimited = allocate(each_with(shards, LimitsShard.without_limits, plan), limits)

        summary = decision.summary if rent else decision.summary | needs
        if budget is not None and self.options.hold_orders:
            held = settlement_at(each_alike(shards, attrgetter("current")), Prices(None))
            summary["current_stock_value"] = rounded(held.costs.value)
        allotments = each_with(plan, PieceAllotment, current, eoq, unlimited)
        return Decision(allotments, summary, decision.page_values)

    def apply(self, candidates: Candidates, allotment: PieceAllotment) -> Plan:
        return LimitedPlan.of(candidates, allotment)

    def empty_allotment(self, candidates: Candidates) -> PieceAllotment:
        free = Prices(0.0 if self._shares_space else None, rent=self.options.rent)
        nothing = Bidders.of(candidates.choices).allotment(free)
        return PieceAllotment(nothing, nothing, nothing, nothing)

    def count_for_summary(self, tally: Tally, batch: PlannedBatch) -> None:
        today = batch.plan.baselines.get(CURRENT_ORDERS.saving)
        if today and self.options.budget is not None:
            values = stock_values(today.inputs, today.solved.qty)
            tally.totals["current_stock_value"] = exact_sum(values[today.solved.status == OK])

    def explained_inputs(self, inputs: Inputs) -> Inputs:
        return inputs if self.options.rent else inputs.without("capacity")
