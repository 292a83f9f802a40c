"""Histories as ERPs export them. Each flag that a message suggests is pasted, and must be right."""

import datetime
import unicodedata
from pathlib import Path

import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from babel.dates import get_month_names
from pytest import approx

import lotwise
from lotwise import InputError, InputWarning
from tests.support import suggested_flags

MONDAYS = [datetime.date(2025, 1, 6) + datetime.timedelta(weeks=week) for week in range(12)]
TEN_A_WEEK = 3650 / 7
MONTHS = range(1, 13)


def weekly(quantity=10, **more):
    return pl.DataFrame({"sku": "CUP", "date": MONDAYS, "quantity": quantity, **more})


def with_lines(frame, *lines):
    """More lines, on the first Mondays."""
    rows = [("CUP", MONDAYS[at], *line) for at, line in enumerate(lines)]
    return pl.concat([frame, pl.DataFrame(rows, frame.schema, orient="row")])


def demands(cli, *flags, code=0):
    done = cli("demand", "sales.csv", "-o", "demand.csv", *flags)
    assert done.code == code, done.err
    return pl.read_csv("demand.csv")["demand"].to_list(), done.err.replace("Wrote demand.csv\n", "")


def demand_of(history, **options):
    return lotwise.demand(history, **options)["demand"].to_list()


LEDGERS = {
    "receipts": (
        with_lines(weekly(movement_type="sale"), (60, "purchase"), (60, "purchase")),
        "'sale' 120, 'purchase' 120",
    ),
    "signed": (
        with_lines(weekly(-10, movement_type="issue"), (70, "receipt"), (60, "receipt")),
        "'issue' -120, 'receipt' 130",
    ),
    "signed, with a return": (
        with_lines(weekly([-14, *[-10] * 11], Type="Sale"), (4, "Sales return"), (9, "Purchase")),
        "'Sales return' 4",
    ),
    "numbered movements": (with_lines(weekly(BWART=601), (500, 101), (7, 551)), "'101' 500"),
    "unknown movements": (with_lines(weekly(-10, Type="WA"), (500, "WE")), "'WA' -120"),
    "negative": (weekly(-10), "12 lines are negative, with -120 units"),
    "negative, with receipts": (with_lines(weekly(-10), (130,)), "the others have 130"),
    "cancelled": (
        with_lines(weekly(status=["shipped", "it's paid", None] * 4), (90, "cancelled")),
        "'cancelled' 90",
    ),
    "a cancelled mark": (with_lines(weekly(is_cancelled=False), (90, True)), "'true' 90"),
    "boxes": (weekly([1, 10] * 6, uom=["box of 10", "each"] * 6), "'box of 10' 6"),
    "no stock": (
        weekly([10, 0, 10] * 4, in_stock=[True, False, True] * 4),
        "'true' 80, 'false' 0",
    ),
    "all at once": (
        with_lines(
            weekly([-2, -10] * 6, UoM=["5 pack", "EA"] * 6, Direction="OUT", Status="Posted"),
            (70, "EA", "IN", "Posted"),
            (-9, "EA", "OUT", "Void"),
        ),
        "'Void' -9",
    ),
}


@pytest.mark.parametrize("name", LEDGERS)
@pytest.mark.filterwarnings("ignore:4 quantities are blank")
def test_a_ledger_shows_its_units_and_the_flags_that_give_the_demand(cli, name):
    ledger, units = LEDGERS[name]
    ledger.write_csv("sales.csv")
    wrong, warning = demands(cli)
    assert wrong != [approx(TEN_A_WEEK)] and units in warning
    flags = suggested_flags(warning[warning.index(", say ") :], "history-where", "quantity")
    right, warning = demands(cli, *flags)
    assert right == [approx(TEN_A_WEEK)] and "Some lines" not in warning

    pairs = zip(flags[::2], flags[1::2], strict=True)
    keywords = {flag[2:].replace("-", "_"): value for flag, value in pairs}
    with pytest.warns(InputWarning, match="Some lines may not"):
        lotwise.demand(ledger)
    assert demand_of(ledger, **keywords) == [approx(TEN_A_WEEK)]


def test_advice_keeps_the_flags_that_were_given(cli):
    ledger = with_lines(weekly(5, site="A", status="ok"), (40, "B", "ok"), (9, "A", "cancelled"))
    ledger.write_csv("sales.csv")
    _, warning = demands(cli, "--history-where", "site = 'A'", "--quantity", "quantity * 2")
    flags = suggested_flags(warning, "history-where")
    assert demands(cli, *flags, "--quantity", "quantity * 2") == ([approx(TEN_A_WEEK)], "")


def test_units_that_differ_only_between_skus_raise_no_doubt():
    flour = weekly(uom="kg").with_columns(sku=pl.lit("FLOUR"))
    assert demand_of(pl.concat([weekly(uom=["each", "EA"] * 6), flour])) == approx([TEN_A_WEEK] * 2)


@pytest.mark.parametrize(
    "options",
    [
        {"date": "CONCAT(y, '-', m, '-', d)"},
        {"date": pl.date("y", "m", "d"), "quantity": pl.col("quantity") * 1},
        {"date": "COALESCE(shipped, ordered)"},
    ],
    ids=["SQL", "Polars", "text dates"],
)
def test_an_expression_gives_the_date(options):
    day = pl.col("date")
    parts = weekly().select(
        "sku",
        "quantity",
        y=day.dt.year(),
        m=day.dt.month(),
        d=day.dt.day(),
        ordered=day.cast(pl.String),
        shipped=pl.when(day.dt.day() > 9).then(day.cast(pl.String)),
    )
    assert demand_of(parts, **options) == [approx(TEN_A_WEEK)]


def test_a_filter_on_the_date_shortens_the_history():
    sales = weekly([99] * 4 + [10] * 8)
    assert demand_of(sales, history_where="date >= '2025-02-03'") == [approx(TEN_A_WEEK)]
    with pytest.raises(InputError, match="keeps no line"):
        lotwise.demand(sales, history_where="quantity > 99")


@pytest.mark.parametrize("blank", ["   ", "", "\u00a0"])
def test_a_key_that_stands_only_on_a_groups_first_line(cli, blank):
    keys = pl.Series(["CUP", *[blank] * 11, "JUG", *[blank] * 11])
    pl.concat([weekly(), weekly(20)]).with_columns(sku=keys).write_csv("sales.csv")
    _, warning = demands(cli, code=3)
    assert "22 lines could not be read" in warning and "--fill-down" in warning
    assert demands(cli, "--fill-down") == (approx([TEN_A_WEEK, 2 * TEN_A_WEEK]), "")


def test_a_key_is_carried_down_from_one_batch_to_the_next(monkeypatch):
    monkeypatch.setattr("lotwise.files.frames.FrameTable.most_rows", 5)
    grouped = weekly().with_columns(sku=pl.Series(["CUP", *[None] * 11]))
    assert demand_of(grouped, fill_down=True) == [approx(TEN_A_WEEK)]


SALES = [40, 10, 10, 40, 10, 10, 10, 40, 10, 10, 10, 200]


def wide(headers, quantities=SALES):
    return pl.DataFrame({"sku": ["CUP"], **dict(zip(headers, quantities, strict=False))})


@pytest.mark.parametrize("language", ["es", "de", "fr", "pl", "cs", "hr", "fi", "ru", "tr", "ja"])
@pytest.mark.parametrize("width", ["abbreviated", "wide"])
@pytest.mark.filterwarnings("ignore:Total sales")
def test_month_names_in_any_language(language, width):
    names = [get_month_names(width, "stand-alone", language)[month] for month in MONTHS]
    dated = [f"2024年{name}" if language == "ja" else f"{name.upper()} 2024" for name in names]
    assert demand_of(wide(names)) == [approx(400)]
    assert demand_of(wide(dated), start="2024-11") == [approx(1260)]
    long = pl.DataFrame({"sku": "CUP", "when": dated, "qty": SALES})
    assert demand_of(long, end="2024-02") == [approx(300)]


@pytest.mark.filterwarnings("ignore:Total sales")
def test_months_as_spreadsheets_shorten_them():
    for names in (
        "Ene Feb Mar Abr May Jun Jul Ago Sep Oct Nov Dic",
        "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    ):
        assert demand_of(wide(names.split()).with_columns(Total=400, Price=3)) == [approx(400)]


def test_a_numeric_column_among_the_periods_is_named():
    with pytest.warns(InputWarning, match="'Q1', 'Extra', went unread"):
        assert demand_of(wide(["Jan", "Q1", "Extra", "Feb"], [10, 99, 99, 10])) == [120]


def test_weeks_are_never_taken_for_months():
    assert demand_of(wide(map(str, range(202501, 202527)), [10] * 26)) == [approx(TEN_A_WEEK)]
    assert demand_of(wide([f"W{week:02} 2025" for week in MONTHS], [10] * 12)) == [
        approx(TEN_A_WEEK)
    ]
    long = pl.DataFrame({"sku": "A", "week": [f"{week:02}/2025" for week in MONTHS], "qty": 10})
    assert demand_of(long) == [approx(TEN_A_WEEK)]
    quarter = wide(map(str, range(202501, 202514)), [10] * 13)
    with pytest.raises(InputError, match="--period week"):
        lotwise.demand(quarter)
    assert demand_of(quarter, period="week") == [approx(TEN_A_WEEK)]


def test_a_short_year_that_comes_first():
    dates = [f"{year}/{month:02}/01" for year in (24, 25) for month in MONTHS]
    sales = pl.DataFrame({"sku": "A", "date": dates, "qty": 10})
    with pytest.raises(InputError, match="--date-order year-first"):
        lotwise.demand(sales)
    assert demand_of(sales, date_order="year-first") == [120]
    usual = sales.with_columns(date=pl.Series([f"15/{d[3:5]}/{d[:2]}" for d in dates]))
    assert demand_of(usual) == [120]


@pytest.mark.parametrize("offset", ["+05:30", "+09:00", "-03:30"])
def test_a_time_stays_in_its_own_zone(offset):
    hour = "23:00" if offset.startswith("-") else "00:00"
    day = 28 if offset.startswith("-") else 1
    texts = [f"2024-{month:02}-{day:02}T{hour}{offset}" for month in MONTHS]
    times = pa.array(map(datetime.datetime.fromisoformat, texts), pa.timestamp("us", offset))
    sales = pa.table({"sku": ["A"] * 12, "date": times, "qty": [10] * 12})
    pq.write_table(sales, "sales.parquet")
    for source in ("sales.parquet", sales, sales.to_pandas()):
        with pytest.warns(InputWarning, match="whole months apart"):
            on_the_day = demand_of(source, start=texts[0][:10], end=texts[0][:10], period="day")
        assert on_the_day == [3650]
        assert demand_of(source, start="2024-01", end="2024-12") == [120]


@pytest.mark.parametrize(
    "other",
    [
        unicodedata.normalize("NFD", "Café noir"),
        "Café\u00a0noir",
        "\ufeffCafé noir\u3000",
        "\uff23afé noir",
    ],
)
def test_keys_that_look_alike_are_one(other):
    months = [f"2024-{month:02}" for month in MONTHS]
    rates = lotwise.demand(
        pl.DataFrame({"sku": ["Café noir", other] * 6, "month": months, "qty": 10})
    )
    assert rates.select("sku", "demand").rows() == [("Café noir", 120)]
    plan = lotwise.optimize(
        pl.DataFrame({"sku": [other]}), join=rates, order_cost=1, holding_cost=1
    )
    assert plan.select("sku", "demand").rows() == [(other, 120)]


def test_cells_that_say_none_are_no_header(cli):
    notes = {
        name: ["x"] * 5 + ["None"] + ["x"] * 6 for name in ("coupon", "note", "promo", "event")
    }
    weekly(**notes).write_csv("sales.csv")
    assert demands(cli)[0] == [approx(TEN_A_WEEK)]


def test_a_column_for_each_sku():
    sales = pl.DataFrame({"date": MONDAYS, "CUP": 10, "JUG": 20, "Total": 30})
    with pytest.warns(
        InputWarning, match="each column was read as one SKU's sales, except 'Total'"
    ):
        rates = lotwise.demand(sales)
    assert dict(rates["sku", "demand"].rows()) == approx({"CUP": TEN_A_WEEK, "JUG": 2 * TEN_A_WEEK})
    with pytest.raises(InputError, match="Name the key with --key"):
        lotwise.demand(pl.DataFrame({"date": MONDAYS, "thing": 7, "qty": 10}))


def test_the_year_has_a_column_of_its_own():
    rows = [(year, month, "CUP", 10) for year in (2024, 2025) for month in MONTHS]
    sales = pl.DataFrame(rows, ["year", "month", "sku", "quantity"], orient="row")
    assert demand_of(sales) == [120]
    assert demand_of(sales.head(12).rename({"month": "Week No"})) == [approx(TEN_A_WEEK)]


def test_a_row_for_each_year_is_not_added_into_one(cli):
    years = pl.concat(
        [wide(["Jan", "Feb"], [10, 10]).with_columns(Year=year) for year in (2024, 2025)]
    )
    years.write_csv("sales.csv")
    refusal = cli("demand", "sales.csv")
    assert refusal.code == 2
    assert demands(cli, *suggested_flags(refusal.err, "history-where"))[0] == [120]


def test_numbered_days():
    days = {f"d_{day}": 2 for day in range(1, 29)}
    sales = pl.DataFrame({"item_id": "CUP", "store_id": ["A", "B"], **days})
    assert demand_of(sales, period="day") == [1460]
    assert demand_of(sales, period="day", key=["item_id", "store_id"]) == [730, 730]


def test_a_long_code_is_shown_as_it_is(cli):
    book = openpyxl.Workbook()
    for row in [("Item", "date", "quantity"), *((55000000124, day, 10) for day in MONDAYS)]:
        book.active.append(row)
    book.save("sales.xlsx")
    assert " 55000000124 " in cli("demand", "sales.xlsx").out
    Path("items.csv").write_text("sku,demand,order_cost,holding_cost\n55000000124,9,1,1\n")
    assert " 55000000124 " in cli("optimize", "items.csv").out


def test_a_filter_that_cuts_weeks_off_says_so(cli):
    sales = weekly(movement="sale")[4:7]
    pl.concat([sales, weekly(5, movement="receipt")]).write_csv("sales.csv")
    where = ["--history-where", "movement = 'sale'"]
    _, warning = demands(cli, where)
    assert demands(cli, where, suggested_flags(warning, "start", "end"))[0] == [
        approx(TEN_A_WEEK / 4)
    ]


def test_a_column_of_issues_that_is_blank_on_receipts(cli):
    with_lines(weekly(qty_in=None).cast({"qty_in": int}), (None, 50)).write_csv("sales.csv")
    rates = cli("demand", "sales.csv", "--json").json
    cure = suggested_flags(rates["warnings"][0], "quantity")
    assert cli("demand", "sales.csv", cure, "--json").json["units_counted"] == 120
    assert rates["units_counted"] == 110


def test_a_filter_points_out_other_spellings():
    sales = weekly(kind_of_line=["sale"] * 11 + ["Sale."])
    with pytest.warns(InputWarning, match="keeps 'sale', but not 'Sale.'"):
        lotwise.demand(sales, history_where="kind_of_line = 'sale'")
    with pytest.raises(InputError, match="has 'sale', 'Sale.'"):
        lotwise.demand(sales, history_where="kind_of_line = 'SALE'")


def test_statuses_that_all_mean_a_sale_raise_no_doubt():
    assert demand_of(weekly(status=["Shipped", "Delivered"] * 6)) == [approx(TEN_A_WEEK)]
    with pytest.warns(InputWarning, match="'X' 40"):
        lotwise.demand(weekly(status=["A", "A", "X"] * 4))


def test_a_header_that_says_month_is_believed():
    sales = pl.DataFrame({"sku": "A", "month": range(202501, 202515), "qty": 10})
    with pytest.warns(InputWarning, match="2 lines could not be read"):
        assert demand_of(sales) == [120]


def test_repeated_dates_are_no_column_for_each_sku():
    with pytest.raises(InputError, match="Name the key with --key"):
        lotwise.demand(
            pl.DataFrame({"date": MONDAYS * 2, "Artnr": [1] * 12 + [2] * 12, "Antal": 10})
        )


def test_a_filter_that_keeps_two_years_does_not_add_them_together(cli):
    pl.DataFrame({"sku": "A", "Year": [2024, 2025], "Jan": 10, "Feb": 10}).write_csv("sales.csv")
    done = cli("demand", "sales.csv", "--history-where", "sku = 'A'")
    assert done.code == 2
    assert demands(cli, *suggested_flags(done.err, "history-where"))[0] == [120]


def test_a_filter_sees_a_time_in_its_own_zone():
    zone = datetime.timezone(datetime.timedelta(hours=5, minutes=30))
    midnights = [datetime.datetime(2024, month, 1, tzinfo=zone) for month in (1, 2, 3)]
    history = pa.table({"sku": ["A"] * 3, "date": midnights, "quantity": [99, 40, 10]})
    window = {"period": "month", "start": "2024-02", "end": "2024-03"}
    assert demand_of(history, history_where="date >= '2024-02-01'", **window) == [300]


def test_advice_does_not_pass_a_polars_expression_off_as_sql():
    history = LEDGERS["receipts"][0]
    with pytest.warns(InputWarning, match="YOUR_CONDITION AND movement_type"):
        lotwise.demand(history, history_where=pl.col("quantity") > 0)
