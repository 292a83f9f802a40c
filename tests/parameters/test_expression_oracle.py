"""Each generated expression gives DuckDB's value, or is refused.

The generator keeps clear of the differences that docs/reference/tables.md lists.
"""

import datetime
import math
import random

import polars as pl
import pytest

from lotwise import InputError
from lotwise.files.frames import FrameTable
from lotwise.files.table import ReadOptions
from lotwise.parameters.expressions.expression import CONDITION, Expression

duckdb = pytest.importorskip("duckdb")

DAYS = [(2024, 2, 29), (2025, 1, 31), (2026, 12, 27), (1999, 1, 3), (2027, 1, 1), (2025, 6, 15)]
FRAME = pl.DataFrame(
    {
        "store": [10, 21, -7, 0, None, 49],
        "big": [3_000_000_000, 2, 70_000, None, -5, 1],
        "price": [2.5, -0.5, 3.5, None, 1250.75, 0.0],
        "name": ["Crème brûlée", "a_b-c", "50%", None, "A-B", "b"],
        "sold": [datetime.date(*day) for day in DAYS[:5]] + [None],
        "due": [datetime.date(*day) for day in reversed(DAYS)],
        "active": [True, False, None, True, False, True],
    }
)
# Each letter in braces stands for an expression: whole, number, text, date or condition.
FORMS = {
    "w": [
        *("{w} + {w}", "{w} - {w}", "{w} * {w}", "({w})", "- {w}", "({w}) % 7", "({w}) // 3"),
        *("ABS({w})", "SIGN({n})", "LENGTH({t})", "CAST({n} AS BIGINT)", "({w})::BIGINT"),
        *("STRPOS({t}, 'b')", "MOD({w}, -4)", "({d} - {d})", "COALESCE({w}, {w})"),
        *("NULLIF({w}, {w})", "CASE {w} WHEN {w} THEN {w} WHEN 21 THEN 1 END"),
        *(f"EXTRACT({part} FROM {{d}})" for part in ("YEAR", "QUARTER", "WEEK", "DOW", "DOY")),
        "DATE_PART('month', {d})",
    ],
    "n": [
        *("{w}", "{n} + {n}", "{n} * {n}", "{n} - {n}", "{n} / 4", "({w}) / 49", "{n} % 2"),
        *("ROUND({n})", "ROUND({n}, 1)", "ROUND({n}, -1)", "FLOOR({n})", "CEIL({n})", "TRUNC({n})"),
        *("POWER(10, ({w}) % 13)", "SQRT(ABS({n}))", "LOG(ABS({n}) + 1)", "LOG(2, ABS({n}) + 3)"),
        *("LEAST({n}, {n})", "GREATEST({n}, {n}, {n})", "IF({c}, {n}, {n})", "IFNULL({n}, {n})"),
        *("CASE WHEN {c} THEN {n} WHEN {c} THEN {n} ELSE {n} END", "CAST({w} AS DOUBLE)"),
    ],
    "t": [
        *("{t} || {t}", "CONCAT({t}, {w}, {t})", "CAST({w} AS TEXT)", "LOWER({t})", "UPPER({t})"),
        *("LEFT({t}, {w} % 4)", "RIGHT({t}, {w} % 4)", "SUBSTR({t}, 2, 3)", "TRIM({t})"),
        *("SUBSTRING({t} FROM 3)", "REPLACE({t}, 'b', '$1')", "SPLIT_PART({t}, '-', 2)"),
        *("LTRIM({t}, 'aA')", "STRFTIME({d}, '%d/%m/%Y')", "CAST(CAST({d} AS DATE) AS TEXT)"),
        *("COALESCE({t}, {t})", "CASE WHEN {c} THEN {t} END", "CAST({c} AS TEXT)"),
    ],
    "d": [
        *("({d} + 30)", "({d} - CAST(store AS INT))", "CAST({d} + INTERVAL '1 month' AS DATE)"),
        *("CAST({d} - INTERVAL '45 days' AS DATE)", "LEAST({d}, {d})", "COALESCE({d}, {d})"),
        "CAST(STRPTIME(STRFTIME({d}, '%d.%m.%Y'), '%d.%m.%Y') AS DATE)",
    ],
    "c": [
        *(f"{{{k}}} {sign} {{{k}}}" for k in "wntd" for sign in ("=", "<>", "<", ">=")),
        *("{c} AND {c}", "{c} OR {c}", "NOT {c}", "({c})", "({n}) IS NULL", "({c}) IS NOT TRUE"),
        *(
            "{w} IN (21, 10, -7)",
            "{w} NOT IN (21, NULL)",
            "{t} IN ('b', {t})",
            "{d} > '2025-01-31'",
        ),
        *("{n} BETWEEN {n} AND {n}", "{d} NOT BETWEEN {d} AND {d}", "{w} IS DISTINCT FROM {w}"),
        *("{t} LIKE '%0'", "{t} ILIKE 'a_b%'", "{t} NOT LIKE '%.%'", "{t} LIKE {t}"),
        *("STARTS_WITH({t}, {t})", "ENDS_WITH({t}, 'b')", "{w} = '21'"),
    ],
}
LEAVES = {
    "w": ["store", "big", "3", "21", "100000"],
    "n": ["price", "store", "2.5", "0.25", "1e3"],
    "t": ["name", "name", "'b'", "' a-B '", "''"],
    "d": ["sold", "due", "DATE '2025-01-31'", "CURRENT_DATE"],
    "c": ["active", "TRUE", "store > 10"],
}
EXPRESSIONS = 150
GIVES = {"w": "numbers", "n": "numbers", "t": "text", "d": "dates", "c": CONDITION}


class Writer(dict):
    """With `slips`, it now and then puts in an expression of the wrong kind."""

    def __init__(self, rng, depth, slips):
        self.rng, self.depth, self.slips = rng, depth, slips

    def __missing__(self, kind):
        if self.slips and self.rng.random() < 0.15:
            kind = self.rng.choice("wtdc")
        if self.depth == 0 or self.rng.random() < 0.2:
            return self.rng.choice(LEAVES[kind])
        form = self.rng.choice(FORMS[kind])
        return form.format_map(Writer(self.rng, self.depth - 1, self.slips))


def ours(text, gives, frame=FRAME):
    table = FrameTable(frame, ReadOptions())
    expression = Expression.of(text, frame.columns, "--test").settled(table, gives)
    return (expression.holds if gives == CONDITION else expression.values)(frame).to_list()


def agrees(one, other):
    if isinstance(one, float) and other is not None:
        if not math.isfinite(other):  # which makes a row invalid
            return math.isnan(one)
        return one == pytest.approx(float(other), rel=1e-9, abs=1e-9)
    return one == other


@pytest.fixture(scope="module")
def duck():
    connection = duckdb.connect(config={"threads": 1})
    connection.register("given", FRAME.to_arrow())
    connection.execute("CREATE TABLE skus AS FROM given")
    return connection


@pytest.mark.parametrize("slips", [False, True])
@pytest.mark.parametrize("kind", GIVES)
def test_an_expression_gives_duckdbs_value_or_is_refused(duck, kind, slips):
    rng = random.Random(f"{kind}{slips}")
    compared = refused = 0
    wrong = []
    for _ in range(EXPRESSIONS):
        text = ""
        while not any(header in text for header in FRAME.columns):
            text = rng.choice(FORMS[kind]).format_map(Writer(rng, 2, slips))
        query = f"COALESCE({text}, FALSE)" if kind == "c" else text
        try:
            expected = [row[0] for row in duck.execute(f"SELECT {query} FROM skus").fetchall()]
        except duckdb.Error:
            expected = None
        try:
            found = ours(text, GIVES[kind])
        except InputError:
            refused += expected is not None
            continue
        if expected is not None:
            compared += 1
            wrong += [] if all(map(agrees, found, expected)) else [(text, found, expected)]
    assert wrong == []
    assert compared > EXPRESSIONS * (0.3 if slips else 0.6) and refused < 0.1 * EXPRESSIONS


@pytest.mark.parametrize(
    "text",
    [
        *("sold > 20250101", "sold >= 2025-01-01", "sold > store + 0", "15 < store < 30"),
        *(
            "LOWER(name) > 5",
            "sold = active",
            "sold * 2 > 0",
            "CAST(sold AS INT) > 5",
            "price > 'x'",
        ),
        *("COALESCE(sold, 0) IS NULL", "sold IN (1, 2)", "sold < '31.12.2024'", "store + 1"),
        *("price * 20% + 1.5 > 0", "price > 10%"),
    ],
)
def test_what_has_no_meaning_is_refused(text):
    with pytest.raises(InputError, match="Cannot use"):
        ours(text, CONDITION)


@pytest.mark.parametrize("dtype", [pl.Int64, pl.Float64, pl.String])
def test_a_code_is_the_same_text_however_it_is_stored(dtype):
    frame = pl.DataFrame({"store": [10, 21]}).cast(dtype)
    assert ours("CAST(store AS TEXT) LIKE '%0'", CONDITION, frame) == [True, False]
    assert ours("'S' || store || (store + 1)", "text", frame) == ["S1011", "S2122"]


def test_the_faults_of_polars_sql_are_gone():
    assert ours("ROUND(price)", "numbers")[:3] == [3, -1, 4]
    assert ours("POWER(10, 12) + store * 0", "numbers")[0] == 1e12
    assert ours("CAST(big AS INT) * CAST(big AS INT)", "numbers")[2] == 4.9e9
    assert ours("store / 49 = 1", CONDITION)[5]


def test_long_expressions_work_and_longer_ones_are_refused():
    days = pl.DataFrame({f"d{day}": [day, None] for day in range(365)})
    year = " + ".join(f"COALESCE({header}, 0)" for header in days.columns)
    assert ours(year, "numbers", days) == [66430, 0]
    branches = " ".join(f"WHEN store = {at} AND price > 0 THEN {at} * 2" for at in range(1000))
    assert ours(f"CASE {branches} END", "numbers")[:2] == [20, None]
    assert ours(f"store IN ({', '.join(map(str, range(15, 20_000)))})", CONDITION)[:2] == [0, 1]
    assert ours("NULLIF(" * 24 + "store" + ", 10)" * 24, "numbers")[:2] == [None, 21]
    for text, words in (
        (" + ".join(["store"] * 20_000), "over 10,000 parts"),
        ("(" * 5000 + "store" + ")" * 5000, "over 60 deep"),
        ("- " * 5000 + "store", "over 60 deep"),
        ("store" + "::INT" * 5000, "over 60 deep"),
        ("store" + " IS NULL" * 5000, "over 60 deep"),
    ):
        with pytest.raises(InputError, match=words) as caught:
            ours(text, "numbers")
        assert len(str(caught.value)) < 500
