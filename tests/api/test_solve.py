import math

import numpy as np
import pytest
from pytest import approx

import lotwise
from lotwise import InputError, InputWarning
from tests.support import EOQ, PAPER, without


@pytest.mark.parametrize(
    ("replaced", "name", "value"),
    [
        ("demand", "D", 2000),
        ("demand", "annual_demand", 2000),
        ("demand", "monthly_demand", 2000 / 12),
        ("demand", "weekly_demand", 2000 * 7 / 365),
        ("demand", "daily_demand", 2000 / 365),
        ("order_cost", "ordering_cost", 100),
        ("holding_cost", "holding_rate", 0.06),
        ("rented_holding_cost", "rented_holding_rate", 0.2),
        ("capacity", "capacity_days", 150 / 2000 * 365),
        ("supplier_credit_years", "supplier_credit_days", 36.5),
        ("customer_credit_years", "customer_credit_days", 25.55),
    ],
)
def test_every_form_gives_the_same_answer(replaced, name, value):
    best, usual = lotwise.solve(**without(PAPER, replaced), **{name: value}), lotwise.solve(**PAPER)
    assert (best.order_qty, best.annual_cost) == approx(
        (usual.order_qty, usual.annual_cost), rel=1e-13
    )


def test_the_papers_symbols_are_aliases():
    best = lotwise.solve(D=2000, A=100, h=3, c=50, W=150, k=10, Ie=0.1, Ip=0.15, M=0.1, N=0.07)
    assert best.annual_cost == lotwise.solve(**PAPER).annual_cost


def test_arrays_broadcast():
    best = lotwise.solve(
        demand=np.array([[300], [1200]]), order_cost=[50, 200, 450], holding_cost=3
    )
    assert best.order_qty.tolist() == [[100, 200, 300], [200, 400, 600]]
    assert best.regime.shape == best.status.shape == (2, 3)


def test_large_arrays_are_split_and_rejoined():
    demand = np.arange(1.0, 700_000)
    assert np.allclose(
        lotwise.solve(demand=demand, **EOQ).order_qty ** 2, demand * 100 / 3, 1e-14, 0
    )


def test_numpy_scalars_give_plain_numbers():
    best = lotwise.solve(demand=np.int32(1200), order_cost=np.float32(50), holding_cost=3)
    assert type(best.order_qty) is float and best.status == "ok"


def test_no_demand_orders_nothing():
    best = lotwise.solve(**PAPER | {"demand": 0})
    assert (best.order_qty, best.annual_cost, best.regime, best.status) == (0, 0, None, "no_demand")


@pytest.mark.parametrize("name", PAPER)
@pytest.mark.parametrize("value", [math.nan, -1, -math.inf, None, "3", True])
def test_an_invalid_scalar_raises_and_names_the_parameter(name, value):
    with pytest.raises(InputError, match=name):
        lotwise.solve(**PAPER | {name: value})


def test_an_invalid_element_is_flagged():
    with pytest.warns(InputWarning, match=r"At \[1\]: monthly_demand is -5"):
        best = lotwise.solve(monthly_demand=[100, -5], **EOQ)
    assert best.status.tolist() == ["ok", "invalid_monthly_demand"]
    assert best.order_qty[0] == 200 and math.isnan(best.order_qty[1])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"demnd": 1}, "Did you mean 'demand'"),
        ({"demand": 1, "weekly_demand": [1]}, "Give only one"),
        ({}, "Missing demand"),
        ({"demand": 1, "capacity": 5}, "Missing rented_holding_cost"),
        ({"demand": 1, "interest_charged_rate": 0.1}, "Missing unit_cost"),
        ({"demand": 1, "interest_on": "price"}, "Missing selling_price"),
        ({"demand": 1, "interest_on": "revenue"}, "'cost' or 'price'"),
        ({"demand": [1, 2], "unit_cost": [1, 2, 3]}, "do not broadcast"),
        ({"demand": 1e308}, "overflow"),
    ],
)
def test_a_wrong_call_says_what_to_do(given, message):
    with pytest.raises(InputError, match=message):
        lotwise.solve(**EOQ, **given)
