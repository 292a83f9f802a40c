"""What a replay needs of the planner: the SKUs' keys, and today's min/max."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lotwise.errors import InputError
from lotwise.features.forecast.forecast_feature import forecast_among, history_of
from lotwise.features.forecast.plan_days import replay_start
from lotwise.features.replay.replay_batch import BatchReplay, ReplayedBatch
from lotwise.features.replay.replay_parameters import REPLAY_SLOTS
from lotwise.features.replay.replayed_sales import ReplayedSales, prepare_sales
from lotwise.files.table import Table
from lotwise.history.window import day_text
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.binding.rules import Feeds
from lotwise.planning.candidates import Skus, Ways
from lotwise.planning.checks.faults import blame_causes, with_invalid_marked
from lotwise.planning.feature import Feature, Remarks
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.planner import Planner
from lotwise.planning.totals.tally import Tally
from lotwise.tables.keys import key_cells, missing_key


@dataclass(frozen=True)
class Replay(Feature):
    sales: ReplayedSales | None = None
    about: Remarks = field(default_factory=Remarks)

    def requested_slots(self) -> set[str]:
        return set(REPLAY_SLOTS)

    def requires(self, feeds: Feeds) -> dict[str, str]:
        if "current_max_stock" in feeds:
            return {"current_reorder_point": "current_max_stock needs"}
        return {}

    def check_feeds(self, feeds: Feeds, how_to_drop: Callable[[Feed], str]) -> list[str]:
        point = feeds.get("current_reorder_point")
        if point and feeds.keys().isdisjoint(("current_max_stock", "current_order_qty")):
            raise InputError(
                "current_reorder_point says when you order today, but not how much. Give "
                f"current_max_stock or current_order_qty as well, or {how_to_drop(point)}."
            )
        return []

    def settled(self, catalogue: Table) -> Self:
        if not self.key:
            raise missing_key(catalogue)
        history = history_of(self)
        start = replay_start(history, self.options)
        days: Sequence[int] = [int(history.sales.edges[0]) if start is None else start]
        notes = list(history.notes)
        if history.forecasts:  # whose feature gives those notes
            days = history.forecasts[0].days
            notes = []
        wanted = history.day_of(self.options.replay_from, "--replay-from", self.options)
        if wanted != start:
            whole = f"with the whole {history.sales.period}"
            notes.append(f"The replay starts on {day_text(days[0])}, {whole}.")
        sales, assumed = prepare_sales(history, days)
        about = history.about | {"days": sales.days}
        if history.has_years:
            about["start"] = day_text(days[0])
        remarks = Remarks({"history": about, "plans": len(days)}, [*notes, *assumed])
        return replace(self, sales=sales, about=remarks)

    def shape_ways(self, ways: Ways, skus: Skus) -> Ways:
        return replace(ways, inputs=with_invalid_marked(ways.inputs, self.binding, REPLAY_SLOTS))

    def add_columns(self, plan: Plan) -> None:
        blame_causes(plan.best, self.binding, "order_cost", REPLAY_SLOTS, "order_cost")

    def remarks(self, tally: Tally) -> Remarks:
        return self.about


def replay_among(features: Sequence[Feature]) -> Replay | None:
    return next((feature for feature in features if isinstance(feature, Replay)), None)


def sales_among(features: Sequence[Feature]) -> ReplayedSales:
    """Of a job that replays."""
    replay = replay_among(features)
    assert replay is not None and replay.sales is not None
    return replay.sales


def replay_batch(
    planner: Planner,
    batch: PlannedBatch,
    traced_row: int | None = None,
    levels: Sequence[float] = (),
) -> ReplayedBatch:
    rows = batch.first_row + np.arange(batch.frame.height)
    keys = key_cells(batch.frame, planner.key)
    sales = sales_among(planner.features)
    forecast = forecast_among(planner.features)
    replay = BatchReplay(batch.plan, rows, keys, sales, planner.options, forecast)
    return replay.run(traced_row, levels)
