"""Every feature, in the order in which its hooks run and its result columns stand."""

from lotwise.features.current_orders.current_orders_feature import CurrentOrders
from lotwise.features.detail.detail_feature import OrderDetail
from lotwise.features.detail.sensitivities_feature import Sensitivities
from lotwise.features.forecast.forecast_feature import Forecast
from lotwise.features.joint.joint_feature import JointOrders
from lotwise.features.offers.offers_feature import OfferChoice
from lotwise.features.orders.orders_feature import TodaysOrders
from lotwise.features.reorder.reorder_feature import Reorder
from lotwise.features.replay.replay_feature import Replay
from lotwise.features.shared_limits.shared_limits_feature import SharedLimits
from lotwise.planning.feature import Feature

FEATURES: tuple[type[Feature], ...] = (
    OfferChoice,
    SharedLimits,
    JointOrders,
    Forecast,
    Reorder,
    TodaysOrders,
    CurrentOrders,
    OrderDetail,
    Sensitivities,
    Replay,
)
