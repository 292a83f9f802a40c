"""--orders, --spend and `attention`."""

import datetime
import math
from itertools import product
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest
from pytest import approx
from scipy import stats

import lotwise
from lotwise import InputError, InputWarning
from lotwise.reports.orders import order_files
from tests.features.test_forecast import SEASONS, STOCK
from tests.support import flags, suggested_flags

pytestmark = pytest.mark.filterwarnings("ignore:.*the rule orders more at once")

USUAL = {"demand": 3650, "order_cost": 20, "unit_cost": 10, "holding_cost": 2}
USUAL |= {"lead_time_days": 5, "on_hand": 0}


def shop(sku="A", **columns):
    return pl.DataFrame({"sku": sku, **USUAL | columns}, strict=False)


def ordered(catalogue, **options):
    """The order lines, the plan and the summary."""
    summary = lotwise.optimize_file(
        catalogue, "plan.parquet", reorder=True, orders="orders.parquet", **options
    )
    return pl.read_parquet("orders.parquet"), pl.read_parquet("plan.parquet"), summary


def test_a_line_has_all_that_a_supplier_needs():
    catalogue = shop(["A", "B"], supplier=["Zed", "acme"], description=["Cup", "Jug"], pack_size=12)
    lines, _, summary = ordered(catalogue, today="2026-03-01", payment_terms="2/10 net 30")
    assert lines.columns == [
        *("supplier", "sku", "description", "qty", "packs", "unit_price", "line_value"),
        *("expected_date", "days_of_stock", "attention"),
    ]
    arrival = datetime.date(2026, 3, 6)
    assert lines.row(0) == ("acme", "B", "Jug", 276, 23, 10, 2760, arrival, 0, "runs_out")
    assert summary.orders == {"today": "2026-03-01", "suppliers": 2, "lines": 2, "value": 5520}


def test_a_sku_that_runs_out_names_the_faster_offer(cli):
    shop(on_hand=70, demand_sd=200, service_level=0.95).write_csv("items.csv")
    Path("offers.csv").write_text(
        "sku,vendor,unit_cost,lead_time_days\nA,Near,10,5\nA,Far,9.8,90\nA,Air,12,1\nA,Road,9.99,30"
    )
    call = ["items.csv", "--reorder", "--offers", "offers.csv", "--orders", "orders.csv"]
    done = cli("optimize", call, "--report", "plan.html")
    line = pl.read_csv("orders.csv").row(0, named=True)
    assert (line["supplier"], line["days_of_stock"], line["attention"]) == ("Far", 7, "runs_out")
    assert isinstance(line["qty"], int)
    page = Path("plan.html").read_text()
    for text in (line["faster_offer"], done.out, page):
        assert "the offer in row 2, from Near, in 5 days, at 10" in text
    assert page.index("runs out before") < page.index("Total cost a year")
    assert "Nothing." not in page


def test_a_maximum_cuts_the_order_and_leaves_order_now_qty_as_it_was():
    milk = shop(
        unit_cost=2, holding_cost=1, lead_time_days=30, max_order_qty=100, max_cycle_days=10
    )
    lines, plan, _ = ordered(milk)
    assert (lines["qty"][0], plan["order_now_qty"][0]) == (100, 400)
    assert lines["attention"][0] == plan["attention"][0] == "runs_out,capped"


def test_a_calendars_cut_order_and_a_missing_stock_figure_are_counted():
    catalogue = shop(["A", "C"], supplier="V", order_cost=5, lead_time_days=30, on_hand=[0, None])
    with pytest.warns(InputWarning, match="on_hand is blank"):
        lines, plan, summary = ordered(
            catalogue, joint="supplier", shared_order_cost=20, order_step=7, max_order_qty=150
        )
    assert lines.select("sku", "qty").rows() == [("A", 150)]
    assert plan["attention"].to_list() == ["runs_out,capped", "no_stock_figure"]
    assert summary.attention["no_stock_figure"] == summary.invalid_rows == 1
    assert summary.attention_rows["no_stock_figure"][0]["key"] == "C"


@pytest.mark.parametrize(
    ("columns", "attention"),
    [
        ({"on_hand": 50}, None),
        ({"on_hand": 49}, "runs_out"),
        ({"on_hand": 9, "on_order": 41}, None),
        ({"on_hand": 60, "max_cycle_days": 10}, None),
        ({"on_hand": 200, "max_cycle_days": 10}, "shelf_life"),
        ({"on_hand": 60, "max_cycle_days": 10, "safety_stock": 5}, "shelf_life"),
        ({"on_hand": 60, "demand": 10}, "long_cycle"),
    ],
    ids=str,
)
def test_attention(columns, attention):
    plan = lotwise.optimize(shop(**columns), reorder=True)
    assert plan["attention"][0] == attention
    stock = columns["on_hand"] + columns.get("on_order", 0)
    assert plan["days_of_stock"][0] == approx(stock / plan["demand"][0] * 365)
    assert lotwise.optimize(plan, reorder=True).equals(plan)


def test_days_of_stock_follow_the_season():
    plan = lotwise.optimize(STOCK, history=SEASONS)
    assert plan["days_of_stock"].to_list() == approx([21, 108], abs=2)
    assert plan["attention"].to_list() == ["runs_out", None]
    lotwise.optimize_file(STOCK, history=SEASONS, orders="orders.csv")
    assert pl.read_csv("orders.csv")["expected_date"].to_list() == ["2026-01-31"]


def test_back_orders_and_a_spare_are_ordered_with_no_demand():
    idle = shop(["SPARE", "OWED", "NONE"], demand=0, on_hand=[0, -5, 0], safety_stock=[2, 0, 0])
    lines, plan, _ = ordered(idle)
    assert lines.select("sku", "qty").rows() == [("SPARE", 2), ("OWED", 5)]
    assert plan["order_now_qty"].sum() == 0


def test_a_calendar_of_years_is_pointed_out(cli):
    shop(supplier="V", demand=6, order_cost=2, pack_size=6, on_hand=1).write_csv("items.csv")
    terms = flags({"shared_order_cost": 25, "min_order_value": 1000})
    done = cli("optimize", "items.csv", "--reorder", "--joint", "supplier", terms)
    assert "long_cycle (1 SKU)" in done.out and "1 calendar is over a year long" in done.out


def test_a_minimum_that_is_met_only_in_the_mean_gets_a_warning():
    catalogue = shop(["FAST", "BULK"], supplier="V", order_cost=1, unit_cost=[1, 10])
    catalogue = catalogue.with_columns(
        holding_cost=pl.Series([2.0, 0.2]), min_order_qty=pl.Series([0, 1000])
    )
    with pytest.warns(InputWarning, match=r"most frequent SKUs do not: 'V' \(170.00\)"):
        lotwise.optimize(catalogue, joint="supplier", shared_order_cost=5, min_order_value=1000)


def test_an_order_that_is_due_in_months_earns_a_hint_that_works(cli):
    due = [datetime.date.today() + datetime.timedelta(days) for days in (4, 250)]
    shop(["SOON", "LATE"], on_order=200, expected_date=due).write_csv("items.csv")
    call = ["optimize", "items.csv", "--reorder", "--orders", "orders.csv"]
    cli(*call, suggested_flags(cli(*call).err, "column"))
    assert pl.read_csv("orders.csv")["sku"].to_list() == ["LATE"]


# One is due, and the others in 30, 10 and 200 days. Each orders 271 units.
FOUR = shop(list("ABCD"), supplier="V", on_hand=[50, 350, 150, 2050])


@pytest.mark.parametrize(
    ("minimum", "quantities", "attention"),
    [
        (2710, [271], [None]),
        (2711, [271, 0, 271], [None, None, "pulled_forward"]),
        (8000, [271, 271, 271], [None, "pulled_forward", "pulled_forward"]),
        (12840, [321] * 4, ["pulled_forward"] * 4),
        (120_000, [3600, 3300, 3500, 1600], ["pulled_forward"] * 4),
        (120_001, [271], ["under_minimum"]),
    ],
)
def test_an_order_is_filled_up_with_what_is_due_soonest(minimum, quantities, attention):
    lines, plan, summary = ordered(FOUR, min_order_value=minimum)
    assert lines["qty"].to_list() == [qty for qty in quantities if qty]
    assert plan["attention"].to_list() == [*attention, None, None, None][:4]
    for reason in ("pulled_forward", "under_minimum"):
        assert summary.attention[reason] == attention.count(reason)


def test_nothing_is_pulled_forward_for_a_supplier_with_nothing_due():
    assert ordered(FOUR[1:], min_order_value=5000)[0].is_empty()


def test_a_minimum_value_is_read_only_for_orders_or_calendars():
    catalogue = FOUR.with_columns(min_order_value=pl.Series([-1, 0, 0, 0]))
    assert lotwise.optimize(catalogue, reorder=True)["status"][0] == "ok"
    with pytest.warns(InputWarning, match="min_order_value is -1"):
        ordered(catalogue)


def random_case(seed):
    rng = np.random.default_rng(seed)
    rows = 60

    def sometimes(values, count=rows):
        return np.where(rng.random(count) < 0.5, rng.choice(values, count), 0.0)

    demand = rng.choice([0, 4, 90, 700, 3000, 9000], rows)
    catalogue = pl.DataFrame(
        {
            "sku": [f"S{row}" for row in range(rows)],
            "supplier": rng.choice(list("TUVW"), rows),
            "demand": demand,
            "demand_sd": np.sqrt(demand * 8),
            "unit_cost": rng.integers(5, 40, rows) * 1.0,
            "lead_time_days": rng.choice([3, 14, 40], rows),
            "on_hand": np.round(demand * rng.uniform(-0.03, 0.2, rows) - rng.integers(0, 3, rows)),
            "pack_size": sometimes([0.1, 1.2, 6, 12, 50]),
            "min_order_qty": sometimes([3.6, 10, 25.5, 100]),
            "max_order_qty": sometimes([150.5, 300, 1000]),
            "max_cycle_days": sometimes([60, 400]),
        }
    )
    options = {"order_cost": 15, "holding_rate": 0.25}
    options |= [{}, {"service_level": 0.95}, {"safety_stock": 2.5}][seed % 3]
    joint = {"joint": "supplier", "shared_order_cost": 30, "order_step": 7}
    options |= [{}, {"review_days": 7}, joint, {"budget": 72_000}][seed // 3 % 4]
    if seed % 2:
        picked = catalogue[rng.integers(0, rows, 90)]
        options["offers"] = picked.select(
            "sku",
            unit_cost=pl.col("unit_cost") * rng.uniform(0.9, 1, 90),
            min_order_qty=rng.choice([2.0, 50, 120, 250], 90),
            pack_size=pl.Series(sometimes([5, 24], 90)).replace(0, None),
        )
    if seed % 5 < 3:
        options["min_order_value"] = [9000, 30_000, 60_000][seed % 5]
    return catalogue, options


def prices_for(qty, sku, offers):
    """Of all the terms that take this quantity."""
    prices = []
    for offer in [{}, *offers]:
        terms = sku | {name: value for name, value in offer.items() if value is not None}
        steps = qty / (terms["pack_size"] or 1)
        is_within = terms["min_order_qty"] - 1e-6 <= qty <= (terms["max_order_qty"] or math.inf)
        if is_within and steps == approx(round(steps)):
            prices.append(terms["unit_cost"])
    return prices


@pytest.mark.filterwarnings("ignore::lotwise.InputWarning")
@pytest.mark.parametrize("seed", range(24))
def test_every_line_can_be_placed_at_the_price_that_it_earns(seed):
    catalogue, options = random_case(seed)
    offers = options.get("offers", catalogue.clear())
    skus = {sku["sku"]: sku for sku in catalogue.to_dicts()}
    whole, plan, _ = ordered(catalogue, **options)
    due = plan.filter(pl.col("order_now_qty") > 0)["sku"]
    assert len(due) > 5 and set(due) <= set(whole["sku"])
    spend = 0.45 * whole["line_value"].sum()
    cut, plan, summary = ordered(catalogue, spend=spend, **options)
    assert 0 < cut["line_value"].sum() <= spend and summary.attention["deferred"] > 0
    for lines in (whole, cut):
        for line in lines.to_dicts():
            own = offers.filter(sku=line["sku"]).to_dicts()
            prices = prices_for(line["qty"], skus[line["sku"]], own)
            assert line["qty"] > 0 and line["unit_price"] == approx(min(prices)), line
            assert line["line_value"] == approx(line["qty"] * line["unit_price"])
        for order in lines.partition_by("supplier"):
            is_flagged = order["attention"].str.contains("under_minimum").fill_null(False).all()
            assert is_flagged != (order["line_value"].sum() >= options.get("min_order_value", 0))
    both = plan.join(cut, on="sku")
    assert both["attention"].equals(both["attention_right"], check_names=False)


def expected_shortage(sku, qty):
    """The value that is short when an order placed next week would come."""
    days = sku["lead_time_days"] + 7
    mean, variance = sku["demand"] * days / 365, sku["demand_sd"] ** 2 * days / 365
    shape, scale, level = mean**2 / variance, variance / mean, sku["on_hand"] + qty
    above = mean * stats.gamma.sf(level, shape + 1, scale=scale)
    return sku["unit_cost"] * (above - level * stats.gamma.sf(level, shape, scale=scale))


@pytest.mark.parametrize("seed", range(12))
def test_the_spend_is_within_one_line_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    demand = rng.uniform(1000, 4000, 4)
    catalogue = shop(
        list("ABCD"),
        demand=demand,
        demand_sd=np.sqrt(demand * rng.uniform(2, 30, 4)),
        unit_cost=rng.uniform(2, 30, 4),
        lead_time_days=rng.integers(10, 30, 4),
        on_hand=rng.integers(0, 30, 4),
        pack_size=rng.choice([30, 50], 4),
        min_order_qty=rng.choice([0, 100], 4),
        service_level=0.95,
    )
    whole, _, _ = ordered(catalogue)
    spend = whole["line_value"].sum() * rng.uniform(0.1, 0.5)
    lines, _, summary = ordered(catalogue, spend=spend)
    bought = dict(lines.select("sku", "qty").rows())
    choices, reached = [], 0
    for sku, full in zip(catalogue.to_dicts(), whole["qty"], strict=True):
        sizes = np.arange(0, full + 1, sku["pack_size"])
        sizes = sizes[(sizes == 0) | (sizes >= sku["min_order_qty"])]
        choices.append([(qty * sku["unit_cost"], expected_shortage(sku, qty)) for qty in sizes])
        reached += expected_shortage(sku, bought.get(sku["sku"], 0))
    affordable = (mix for mix in product(*choices) if sum(cost for cost, _ in mix) <= spend)
    best = min(sum(short for _, short in mix) for mix in affordable)
    smallest_lines = max(own[0][1] - own[1][1] for own in choices)
    assert lines["line_value"].sum() <= spend
    assert best - 1e-6 <= reached <= best + smallest_lines
    with_all = sum(own[-1][1] for own in choices)
    assert summary.orders["shortage_at_risk"] == approx(reached - with_all, rel=1e-3)
    assert summary.orders["deferred_value"] == approx(
        whole["line_value"].sum() - lines["line_value"].sum()
    )


def test_money_goes_first_to_what_will_be_short_and_enough_money_defers_nothing():
    catalogue = shop(["SAFE", "SHORT"], on_hand=[500, 20], safety_stock=500)
    lines, plan, _ = ordered(catalogue, spend=1000)
    assert lines.select("sku", "qty").rows() == [("SHORT", 100)]
    assert plan["attention"].to_list() == ["deferred", "runs_out,deferred"]
    value = ordered(catalogue)[2].orders["value"]
    assert ordered(catalogue, spend=value)[2].orders["deferred_lines"] == 0
    assert ordered(catalogue, spend=0)[0].is_empty()


NAMES = [
    "=1+1",
    "a/b:c",
    "A B C",
    "'quoted'",
    "History",
    "x" * 40,
    "x" * 41,
    "😀" * 20,
    "<b>",
    None,
]


def test_any_suppliers_name_makes_a_sheet_and_stays_text():
    catalogue = shop([f"0{at}" for at in range(len(NAMES))], supplier=NAMES, description="=A1")
    lotwise.optimize_file(catalogue, reorder=True, orders="orders.xlsx")
    overview, *sheets = openpyxl.load_workbook("orders.xlsx")
    titles = [sheet["A1"].value for sheet in sheets]
    assert sorted(titles) == sorted(name or "(no supplier named)" for name in NAMES)
    assert [cell.value for cell in overview["A"][4:]] == [*titles, "Total"]
    assert overview["C"][-1].value == 2710 * len(NAMES)
    for sheet in (overview, *sheets):
        assert len(sheet.title.encode("utf-16-le")) <= 62 and sheet.print_area
        assert all(cell.data_type != "f" for row in sheet for cell in row)
    assert [cell.value for cell in sheets[0][5]][:5] == ["03", "=A1", 271, 10, 2710]
    lotwise.optimize_file(catalogue, reorder=True, orders="orders.html", spend=20_000)
    page = Path("orders.html").read_text()
    assert "&lt;b&gt;" in page and page.count('<section class="order"') == len(NAMES)
    assert 'id="deferred"' in page


@pytest.mark.parametrize("failing", ["write_staged", "flush_file"])
def test_the_plan_and_its_orders_are_written_together_or_not_at_all(monkeypatch, failing):
    def fail(*_):
        raise OSError("the disk is full")

    monkeypatch.setattr(order_files, failing, fail)
    with pytest.raises(OSError, match="full"):
        ordered(FOUR)
    assert list(Path().iterdir()) == []


def test_orders_are_refused_before_any_work_where_they_cannot_be_made():
    FOUR.write_csv("items.csv")
    for catalogue, options, words in (
        ("items.csv", {"orders": "items.csv"}, "would lose the catalogue"),
        ("items.csv", {"orders": "orders.pdf"}, "End it in .xlsx"),
        (FOUR.drop("on_hand"), {"orders": "o.csv"}, "on_hand"),
        (FOUR.drop("unit_cost"), {"orders": "o.csv", "spend": 5}, "unit_cost"),
    ):
        with pytest.raises(InputError, match=words):
            lotwise.optimize_file(catalogue, "plan.csv", reorder=True, **options)
    assert [path.name for path in Path().iterdir()] == ["items.csv"]


@pytest.mark.filterwarnings("ignore::lotwise.InputWarning")
def test_the_orders_do_not_depend_on_the_batches(monkeypatch):
    catalogue, options = random_case(1)
    whole = ordered(catalogue, spend=50_000, **options)
    monkeypatch.setattr("lotwise.files.frames.FrameTable.most_rows", 7)
    in_batches = ordered(catalogue, spend=50_000, **options)
    assert in_batches[0].equals(whole[0]) and in_batches[1].equals(whole[1])


def test_a_weighty_line_is_not_passed_over_for_its_minimum():
    catalogue = shop(
        ["short", "ample"],
        demand=[3650, 8000],
        demand_sd=[300, 400],
        unit_cost=[8, 2],
        lead_time_days=[14, 21],
        on_hand=[-40, 100],
        min_order_qty=[325, 0],
        holding_cost=[2, 0.05],
        service_level=0.95,
    )
    lines, _, _ = ordered(catalogue, spend=2700)
    assert dict(lines.select("sku", "qty").rows()) == {"short": 325, "ample": 50}


def test_a_delivery_within_a_day_is_expected_on_that_day():
    lines, _, _ = ordered(shop(["A"], lead_time_days=2.5), today="2026-03-01")
    assert str(lines["expected_date"].item()) == "2026-03-04"
