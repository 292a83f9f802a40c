"""The notebook runs, and what it shows follows its sliders."""

import runpy
from types import SimpleNamespace

import polars as pl
import pytest

import lotwise
from tests.support import ROOT


def test_the_result_is_that_of_planning_the_changed_catalogue():
    app = runpy.run_path(str(ROOT / "docs" / "notebooks" / "sliders.py"))["app"]
    _, first = app.run()
    catalogue = first["catalogue"]
    assert catalogue.height == 1_000_000 and first["chosen"]["supplier_credit_days"] == 60
    sliders = {"credit": 90, "demand": 70, "space": 200}
    moved = {name: SimpleNamespace(value=value) for name, value in sliders.items()}
    _, second = app.run(defs=moved | {"catalogue": catalogue})
    changed = catalogue.with_columns(
        pl.col("demand") * 0.7, pl.col("capacity") * 2, supplier_credit_days=90
    )
    cost = lotwise.optimize(changed)["annual_cost"].sum()
    assert second["chosen"]["total_annual_cost"] == pytest.approx(cost)
    assert second["figure"].axes[0].lines[-1].get_xdata()[0] == 90
