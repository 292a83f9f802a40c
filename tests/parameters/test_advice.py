"""Tables as businesses keep them. Each flag that a message suggests is pasted, as a shell would."""

import re
import shlex
import shutil
from pathlib import Path

import polars as pl
import pytest

from tests.support import SYNTHETIC

INTEREST = "--set Ie=0.04 --set Ip=0.1"
WORD = r"""(?:'[^']*'|"[^"]*"|\\'|[\w.]+=)+"""


@pytest.fixture(autouse=True)
def _samples(_in_empty_folder):
    shutil.copytree(SYNTHETIC, ".", dirs_exist_ok=True)


@pytest.fixture
def plan(cli):
    def run(command, *more):
        done = cli("optimize", shlex.split(command), *more, "-o", "plan.parquet")
        return done, pl.read_parquet("plan.parquet") if done.code in (0, 3) else None

    return run


def advised(message, flag="column"):
    return [shlex.split(each) for each in re.findall(rf"--{flag}[ =]{WORD}", message)]


def orders(rows):
    return [round(qty, 2) for qty in rows["order_qty"]]


@pytest.mark.parametrize(
    ("command", "code", "flag", "qty", "price"),
    [
        ("catalogue.csv --offers offers-moq.csv", 2, "column", 500, 9.5),
        ("catalogue.csv --offers offers-price.csv", 2, "column", 500, 9.5),
        ("catalogue.csv --offers offers-expired.csv", 0, "offers-where", 219.09, 10),
        ("catalogue.csv --offers offers-currency.csv", 2, "offers-where", 219.09, 10),
        ("catalogue.csv --offers offers-discount.csv", 0, "column", 225.37, 9.45),
        ("catalogue.csv --offers offers-per-pack.csv", 0, "column", 240, 8),
        ("catalogue.csv --offers offers-other-key.csv", 2, "offers-key", 230.94, 9),
        ("rate-header.csv", 2, "column", 219.09, None),
        ("per-100.csv", 2, "column", 219.09, None),
        (f"near-headers.csv {INTEREST}", 0, "column", 528, 10),
    ],
)
def test_the_advice_gives_the_right_plan(plan, command, code, flag, qty, price):
    first, _ = plan(command)
    assert first.code == code
    second, rows = plan(command, *advised(first.err, flag))
    assert (second.code, orders(rows)) == (0, [qty])
    assert "warning" not in second.err
    assert price is None or rows["net_unit_cost"][0] == pytest.approx(price)


@pytest.mark.parametrize(
    ("header", "value", "instead_of"),
    [
        ("Unit Cost (per 1,000)", 10_000, "unit_cost"),
        ("Unit cost per dozen", 120, "unit_cost"),
        ("Unit Cost (cents)", 1000, "unit_cost"),
        ("Unit cost (per case)", 5, "unit_cost"),
        ("Demand per quarter", 300, "demand"),
        ("Demand (000s)", 1.2, "demand"),
        ("Holding cost per month", 2.5 / 12, "holding_rate"),
        ("Holding cost % per month", 25 / 12, "holding_rate"),
        ("Carrying cost %", 25, "holding_rate"),
        ("Supplier credit (months)", 2, "supplier_credit_days"),
        ("Max cycle (weeks)", 5, "max_cycle_days"),
        ('Min "Qty"', 300, "min_order_qty"),
        ("Minimum quantity (pcs)", 300, "min_order_qty"),
        ("min_ordr_qty", 300, "min_order_qty"),
    ],
)
def test_a_header_in_another_unit(plan, header, value, instead_of):
    optional = {"supplier_credit_days": 365 / 6, "max_cycle_days": 35, "min_order_qty": 300}
    right = pl.read_csv("catalogue.csv").with_columns(pack_size=0.5, Ie=0.04, Ip=0.1)
    if instead_of in optional:
        right = right.with_columns(pl.lit(optional[instead_of]).alias(instead_of))
    right.write_csv("right.csv")
    right.drop(instead_of).with_columns(pl.lit(value).alias(header)).write_csv("in.csv")
    done, rows = plan("in.csv", *advised(plan("in.csv")[0].err))
    assert done.code == 0
    for result in ("order_qty", "annual_cost"):
        assert rows[result][0] == pytest.approx(plan("right.csv")[1][result][0])


@pytest.mark.parametrize(
    ("header", "value", "name"),
    [("Price per 100", 1000, "unit_cost"), ("Sales 2024 (per month)", 100, "demand")],
)
def test_a_mapped_header_in_another_unit(plan, header, value, name):
    pl.read_csv("catalogue.csv").drop(name).with_columns(pl.lit(value).alias(header)).write_csv(
        "in.csv"
    )
    refused, _ = plan("in.csv", "--column", f"{name}={header}")
    assert refused.code == 2
    assert orders(plan("in.csv", *advised(refused.err))[1]) == [219.09]


def test_two_columns_for_one_parameter(plan):
    pl.read_csv("catalogue.csv").with_columns(pl.lit(400).alias("Monthly demand")).write_csv(
        "in.csv"
    )
    choices = advised(plan("in.csv")[0].err)
    assert [orders(plan("in.csv", flag)[1]) for flag in choices] == [[219.09], [438.18]]


@pytest.mark.parametrize("name", ["offers-discount", "offers-expired", "offers-per-pack"])
def test_a_warning_can_be_set_aside(plan, name):
    command = f"catalogue.csv --offers {name}.csv"
    done, _ = plan(command, *advised(plan(command)[0].err, "ignore"))
    assert (done.code, "--ignore" in done.err) == (0, False)


@pytest.mark.parametrize(("rate", "price"), [("11", 10), ("7.5", 9)])
def test_the_currency_expression_needs_only_the_rate(plan, rate, price):
    command = "catalogue.csv --offers offers-currency.csv"
    [(flag, value)] = advised(plan(command)[0].err)
    assert plan(command, flag, value)[0].code == 2
    assert plan(command, flag, value.replace("RATE_EUR", rate))[1]["net_unit_cost"][0] == price


def test_advice_for_the_offers_leaves_the_catalogue_alone(plan):
    Path("in.csv").write_text(
        "sku,demand,A,Cost,holding_rate\nA,1200,50,10,0.25\nB,1200,50,40,0.25\n"
    )
    command = "in.csv --column unit_cost=Cost --offers offers-price.csv"
    assert orders(plan(command, *advised(plan(command)[0].err))[1]) == [500, 109.54]


def test_one_expression_allows_for_a_unit_and_a_discount(plan):
    Path("o.csv").write_text("sku;UoM;unit_cost;Discount\nA;dozen;120,00 €;10%\nA;each;9,50 €;\n")
    command = "catalogue.csv --offers o.csv"
    assert plan(command, *advised(plan(command)[0].err))[1]["net_unit_cost"][0] == 9


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("31.12.2020", "31.12.2999"),
        ("01/02/2020", "01/02/2999"),
        ("20201231", "99991231"),
        ("2020-12-31 23:59:00", ""),
    ],
)
def test_end_dates_as_people_write_them(plan, old, new):
    Path("o.csv").write_text(f"sku,unit_cost,End date\nA,8,{old}\nA,9,{new}\n")
    command = "catalogue.csv --offers o.csv"
    assert orders(plan(command, *advised(plan(command)[0].err, "offers-where"))[1]) == [230.94]


@pytest.mark.parametrize(
    ("catalogue", "offers"),
    [
        ("sku,demand,A,h,unit_cost\nA,1,1,1,$4\nB,1,1,1,5 €", None),
        ("sku,demand,Order cost (USD),h,Unit cost (EUR)\nA,1,1,1,4", None),
        ("sku,demand,A,h,unit_cost\nA,1,1,1,£4", "sku,unit_cost\nA,3 €"),
        ("sku,demand,A,h,c,currency\nA,1,1,1,4,SEK", "sku,unit_cost,currency\nA,3,EUR"),
        ("sku,demand,A,h,c,currency\nA,1,1,1,4,SEK", "sku,Unit cost (EUR)\nA,3"),
    ],
)
def test_mixed_currencies_stop_the_run(plan, catalogue, offers):
    Path("in.csv").write_text(catalogue)
    Path("o.csv").write_text(offers or "")
    done, _ = plan("in.csv --offers o.csv" if offers else "in.csv")
    assert (done.code, "different currencies" in done.err) == (2, True)


def test_two_spellings_of_one_currency_pass(plan):
    Path("in.csv").write_text("sku,demand,Order cost (USD),h,unit_cost\nA,1200,50,3,$4\n")
    assert orders(plan("in.csv")[1]) == [200]


@pytest.mark.parametrize(
    ("command", "code", "words", "qty"),
    [
        ("catalogue.csv --offers offers-zero.csv", 0, "row 3 (A): unit_cost is 0", [219.09]),
        ("catalogue.csv --offers offers-zero.csv --set h=2.5", 0, "unit_cost is 0", [219.09]),
        ("catalogue.csv --offers offers-annual.csv", 0, None, [230.94]),
        ("catalogue.csv --offers offers-annual.csv --set demand=999", 0, None, [199.9]),
        ("catalogue.csv --offers offers-wide.csv", 2, "Each break needs a row", None),
        ("demand.csv --join items.csv", 0, None, [219.09]),
        ("total-cost.csv --column demand=sold --column unit_cost=total_cost/sold --set A=50 "
         "--set holding_rate=0.25", 0, None, [219.09]),
        ("annual-totals.csv", 0, "own 'EOQ' disagrees with the classic EOQ", None),
        ("annual-totals.csv --set A=50 --column h=Unit_Price/4", 0, None, [200, 800, 50]),
        (f"terms.csv {INTEREST}", 0, "15.2 days", [195.12, 185.16, 185.16, 189.61, 202.84]),
        ("no-header.tsv", 2, "--no-header", None),
        ("no-header.tsv --no-header --column D=column_2 --column A=column_3 --column h=column_4",
         0, None, [200, 400, 100]),
        ("shop-variants.csv --column D=sold --set A=50 --set h=3", 3, None, None),
        ("sales-long.csv --column demand=units --set A=50 --set h=3", 0, "sales history", None),
        ("sales-wide.csv --column demand=jan+feb+mar+apr+may+jun+jul+aug+sep+oct+nov+dec "
         "--set A=50 --set h=3", 0, None, [200]),
        ("catalogue.csv --column unit_volume=unit_cost --space 1000 --no-rent", 0, None, [100]),
    ],
)  # fmt: skip
def test_what_is_said_and_planned(plan, command, code, words, qty):
    done, rows = plan(command)
    assert done.code == code
    assert words in done.err if words else "warning" not in done.err
    assert qty is None or orders(rows) == qty


def test_variants_are_named_by_their_own_sku(cli):
    done = cli("optimize", "shop-variants.csv", shlex.split("--column D=sold --set A=50 --set h=3"))
    assert done.out.split()[:2] == ["Variant", "SKU"]


@pytest.mark.parametrize(
    ("config", "ignored"),
    [
        ("[column]\npack_size = 'sold'", "sold"),
        ("[column]\npack_size = 'sold'", "pack_size"),
        ("[set]\npack_size = 48", "pack_size"),
    ],
)
def test_ignore_beats_the_config_file(plan, config, ignored):
    Path("c.toml").write_text(config)
    command = "total-cost.csv --set D=1200 --set A=50 --set h=3 --config c.toml"
    assert orders(plan(command)[1]) != [200]
    assert orders(plan(command, "--ignore", ignored)[1]) == [200]


def test_a_factor_may_be_a_percentage(cli):
    done = cli("sweep", "catalogue.csv", "--scale", "demand=70%", "--json")
    assert done.json["results"][0]["demand_scale"] == 0.7
    assert "110%" in cli("sweep", "catalogue.csv", "--scale", "demand=+10%").err


def test_a_header_that_says_percent_settles_a_small_discount(plan):
    Path("o.csv").write_text("sku,unit_cost,Discount %\nA,9,0.5\n")
    command = "catalogue.csv --offers o.csv"
    assert plan(command, *advised(plan(command)[0].err))[1]["net_unit_cost"][0] == 9 * 0.995


def test_a_break_may_count_the_prices_unit_too(plan):
    Path("o.csv").write_text("sku,UoM,min_order_qty,unit_cost\nA,dozen,50,108\n")
    command = "catalogue.csv --offers o.csv"
    planned = plan(command, *advised(plan(command)[0].err))[1]
    assert planned.select("order_qty", "net_unit_cost").row(0) == (600, 9)


def test_a_discount_for_the_offers_is_not_taken_off_the_catalogue(plan):
    Path("in.csv").write_text(
        "sku,demand,order_cost,holding_cost,unit_cost,discount\nA,1200,50,3,10,90\n"
    )
    Path("o.csv").write_text("sku,unit_cost,discount\nA,10,10\n")
    command = "in.csv --offers o.csv"
    assert plan(command, *advised(plan(command)[0].err))[1]["net_unit_cost"][0] == 9
