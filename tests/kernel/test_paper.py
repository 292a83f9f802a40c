"""Published and independently computed values, for the oracle and the kernel alike."""

import csv
import math
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

import lotwise
from lotwise import reference
from tests.support import PAPER, TABLE_1

TABLE = list(csv.DictReader(TABLE_1.read_text().splitlines()))
CASES = list(csv.DictReader(Path(__file__).with_name("cases.csv").read_text().splitlines()))
# The numbers of Δ at W/D, N and M, by case; and which of the three are negative, by regime.
DELTA_NUMBERS = {"I": (2, 3, 1), "II": (5, 4, 1), "III": (6, 3, 7)}
NEGATIVE = {"T1": (1, 1, 1), "T2": (1, 1, 0), "T3": (0, 1, 0), "T6": (0, 1, 1)}


def inputs(row):
    return {name: float(row[name]) for name in PAPER}


@pytest.mark.parametrize("solver", [reference.solve, lotwise.solve])
def test_table_1_to_its_last_printed_place(solver):
    assert len(TABLE) == 27
    for row in TABLE:
        best, printed = solver(**inputs(row)), row["printed_cycle_years"]
        assert best.cycle_years == approx(float(printed), abs=10.0 ** (2 - len(printed)))
        assert best.regime == row["printed_regime"]


def test_table_1_delta_signs():
    plan = lotwise.optimize(pl.read_csv(TABLE_1), detail=True)
    for row in plan.iter_rows(named=True):
        paper = reference.solve(**inputs(row))
        deltas = [row[f"delta_{at}"] for at in ("capacity", "customer_credit", "supplier_credit")]
        assert row["case"] == paper.case
        assert deltas == approx([paper.deltas[n] for n in DELTA_NUMBERS[paper.case]], abs=1e-9)
        assert tuple(delta < 0 for delta in deltas) == NEGATIVE[row["printed_regime"]]


@pytest.mark.parametrize(
    ("name", "direction"), [("capacity", 1), ("rented_holding_cost", -1), ("unit_cost", -1)]
)
def test_the_papers_three_observations(name, direction):
    plan = lotwise.optimize(pl.read_csv(TABLE_1)).sort(name)
    others = {"capacity", "rented_holding_cost", "unit_cost"} - {name}
    steps = plan.select(pl.col("cycle_years").diff().over(others) * direction).to_series()
    assert steps.count() == 18
    assert steps.min() >= 0 and steps.mean() > 0.001


@pytest.mark.parametrize("row", CASES, ids=lambda row: row["note"])
def test_cases_beyond_table_1(row):
    options = {name: row[name] for name in ("interest_on", "customer_credit")}
    price = {"selling_price": float(row["selling_price"])} if row["selling_price"] else {}
    answers = [lotwise.solve(**inputs(row), **price, **options)]
    if options == {"interest_on": "cost", "customer_credit": "cycle"}:
        answers.append(reference.solve(**inputs(row)))
    for best in answers:
        assert best.cycle_years == approx(float(row["expected_cycle_years"]), rel=1e-12)
        assert best.annual_cost == approx(float(row["expected_annual_cost"]), rel=1e-12)


def test_the_misprinted_delta_6_would_choose_a_dearer_cycle():
    model = reference.Model(D=2000, A=100, h=3, c=50, W=220, k=10, Ie=0.1, Ip=0.15, M=0.1, N=0.07)
    printed = model.delta(6) + 2 * model.c * model.D * model.N**2 * model.Ie
    assert model.delta(6) < 0 < printed
    assert model.annual_cost(model.minimiser(6)) == approx(1010.89, abs=0.005)
    assert model.optimum().annual_cost == approx(1008.95, abs=0.005)


def test_huang_and_goyal_are_special_cases():
    model = reference.Model(D=2000, A=100, h=3, c=50, W=150, k=10, Ie=0.1, Ip=0.15, M=0.1, N=0.07)
    assert reference.huang(model).optimum().cycle_years == approx(0.119323489884, rel=1e-11)
    assert reference.goyal(model).optimum().cycle_years == approx(0.109108945118, rel=1e-11)


@pytest.mark.parametrize("solver", [reference.solve, lotwise.solve])
@pytest.mark.parametrize(
    ("order_cost", "holding_cost", "demand", "qty", "cost"),
    [
        (8, 0.225, 1300, 304.0467800264368, 68.41052550594829),
        (2250, 275, 182500, 1728.109844993551, 475230.2073732266),
    ],
)
def test_textbook_eoq(solver, order_cost, holding_cost, demand, qty, cost):
    best = solver(demand=demand, order_cost=order_cost, holding_cost=holding_cost)
    assert (best.order_qty, best.annual_cost) == approx((qty, cost), rel=1e-14)


def test_a_vast_rent_does_not_cancel_the_cost():
    given = PAPER | {"rented_holding_cost": 1e13}
    best, paper = lotwise.solve(**given), reference.solve(**given)
    assert best.order_qty == approx(150, rel=1e-10)
    assert best.annual_cost == approx(paper.annual_cost, rel=1e-12)


def test_unlimited_capacity_needs_no_rent():
    best = lotwise.solve(demand=1200, order_cost=50, holding_cost=3, capacity=math.inf)
    assert (best.order_qty, best.annual_cost) == (200, 600)
