"""Every feature, in the order in which its hooks run and its result columns stand.

Each is imported only when a job may use it, since importing all takes longer than a small job.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import NamedTuple

from lotwise.options import Options
from lotwise.planning.feature import Feature


class _Entry(NamedTuple):
    module: str
    name: str
    is_wanted: Callable[[Options], object]


_ENTRIES = (
    _Entry(
        "lotwise.features.offers.offers_feature",
        "OfferChoice",
        lambda asked: asked.is_given("offers"),
    ),
    _Entry(
        "lotwise.features.shared_limits.shared_limits_feature",
        "SharedLimits",
        lambda asked: asked.is_given("space") or asked.is_given("budget"),
    ),
    _Entry("lotwise.features.joint.joint_feature", "JointOrders", lambda asked: asked.joint),
    _Entry(
        "lotwise.features.forecast.forecast_feature",
        "Forecast",
        lambda asked: asked.is_given("history"),
    ),
    _Entry(
        "lotwise.features.reorder.reorder_feature",
        "Reorder",
        lambda asked: asked.is_given("reorder"),
    ),
    _Entry(
        "lotwise.features.orders.orders_feature",
        "TodaysOrders",
        lambda asked: asked.is_given("reorder"),
    ),
    # A column turns this one on.
    _Entry(
        "lotwise.features.current_orders.current_orders_feature", "CurrentOrders", lambda _: True
    ),
    _Entry(
        "lotwise.features.detail.detail_feature", "OrderDetail", lambda asked: asked.needs_detail
    ),
    _Entry(
        "lotwise.features.detail.sensitivities_feature",
        "Sensitivities",
        lambda asked: asked.sensitivities,
    ),
    _Entry("lotwise.features.replay.replay_feature", "Replay", lambda asked: asked.replays),
)


@cache
def _kind(entry: _Entry) -> type[Feature]:
    kind: type[Feature] = getattr(import_module(entry.module), entry.name)
    return kind


def every_kind() -> list[type[Feature]]:
    return [_kind(entry) for entry in _ENTRIES]


def wanted_kinds(options: Options) -> list[type[Feature]]:
    return [_kind(entry) for entry in _ENTRIES if entry.is_wanted(options)]
