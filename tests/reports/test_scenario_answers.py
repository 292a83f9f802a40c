"""A sweep opens with its answer, and its table leads with the deciding column."""

import re
import shlex
from pathlib import Path

import pytest

import lotwise

# A orders 200 at a cost of 600, and B 400 at a cost of 1,200.
CATALOGUE = """sku,supplier,demand,order_cost,holding_cost,unit_cost,selling_price
A,North,1200,50,3,10,15
B,South,4800,50,3,10,15
"""
CREDIT = "--set interest_earned_rate=7.3% --set supplier_credit_days=200"


@pytest.fixture
def sweep(cli):
    Path("in.csv").write_text(CATALOGUE)
    return lambda words: cli("sweep", "in.csv", shlex.split(words)).out


@pytest.mark.parametrize(
    ("words", "opening"),
    [
        (
            "--scale order_cost=4,0.25,1",
            "At best, order cost -75% saves 900.00 a year.\n"
            "At worst, order cost +300% costs 1,800.00 a year more.",
        ),
        (
            "--scale demand=0.25",
            "Demand -75% saves 900.00 a year.\nThe margin on sales that are won or lost",
        ),
        (
            "--scale demand=0.25,4 --profit --detail",
            "At best, demand +300% raises profit by 88,200.00 a year; the largest part is margin "
            "on sales, at 90,000.00.\nAt worst, demand -75% lowers profit by 21,600.00 a year",
        ),
        (
            f"{CREDIT} --vary supplier_credit_days=170,230 --by supplier",
            "First comes South, where supplier credit of 230 days saves 288.00 a year. "
            "Over all 2 groups, it saves 360.00 a year.",
        ),
        (
            "--scale order_cost=0.81,1.21 --scale unit_cost=0.9,1.1 --one-at-a-time",
            "Price matters most: price -10% saves 6,000.00 a year, and price +10% costs 6,000.00 "
            "a year more.\nNext comes order cost.",
        ),
        (
            "--scale order_cost=0.25 --scale unit_cost=1:1.1 --break-even unit_cost",
            "Order cost -75% is worth a price rise of up to 1.5%.",
        ),
        (
            "--scale order_cost=4 --scale unit_cost=0.9:1 --break-even unit_cost --by supplier",
            "For South, order cost +300% needs a price cut of at least 2.5%.\n"
            "At the other end, for North, order cost +300% needs a price cut of at least 5%.",
        ),
        (
            "--scale order_cost=4 --vary holding_cost=0.1:3 --break-even holding_cost",
            "Order cost +300% is better than today with a holding cost below 0.75.",
        ),
        (
            "--scale order_cost=4 --scale unit_cost=1:2 --break-even unit_cost",
            "Order cost +300% is worse than today for every price tried.",
        ),
        ("--scale order_cost=1,4 --by supplier", "Most affected is South, where order cost +300%"),
        ("--vary budget=1000,9000 --hold-orders", "Today's orders do not fit every budget"),
        ("--scale unit_cost=1:1 --samples 8", "In nine samples of ten, the change in cost lies"),
    ],
)
def test_the_answer_comes_first(sweep, words, opening):
    assert sweep(words).startswith(opening)


def test_rows_are_ranked_and_columns_of_zeros_are_left_out(sweep):
    table = sweep("--scale order_cost=4,0.25,1").partition("\n\n")[2]
    assert [line.split() for line in table.splitlines()] == [
        ["change_from_today", "order_cost", "total_annual_cost"],
        ["-900.00", "-75%", "900.00"],
        ["0.00", "+0%", "1,800.00"],
        ["1,800.00", "+300%", "3,600.00"],
    ]
    by_profit = sweep("--scale demand=0.25,4 --profit --per-sku").partition("\n\n")[2]
    assert re.findall(r"(?m)^ +(\S+) +([AB]) ", by_profit)[:2] == [
        ("70,800.00", "B"),
        ("17,400.00", "A"),
    ]


@pytest.mark.parametrize(
    ("words", "today"),
    [
        ("--set rented_holding_cost=5 --vary space=100,200", "no limit on shared space"),
        ("--set rented_holding_cost=5 --space 150 --vary space=100,200", "space 150."),
        ("--vary order_cost=5 --vary discount_rate=1%", "each SKU's own order_cost, no discount"),
        (f"{CREDIT} --vary payment_terms=n60", "supplier_credit_days 200."),
    ],
)
def test_it_says_what_today_is(sweep, words, today):
    assert f"Today is the best plan with {today}" in sweep(words)


def test_a_grid_opens_with_its_extremes(cli):
    run = cli("sweep", "--vary", "demand=300,1200", "--set", "A=50", "--set", "h=3")
    assert run.out.startswith(
        "The annual cost is lowest, 300.00, at demand=300, and highest, 600.00"
    )


@pytest.mark.parametrize("profit", [False, True])
def test_the_bars_of_the_parts_add_up_to_the_whole(sweep, profit):
    credit = {"interest_earned_rate": 0.1, "supplier_credit_days": 90}
    scale = {"demand": [1.01], "unit_cost": [1.01]}
    totals = lotwise.sweep(scale=scale, catalogue="in.csv", detail=True, profit=profit, **credit)
    *parts, whole = (bar.get_width() for bar in lotwise.plots.sweep(totals).axes[0].patches)
    assert len(parts) == 4 and sum(parts) == pytest.approx(whole)


def test_a_figure_of_the_whole_catalogue_is_named_so(sweep):
    assert "stock_value_of_all" in sweep("--vary budget=2000 --by supplier")
