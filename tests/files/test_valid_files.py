"""A valid file is never called damaged, and what other programs need of it is passed on."""

import zipfile
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import lotwise
from lotwise.files.columnar import read_columnar, thrift
from lotwise.files.columnar.parquet_spec import FileMetaData
from tests.support import EOQ, flags


@pytest.mark.parametrize(
    "value", ["INTERVAL 3 DAY", "{'a': 1}::VARIANT", "'POINT (1 2)'::GEOMETRY"]
)
def test_a_column_of_an_unknown_type_is_named_and_the_rest_is_planned(cli, value):
    duck = pytest.importorskip("duckdb").connect(config={"autoinstall_known_extensions": False})
    duck.execute(
        f"COPY (SELECT 1200 AS demand, {value} AS odd) TO 'in.parquet' (GEOPARQUET_VERSION V2)"
    )
    run = cli("optimize", "in.parquet", flags(EOQ), "-o", "plan.parquet")
    assert run.code == 0 and "Column 'odd' has a type" in run.err
    plan = pq.read_table("plan.parquet")
    assert plan["order_qty"].to_pylist() == [200] and plan["odd"].null_count == 0


def test_pyarrow_goes_on_where_polars_fails(monkeypatch):
    def one_row_only(part, columns, start, stop):
        yield pl.read_parquet(part.file.path, columns=columns).slice(start, 1)
        raise pl.exceptions.ComputeError("an encoding that is not known")

    monkeypatch.setattr(read_columnar, "_read_with_polars", one_row_only)
    pl.DataFrame({"demand": [1200, 300, 4800]}).write_parquet("in.parquet")
    lotwise.optimize_file("in.parquet", "plan.csv", **EOQ)
    assert pl.read_csv("plan.csv")["order_qty"].to_list() == [200, 100, 400]


def test_a_workbook_may_list_shared_strings_that_it_lacks():
    with xlsxwriter.Workbook("whole.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["demand", 1200])
    with zipfile.ZipFile("whole.xlsx") as whole, zipfile.ZipFile("in.xlsx", "w") as lacking:
        assert b"sharedStrings" in whole.read("[Content_Types].xml")
        for name in set(whole.namelist()) - {"xl/sharedStrings.xml"}:
            inline = b't="inlineStr"><is><t>demand</t></is>'
            lacking.writestr(name, whole.read(name).replace(b't="s"><v>0</v>', inline))
    assert lotwise.optimize_file("in.xlsx", **EOQ).total_annual_cost == pytest.approx(600)


@pytest.mark.parametrize("codec", ["snappy", "brotli"])  # of which only the first is copied
@pytest.mark.parametrize("output", ["plan.parquet", "plan.feather"])
def test_pandas_gets_back_its_index_and_its_long_ids(codec, output):
    ids = pd.array([123456789012345678, None], dtype="Int64")
    skus = pd.DataFrame({"demand": [1200, 300], "sscc": ids}, pd.Index(["A", "B"], name="sku"))
    skus.to_parquet("in.parquet", compression=codec)
    lotwise.optimize_file("in.parquet", output, **EOQ)
    read = pd.read_parquet if output.endswith("parquet") else pd.read_feather
    plan = read(output, columns=["sku", "sscc", "order_qty"])
    assert plan.loc["A", "sscc"] == 123456789012345678 and plan["sscc"].dtype == "Int64"
    assert plan.loc["B", "order_qty"] == 100


def test_without_column_orders_only_the_least_and_the_greatest_go():
    pl.DataFrame({"demand": [1200, 300], "note": ["a", None]}).write_parquet("in.parquet")
    content = Path("in.parquet").read_bytes()
    start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    fields, _ = thrift.read_struct(content[start:-8], {})
    del fields[FileMetaData.COLUMN_ORDERS]
    footer = thrift.struct_bytes(fields)
    ending = len(footer).to_bytes(4, "little") + b"PAR1"
    Path("in.parquet").write_bytes(content[:start] + footer + ending)
    lotwise.optimize_file("in.parquet", "plan.parquet", **EOQ)
    statistics = pq.read_metadata("plan.parquet").row_group(0).column(1).statistics
    assert statistics.null_count == 1 and not statistics.has_min_max
