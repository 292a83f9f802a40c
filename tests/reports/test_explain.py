from pathlib import Path

import polars as pl
import pytest
from matplotlib.figure import Figure

import lotwise
from lotwise import reference
from tests.support import EOQ, PAPER, SAMPLE, flags, without


def test_the_reasoning_uses_the_papers_names(cli):
    sku = PAPER | {"capacity": 220}
    text, paper = cli("explain", flags(sku)).out, reference.solve(**sku)
    assert text.startswith("Order 231.37 units every 42.2 days, renting space for 11.37 of them.")
    assert "Case III" in text and "Theorem 3(D): Δ6 < 0, so T* = T1" in text
    words = " ".join(text.split())
    assert all(f"Δ{number} {delta:,.2f}" in words for number, delta in paper.deltas.items())
    assert all(f"{amount:,.2f}" in words for amount in paper.components)
    assert "classic EOQ" in text and "What matters most" in text


def test_one_sku_of_a_file_with_its_limit_and_offer(cli):
    Path("offers.csv").write_text("sku,unit_cost,min_order_qty\nSYN-000002,0.5,9000\n")
    command = ["explain", SAMPLE, "--sku", "SYN-000002", "--offers", "offers.csv", "--offers-only"]
    text = cli(command).out
    assert "SYN-000002: Order 9,000 units" in text
    assert "min_order_qty binds" in text and "offer in row 2 wins" in text
    assert cli(command, "--json").json["order_qty"] == 9000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([SAMPLE], "--sku"), ([SAMPLE, "--sku", "SYN-00002"], "Did you mean"), ([], "Missing demand")],
)
def test_what_cannot_be_explained_says_why(cli, arguments, message):
    run = cli("explain", arguments)
    assert run.code == 2 and message in run.err


def test_no_demand_is_explained(cli):
    assert "order nothing" in cli("explain", flags(EOQ | {"demand": 0})).out


def test_the_drawn_curve_is_the_models():
    figure, model = lotwise.plots.explain(**PAPER), reference.Model(*PAPER.values())
    pieces = [line for line in figure.axes[0].lines if len(line.get_xdata()) > 2]
    assert isinstance(figure, Figure) and len(pieces) == 4
    for line in pieces:
        assert line.get_ydata() == pytest.approx(
            [model.annual_cost(d / 365) for d in line.get_xdata()]
        )


def test_a_name_is_not_taken_for_mathematics():
    sku = pl.DataFrame({"sku": [r"$\broken{$"], "demand": [1200]})
    lotwise.plots.explain(sku, r"$\broken{$", **EOQ).savefig("a.svg")
    assert "broken{" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    "arguments",
    [
        ["--vary", "capacity=0:400:100000"],
        ["--vary", "capacity=0:400:3000", "--vary", "order_cost=1:400:3000:log"],
        [
            "--vary",
            "capacity=0:400:9",
            "--vary",
            "A=1,9",
            "--vary",
            "c=5,50",
            "--by",
            "W",
            "--by",
            "A",
        ],
        [SAMPLE, "--vary", "supplier_credit_days=30:90:5", "--by", "supplier"],
    ],
    ids=["line", "dense map", "reduced", "catalogue"],
)
def test_sweeps_are_drawn_small(cli, arguments):
    fixed = flags(
        without(
            PAPER,
            "capacity",
            *["order_cost"] * (len(arguments) > 2),
            *["unit_cost"] * ("--by" in arguments),
        )
    )
    for name, start in (("a.png", b"\x89PNG"), ("a.svg", b"<?xml")):
        assert (
            cli("sweep", arguments, [] if SAMPLE in arguments else fixed, "--plot", name).code == 0
        )
        assert Path(name).read_bytes().startswith(start) and Path(name).stat().st_size < 500_000


def test_a_heat_map_holds_the_sweeps_own_values():
    axes = {"capacity": [50, 150, 250], "unit_cost": [50, 100]}
    rows = lotwise.sweep(axes, **without(PAPER, *axes))
    heat = lotwise.plots.sweep(rows, "order_qty").axes[0].collections[0].get_array()
    assert heat.T.ravel().tolist() == rows["order_qty"].to_list()


def test_three_axes_must_be_reduced(cli):
    run = cli("sweep", flags({"D": "1,2", "A": "1,2", "h": "1,2"}, "--vary"), "--plot", "a.png")
    assert run.code == 2 and "--by" in run.err


def test_categories_are_bars_in_the_order_typed():
    terms = ["Net 90", "COD", "Net 30"]
    totals = lotwise.sweep({"payment_terms": terms}, catalogue=SAMPLE)
    panel = lotwise.plots.sweep(totals).axes[0]
    assert [label.get_text() for label in panel.get_yticklabels()] == terms
    assert [bar.get_width() for bar in panel.patches] == totals["change_from_today"].to_list()
