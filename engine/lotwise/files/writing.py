"""Stream frames to a file that appears only when it is complete."""

import gzip
import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from queue import Empty, Full, Queue
from typing import Any

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from lotwise import __version__
from lotwise.errors import InputError, optional
from lotwise.files.cells import defused, flattened
from lotwise.files.sheet import MOST_ROWS, sheet_writer
from lotwise.files.storage import check_writable, replacing

Write = Callable[[pl.DataFrame], None]
Metadata = Callable[[], dict[str, str]]  # Parquet asks for it after the last row

FORMAT_VERSION = 1
CODEC: Any = "snappy"
ROW_GROUP_ROWS = 2**17
TEXT_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")


@contextmanager
def parquet_writer(path: str, schema: pl.Schema, metadata: Metadata) -> Iterator[Write]:
    """Polars encodes faster than PyArrow, but it pulls, so it gets a thread and a queue."""
    waiting: Queue[pl.DataFrame | None] = Queue(maxsize=2)

    def queued(*_: Any) -> Iterator[pl.DataFrame]:
        while (frame := waiting.get()) is not None:
            yield frame

    def sink() -> None:
        frames = register_io_source(queued, schema=schema)
        with open(path, "wb") as file:
            frames.sink_parquet(
                file,
                compression=CODEC,
                row_group_size=ROW_GROUP_ROWS,
                metadata=lambda c: {"ARROW:schema": c.arrow_schema} | metadata(),
            )

    def write(frame: pl.DataFrame | None) -> None:
        while not sinking.done():
            with suppress(Full):
                return waiting.put(frame, timeout=0.05)
        return sinking.result()

    with ThreadPoolExecutor(1, thread_name_prefix="lotwise-writer") as thread:
        sinking = thread.submit(sink)
        try:
            yield write
            write(None)
            sinking.result()
        except pl.exceptions.PolarsError as error:
            if sinking.done() and sinking.exception() is error:
                raise OSError(str(error).splitlines()[0]) from error
            raise
        finally:
            with suppress(Empty):
                while True:
                    waiting.get_nowait()
            waiting.put(None)


@contextmanager
def _arrow_writer(path: str, schema: pl.Schema, metadata: Metadata) -> Iterator[Write]:
    # An IPC file allows one dictionary per column, which only an enum can promise.
    open_ended = [name for name, dtype in schema.items() if isinstance(dtype, pl.Categorical)]

    def as_arrow(frame: pl.DataFrame) -> Any:
        return frame.with_columns(frame[name].cast(pl.String) for name in open_ended).to_arrow()

    fields = as_arrow(pl.DataFrame(schema=schema)).schema.with_metadata(metadata())
    with pa.OSFile(path, "wb") as file, pa.ipc.new_file(file, fields) as writer:
        yield lambda frame: writer.write_table(as_arrow(frame))


@contextmanager
def _text_writer(suffix: str, path: str, schema: pl.Schema, _metadata: Metadata) -> Iterator[Write]:
    separator = "\t" if suffix.startswith(".tsv") else ","
    with (
        gzip.open(path, "wb", compresslevel=3)
        if suffix.endswith(".gz")
        else open(path, "wb") as file
    ):

        def write(frame: pl.DataFrame) -> None:
            safe = pl.DataFrame([defused(flattened(cells)) for cells in frame])
            file.write(safe.write_csv(separator=separator, include_header=False).encode())

        write(pl.DataFrame({str(at): [header] for at, header in enumerate(schema)}))
        yield write


_WRITERS: dict[str, Callable[[str, pl.Schema, Metadata], AbstractContextManager[Write]]] = {
    ".parquet": parquet_writer,
    ".arrow": _arrow_writer,
    ".feather": _arrow_writer,
    ".ipc": _arrow_writer,
    ".xlsx": sheet_writer,
    **{suffix: partial(_text_writer, suffix) for suffix in TEXT_SUFFIXES},
}
OUTPUT_SUFFIXES = tuple(_WRITERS)


def output_suffix(path: str) -> str:
    for suffix in _WRITERS:
        if path.lower().endswith(suffix):
            return suffix
    raise InputError(
        f"Cannot tell the format of {path} from its name. End it in {', '.join(_WRITERS)}."
    )


def check_output(path: str, rows: int = 0) -> None:
    """Refuse, before any work, an output that could not be written."""
    if output_suffix(path) == ".xlsx":
        optional("xlsxwriter", "excel")
        if rows > MOST_ROWS:
            raise InputError(
                f"{rows:,} rows do not fit in Excel, which holds {MOST_ROWS:,}. "
                "Write .parquet or .csv."
            )
    check_writable(path)


def file_metadata(settings: Mapping[str, Any]) -> dict[str, str]:
    return {
        "lotwise.format_version": str(FORMAT_VERSION),
        "lotwise.version": __version__,
        "lotwise.settings": json.dumps(settings, default=str),
    }


@contextmanager
def table_writer(path: str, schema: pl.Schema, settings: Mapping[str, Any]) -> Iterator[Write]:
    """Give a function that appends a frame. `settings` go in the metadata, if there is any."""
    writer = _WRITERS[output_suffix(path)]
    with (
        replacing(path) as temporary,
        writer(temporary, schema, partial(file_metadata, settings)) as write,
    ):
        yield write
