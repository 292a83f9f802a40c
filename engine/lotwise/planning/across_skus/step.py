"""The one place for a step that needs all SKUs.

The pipeline passes every piece of the catalogue through `shard_of`, keeps the shards wherever its
runner does, and calls `decide`. It then plans each piece with that piece's allotment.
"""

import polars as pl

from lotwise.options import Options
from lotwise.planning.across_skus.bidders import Allotment, Bidders
from lotwise.planning.across_skus.shards import Shards
from lotwise.planning.across_skus.shared_space import Decision, share_space
from lotwise.planning.planner import Planner


def needs_all_skus(options: Options) -> bool:
    return options.space is not None


def shard_of(planner: Planner, frame: pl.DataFrame) -> Bidders:
    return Bidders.of(planner.candidates(frame).competing)


def decide(shards: Shards, options: Options) -> Decision:
    return share_space(shards, float(options.space or 0), options.rent, bool(options.report))


def empty_allotment(planner: Planner, frame: pl.DataFrame) -> Allotment | None:
    """For a frame with no rows, whose plan gives the output's schema."""
    options = planner.options
    return (
        shard_of(planner, frame).allotment(0.0, options.rent) if needs_all_skus(options) else None
    )
