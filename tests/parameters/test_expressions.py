from datetime import date
from pathlib import Path

import polars as pl
import pytest

import lotwise
from tests.support import EOQ

FRAME = pl.DataFrame(
    {
        "sku": ["007", "7"],
        "Sold 2025": [1200, 300],
        "cases": ["100,0", "25,00"],
        "cost": ["120,00 €", "30,00 €"],
        "Kind": ["a", "b"],
        "date": ["31.12.2024", "01.02.2025"],
        "day": [date(2024, 12, 31), date(2025, 2, 1)],
        "^odd$": [1200.0, 300.0],
    }
)


def planned(source, frame=FRAME, **more):
    return lotwise.optimize(frame, columns={"demand": source}, **EOQ, **more)


@pytest.mark.parametrize(
    "source",
    [
        '"Sold 2025" / 7 * 7',
        '"sold 2025" * (1/3.0) * 3',
        "cases * 12",
        "cases + cases + cost * 25 / 3",
        "CASE WHEN sku = '007' THEN 1200 ELSE 300 END",
        "CASE WHEN kind IN ('a') THEN 1200 ELSE 300 END",
        "IF(cost > 100, 1200, 300)",
        "IF(date < '2025-01-01', 1200, 300)",
        "IF(EXTRACT(YEAR FROM day) = 2024 AND day < CURRENT_DATE, 1200, 300)",
        '"^odd$" + 0',
        pl.col("cases") * 12,
        pl.when(pl.col("sku").str.starts_with("0")).then(1200).otherwise(300),
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", ["polars", "lazy", "arrow", "pandas"])
def test_values(source, kind):
    frame = {"lazy": FRAME.lazy, "arrow": FRAME.to_arrow, "pandas": FRAME.to_pandas}.get(
        kind, FRAME.clone
    )()
    plan = planned(source, frame)
    assert pl.DataFrame(plan.collect() if kind == "lazy" else plan)[
        "order_qty"
    ].to_list() == pytest.approx([200, 100], rel=1e-14)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("cases / SUM(cases)", "no function of one row"),
        ("ABS(cases) OVER ()", "sees one row"),
        ("cases + (SELECT 1)", "sees one row"),
        ("cases + (FROM self)", "sees one row"),
        ("cases + read_csv('x.csv')", "no function of one row"),
        ("cases) AS a, (1", "sees one row"),
        ("cases -- note", "no meaning here"),
        ("casse * 12", "Did you mean 'cases'"),
        ("Sold 2024", "Did you mean 'Sold 2025'"),
        ("2024", "uses none"),
        ("cases *", "Correct the expression"),
        ("cases > 1", "must give numbers"),
        (pl.col("cases") / pl.col("cases").sum(), "sees one row"),
        (pl.col("cases").shift(), "sees one row"),
        (pl.all(), "name each column"),
    ],
    ids=str,
)
def test_refusals(source, words):
    with pytest.raises(lotwise.InputError, match=words):
        planned(source)


def test_a_date_that_could_be_swapped_is_asked_about():
    frame = FRAME.with_columns(date=pl.Series(["01/02/2025", "02/01/2025"]))
    with pytest.raises(lotwise.InputError, match="""STRPTIME."date", '%d/%m/%Y'."""):
        planned("IF(date > '2025-01-15', 1200, 300)", frame)
    plan = planned("""IF(STRPTIME("date", '%d/%m/%Y') > DATE '2025-01-15', 1200, 300)""", frame)
    assert plan["order_qty"].to_list() == [200, 100]


@pytest.mark.parametrize("name", ["capacity", "pack_size"])
def test_blank_infinite_and_unreadable_results_flag_their_rows(name):
    frame = pl.DataFrame({"a": ["8", None, "8", "ask", "8"], "b": [2, 1, 0, 1, 1]})
    with pytest.warns(lotwise.InputWarning, match="a is blank and b is 1"):
        plan = lotwise.optimize(frame, columns={name: "LEAST(a, a) / b"}, D=1200, k=3, **EOQ)
    assert plan["status"].to_list() == ["ok", *[f"invalid_{name}"] * 3, "ok"]


@pytest.mark.parametrize("output", ["plan.csv", "plan.parquet"])
def test_in_a_config_file_and_in_the_summary(cli, output):
    Path("in.csv").write_text("sku,vendor,sold,spent\nA,12,1200,12000\n")
    Path("o.csv").write_text("sku,gross\nA,18\n")
    Path("c.toml").write_text(
        """offers = "o.csv"\n[column]\ndemand = "IF(vendor = '12', sold, 0)"\n"""
        'unit_cost = "spent / sold"\noffers.unit_cost = "gross / 2"\n'
        "[set]\nA = 50\nholding_rate = 0.25"
    )
    summary = cli("optimize", "in.csv", "--config", "c.toml", "-o", output, "--json").json
    assert summary["parameters"]["unit_cost"] == {"expression": "spent / sold"}
    assert summary["offers"]["parameters"]["unit_cost"] == {"expression": "gross / 2"}
    assert summary["total_purchase_cost"] == 9 * 1200


def test_any_arrow_stream():
    relation = pytest.importorskip("duckdb").sql("SELECT 1200.0 AS demand")
    assert lotwise.optimize(relation, **EOQ)["order_qty"].to_list() == [200]


@pytest.mark.parametrize("test", ["X > '900'", "'900' <= X", "X BETWEEN 5 AND '2000'"])
def test_a_quoted_bound_is_not_compared_as_text(test):
    with pytest.raises(lotwise.InputError, match="Drop its quotes"):
        planned(f"IF({test}, 1200, 300)".replace("X", '"Sold 2025"'))
    assert planned("IF(sku <> '7', 1200, 300)")["order_qty"].to_list() == [200, 100]
