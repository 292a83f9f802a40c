"""However a price list stores its dates, an expired offer does not win."""

import re
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from tests.support import EOQ, flags

STILL_VALID = "valid_until >= CURRENT_DATE"


def write_offers(expired, live):
    lines = ["sku,supplier,unit_cost,valid_until", f"A,Expired,1,{expired}", f"A,Live,9,{live}"]
    Path("offers.csv").write_text("\n".join(lines))


@pytest.fixture
def choose(cli):
    Path("skus.csv").write_text("sku,demand,unit_cost\nA,1200,10\n")

    def run(condition, offers="offers.csv"):
        chosen = ["--offers", offers, "--offers-where", condition]
        return cli("optimize", "skus.csv", flags(EOQ), chosen, "-o", "plan.csv")

    return run


def winner():
    return pl.read_csv("plan.csv")["offer_supplier"].item()


@pytest.mark.parametrize(
    "dates", [("20200131", "20991231"), ("43861", "55153"), ("2020-01-31", "2099-12-31")]
)
def test_dates_are_compared_as_dates(choose, dates):
    write_offers(*dates)
    assert choose(STILL_VALID).code == 0 and winner() == "Live"
    assert choose("valid_until >= '2025-01-01'").code == 0 and winner() == "Live"


def test_a_workbooks_east_asian_date_format(choose):
    book = openpyxl.Workbook()
    book.active.append(["sku", "supplier", "unit_cost", "valid_until"])
    for row in (["A", "Expired", 1, 43861], ["A", "Live", 9, 55153]):
        book.active.append(row)
        cell = book.active.cell(book.active.max_row, 4)
        cell.number_format = "0"
        cell._style.numFmtId = 31
    book.save("offers.xlsx")
    assert choose(STILL_VALID, "offers.xlsx").code == 0 and winner() == "Live"


@pytest.mark.parametrize(
    "dates", [("2020-01", "2099-12"), ("01/02/2020 00:00", "03/04/2099 00:00")]
)
def test_a_doubtful_date_stops_the_run_and_the_cure_works(choose, dates):
    write_offers(*dates)
    refused = choose(STILL_VALID)
    cure = re.search(r"STRPTIME\(.*?\)", refused.err)[0]
    assert refused.code == 2
    assert choose(f"{cure} >= CURRENT_DATE").code == 0 and winner() == "Live"


@pytest.mark.parametrize("dates", [("2020-01-31", "2099-12-31"), ("20200131", "20991231")])
def test_a_date_without_quotes_is_refused(choose, dates):
    write_offers(*dates)
    refused = choose("valid_until >= 2025-01-01")
    assert refused.code == 2 and "quotes" in refused.err
