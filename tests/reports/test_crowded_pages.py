"""Pages hold up with hundreds of groups and long names, and their tables can be used."""

import csv
import shlex
from itertools import combinations
from pathlib import Path

import polars as pl
import pytest

import lotwise
from tests.support import EOQ, SAMPLE, flags

BOXES = """() => [...document.querySelectorAll('svg')].map(svg =>
    [svg, ...svg.querySelectorAll('g[id^=text_]')]
        .map(each => each.getBoundingClientRect().toJSON()))"""
VENDOR = pl.format(
    "The Wholesale and Import Company of Number {}, Limited", pl.int_range(500) % 240
)
SEVEN = ["demand", "unit_cost", "order_cost", "holding_cost", "capacity"]
SEVEN += ["interest_earned_rate", "interest_charged_rate"]


@pytest.fixture
def crowd():
    skus = pl.read_csv(SAMPLE).head(500)
    skus.with_columns(vendor=VENDOR, selling_price=pl.col("unit_cost") * 1.3).write_csv("in.csv")
    names = [f"A long name for what might happen in the year to come, {at}" for at in range(30)]
    pl.DataFrame({"scenario": names, "order_cost": range(1, 31)}).write_csv("cases.csv")


def overlap(one, other):
    across = min(one["right"], other["right"]) - max(one["left"], other["left"])
    return across > 0 and min(one["bottom"], other["bottom"]) > max(one["top"], other["top"])


@pytest.mark.parametrize(
    "words",
    [
        "--vary payment_terms=n60 --by vendor",
        "--vary payment_terms=n30,n60,n90 --by vendor",
        "--vary supplier_credit_days=0:90:7 --by vendor",
        "--vary payment_terms=n120 --scale unit_cost=1:1.1 --break-even unit_cost --by vendor",
        "--scenarios cases.csv --by vendor --detail --profit",
        "--scale demand=0.7:1.3 --samples 16 --by vendor",
        " ".join(f"--scale {name}=0.8,1.2" for name in SEVEN) + " --one-at-a-time",
    ],
)
def test_no_label_overlaps_and_the_answer_is_in_view(report, crowd, words):
    page, _ = report("in.csv", shlex.split(words), command="sweep")
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 700})
        answer = page.locator("#answer").bounding_box()
        deciding = page.locator("#results td").first.bounding_box()
        assert answer["y"] + answer["height"] < 700 and deciding["x"] + deciding["width"] < width
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        charts = page.evaluate(BOXES)
        assert charts
        for whole, *labels in charts:
            assert len(labels) > 5 and not any(overlap(*pair) for pair in combinations(labels, 2))
            assert all(
                whole["left"] <= each["left"] < each["right"] <= whole["right"] for each in labels
            )


def test_a_chart_shows_the_largest_and_says_what_it_leaves_out(crowd):
    totals = lotwise.sweep({"payment_terms": ["n60"]}, catalogue="in.csv", by="vendor")
    figure = lotwise.plots.sweep(totals)
    drawn = [abs(bar.get_width()) for bar in figure.axes[0].patches]
    assert drawn == totals["change_from_today"].abs().sort(descending=True).head(20).to_list()
    assert "Of 240 values of vendor, the 20" in figure.get_suptitle()


def test_one_bar_does_not_hide_the_others():
    scale = dict.fromkeys(["unit_cost", "order_cost", "holding_cost"], (0.8, 1.2))
    moved = lotwise.sweep(scale=scale, catalogue=SAMPLE, one_at_a_time=True)
    figure = lotwise.plots.sweep(moved)
    others = moved[2:]
    longest = others["change_from_today"].abs().max()
    assert longest < figure.axes[0].get_xlim()[1] < 2 * longest
    assert "cut short" in figure.get_suptitle()


def test_a_table_is_sorted_searched_and_saved(report):
    stores = ["=1+1", 'North, "big"', "North 10", "North 9"]
    pl.DataFrame({"store": stores, "demand": [300, 120_000, 1200, 4800]}).write_csv("in.csv")
    page, _ = report("in.csv", flags(EOQ), "--scale", "A=4", "--by", "store", command="sweep")

    def shown():
        return page.locator("#results tbody tr:visible td:nth-child(2)").all_inner_texts()

    def saved():
        with page.expect_download() as download:
            page.get_by_text("Save as CSV").click()
        return list(csv.reader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))

    assert saved()[1] == ["300.00", "'=1+1", "600.00"]
    for _ in range(2):
        page.get_by_role("button", name="change from today").click()
    assert shown() == [stores[at] for at in (1, 3, 2, 0)]
    page.get_by_role("searchbox").fill("BIG")
    assert saved() == [
        ["change from today", "store", "total annual cost"],
        ["6000.00", stores[1], "12000.00"],
    ]


def test_a_plans_tables_have_the_tools_and_need_no_script(report, browser):
    page, _ = report(SAMPLE)
    page.locator("#suppliers th button").first.click()
    names = page.locator("#suppliers tbody td:first-child").all_inner_texts()
    assert names == sorted(names) and page.get_by_role("searchbox").count() > 2
    plain = browser.new_page(java_script_enabled=False, offline=True)
    plain.goto(page.url)
    assert sorted(plain.locator("#suppliers tbody td:first-child").all_inner_texts()) == names
    assert plain.locator("button").count() == 0
    plain.close()
