"""The benchmarks' peers give the answers that lotwise gives."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx

import lotwise
from benchmarks import data
from benchmarks.peers import PEERS, duckdb_file
from benchmarks.sweep_peers import GRID_PEERS, SCENARIO_PEERS
from tests.support import RESULTS

SKUS = data.catalogue(5000)


@pytest.mark.parametrize("name", PEERS)
def test_rows(name):
    plan = lotwise.optimize(SKUS)
    *numbers, regimes = map(np.asarray, PEERS[name](SKUS)())
    assert np.transpose(numbers) == approx(plan[RESULTS[:3]].to_numpy(), rel=1e-11, abs=1e-9)
    assert [f"T{int(number)}" for number in regimes] == plan["regime"].to_list()
    assert plan["regime"].value_counts(normalize=True)["proportion"].min() > 0.1


def test_duckdb_writes_the_same_file():
    SKUS.write_parquet("in.parquet")
    duckdb_file(Path("in.parquet"), Path("out.parquet"))
    theirs, ours = pl.read_parquet("out.parquet"), lotwise.optimize(SKUS)
    assert theirs.columns == ours.columns and theirs[:, -2:].rows() == ours[:, -2:].rows()
    assert theirs[:, :-2].to_numpy() == approx(ours[:, :-2].to_numpy(), rel=1e-11, abs=1e-9)


@pytest.mark.parametrize("name", GRID_PEERS)
def test_grid(name):
    axes = {
        "demand": np.linspace(501, 5000, 7),
        "unit_cost": np.linspace(10, 150, 90),
        "capacity": np.linspace(1, 400, 50),
    }
    ours = lotwise.sweep(axes, keep="summary", **data.constants_but(*axes)).row(0, named=True)
    expected = [ours[f"{m}_{figure}"] for m in RESULTS[:3] for figure in ("mean", "min", "max")]
    expected += [ours[f"share_T{n}"] * ours["count"] for n in range(1, 7)]
    assert GRID_PEERS[name](*axes.values())() == approx(expected, rel=1e-11)


@pytest.mark.parametrize("name", SCENARIO_PEERS)
def test_scenarios(name):
    ours = lotwise.sweep(
        {"supplier_credit_days": [10, 50]}, scale={"demand": [0.5, 2]}, catalogue=SKUS
    )
    theirs = SCENARIO_PEERS[name](SKUS, *ours[:, :2].to_numpy().T)()
    assert theirs == approx(
        ours["total_annual_cost", "rented_units", "renting_skus"].to_numpy(), rel=1e-11
    )
