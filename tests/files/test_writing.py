import csv
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import lotwise
from lotwise import InputError
from tests.support import EOQ, SAMPLE, flags

TEXTS = [
    "=1+1",
    "+A1",
    "-A1",
    "@SUM(A1)",
    "\t=1",
    "{=A1}",
    "<r>x</r>",
    "https://example.org",
    "007",
]
RISKY = pl.DataFrame({"=name": TEXTS, "demand": 1200})


@pytest.mark.parametrize("suffix", ["parquet", "arrow", "csv", "tsv", "csv.gz", "xlsx"])
def test_every_format_reads_back_to_the_same_plan(suffix):
    first = lotwise.optimize_file(SAMPLE, f"plan.{suffix}", detail=True)
    again = lotwise.optimize_file(f"plan.{suffix}", f"plan.{suffix}", detail=True)
    assert (again.rows, again.total_annual_cost) == (500, first.total_annual_cost)


def test_text_never_becomes_a_formula_in_excel():
    lotwise.optimize_file(RISKY, "plan.xlsx", **EOQ)
    sheet = openpyxl.load_workbook("plan.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [
        (t, "s") for t in ["=name", *TEXTS]
    ]
    assert sheet["D2"].value == 200 and sheet["D2"].number_format == "#,##0.00"
    assert sheet["A1"].font.bold and sheet.freeze_panes == "B2"


def test_text_never_becomes_a_formula_in_csv():
    lotwise.optimize_file(RISKY.with_columns(change=pl.lit("-5.5")), "plan.csv", **EOQ)
    rows = list(csv.reader(Path("plan.csv").read_text().splitlines()))
    assert [row[0] for row in rows] == [f"'{text}" for text in ["=name", *TEXTS[:5]]] + TEXTS[5:]
    assert rows[1][2] == "-5.5"


def test_text_never_controls_the_terminal(cli):
    pl.DataFrame({"sku": ["\x1b[2J[red]a\u202e"], "demand": ["\x1b]0;x\x07"]}).write_parquet(
        "in.parquet"
    )
    run = cli("optimize", "in.parquet", flags(EOQ))
    assert r"\x1b[2J[red]a\u202e" in run.out
    assert not {"\x1b", "\x07", "\u202e"} & set(run.out + run.err)


def test_more_rows_than_excel_holds_are_refused_before_the_work():
    invalid = pl.DataFrame({"demand": [-1] * 2**20})
    with pytest.raises(InputError, match="do not fit in Excel"):
        lotwise.optimize_file(invalid, "plan.xlsx", on_invalid="fail", **EOQ)
