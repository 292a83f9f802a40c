"""Write Parquet and Arrow IPC."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import Empty, Full, Queue
from typing import Any

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from lotwise.files.table import Metadata, Write

CODEC: Any = "snappy"
ROW_GROUP_ROWS = 2**17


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
def arrow_writer(path: str, schema: pl.Schema, metadata: Metadata) -> Iterator[Write]:
    # An IPC file allows one dictionary per column, which only an enum can promise.
    open_ended = [name for name, dtype in schema.items() if isinstance(dtype, pl.Categorical)]

    def as_arrow(frame: pl.DataFrame) -> Any:
        return frame.with_columns(frame[name].cast(pl.String) for name in open_ended).to_arrow()

    fields = as_arrow(pl.DataFrame(schema=schema)).schema.with_metadata(metadata())
    with pa.OSFile(path, "wb") as file, pa.ipc.new_file(file, fields) as writer:
        yield lambda frame: writer.write_table(as_arrow(frame))
