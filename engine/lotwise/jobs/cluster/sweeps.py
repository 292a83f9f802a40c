"""Sweeps on a cluster: ranges of a grid, or segments of a catalogue."""

from collections.abc import Generator, Iterator, Mapping
from typing import Any

import numpy as np

from lotwise.files.columnar import Segment
from lotwise.files.folder import Folder
from lotwise.files.table import Table
from lotwise.jobs.cluster.connection import connected
from lotwise.jobs.cluster.parts import completed, rows_per_part, splittable
from lotwise.jobs.progress import progress
from lotwise.jobs.sweeps.grid import ROWS_PER_SPAN, GridSweep
from lotwise.jobs.sweeps.scenarios import BLOCK_ROWS, Ledger, ScenarioSweep
from lotwise.kernel.fold import Folded
from lotwise.kernel.threads import spans

_FEWEST_BOXES, _MOST_BOXES = 4, 64  # up to a second or two, against milliseconds of scheduling
_MOST_EVALUATIONS = 2**28
_MOST_GRID_ROWS = 2**24


def _shrinking_spans(boxes: int, threads: int) -> Iterator[slice]:
    """Tasks get smaller towards the end, so that the workers finish together."""
    start = 0
    while start < boxes:
        size = min(max((boxes - start) // (6 * threads), _FEWEST_BOXES), _MOST_BOXES)
        yield slice(start, min(start + size, boxes))
        start += size


def fold_on_cluster(
    job: GridSweep, address: Any, workers: int | None
) -> Generator[Folded, None, None]:
    with connected(address, workers) as cluster:
        remote, pieces = cluster.shared(job), _shrinking_spans(job.layout.boxes, cluster.threads)
        yield from cluster.map(GridSweep.fold_boxes, ((remote, span) for span in pieces))


def _write_range(folder: Folder, index: int, job: GridSweep, span: slice) -> Any:
    folded = Folded.empty(0, 1)

    def totals() -> Any:
        return {"reals": folded.reals.tolist(), "counts": folded.counts.tolist()}

    with folder.part(index, job.rows(slice(0, 1))[0].schema, totals) as write:
        for start in range(span.start, span.stop, ROWS_PER_SPAN):
            frame, part = job.rows(slice(start, min(start + ROWS_PER_SPAN, span.stop)))
            folded.merge(part)
            write(frame)
    return totals()


def write_on_cluster(
    job: GridSweep,
    output: str,
    settings: Mapping[str, Any],
    address: Any,
    resume: bool,
    workers: int | None,
) -> Folded:
    folder, folded, size = Folder.at(output, settings, None), Folded.empty(0, 1), job.grid.size
    with connected(address, workers) as cluster, progress(size, "points") as advance:
        remote = cluster.shared(job)
        calls = [(remote, span) for span in spans(size, rows_per_part(size, _MOST_GRID_ROWS))]
        for totals in completed(cluster, folder, resume, _write_range, calls):
            part = Folded(0, np.array(totals["reals"]), np.array(totals["counts"]))
            folded.merge(part)
            advance(part.points)
    folder.finish(len(calls))
    return folded


def _total_segment(job: ScenarioSweep, segment: Segment) -> Ledger:
    ledger = Ledger(job)
    for task in job.tasks(segment.batches(job.headers or segment.schema.names()[:1])):
        ledger.add(job.subtotal(task))
    return ledger


def total_on_cluster(
    job: ScenarioSweep, table: Table, ledger: Ledger, address: Any, workers: int | None
) -> None:
    size = rows_per_part(
        table.rows, max(_MOST_EVALUATIONS // job.grid.size // BLOCK_ROWS, 1) * BLOCK_ROWS
    )
    segments = splittable(table).segments([span.stop for span in spans(table.rows, size)])
    with (
        connected(address, workers) as cluster,
        progress(table.rows * job.grid.size, "rows") as advance,
    ):
        remote = cluster.shared(job)
        for segment, part in zip(
            segments, cluster.map(_total_segment, ((remote, s) for s in segments)), strict=True
        ):
            ledger.merge(part)
            advance(segment.rows * job.grid.size)
