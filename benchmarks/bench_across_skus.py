"""Joint orders and a budget."""

from functools import partial

import numpy as np
import polars as pl
import pytest

import lotwise
from benchmarks import data


def with_suppliers(skus, count):
    names = "Supplier " + pl.int_range(count, eager=True).cast(pl.String)
    return skus.with_columns(supplier=names.sample(skus.height, with_replacement=True, seed=1))


def test_joint_orders(race):
    large = data.generated(10_000_000)
    frames = {
        "1M": with_suppliers(large.head(1_000_000), 10_000),
        "10M": with_suppliers(large, 100_000),
        "one": with_suppliers(large.head(100_000), 1),
    }
    jobs = {
        n: partial(lotwise.optimize, f, joint="supplier", shared_order_cost=100)
        for n, f in frames.items()
    }
    race(jobs | {"plain": partial(lotwise.optimize, frames["1M"])}, rounds=7)
    for words, one, other, most in (
        ("1M SKUs from 10,000 suppliers ÷ time of plain `optimize`", "1M", "plain", 100),
        ("10M SKUs from 100,000 suppliers ÷ time on that 1M", "10M", "1M", 12),
        ("100,000 SKUs from one supplier ÷ time on that 1M", "one", "1M", 1),
    ):
        race.figure("options", f"`--joint`: time on {words}", race.ratio(one, other), at_most=most)


def test_a_budget(race):
    skus = data.generated(4_000_000).drop("capacity")
    free = lotwise.optimize(skus, detail=True)
    space, budget = 0.5 * free["order_qty"].sum(), 0.6 * free["stock_value"].sum()
    both = lotwise.optimize_file(skus, space=space, budget=budget)
    assert both.space_price > 0 < both.budget_price
    limits = {"space": {"space": space}, "a budget": {"budget": budget}}
    limits["a budget and shared space"] = limits["space"] | limits["a budget"]
    seconds = race(
        {n: partial(lotwise.optimize, skus, **given) for n, given in limits.items()}, rounds=3
    )
    for name, most in (("a budget", 1.3), ("a budget and shared space", 10)):
        words = f"4M generated rows: time with {name} ÷ time with shared space"
        race.figure("options", words, seconds[name] / seconds["space"], at_most=most)


def test_against_silvers_heuristic(race):
    silver = pytest.importorskip("stockpyl.eoq").joint_replenishment_problem_silver_heuristic
    rng, groups, size = np.random.default_rng(5), 1000, 50
    A, h, D = (rng.uniform(*ends, (groups, size)) for ends in ((1, 40), (0.2, 5), (50, 20_000)))
    shared = rng.uniform(10, 300, groups)
    columns = {
        "A": A,
        "h": h,
        "D": D,
        "shared_order_cost": shared.repeat(size),
        "group": np.arange(groups).repeat(size),
    }
    skus = pl.DataFrame({name: values.ravel() for name, values in columns.items()})
    lists = list(zip(shared.tolist(), A.tolist(), h.tolist(), D.tolist(), strict=True))
    jobs = {
        "lotwise": partial(lotwise.optimize, skus, joint="group"),
        "Silver": lambda: [silver(*each)[3] for each in lists],
    }
    seconds, theirs = race(jobs, rounds=5), np.array(jobs["Silver"]())
    words = "1,000 random groups of 50 SKUs: "
    race.figure(
        "peers",
        words + "speed of `--joint` ÷ speed of Silver's heuristic in stockpyl",
        seconds["Silver"] / seconds["lotwise"],
    )
    for step, name in ((1, "whole days"), (0.01, "steps of 0.01 days")):
        ours = (
            jobs["lotwise"](order_step=step)["annual_cost"]
            .to_numpy()
            .reshape(groups, size)
            .sum(axis=1)
        )
        race.figure(
            "peers",
            words + f"mean saving in {name} over that heuristic's free cycle",
            100 * np.mean(1 - ours / theirs),
            "%",
        )
