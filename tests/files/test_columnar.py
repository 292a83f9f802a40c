from decimal import Decimal
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import lotwise
from lotwise import InputError
from tests.support import EOQ


def write(path, **columns):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)


def planned(source):
    lotwise.optimize_file(source, "out.parquet", **EOQ)
    return pl.read_parquet("out.parquet")


@pytest.mark.parametrize(
    "source", ["set", "set/", "set/*/*.parquet", "set/**/*.parquet", "set/store=*"]
)
def test_a_spark_folder_whose_parts_differ(source):
    write("set/store=007/part-2.parquet", sku=["a"], demand=pa.array([1200], pa.int32()))
    write("set/store=007/part-10.parquet", demand=[Decimal("300.00")], sku=["b"])
    write("set/store=010/part-0.parquet", sku=pa.array(["c"]).dictionary_encode(), demand=[75.0])
    for name in ("_SUCCESS", "._SUCCESS.crc", "store=007/.part-2.parquet.crc"):
        Path("set", name).write_text("x")
    expected = [("a", "007", 200), ("b", "007", 100), ("c", "010", 50)]
    assert planned(source).select("sku", "store", "order_qty").rows() == expected


@pytest.mark.parametrize(
    "demand",
    [
        pa.array([1200]).cast(pa.float16()),
        pa.array([Decimal("1200.00")], pa.decimal256(60, 2)),
        pa.array([1200]).dictionary_encode(),
        pa.array(["1,200.00"]).dictionary_encode(),
        pa.array(["1 200"]),
    ],
    ids=lambda array: str(array.type),
)
def test_numbers_in_any_type_beside_nested_columns(demand):
    nested = [{"sizes": [1, None], "maker": {"name": "x"}}]
    write("a[1].parquet", demand=demand, about=nested)
    plan = planned("a[1].parquet")
    assert (plan["order_qty"].item(), plan["about"].to_list()) == (200, nested)


def test_both_arrow_formats():
    table = pa.table({"demand": [1200, 300]})
    pa.feather.write_feather(table, "file.arrow")
    with pa.ipc.new_stream("stream.arrows", table.schema) as stream:
        stream.write_table(table)
    assert planned("file.arrow")["order_qty"].to_list() == [200, 100]
    assert planned("stream.arrows")["order_qty"].to_list() == [200, 100]


def test_one_huge_row_group_streams_in_order():
    pq.write_table(pa.table({"demand": range(2_200_000)}), "in.parquet", row_group_size=3_000_000)
    assert planned("in.parquet").equals(lotwise.optimize(pl.read_parquet("in.parquet"), **EOQ))


def test_a_cut_off_file_is_refused():
    write("in.parquet", demand=range(1000))
    Path("in.parquet").write_bytes(Path("in.parquet").read_bytes()[:-50])
    with pytest.raises(InputError, match="cut off"):
        planned("in.parquet")


def test_a_plan_may_not_land_inside_its_input():
    write("set/a.parquet", demand=[1])
    with pytest.raises(InputError, match="one inside the other"):
        lotwise.optimize_file("set", "set/plan.parquet", **EOQ)
