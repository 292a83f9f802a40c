"""Files as their owners saved them. Each test skips where its file is absent."""

import polars as pl
import pyarrow.parquet as pq
import pytest
from pytest import approx

from tests.support import EOQ, flags, outside_file

FRENCH = flags(
    {
        "demand": "Demande_Annuelle",
        "order_cost": "Cout_Commande",
        "holding_cost": "Cout_Stockage_Unitaire",
    },
    "--column",
)


@pytest.fixture
def optimize(cli):
    return lambda name, *more: cli("optimize", outside_file(name), "-o", "plan.parquet", *more)


def plan():
    return pl.read_parquet("plan.parquet")


@pytest.mark.parametrize("name", ["french_eoq.csv", "french_eoq.xlsx"])
def test_french_headers_need_a_mapping(optimize, name):
    refused = optimize(f"user-files/{name}")
    assert refused.code == 2 and "--column" in refused.err and "Demande_Annuelle" in refused.err
    assert optimize(f"user-files/{name}", FRENCH).code == 0 and plan().height == 200
    assert plan()["order_qty"].to_list() == approx(plan()["EOQ"].to_list(), rel=1e-12)


def test_a_dirty_file_keeps_every_row(optimize):
    assert optimize("user-files/french_dirty.csv", FRENCH).code == 3 and plan().height == 212
    usable = (pl.col("Demande_Annuelle") > 0) & (pl.col("Cout_Stockage_Unitaire") > 0)
    assert plan().select(usable.fill_null(False) == (pl.col("status") == "ok")).to_series().all()


def test_two_demands_need_a_choice(optimize):
    assert "Which should be used" in optimize("user-files/mdf_eoq.csv").err
    optimize(
        "user-files/mdf_eoq.csv", "--column", "demand=annual_demand", "--set", "max_cycle_days=365"
    )
    assert plan().height == 19 and (plan()["order_qty"] - plan()["EOQ"]).abs().max() <= 1


def test_unit_suffixes_and_a_percent_column_of_fractions(optimize):
    assert optimize("user-files/eur_100_products.xlsx").code == 0 and plan().height == 100
    assert plan()["order_qty"][0] == approx((2 * 109 * 16295 / (0.17 * 320.59)) ** 0.5)


def test_a_price_is_not_taken_for_the_cost(optimize):
    given = [
        "--column",
        "weekly_demand=Avg_Weekly_Units_Sold",
        *flags({"A": 50, "holding_rate": 0.2}),
    ]
    assert "Missing unit_cost" in optimize("user-files/weekly_sku_master.csv", given).err
    optimize("user-files/weekly_sku_master.csv", given, "--column", "unit_cost=Unit_COGS_USD")
    assert plan()["order_qty"][0] == approx((2 * 50 * 136 * 365 / 7 / (0.2 * 576.7)) ** 0.5)


@pytest.mark.parametrize(
    "name",
    [
        "alltypes_plain.snappy",
        "byte_array_decimal",
        "byte_stream_split.zstd",
        "byte_stream_split_extended.gzip",
        "datapage_v2.snappy",
        "fixed_length_decimal",
        "float16_nonzeros_and_nans",
        "int32_decimal",
        "int32_with_null_pages",
        "int64_decimal",
        "lz4_raw_compressed",
        "nested_lists.snappy",
    ],
)
def test_ordinary_parquet_comes_back_unchanged(optimize, name):
    original = pl.DataFrame(
        pq.read_table(outside_file(f"parquet/{name}.parquet"), coerce_int96_timestamp_unit="us")
    )
    numeric = next(cells for cells in original if cells.dtype.is_numeric())
    run = optimize(f"parquet/{name}.parquet", "--column", f"demand={numeric.name}", flags(EOQ))
    assert run.code in (0, 3)
    assert plan().select(original.columns).equals(original)
    assert plan().dtypes[: original.width] == original.dtypes
    expected = [
        (d * 100 / 3) ** 0.5 if d is not None and d >= 0 else None for d in numeric.cast(pl.Float64)
    ]
    assert plan()["order_qty"].to_list() == approx(expected)
