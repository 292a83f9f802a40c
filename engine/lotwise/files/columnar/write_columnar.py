"""Write Parquet and Arrow IPC."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from queue import Empty, Full, Queue
from typing import Final

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.errors import InputError
from lotwise.files.columnar.pandas_metadata import ARROW_SCHEMA, where_pandas_looks
from lotwise.files.exact_casts import PolarsType, is_kind, retyped, types_within
from lotwise.files.table import Metadata, Write

CODEC: Final = "snappy"
ROW_GROUP_ROWS = 2**17


def _refuse(schema: pl.Schema, kind: PolarsType, what: str) -> None:
    """Refuse a column that has this type at any depth."""
    for header, dtype in schema.items():
        if kind in types_within(dtype):
            raise InputError(f"Column {header!r} holds {what}. Convert it to text, or drop it.")


def _refuse_objects(schema: pl.Schema) -> None:
    _refuse(schema, pl.Object, "Python objects, which Parquet and Arrow cannot store")


def _storable_type(dtype: PolarsType) -> PolarsType:
    """Arrow has no 128-bit integers, and its files allow one dictionary to a column.

    Only an enum can promise that, so other categories become text, as those integers do.
    """
    return pl.String() if is_kind(dtype, "Categorical", "Int128", "UInt128") else dtype


def _arrow_converter(schema: pl.Schema) -> Callable[[pl.DataFrame], pa.Table]:
    types = [retyped(dtype, _storable_type) for dtype in schema.values()]

    def as_arrow(frame: pl.DataFrame) -> pa.Table:
        columns = [cells.cast(dtype) for cells, dtype in zip(frame, types, strict=False)]
        return pl.DataFrame(columns).to_arrow()

    return as_arrow


def _has_nested_extension(schema: pl.Schema) -> bool:
    for dtype in schema.values():
        if dtype.is_nested() and any(is_kind(each, "Extension") for each in types_within(dtype)):
            return True
    return False


@contextmanager
def _pyarrow_parquet_writer(path: str, schema: pl.Schema, metadata: Metadata) -> Iterator[Write]:
    as_arrow = _arrow_converter(schema)
    fields = as_arrow(pl.DataFrame(schema=schema)).schema
    if "pandas" in metadata():
        fields = fields.with_metadata({"pandas": metadata()["pandas"]})
    with pa.OSFile(path, "wb") as file, pq.ParquetWriter(file, fields, compression=CODEC) as writer:
        yield lambda frame: writer.write_table(as_arrow(frame), ROW_GROUP_ROWS)
        writer.add_key_value_metadata(metadata())


@contextmanager
def parquet_writer(path: str, schema: pl.Schema, metadata: Metadata) -> Iterator[Write]:
    """Give a function that appends a frame to a new Parquet file.

    Polars encodes faster than PyArrow, but it pulls its rows, so it gets a thread and a queue.
    A None in the queue ends the file.
    """
    _refuse_objects(schema)
    _refuse(schema, pl.Struct([]), "records with no fields, which Parquet cannot store")
    waiting: Queue[pl.DataFrame | None] = Queue(maxsize=2)

    def queued(*_: object) -> Iterator[pl.DataFrame]:
        while (frame := waiting.get()) is not None:
            yield frame

    try:
        frames = import_module("polars.io.plugins").register_io_source(queued, schema=schema)
    except (ImportError, AttributeError, TypeError):  # Polars marks it as unstable
        frames = None
    if frames is None or _has_nested_extension(schema):  # Polars panics at one
        with _pyarrow_parquet_writer(path, schema, metadata) as write_slowly:
            yield write_slowly
        return

    def sink() -> None:
        with open(path, "wb") as file:
            frames.sink_parquet(
                file,
                compression=CODEC,
                row_group_size=ROW_GROUP_ROWS,
                metadata=lambda context: where_pandas_looks(
                    {ARROW_SCHEMA: context.arrow_schema} | metadata()
                ),
            )

    def write(frame: pl.DataFrame | None) -> None:
        while not sinking.done():  # a sink that has failed would never make room
            with suppress(Full):
                waiting.put(frame, timeout=0.05)
                return
        sinking.result()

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
            # After a failure, drop the frames that wait, and let the sink's thread end.
            with suppress(Empty):
                while True:
                    waiting.get_nowait()
            waiting.put(None)


@contextmanager
def arrow_writer(path: str, schema: pl.Schema, metadata: Metadata) -> Iterator[Write]:
    """Give a function that appends a frame to a new Arrow IPC file."""
    _refuse_objects(schema)
    as_arrow = _arrow_converter(schema)
    fields = as_arrow(pl.DataFrame(schema=schema)).schema.with_metadata(metadata())
    with pa.OSFile(path, "wb") as file, pa.ipc.new_file(file, fields) as writer:
        yield lambda frame: writer.write_table(as_arrow(frame))
