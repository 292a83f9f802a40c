"""Any column, from any format to any: its values come back equal, as text, or are refused by name.

The oracle turns both sides into plain Python values, without Polars.
"""

import csv
import json
import math
import random
import re
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction

import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.escape import unescape

import lotwise
from lotwise import InputError
from tests.support import EOQ

ROWS, DAY = 6, 86_400
TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
DAYS = [-719_160, -30_000, -25_567, -25_508, 0, 19_723, 2_932_895]  # from the year 1 to 9999
TEXTS = ["007", "1E5", " a ", 'say "x", y', "two\nlines", "é😀", "_x0041_", "=1+1", "<r>x</r>"]
is_ = pa.types

PLAIN = [
    *(pa.null(), pa.bool_(), pa.int8(), pa.int64(), pa.uint64()),
    *(pa.float16(), pa.float32(), pa.float64()),
    *(pa.decimal128(9, 2), pa.decimal128(38, 0), pa.decimal128(38, 20), pa.decimal128(5, -2)),
    *(pa.decimal256(60, 5), pa.string(), pa.large_string(), pa.binary(), pa.binary(16)),
    *(pa.date32(), pa.date64(), pa.time32("s"), pa.time64("ns")),
    *(pa.duration("s"), pa.duration("ns"), *map(pa.timestamp, TICKS)),
    *(pa.timestamp("us", zone) for zone in ("UTC", "Europe/Amsterdam", "+05:30", "-03:00")),
    *(pa.dictionary(pa.int8(), kind) for kind in (pa.string(), pa.int64(), pa.binary())),
    *(getattr(pa, name)() for name in ("uuid", "json_", "bool8") if hasattr(pa, name)),
]
NESTINGS = [
    pa.list_,
    pa.large_list,
    lambda kind: pa.list_(kind, 2),
    lambda kind: pa.struct({"a": kind, "^b$": pa.int8()}),
    lambda kind: pa.map_(pa.string(), kind),
    lambda kind: pa.list_(pa.struct({"a": kind})),
]
KINDS = [*PLAIN, *(NESTINGS[at % len(NESTINGS)](kind) for at, kind in enumerate(PLAIN))]


def random_value(kind, rng):
    if is_.is_boolean(kind):
        return rng.random() < 0.5
    if is_.is_integer(kind):
        top = 2 ** (kind.bit_width - is_.is_signed_integer(kind))
        return rng.choice([top - 1, rng.randrange(top), 7, -top * is_.is_signed_integer(kind)])
    if is_.is_decimal(kind):
        top = 10**kind.precision
        return Decimal(f"{rng.choice([-5, top // 10 + 1, rng.randrange(top)])}E{-kind.scale}")
    if is_.is_floating(kind):
        return rng.choice([0.7, 0.1 + 0.2, rng.uniform(-999, 999), 32768.0, math.inf, math.nan])
    if kind in (pa.string(), pa.large_string()):
        return rng.choice(TEXTS)
    if kind in (pa.binary(), pa.binary(16)):
        return b"\xff" + rng.randbytes(15)
    if is_.is_date(kind):
        return rng.choice(DAYS) * (DAY * 1000 if kind == pa.date64() else 1)
    ticks = TICKS[kind.unit]
    clock = rng.choice([0, rng.randrange(DAY) * ticks, rng.randrange(DAY * ticks)])
    days = [0] if is_.is_time(kind) else DAYS[1:-1] if kind.unit == "ns" else DAYS
    return rng.choice(days) * DAY * ticks + clock


def random_array(kind, rows, rng, blanks=True):
    blank = [blanks and rng.random() < 0.2 for _ in range(rows)]
    mask = pa.array(blank, pa.bool_())
    if is_.is_null(kind):
        return pa.nulls(rows)
    if str(kind) == "extension<arrow.bool8>":
        return pa.ExtensionArray.from_storage(kind, random_array(pa.bool_(), rows, rng).cast("i1"))
    if isinstance(kind, pa.BaseExtensionType):
        return pa.ExtensionArray.from_storage(kind, random_array(kind.storage_type, rows, rng))
    if is_.is_dictionary(kind):
        return random_array(kind.value_type, rows, rng).dictionary_encode().cast(kind)
    if is_.is_struct(kind):
        children = [random_array(field.type, rows, rng) for field in kind]
        return pa.StructArray.from_arrays(children, fields=list(kind), mask=mask)
    if is_.is_fixed_size_list(kind):
        return pa.FixedSizeListArray.from_arrays(random_array(kind.value_type, 2 * rows, rng), 2)
    if is_.is_nested(kind):
        ends = np.cumsum([0, *(0 if gap else rng.randrange(3) for gap in blank)]).tolist()
        if is_.is_map(kind):
            keys = pa.array([f"k{at}" for at in range(ends[-1])], pa.string())
            items = random_array(kind.item_type, ends[-1], rng)
            starts = pa.array(ends, pa.int32(), mask=np.append(blank, False).astype(bool))
            return pa.MapArray.from_arrays(starts, keys, items)
        lists = pa.ListArray if is_.is_list(kind) else pa.LargeListArray
        return lists.from_arrays(ends, random_array(kind.value_type, ends[-1], rng), mask=mask)
    values = [None if gap else random_value(kind, rng) for gap in blank]
    return pa.array(values, "f8").cast(kind) if is_.is_floating(kind) else pa.array(values, kind)


def plain_values(array):
    """Times become exact seconds, and maps become dictionaries."""
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        return plain_values(array.storage)
    if is_.is_dictionary(kind):
        values = plain_values(array.dictionary)
        return [None if at is None else values[at] for at in array.indices.to_pylist()]
    if is_.is_struct(kind):
        fields = {field.name: plain_values(array.field(field.name)) for field in kind}
        return [
            {name: values[row] for name, values in fields.items()} if valid else None
            for row, valid in enumerate(array.is_valid().to_pylist())
        ]
    if is_.is_nested(kind):
        rows = [plain_values(cell.values) if cell.is_valid else None for cell in array]
        if is_.is_map(kind):
            return [None if row is None else dict(e.values() for e in row) for row in rows]
        return rows
    if is_.is_temporal(kind):
        tick = DAY if kind == pa.date32() else Fraction(1, TICKS[getattr(kind, "unit", "ms")])
        return [
            None if n is None else n * tick for n in array.view(f"int{kind.bit_width}").tolist()
        ]
    return (array.cast("f8") if is_.is_floating(kind) else array).to_pylist()


def seconds(cell):
    """Of a date, a time or a duration, in ISO 8601 or as Excel's own."""
    text = cell.isoformat() if isinstance(cell, date | time) else cell
    if span := re.fullmatch(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?", text):
        pieces = zip(span.groups()[1:], (DAY, 3600, 60, 1), strict=True)
        return sum(Fraction(n or 0) * unit for n, unit in pieces) * (-1 if span[1] else 1)
    fraction = re.search(r"\.\d+|$", text)[0]
    moment = datetime.fromisoformat("1970-01-01T" * (text[2] == ":") + text.replace(fraction, ""))
    since = moment.replace(tzinfo=None) - datetime(1970, 1, 1)
    offset = moment.utcoffset().total_seconds() if moment.tzinfo else 0
    return int(since.total_seconds() - offset) + Fraction(f"0{fraction}")


def says(cell, value, kind):
    """Whether a cell is the value, or its documented text form."""
    if value is None or cell is None:
        return value is cell
    if isinstance(kind, pa.BaseExtensionType):
        return says(
            cell, value, pa.bool_() if str(kind) == "extension<arrow.bool8>" else kind.storage_type
        )
    if is_.is_dictionary(kind):
        return says(cell, value, kind.value_type)
    if is_.is_nested(kind):
        cell = json.loads(cell) if isinstance(cell, str) else cell
        if isinstance(value, list):
            return all(says(*pair, kind.value_type) for pair in zip(cell, value, strict=True))
        return list(cell) == list(value) and all(
            says(cell[k], value[k], kind.item_type if is_.is_map(kind) else kind.field(k).type)
            for k in value
        )
    if is_.is_temporal(kind):
        return (seconds(cell) if isinstance(cell, str | date | time) else cell) == value
    if is_.is_floating(kind):
        return str(kind.to_pandas_dtype()(cell)) == str(kind.to_pandas_dtype()(value))
    if is_.is_boolean(kind):
        return cell in (value, str(bool(value)).lower())
    if is_.is_integer(kind) or is_.is_decimal(kind):
        return Decimal(str(cell)) == value
    return cell in (value, value.hex()) if isinstance(value, bytes) else cell == value


def read_back(path):
    if path.endswith(".xlsx"):
        cells = [cell.value for cell in openpyxl.load_workbook(path).active["B"][1:]]
        return [unescape(cell) if isinstance(cell, str) else cell for cell in cells]
    if path.endswith(".csv"):
        with open(path, newline="", encoding="utf-8") as file:
            return [row[1].removeprefix("'") or None for row in csv.reader(file)][1:]
    table = pq.read_table(path) if path.endswith(".parquet") else pa.ipc.open_file(path).read_all()
    return [value for chunk in table.column(1).chunks for value in plain_values(chunk)]


def writes_int96_before_1970():
    """Older versions of PyArrow store a negative time of day."""
    table = pa.table({"at": pa.array([-1], pa.timestamp("us"))})
    pq.write_table(table, "probe", use_deprecated_int96_timestamps=True)
    return pq.ParquetFile("probe", coerce_int96_timestamp_unit="us").read().equals(table)


def sources(table):
    """The table in each input format that can hold it."""
    yield "arrow", table
    with pa.ipc.new_stream("in.arrows", table.schema) as stream:
        stream.write_table(table, max_chunksize=4)
    yield "ipc", "in.arrows"
    kind = str(table.column(1).type)
    if ", -2)" not in kind:
        pq.write_table(table, "in.parquet", row_group_size=4)
        yield "parquet", "in.parquet"
        # A repeated name sends the file to the decoder that S3 uses.
        pq.write_table(
            pa.table([*table.columns, *[table[0]] * 2], [*table.column_names, *"xx"]), "x"
        )
        yield "parquet by PyArrow", "x"
    if "timestamp" in kind and writes_int96_before_1970():
        pq.write_table(table, "in96.parquet", use_deprecated_int96_timestamps=True)
        yield "int96", "in96.parquet"
    if not re.search(r"null|map|fixed_size_list|extension", kind):
        yield "pandas", table.to_pandas(types_mapper=pytest.importorskip("pandas").ArrowDtype)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_carried_column_keeps_its_values(kind):
    array = random_array(kind, ROWS + 1, random.Random(str(kind))).slice(1)
    values = plain_values(array)
    for name, source in sources(pa.table({"demand": [1200] * ROWS, "^kept$": array})):
        if "map" in str(kind) and not hasattr(pl, "Map"):
            with pytest.raises(InputError, match="holds maps"):
                lotwise.optimize_file(source, "out.parquet", **EOQ)
            continue
        for output in ("out.parquet", "out.arrow", "out.csv", "out.xlsx"):
            lotwise.optimize_file(source, output, threads=1, **EOQ)
            for cell, value in zip(read_back(output), values, strict=True):
                assert says(cell, value, kind), (name, output, cell, value)


@pytest.mark.parametrize("output", ["out.parquet", "out.arrow", "out.csv", "out.xlsx"])
@pytest.mark.parametrize("source", ["in.csv", "in.xlsx"])
def test_text_from_a_sheet_keeps_its_values(source, output):
    texts = [text for text in TEXTS if text not in ("=1+1", "_x0041_", " a ")]
    lotwise.optimize_file(pl.DataFrame({"demand": 1200, "kept": texts}), source, **EOQ)
    lotwise.optimize_file(source, output, **EOQ)
    assert read_back(output) == texts


REFUSED = [
    (pa.array([(1, 2, 3)], pa.month_day_nano_interval()), "parquet"),
    (pa.array([[1]], pa.list_view(pa.int8())), "parquet"),
    (pa.RunEndEncodedArray.from_arrays([1], ["a"]), "parquet"),
    (pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([1])]), "arrow"),
    (pa.array([2**62], pa.timestamp("s")), "parquet"),
    (pa.array([2**62], pa.duration("s")), "parquet"),
    (pa.array([{}], pa.struct([])), "parquet"),
    (pa.array([[("a", 1), ("a", 2)]], pa.map_(pa.string(), pa.int8())), "csv"),
    (pa.array([2**31 - 1], pa.date32()), "csv"),
    (pa.array([[2**63 - 1]], pa.list_(pa.timestamp("us"))), "xlsx"),
    (pa.array(["😀" * 20_000]), "xlsx"),
]


@pytest.mark.parametrize(("array", "suffix"), REFUSED, ids=[str(a.type) for a, _ in REFUSED])
def test_what_cannot_be_kept_is_refused_by_name(array, suffix, tmp_path):
    with pytest.raises(InputError, match="olumn 'kept'"):
        lotwise.optimize_file(pa.table({"demand": [1], "kept": array}), f"out.{suffix}", **EOQ)
    assert not list(tmp_path.iterdir())
