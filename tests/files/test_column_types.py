"""Indexes, rare types, and parts whose types differ."""

import io
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lotwise
from lotwise import InputError, InputWarning
from lotwise.files.columnar.parts import inspect_part
from lotwise.files.excel.write_workbook import write_cell
from lotwise.files.reading import open_source
from lotwise.files.storage import entry_of
from lotwise.files.table import ReadOptions
from tests.files.test_columnar import planned, write
from tests.support import EOQ, RESULTS, run_python

SYNTHETIC = Path(__file__).parent / "synthetic"
INDEXED = pd.DataFrame({"demand": [1200, 300]}, index=pd.Index(["a", "b"], name="sku"))
RANGED = INDEXED.set_axis(pd.RangeIndex(7, 3, -2, name="sku"))
OFFERS = pd.DataFrame({"sku": ["b", "5"], "order_cost": 200}).set_index("sku")


def as_csv(source):
    lotwise.optimize_file(source, "out.csv", **EOQ)
    return pl.read_csv("out.csv", infer_schema=False).drop("demand", *RESULTS).rows()


def test_a_named_index_is_a_column():
    assert as_csv(INDEXED) == [("a",), ("b",)]
    assert as_csv(INDEXED.reset_index().set_index("sku", drop=False)) == [("a",), ("b",)]
    assert as_csv(INDEXED.assign(sku=[1, 2])) == [("a", "1"), ("b", "2")]
    assert as_csv(INDEXED.assign(shop="x").set_index("shop", append=True))[1] == ("b", "x")
    assert as_csv(pa.table(RANGED)) == [("7",), ("5",)]
    RANGED.to_feather("in.arrow")
    assert as_csv("in.arrow") == [("7",), ("5",)]
    assert planned(SYNTHETIC / "range-index.parquet")["sku"].to_list() == [1001, 1002, 1003]


def test_a_range_index_follows_the_rows_of_any_segment():
    pd.DataFrame({"demand": 1}, pd.RangeIndex(10, 20, name="sku")).to_parquet("in.parquet")
    segment = open_source("in.parquet", ReadOptions(), "").segments([7, 10], ["sku"])[1]
    assert segment.whole().rows() == [(17,), (18,), (19,)]


@pytest.mark.parametrize("frame", [INDEXED, RANGED, pa.table(RANGED)])
def test_a_named_index_is_the_key_and_comes_back_untouched(frame):
    with pytest.warns(InputWarning, match="1 offer is for unknown SKUs"):
        plan = lotwise.optimize(frame, offers=OFFERS, unit_cost=1, **EOQ)
    if isinstance(frame, pa.Table):
        plan, frame = plan.to_pandas(), RANGED
    pd.testing.assert_frame_equal(plan[["demand"]], frame)
    assert plan["order_qty"].tolist() == [200, 200] and "sku" not in plan


def test_a_named_index_names_an_invalid_row():
    with pytest.raises(InputError, match=r"row 2 \(b\)"):
        lotwise.optimize(INDEXED.assign(demand=[1, -1]), on_invalid="fail", **EOQ)


@pytest.mark.filterwarnings("ignore:Extension type")
def test_odd_pandas_columns():
    sparse = pd.arrays.SparseArray([1200, 300], fill_value=300)
    frame = pd.DataFrame({"demand": sparse, "a": [1, 2], "b": [date.min, datetime(2024, 1, 1, 9)]})
    frame.columns = ["demand", "x", "x"]
    assert lotwise.optimize(frame, **EOQ)["order_qty"].tolist() == [200, 100]
    assert as_csv(frame) == [("1", "0001-01-01"), ("2", "2024-01-01 09:00:00")]
    assert planned(frame).columns[:3] == ["demand", "x", "x (2)"]
    assert as_csv(INDEXED.assign(band=pd.cut([1, 2], [0, 5])))[0][1] == '{"left": 0, "right": 5}'
    with pytest.raises(InputError, match=r"'month' .*pandas\.period"):
        as_csv(INDEXED.assign(month=pd.Period("2024-01")))


@pytest.mark.parametrize("function", [lotwise.optimize, lotwise.optimize_file])
def test_a_parameter_that_is_named_twice_is_refused(function):
    with pytest.raises(InputError, match="two columns|appears twice"):
        function(pd.DataFrame([[1, 2]], columns=["demand"] * 2), **EOQ)


def test_far_dates_in_int96_and_a_half_hour_zone():
    assert planned(SYNTHETIC / "int96.parquet")["valid_to"][0].date() == date.max
    instant = datetime(2023, 12, 31, 18, 30, tzinfo=UTC)
    assert planned(SYNTHETIC / "half-hour-zone.parquet")["at"].item() == instant


def test_int96_with_both_far_dates_and_nanoseconds_is_refused():
    times = {"far": pa.array([datetime.max]), "fine": pa.array([1], pa.timestamp("ns"))}
    table = pa.table({"demand": [1], **times})
    pq.write_table(table, "in.parquet", use_deprecated_int96_timestamps=True)
    with pytest.raises(InputError, match="INT96 times of column 'far'"):
        planned("in.parquet")


@pytest.mark.parametrize("method", ["write_parquet", "write_ipc", "write_ipc_stream"])
def test_128_bit_integers(method):
    frame = pl.DataFrame(
        {"sku": [2**127 - 1], "demand": [1200]}, {"sku": pl.Int128, "demand": pl.Int128}
    )
    getattr(frame, method)("in[1]")
    assert planned("in[1]").select("sku", "order_qty").row(0) == (2**127 - 1, 200)
    lotwise.optimize_file("in[1]", "out.arrow", **EOQ)
    assert [pl.read_ipc("out.arrow").row(0)[:1]] == as_csv("in[1]") == [(str(2**127 - 1),)]


def test_a_file_of_more_rows_than_polars_can_count():
    write("one.parquet", demand=np.full(2**20, 1200))
    footer, buffer = pq.read_metadata("one.parquet"), io.BytesIO()
    group = pq.read_metadata("one.parquet")
    for _ in range(2**12):  # every row group points to the same bytes
        footer.append_row_groups(group)
    footer.write_metadata_file(buffer)
    Path("in.parquet").write_bytes(Path("one.parquet").read_bytes() + buffer.getvalue()[4:])
    table = open_source("in.parquet", ReadOptions(), "")
    assert table.rows == 2**32 + 2**20
    assert table.segments([table.rows - 2, table.rows], None)[1].whole().rows() == [(1200,)] * 2


def test_polars_decodes_ordinary_types():
    zoned = datetime(2024, 1, 1, tzinfo=UTC)
    write("in.parquet", a=[1], b=["x"], c=[zoned], d=[[{"e": 0.5}]], f=[date.max])
    assert inspect_part(entry_of("in.parquet"), "in.parquet").decoder == "polars"


@pytest.mark.parametrize("narrow", [pa.float16(), pa.float32()], ids=str)
def test_a_narrow_float_means_the_same_beside_a_wider_part(narrow):
    row = {"demand": 0.001, "pack_size": 0.7, "min_order_qty": 2.1}
    write("set/a.parquet", **{name: pa.array([v]).cast(narrow) for name, v in row.items()})
    write("set/b.parquet", **{name: [value] for name, value in row.items()})
    assert planned("set/a.parquet")["order_qty"].item() == pytest.approx(2.1, rel=1e-15)
    assert planned("set")["order_qty"].to_list() == pytest.approx([2.1, 2.1], rel=1e-15)


@pytest.mark.parametrize(
    ("exact", "altered", "other"),
    [
        ([2**60], [2**53 + 1], [0.5]),
        ([[1]], [[2**53 + 1]], [[0.5]]),
        (pa.array([1000], "timestamp[ns]"), pa.array([1], "timestamp[ns]"), [datetime.max]),
    ],
)
def test_a_shared_type_that_would_alter_a_value_is_refused(exact, altered, other):
    write("set/a.parquet", demand=[1], id=exact)
    write("set/b.parquet", demand=[1], id=other)
    assert planned("set")["id"].to_list()[0] == pl.Series(exact).to_list()[0]
    write("set/a.parquet", demand=[1], id=altered)
    with pytest.raises(InputError, match=r"'id' .* would change"):
        planned("set")


@pytest.mark.parametrize("source", ["runs/pack_size=48/cat", "runs/pack_size=48/cat/*.parquet"])
def test_a_parameter_from_a_folder_above_the_input_draws_a_warning(source):
    write("runs/pack_size=48/cat/a.parquet", demand=[1200])
    with pytest.warns(InputWarning, match="'48', comes from .* --ignore pack_size"):
        assert planned(source)["order_qty"].item() == 192
    assert planned("runs")["order_qty"].item() == planned("runs/pack_size=*")["order_qty"].item()


def test_excel_gets_dates_where_it_has_them_and_otherwise_iso_text():
    days = {"day": [date(2024, 1, 2), date(1899, 1, 2)], "at": datetime(2024, 1, 2, tzinfo=UTC)}
    lotwise.optimize_file(pl.DataFrame({**days, "demand": 1}), "out.xlsx", **EOQ)
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert [cell.value for cell in sheet["A"][1:]] == [datetime(2024, 1, 2), "1899-01-02"]
    assert sheet["B2"].value == "2024-01-02T00:00:00.000000+00:00"


def test_a_cell_that_xlsxwriter_drops_is_an_error():
    sheet = pytest.importorskip("xlsxwriter").Workbook("out.xlsx").add_worksheet()
    with pytest.raises(InputError, match="a sheet holds 1,048,575 rows"):
        write_cell(sheet, 2**20, 0, "sku", 1)


@pytest.mark.parametrize("suffix", ["arrow", "parquet"])
def test_python_objects_are_refused_or_written_as_text(suffix):
    frame = pl.DataFrame({"demand": [1], "path": pl.Series([Path("a")], dtype=pl.Object)})
    with pytest.raises(InputError, match="'path' holds Python objects"):
        lotwise.optimize_file(frame, f"out.{suffix}", **EOQ)
    assert as_csv(frame) == [("a",)]


def test_nested_categories_that_differ_between_batches():
    tags = pl.int_range(300_000, eager=True).cast(pl.String).reshape((-1, 1)).arr.to_list()
    frame = pl.DataFrame({"tags": tags.cast(pl.List(pl.Categorical)), "demand": 1})
    lotwise.optimize_file(frame, "out.arrow", **EOQ)
    assert pl.read_ipc("out.arrow")["tags"].equals(tags)


def test_a_streamed_query_names_no_row_that_it_cannot_know():
    write("in.parquet", sku=range(300_000), demand=[1] * 299_999 + [-1])
    query = lotwise.optimize(pl.scan_parquet("in.parquet"), on_invalid="fail", **EOQ)
    with pytest.raises(InputError, match=r"Stopped at a row \(299999\): demand is -1"):
        query.collect(engine="streaming")
    with pytest.warns(InputWarning, match=r"First: a row \(299999\)"):
        lotwise.optimize(pl.scan_parquet("in.parquet"), **EOQ).collect(engine="streaming")


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="the guard reads /proc")
def test_offers_in_a_forked_child_are_refused():
    printed = run_python("""
import os, signal, polars as pl, lotwise
frame = pl.DataFrame({"sku": ["a"], "demand": [1], "unit_cost": [1]})
frame.lazy().sort("sku").collect()
if os.fork() == 0:
    signal.alarm(60)
    try:
        lotwise.optimize(frame, offers=frame, order_cost=1, holding_cost=1)
    except lotwise.InputError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
""")
    assert "do not survive a fork" in printed


@pytest.mark.parametrize(
    "unstable", ["polars.io.plugins.register_io_source", "polars.LazyFrame.collect_batches"]
)
def test_the_plan_is_the_same_without_an_unstable_polars_function(unstable, monkeypatch):
    write("in.parquet", demand=range(300_000))
    expected = planned("in.parquet")
    monkeypatch.delattr(unstable)
    plan = planned("in.parquet")
    assert plan.equals(expected) and plan.schema == expected.schema
    assert pq.read_metadata("out.parquet").metadata[b"lotwise.format_version"] == b"1"
