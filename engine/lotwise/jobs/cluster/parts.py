"""Cut a job into parts, and run those that an output folder still lacks.

Where the cuts fall is part of the folder's format. It depends on the job alone, never on the
cluster, so that any cluster can resume it.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import accumulate
from typing import Any

from lotwise.errors import InputError
from lotwise.files.columnar import ColumnarTable
from lotwise.files.folder import Folder
from lotwise.files.table import Table
from lotwise.jobs.cluster.connection import Cluster

FEWEST_ROWS, MOST_ROWS = 2**16, 2**21
_WANTED_PARTS = 64


def rows_per_part(rows: int, most: int = MOST_ROWS) -> int:
    return min(max(FEWEST_ROWS, rows // _WANTED_PARTS // FEWEST_ROWS * FEWEST_ROWS), most)


def splittable(table: Table) -> ColumnarTable:
    if not isinstance(table, ColumnarTable) or table.scratch is not None:
        raise InputError(
            "Workers read the catalogue themselves, "
            f"so it must be Parquet or Arrow files, and {table.name} "
            "is not. Save it as Parquet, or drop --cluster."
        )
    return table


def row_group_cuts(table: ColumnarTable) -> list[int]:
    """Where the parts end: between row groups, unless one group is too large for a part."""
    size, ends, start = rows_per_part(table.rows), [], 0
    for edge in accumulate(rows for part in table.parts for rows in part.groups):
        while edge - start >= 2 * size:
            ends.append(start := start + size)
        if edge - start >= size:
            ends.append(start := edge)
    return ends if ends[-1:] == [table.rows] else [*ends, table.rows]


def input_state(table: ColumnarTable) -> list[Any]:
    """What changes when the input does."""
    return [
        [os.path.basename(p.file.path), p.hive, p.file.size, p.file.modified, p.groups]
        for p in table.parts
    ]


def completed(
    cluster: Cluster,
    folder: Folder | None,
    resume: bool,
    task: Callable[..., Any],
    calls: Sequence[tuple[Any, ...]],
) -> Iterator[Any]:
    """The totals of every part, in order: from `task(folder, index, *call)`, or from its footer."""
    done = folder.begin(resume) if folder else set()
    target = cluster.shared(folder)
    missing = ((target, index, *call) for index, call in enumerate(calls) if index not in done)
    with (
        closing(cluster.map(task, missing)) as fresh,
        closing(cluster.map(Folder.totals, ((target, i) for i in sorted(done)))) as stored,
    ):
        for index in range(len(calls)):
            yield next(stored if index in done else fresh)
