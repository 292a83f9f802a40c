"""Tables with no header, and with a row of units under it."""

import csv
import gzip
import re
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

import lotwise
from tests.support import EOQ, flags

BOOKS = Path(__file__).parent / "workbooks"
BY_POSITION = flags({"demand": "column_2", "A": "column_3", "h": "column_4"}, "--column")
SECOND = [*flags(EOQ), "--column", "demand=column_2"]


def saved(text, suffix):
    if suffix == "csv":
        Path("in.csv").write_text(text, encoding="utf-8")
    else:
        with xlsxwriter.Workbook("in.xlsx") as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(csv.reader(text.splitlines())):
                sheet.write_row(
                    at, 0, [int(c) if re.fullmatch("[1-9][0-9]*", c) else c for c in row]
                )
    return f"in.{suffix}"


@pytest.fixture(params=["csv", "xlsx"])
def plan(cli, request):
    def run(text, *more):
        run.last = cli("optimize", saved(text, request.param), "-o", "out.parquet", *more)
        return None if run.last.code == 2 else pl.read_parquet("out.parquet")

    return run


@pytest.mark.parametrize("before", ["", "\n\n"])
@pytest.mark.parametrize("after", ["", "Total,6300,150,9\n", ",6300,150,9\n", "\nSource: ERP\n"])
def test_without_a_header_the_first_row_is_planned(plan, before, after):
    text = f"{before}101,1200,50,3\n102,4800,50,3\n103,300,50,3\n{after}"
    result = plan(text, "--no-header", BY_POSITION)
    assert result.columns[:4] == ["column_1", "column_2", "column_3", "column_4"]
    assert result["order_qty"].to_list() == [200, 400, 100]
    assert ("Skipped 1 row" in plan.last.err) == bool(after)


def test_without_a_header_rows_keep_their_numbers_and_none_is_a_title(plan):
    plan("\na,,,\nb,1200,50,3\n\nc,lots,50,3\n", "--no-header", BY_POSITION, "--json")
    assert [row["row"] for row in plan.last.json["first_invalid_rows"]] == [2, 5]


@pytest.mark.parametrize(("text", "orders"), [("1200", [200]), ("1200\n300\n", [200, 100])])
def test_one_column_without_a_header(plan, text, orders):
    result = plan(text, "--no-header", flags(EOQ), "--column", "demand=column_1")
    assert result["order_qty"].to_list() == orders


@pytest.mark.parametrize(
    "text",
    [
        *("a\t1200\n", "\ufeffa,1200\n", "a;1200,0\n", "sep=~\na~1200\n", "\ufeffa,1200\r\n\r\n"),
        *("a;1200,0;0,5\n", 'a, "1,200.0"\n', "a,1200,x|y|z|w\n"),
    ],
)
def test_the_delimiter_is_found_without_a_header(cli, text):
    cli("optimize", saved(text, "csv"), "-o", "out.parquet", "--no-header", SECOND)
    assert pl.read_parquet("out.parquet").select("column_1", "order_qty").rows() == [("a", 200)]


def test_a_long_first_row_does_not_set_the_width(cli):
    said = cli("optimize", saved("a,1,200\nb,300\n", "csv"), "--no-header", SECOND)
    assert said.code == 2 and "Row 1 of in.csv has 3 cells, but other rows have 2" in said.err


def test_named_columns_refuse_the_flag(cli):
    frame = pl.DataFrame({"demand": [1200]})
    frame.write_parquet("in.parquet")
    frame.write_ipc("in.arrow")
    Path("in.gz").write_bytes(gzip.compress(Path("in.arrow").read_bytes()))
    for name in ("in.parquet", "in.arrow", "in.gz"):
        said = cli("optimize", name, "--no-header", flags(EOQ))
        assert said.code == 2 and f"{name} names" in said.err and "Drop --no-header" in said.err
    with pytest.raises(lotwise.InputError, match="Drop --no-header"):
        lotwise.optimize_file(frame, "out.csv", no_header=True, **EOQ)


@pytest.mark.parametrize(
    ("text", "more", "warns"),
    [
        ("101,1200,50\n102,300,50\n", [], True),
        ("TEA,1200,50\nOIL,300,50\n", ["--column", "unit_cost=1200", "--key", "TEA"], True),
        ("A,1200,n/a\nB,300,50\n", [], True),
        ("TEA,2000\nOIL,300\n", [], True),
        ("TEA,1200,50\n", [], True),
        ("1200\n300\n", [], True),
        ("SKU-1\nSKU-2\nSKU-10\n", [], True),
        ("sku,2023,2024\na,1,2\n", [], False),
        ("item,2025-01,2025-02\na,1,2\n", [], False),
        ("Ware,2023,2024\na,1,2\n", [], False),
        ("Ware,202501,202502\na,1,2\n", [], False),
        ("Ware,1,2,3\na,5,2,7\n", [], False),
        ("Product,2024\na,1\n", [], False),
        ("Ware,Preis,100\na,1,2\n", [], False),
        ("Ware\nTea\n", [], False),
    ],
)
def test_a_header_that_looks_like_data_is_announced(plan, text, more, warns):
    assert plan(text, flags(EOQ | {"demand": 1200}), more) is not None
    assert ("add --no-header" in plan.last.err) == warns


@pytest.mark.parametrize(
    ("header", "units", "values"),
    [
        ("demand,order_cost,holding_cost", ",units/year,EUR,EUR", "1200,50,3"),
        ("demand,order_cost,holding_cost", ",per month,,", "100,50,3"),
        ("demand,order_cost,holding_cost", "Unit,[pcs/month],(€/order),n/a", "100,50,3"),
        ("demand,order_cost,holding_cost", "Einheit,monthly,$,$", "100,50,3"),
        ("demand,order_cost,holding_cost", "-,pcs,-,-", "1200,50,3"),
        ("demand,order_cost,holding_cost,unit_cost", ",,,%,", "1200,50,25,12"),
        ("D,A,h", ",units/year,$/order,$/unit/year", "1200,50,3"),
    ],
)
def test_a_row_of_units_is_honoured(plan, header, units, values):
    page = f"sku,{header}\n{units}\na,{values}\n"
    for text in (page, page + page):
        assert set(plan(text)["order_qty"]) == {200}
        assert plan.last.code == 0 and "holds units" in plan.last.err


def test_only_units_that_bear_on_the_plan_change_a_header(plan):
    text = "sku,demand,Weight,Supplier credit\n,pcs,(kg),[days]\na,1200,2,30\nb,lots,1,30\n"
    result = plan(text, flags(EOQ))
    assert result.columns[:4] == ["sku", "demand", "Weight", "Supplier credit (days)"]
    assert "'kg' under 'Weight'" in plan.last.err and "row 4 (b)" in plan.last.out


def test_a_mapped_column_keeps_its_unit(plan):
    text = "sku,Sold\n,per month\na,100\n"
    assert plan(text, flags(EOQ), "--column", "demand=Sold") is None
    result = plan(text, flags(EOQ), "--column", "monthly_demand=Sold (per month)")
    assert result["order_qty"].item() == 200


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *(("demand", unit) for unit in ("000s", "'000", "x1000", "cases", "(Stück/Monat)", "EUR")),
        *(("unit_cost", unit) for unit in ("per 100", "EUR/1000", "k€", "cents")),
        ("monthly_demand", "per week"),
        ("Ie", "%"),
    ],
)
def test_a_unit_that_cannot_be_honoured_is_refused(plan, header, unit):
    assert plan(f"sku,{header}\n,{unit}\na,12\n", flags(EOQ)) is None
    assert unit in plan.last.err


@pytest.mark.parametrize(
    "row",
    [
        *("x,n/a,TBC", "x,(TBC),(TBC)", ",n/a,TBC", "KG,n/a,", "x,each,n/a", "x,12 units,5 EUR"),
        *("x,(discontinued),(see note)", "x,ask next week,price in EUR", "BOX,TBC,on order"),
        *("BOX,(discontinued),", "(x),ask next week,"),
    ],
)
def test_a_first_row_with_text_for_numbers_stays_an_invalid_row(plan, row):
    result = plan(f"sku,demand,order_cost\n{row}\na,1200,50\n", "--set", "h=3")
    assert result["status"].to_list() == ["invalid_demand", "ok"]


def test_full_width_numbers_are_read_and_text_stays_as_typed(plan):
    text = "sku,bin,demand,A,c,holding_rate\n１０１,Ａ１,１，２００,￥５０,１２．０,２５％\n"
    assert plan(text).select("sku", "bin", "order_qty").rows() == [("１０１", "Ａ１", 200)]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "xlsb", "ods"])
def test_every_workbook_format_can_be_read_without_a_header(cli, suffix):
    given = [BOOKS / f"saved.{suffix}", "--sheet", "Items", flags(EOQ | {"demand": 1200})]
    cli("optimize", *given, "-o", "with.parquet")
    cli("optimize", *given, "-o", "without.parquet", "--no-header")
    headed, bare = pl.read_parquet("with.parquet"), pl.read_parquet("without.parquet")
    assert bare.columns[:2] == ["column_2", "column_3"]  # the table starts in column B
    assert bare["column_2"].to_list()[-headed.height - 1 :] == [headed.columns[0], *headed[:, 0]]


def test_a_full_width_percent_sign_is_not_scaled_twice(plan):
    text = "sku,demand,A,c,holding_rate %\na,1200,50,12,25\nb,1200,50,12,25％\nc,1200,50,12,25％\n"
    assert plan(text)["order_qty"].to_list() == [200, 200, 200]
