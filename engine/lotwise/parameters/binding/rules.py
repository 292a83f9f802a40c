"""What a job requires of its parameters, and what it refuses."""

from collections.abc import Callable, Mapping
from math import inf

from lotwise.options import Options
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.registry import PARAMETERS

Feeds = Mapping[str, Feed]  # by slot


class BindingRules:
    """The say that a feature has in which parameters are read. By default it has none."""

    def requested_slots(self) -> set[str]:
        """The parameters that it asks for, among those that are read only `on_request`."""
        return set()

    def unused_slots(self) -> set[str]:
        """The parameters that it makes pointless, which are then passed over."""
        return set()

    def decided_slots(self) -> set[str]:
        """The parameters that it works out itself, so that no default stands for them."""
        return set()

    def stand_ins(self, feeds: Feeds) -> dict[str, Feed]:
        """Feeds for the parameters that it supplies, in case the catalogue lacks them."""
        return {}

    def requires(self, feeds: Feeds) -> dict[str, str]:
        """The slots that must have a source, each with a reason such as "--reorder needs"."""
        return {}

    def check_feeds(self, feeds: Feeds, how_to_drop: Callable[[Feed], str]) -> list[str]:
        """Raise InputError for parameters that do not go together, and return any warnings."""
        return []


def _is_constant(feed: Feed, value: float) -> bool:
    return isinstance(feed.constant, float) and feed.constant == value


class ModelRules(BindingRules):
    """What the model itself needs."""

    def __init__(self, options: Options) -> None:
        self._earns_on_price = options.interest_on == "price"
        self._counts_profit = options.profit

    def requested_slots(self) -> set[str]:
        return {"selling_price"} if self._earns_on_price or self._counts_profit else set()

    def _needs_unit_cost(self, feed: Feed) -> bool:
        if self._earns_on_price and feed.spec.slot == "interest_earned_rate":
            return False
        return (feed.spec.is_rate or feed.spec.is_text) and not _is_constant(feed, 0)

    def requires(self, feeds: Feeds) -> dict[str, str]:
        reasons = {spec.slot: "" for spec in PARAMETERS.values() if spec.required}
        for feed in feeds.values():
            if self._needs_unit_cost(feed):
                reasons.setdefault("unit_cost", f"{feed.spec.name} needs")
        if "capacity" in feeds and not _is_constant(feeds["capacity"], inf):
            reasons["rented_holding_cost"] = "a capacity needs"
        if self._counts_profit:
            reasons.setdefault("unit_cost", "--profit needs")
            reasons["selling_price"] = "--profit needs"
        if self._earns_on_price:
            reasons["selling_price"] = "interest on the price needs"
        return reasons
