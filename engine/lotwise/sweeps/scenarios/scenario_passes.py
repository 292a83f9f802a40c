"""Take a catalogue through scenarios, on any runner. The catalogue is read once."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table, rebatch
from lotwise.kernel.tiles.cursor import TILE
from lotwise.pipeline.runners.runner import Piece, Runner
from lotwise.pipeline.sinks import Sink
from lotwise.planning.feature import Decision
from lotwise.planning.planner import Allotment, Planner
from lotwise.planning.shards import ask_each, each_alike
from lotwise.progress import progress
from lotwise.sweeps.scenarios.block_totals import ROWS_AT_ONCE, Subtotal, changed_skus, subtotal
from lotwise.sweeps.scenarios.effects import Effect
from lotwise.sweeps.scenarios.ledger import Ledger
from lotwise.sweeps.scenarios.scenario_job import ScenarioJob
from lotwise.sweeps.scenarios.scenario_sets import Scenarios
from lotwise.sweeps.scenarios.sku_blocks import BLOCK_ROWS, BlockBaseline, BlockReader, SkuBlock
from lotwise.threads import spans

_TASK_ROWS = 2**18


def _total_piece(
    job: ScenarioJob, piece: Piece, span: slice
) -> list[tuple[Subtotal, BlockBaseline | None]]:
    """Total each block of a piece in some scenarios. Only the first span gives the baselines."""
    found = []
    for frame in rebatch(piece.batches(), BLOCK_ROWS, BLOCK_ROWS):
        block, baseline = job.reader.read(frame, None, with_baseline=span.start == 0)
        part = subtotal(_discard, job.reader.planner, job.scenarios, job.fused, block, span)
        found.append((part, baseline))
    return found


def _discard(_rows: pl.DataFrame) -> None:
    """Write nothing. Only --per-sku has rows."""


def _scenarios_per_task(runner: Runner, skus: int) -> int:
    """How many scenarios a task takes on so many SKUs, in whole tiles."""
    evaluations = max(runner.task_size, _TASK_ROWS)
    return max(evaluations // max(skus, 1) // TILE, 1) * TILE


def stream_totals(
    job: ScenarioJob, table: Table, runner: Runner, ledger: Ledger
) -> list[BlockBaseline]:
    """Total the scenarios without holding the catalogue, and return each block's baseline."""
    size = job.scenarios.size
    most_blocks = max(runner.task_size // size // BLOCK_ROWS, 1)
    rows = runner.rows_per_task(table.rows, most_blocks * BLOCK_ROWS)
    shared = runner.shared(job)
    width = _scenarios_per_task(runner, min(rows, table.rows))
    pieces = runner.pieces(table, job.reader.headers or table.headers[:1], rows)
    calls = ((shared, piece, span) for piece in pieces for span in spans(size, width))
    baselines = []
    with progress(table.rows * size, "rows") as advance:
        for part, baseline in chain.from_iterable(runner.map(_total_piece, calls)):
            ledger.add(part)
            advance(part.evaluations)
            if baseline is not None:
                baselines.append(baseline)
    return baselines


def _todays_shard(frame: pl.DataFrame, reader: BlockReader) -> Any:
    return reader.todays_shard(frame)


def _read_block(
    frame: pl.DataFrame, reader: BlockReader, allotment: Allotment
) -> tuple[SkuBlock, BlockBaseline | None]:
    return reader.read(frame, allotment)


def _shard(block: SkuBlock, planner: Planner, scenarios: Scenarios, span: slice) -> Any:
    return planner.gather(changed_skus(block, scenarios, span))


class HeldCatalogue:
    """The catalogue's numbers, kept by the runner, for a job that needs them more than once."""

    def __init__(
        self, job: ScenarioJob, table: Table, runner: Runner, pieces: Iterable[Piece]
    ) -> None:
        self._runner = runner
        self._rows = table.rows
        self._planner = job.reader.planner
        reader = runner.shared(job.reader)
        today = job.reader.today
        frames = runner.keep(methodcaller("whole"), ((piece,) for piece in pieces))
        allotments: Sequence[Allotment] = [None] * len(frames.items)
        if today and today.needs_all_skus:
            allotments = today.decide(each_alike(frames, _todays_shard, reader)).allotments.items
        read = frames.each(_read_block, [(reader, each) for each in allotments])
        self._blocks = each_alike(read, itemgetter(0))
        self.baselines: list[BlockBaseline] = ask_each(read, itemgetter(1))

    def _decided(
        self, scenarios: Scenarios, span: slice, planner: Any, shared: Any
    ) -> tuple[Decision, Any]:
        """Take the step that needs all SKUs, in one scenario. Return it, and that one's `planner`.

        `planner` and `shared` are the runner's handles for the planner and the scenarios.
        """
        own = self._planner
        steps = scenarios.steps(span)
        meets_all = np.ones((1, 1 + max(int(step.where.max()) for step in steps)), bool)
        limits: dict[str, Any] = Effect.of(steps, meets_all).option_values(own.options)
        in_scenario = own.with_options(replace(own.options, **limits))
        if in_scenario.options.order_step != own.options.order_step:  # which every block needs
            planner = self._runner.shared(in_scenario)
        try:
            shards = each_alike(self._blocks, _shard, planner, shared, span)
            return in_scenario.decide(shards), planner
        except InputError as error:
            raise InputError(
                f"In the scenario with {scenarios.name(span.start)}: {error}"
            ) from None

    def run(self, ledger: Ledger, sink: Sink, fused: bool = False) -> Ledger:
        """Add the ledger's scenarios to it, one after another so that rows come in that order."""
        runner = self._runner
        scenarios = ledger.scenarios
        blocks = self._blocks.items
        planner = runner.shared(self._planner)
        shared = runner.shared(scenarios)
        is_coupled = self._planner.needs_all_skus
        per_sku = self._planner.options.per_sku
        if is_coupled or (per_sku and len(blocks) > 1):
            width = 1
        elif per_sku:
            width = ROWS_AT_ONCE // max(self._rows, 1)
        else:
            width = _scenarios_per_task(runner, min(self._rows, BLOCK_ROWS))

        def calls() -> Iterator[tuple[Any, ...]]:
            for span in spans(scenarios.size, width):
                decision = None
                in_scenario = planner
                if is_coupled:
                    decision, in_scenario = self._decided(scenarios, span, planner, shared)
                    ledger.decisions.append(decision.summary)
                allotments = decision.allotments.items if decision else [None] * len(blocks)
                for block, allotment in zip(blocks, allotments, strict=True):
                    yield in_scenario, shared, fused, block, span, allotment

        with (
            closing(sink.fill(runner, subtotal, calls(), Subtotal)) as parts,
            progress(self._rows * scenarios.size, "rows") as advance,
        ):
            for part in parts:
                ledger.add(part)
                advance(part.evaluations)
        return ledger
