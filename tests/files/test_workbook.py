import zipfile

import polars as pl
import pytest
import xlsxwriter

import lotwise
from lotwise import InputError, InputWarning
from lotwise.files.excel import open_workbook as workbook
from tests.support import EOQ

TABLE = [["SKU", "Demand"], ["007", 1200], [42, 300]]


def save(**sheets):
    """A tuple is a formula with its saved value."""
    with xlsxwriter.Workbook("in.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, tuple):
                        sheet.write_formula(at, column, cell[0], None, cell[1])
                    elif isinstance(cell, float):
                        sheet.write_number(at, column, cell, book.add_format({"num_format": "0%"}))
                    else:
                        sheet.write(at, column, cell)


def planned(**options):
    lotwise.optimize_file("in.xlsx", "out.parquet", **options)
    return pl.read_parquet("out.parquet")


def test_the_sheet_and_the_header_are_found():
    save(
        Cover=[["Stock plan"], ["March"]],
        Items=[["Stock plan"], [], *[[None, *row] for row in TABLE]],
    )
    assert planned(**EOQ).select("SKU", "order_qty").rows() == [("007", 200), ("42", 100)]


def test_two_likely_sheets_need_a_choice():
    save(North=TABLE, South=TABLE[:2])
    with pytest.raises(InputError, match="'North' or 'South'.*--sheet"):
        planned(**EOQ)
    assert planned(sheet="South", **EOQ).height == 1


def test_formulas_percent_cells_and_error_cells():
    rows = [
        ["a", ("=600*2", 1200), 0.3],
        ["b", ("=1/0", "#DIV/0!"), 0.3],
        ["c", ("=NA()", "#N/A"), 0.3],
    ]
    save(Items=[["Plan"], ["sku", "demand", "holding_rate"], *rows])
    with pytest.warns(InputWarning, match=r"row 4 \(b\): demand is '#DIV/0!'"):
        plan = planned(order_cost=50, unit_cost=10, fill={"demand": 1})
    assert plan["order_qty"].to_list() == [200, None, None]


@pytest.mark.parametrize(
    "below",
    [
        [["Total", 1500]],
        [["TOTAL:", 1499]],
        [[None, 1500]],
        [["All lines", ("=SUM(B2:B3)", 1500)]],
        [[], ["Prepared by purchasing"], ["Note: year", 2024]],
        [["Grand Total", 1500], ["Figures are estimates only"]],
    ],
    ids=str,
)
def test_totals_and_notes_never_become_skus(below):
    save(Items=TABLE + below)
    with pytest.warns(InputWarning, match="Skipped"):
        assert planned(**EOQ)["order_qty"].to_list() == [200, 100]


def test_percent_cells_are_rates_and_nothing_else():
    save(Items=[["demand", "Holding cost", "Holding rate %"], [1200, 0.3, 0.3], [1200, 0.3, 30]])
    with pytest.raises(InputError, match="--column holding_rate='Holding cost'"):
        planned(order_cost=50, ignore=["Holding rate %"])
    with pytest.warns(InputWarning, match="20 means 20%"):
        plan = planned(order_cost=50, unit_cost=10, ignore=["Holding cost"])
    assert plan["order_qty"].to_list() == [200, 200]


def test_another_table_and_merged_cells_are_pointed_out():
    with xlsxwriter.Workbook("in.xlsx") as book:
        for name in ("North", "South"):
            sheet = book.add_worksheet(name)
            for at, row in enumerate(TABLE):
                sheet.write_row(at, 0, row)
        sheet.write("C1", "min_order_qty")
        sheet.merge_range("C2:C3", 500)
    with pytest.warns(InputWarning, match="(?s)For 'North', use --sheet.*Cells C2:C3"):
        planned(**EOQ)


def test_a_product_called_total_is_kept():
    save(Items=[["name", "maker", "demand"], ["Fresh", "Acme", 300], ["Total", "Brightco", 1200]])
    assert planned(**EOQ).height == 2


def test_other_sheets_are_never_written_over():
    save(Items=TABLE, Notes=[["keep me"]])
    with pytest.raises(InputError, match="its other sheets"):
        lotwise.optimize_file("in.xlsx", "in.xlsx", **EOQ)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    save(Items=TABLE)
    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        planned(**EOQ)


def test_an_archive_that_is_no_workbook_is_refused():
    with zipfile.ZipFile("in.xlsx", "w") as archive:
        archive.writestr("a.txt", "text")
    with pytest.raises(InputError, match="not a whole .xlsx"):
        planned(**EOQ)
