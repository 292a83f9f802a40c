"""CSV as people save it."""

import gzip
import subprocess
from pathlib import Path

import polars as pl
import pytest

from tests.support import COMMAND, EOQ, flags

CLEAN = "sku,demand,order_cost,holding_cost\nCafé,1200,12.5,0.75\n007,300,12.5,0.75\n"
EXPECTED = [("Café", 200), ("007", 100)]


@pytest.fixture
def plan(cli):
    def run(content, *more):
        Path("in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        run.last = cli("optimize", "in.csv", "-o", "out.parquet", *more)
        return None if run.last.code == 2 else pl.read_parquet("out.parquet")

    return run


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        gzip.compress(CLEAN.encode()),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n", "\n,,,\n")),
        CLEAN.strip(),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=~\n" + CLEAN.replace(",", "~"),
        "Stock report, March\n\nOrder cost,25\n" + CLEAN,
        CLEAN + "Total,1500,25,1.5\n",
        CLEAN + ",1500,25,1.5\n",
        CLEAN + "\nSource: the ERP export\n",
        CLEAN.replace("\n007", "\nsku,demand,order_cost,holding_cost\n007"),
        CLEAN.replace("1200", '"1,200"').replace("12.5", "$12.50"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("demand", "Annual Demand (units)").replace("order_cost", "Ordering Cost ($)"),
    ],
    ids=lambda content: repr(content[-45:]),
)
def test_an_ordinary_file_gives_the_clean_plan(plan, content):
    assert plan(content).select("sku", "order_qty").rows() == EXPECTED
    assert plan.last.code == 0


def test_standard_input():
    command = [*COMMAND, "optimize", "-", "-o", "out.parquet"]
    subprocess.run(
        command, input=gzip.compress(CLEAN.encode("utf-16")), check=True, capture_output=True
    )
    assert pl.read_parquet("out.parquet").select("sku", "order_qty").rows() == EXPECTED


def test_a_guessed_code_page_is_announced_and_can_be_named(plan):
    content = CLEAN.replace("Café", "Łódź").encode("cp1250")
    plan(content)
    assert "--encoding" in plan.last.err
    assert plan(content, "--encoding", "cp1250")["sku"][0] == "Łódź"


def test_identifiers_stay_as_typed_and_repeats_are_counted(plan):
    ids = ["007", "1E5", "12345678901234567890", "1.10", "NA", "007"]
    result = plan(
        "sku,bin,demand\n" + "".join(f"{i},{i},1200\n" for i in ids), flags(EOQ), "--json"
    )
    assert result["sku"].to_list() == result["bin"].to_list() == ids
    assert plan.last.json["repeated_keys"] == 1


def test_unnamed_and_repeated_headers_keep_their_cells(plan):
    result = plan("note,,demand,note\na,b,1200,c\n", flags(EOQ))
    assert result[:, :4].to_dicts() == [
        {"note": "a", "column_2": "b", "demand": 1200, "note (2)": "c"}
    ]


def test_a_doubtful_number_is_asked_about(plan):
    content = 'sku,demand\na,300\nb,"1,200"\n'
    assert plan(content, flags(EOQ)) is None
    assert "'1,200' (column 'demand', row 3)" in plan.last.err and "--decimal" in plan.last.err
    assert plan(content, flags(EOQ), "--decimal", "point")["order_qty"][1] == 200
    assert plan(content, flags(EOQ), "--decimal", "comma")["order_qty"][1] == pytest.approx(40**0.5)


def test_the_convention_comes_from_the_whole_file(plan):
    result = plan("sku;demand\n" + "a;1.200\n" * 600_000 + "b;7,5\n", flags(EOQ))
    assert set(result["order_qty"][:-1]) == {200}


def test_a_cell_that_is_no_number_is_placed_as_the_editor_shows_it(plan):
    result = plan('Title\n\nsku,demand\n"two\nlines",1200\n\nb,lots\n', flags(EOQ))
    assert result["status"].to_list() == ["ok", "invalid_demand"]
    assert plan.last.code == 3 and "row 7 (b)  demand is 'lots'" in plan.last.out


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (CLEAN + "x,1,250,12.5,0.75\n", "Row 4 of in.csv has 5 cells"),
        (CLEAN + 'x,"12\n', "quote is never closed"),
        (CLEAN + "x,12", "looks cut off"),
        (gzip.compress(CLEAN.encode())[:-12], "cut off or damaged"),
        (CLEAN.replace("300,12.5,0.75", '300,"12,5","0,75"'), "mixes decimal marks"),
        (bytes(range(256)), "not a table"),
        ("demand" + ",x" * 5000 + "\n", "limit is 4,096"),
        (CLEAN + "x" * 2**21 + ",1,1,1\n", "1,048,576"),
    ],
    ids=lambda value: repr(value[:25]),
)
def test_an_unusable_file_is_refused_with_its_cause(plan, content, message):
    assert plan(content) is None
    assert message in plan.last.err and not Path("out.parquet").exists()
