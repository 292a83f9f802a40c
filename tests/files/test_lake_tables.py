"""Only the live rows of a Delta table are read, and other lake tables are refused."""

import datetime
import json
from pathlib import Path

import polars as pl
import pytest
from deltalake import DeltaTable, write_deltalake

import lotwise
from tests.support import EOQ, flags

SKUS = pl.DataFrame({"sku": ["A", "B", "C"], "demand": [1200, 300, 4800]})


def plan_of(source):
    lotwise.optimize_file(source, "plan.arrow", **EOQ)
    return pl.read_ipc(Path("plan.arrow").read_bytes())


def files_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def catalogue():
    """A and C are live, and the file from before B was deleted is still there."""
    write_deltalake("catalogue", SKUS.to_arrow())
    DeltaTable("catalogue").delete("sku = 'B'")
    return "catalogue"


def test_deleted_rows_are_not_planned(catalogue):
    plan = plan_of(catalogue)
    assert plan.select("sku", "order_qty").rows() == [("A", 200), ("C", 400)]


def test_compacted_sales_count_once(cli):
    for months in (range(1, 7), range(7, 13)):
        days = [datetime.date(2025, month, 1) for month in months]
        sales = pl.DataFrame({"date": days, "sku": "A", "quantity": 100})
        write_deltalake("sales", sales.to_arrow(), mode="append")
    DeltaTable("sales").optimize.compact()
    assert len(list(Path("sales").glob("*.parquet"))) == 3
    assert cli("demand", "sales", "-o", "demand.csv").code == 0
    assert pl.read_csv("demand.csv")["demand"].to_list() == [1200]


def test_partitions_come_from_the_log_with_their_own_text():
    stores = ["007", "a b/c=%20", None]
    write_deltalake("parts", SKUS.with_columns(store=pl.Series(stores)), partition_by=["store"])
    plan = plan_of("parts").sort("sku")
    assert plan["store"].to_list() == stores


def test_a_column_added_later_is_blank_in_the_older_rows(catalogue):
    later = pl.DataFrame({"sku": ["D"], "demand": [1200], "pack_size": [70]})
    write_deltalake(catalogue, later.to_arrow(), mode="append", schema_mode="merge")
    with pytest.warns(lotwise.InputWarning, match="'pack_size' is missing"):
        plan = plan_of(catalogue).sort("sku")
    assert plan["order_qty"].to_list() == [200, 400, 210]


def test_columns_stored_under_other_names_are_found():
    write_deltalake("mapped", SKUS.to_arrow(), configuration={"delta.columnMapping.mode": "name"})
    assert "demand" not in pl.read_parquet_schema(next(Path("mapped").rglob("*.parquet")))
    assert plan_of("mapped")["order_qty"].to_list() == [200, 100, 400]


def test_rows_that_a_deletion_vector_marks_are_not_planned():
    write_deltalake(
        "marked", SKUS.to_arrow(), configuration={"delta.enableDeletionVectors": "true"}
    )
    log = Path("marked/_delta_log")
    actions = map(json.loads, (log / f"{0:020}.json").read_text().splitlines())
    file = next(action["add"] for action in actions if "add" in action)
    # A bitmap of row 1 alone, in the log's own base 85.
    bitmap = "^Bg9^0rr910000000000iXQKl0rr91000005c8Xg0rr91"
    vector = {"storageType": "i", "pathOrInlineDv": bitmap, "sizeInBytes": 34, "cardinality": 1}
    removal = {"path": file["path"], "dataChange": True, "deletionTimestamp": 1}
    commit = [{"remove": removal}, {"add": file | {"deletionVector": vector}}]
    (log / f"{1:020}.json").write_text("\n".join(map(json.dumps, commit)))
    assert plan_of("marked")["sku"].to_list() == ["A", "C"]


@pytest.mark.parametrize("source", ["catalogue/*.parquet", ".", "**/*.parquet"])
def test_a_tables_files_are_not_read_as_they_lie(cli, catalogue, source):
    refused = cli("optimize", source, flags(EOQ))
    assert refused.code == 2
    folder = refused.err.partition("own folder, ")[2].partition(", whose")[0]
    assert plan_of(folder).height == 2


@pytest.mark.parametrize("source", ["ice", "ice/data", "ice/data/*.parquet"])
def test_an_iceberg_table_is_refused(cli, source):
    for folder in ("ice/data", "ice/metadata"):
        Path(folder).mkdir(parents=True)
    Path("ice/metadata/00001-a.metadata.json").write_text("{}")
    SKUS.write_parquet("ice/data/0.parquet")
    refused = cli("optimize", source, flags(EOQ))
    assert refused.code == 2 and "Iceberg" in refused.err and "Export its rows" in refused.err


def test_nothing_is_written_into_a_table(cli, catalogue):
    SKUS.write_csv("skus.csv")
    before = files_in(catalogue)
    plan = ["optimize", "skus.csv", *flags(EOQ)]
    for command in (
        [*plan, "-o", "catalogue/plan.parquet"],
        [*plan, "--report", "catalogue/_delta_log/plan.html"],
        [*plan, "-o", "catalogue", "--cluster", "local"],
        ["generate", "--rows", "5", "-o", "catalogue/more.parquet"],
    ):
        refused = cli(command)
        assert refused.code == 2 and "never writes" in refused.err
    assert files_in(catalogue) == before


def test_a_missing_live_file_is_named(cli, catalogue):
    Path(DeltaTable(catalogue).file_uris()[0].removeprefix("file://")).unlink()
    refused = cli("optimize", catalogue, flags(EOQ))
    assert refused.code == 2 and "lacks its file" in refused.err
