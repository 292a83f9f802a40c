"""INT96 timestamps, Spark's default, hold any year to the nanosecond. No Arrow type does both."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.errors import InputError
from lotwise.files.table import BATCH_ROWS


def parquet_reader(file: Any, int96_unit: str | None) -> Any:
    return pq.ParquetFile(
        file, buffer_size=2**22, pre_buffer=False, coerce_int96_timestamp_unit=int96_unit
    )


def _in_both_units(file: Any, groups: Sequence[int]) -> Iterator[list[tuple[str, Any, Any]]]:
    """For each batch, the name, microseconds and nanoseconds of each INT96 column."""
    readers = parquet_reader(file, "us"), parquet_reader(file, "ns")
    fields = zip(*(reader.schema_arrow for reader in readers), strict=True)
    names = [micro.name for micro, nano in fields if micro.type != nano.type]
    streams = (reader.iter_batches(BATCH_ROWS, groups, names) for reader in readers)
    for micro, nano in zip(*streams, strict=True):
        yield list(zip(micro.schema.names, micro.columns, nano.columns, strict=True))


def _fits(unit: str, micro: Any, nano: Any) -> bool:
    try:
        # Far dates wrap round alike in the reader and in an unsafe cast, so only digits can differ.
        again = micro.cast(nano.type, safe=unit == "ns")
    except pa.ArrowInvalid:
        return False
    return unit == "ns" or bool(again.equals(nano))


def int96_unit(file: Any, reader: Any) -> str | None:
    """Microseconds, unless the first rows show nanoseconds. None if the file has no INT96."""
    if all(column.physical_type != "INT96" for column in reader.schema):
        return None
    first = next(_in_both_units(file, range(reader.num_row_groups)), [])
    return "us" if all(_fits("us", micro, nano) for _, micro, nano in first) else "ns"


def check_int96(path: str, file: Any, groups: Sequence[int], unit: str) -> None:
    for columns in _in_both_units(file, groups):
        for name, micro, nano in columns:
            if not _fits(unit, micro, nano):
                raise InputError(
                    f"In {path}, the INT96 times of column {name!r} cannot all be kept, as some "
                    "in the file have nanoseconds. Save them in microseconds, or as text."
                )
