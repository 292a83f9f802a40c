"""Choose where a job's rows go: to memory, to one file, or to a cluster's folder of parts."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import polars as pl

from lotwise.files.columnar.output_folder import OutputFolder
from lotwise.files.size_checks import check_disk, check_memory
from lotwise.files.storage import checked_path
from lotwise.files.table import Table
from lotwise.files.writing import output_suffix
from lotwise.options import Options
from lotwise.pipeline.sinks import FileSink, FolderSink, Sink


class RoomCheck(NamedTuple):
    """For a job whose output can be far larger than its input."""

    bytes_per_row: int  # in memory
    memory_cure: str
    sample: Callable[[], pl.DataFrame]  # rows by which to measure their size on disk
    disk_cure: str


def choose_sink(
    options: Options,
    rows: int,
    settings: Mapping[str, Any],
    *,
    folder_inputs: Callable[[], Any] = lambda: None,
    in_memory: type[Sink] = Sink,
    extends: Table | None = None,
    source: Table | None = None,
    room: RoomCheck | None = None,
) -> Sink:
    """`settings` are recorded in the output. With `folder_inputs`, they identify a folder's run."""
    if options.output is None:
        if room:
            check_memory(rows, room.bytes_per_row, room.memory_cure)
        return in_memory()

    path = checked_path(options.output)
    sink: Sink
    if options.cluster is None:
        sink = FileSink(path, settings, rows, extends, source)
        suffix = output_suffix(path)
    else:
        sink = FolderSink(OutputFolder.at(path, settings, folder_inputs()), options.resume)
        suffix = ".parquet"
    if room and rows:
        check_disk(path, rows, room.sample, suffix, room.disk_cure)
    return sink


def write_table(table: pl.DataFrame, path: str, settings: Mapping[str, Any]) -> None:
    """Write a result that is already whole."""
    sink = FileSink(path, settings, table.height)
    with sink.opened(table.schema):
        sink.receive(table)
