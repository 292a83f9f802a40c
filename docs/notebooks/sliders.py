"""Sliders over a million synthetic SKUs. Open it with `marimo run docs/notebooks/sliders.py`."""

import marimo

app = marimo.App(app_title="What if")

with app.setup:
    import subprocess
    import sys
    import tempfile

    import marimo as mo
    import polars as pl

    import lotwise


@app.cell
def _():
    with tempfile.TemporaryDirectory() as _folder:
        _path = f"{_folder}/catalogue.parquet"
        _generate = ["generate", "--rows", "1000000", "-o", _path]
        subprocess.run([sys.executable, "-m", "lotwise", *_generate], check=True)
        catalogue = pl.read_parquet(_path)
    return (catalogue,)


@app.cell
def _():
    _shown = {"show_value": True, "full_width": True}
    credit = mo.ui.slider(0, 120, 5, value=60, label="Supplier credit (days)", **_shown)
    demand = mo.ui.slider(50, 150, 5, value=100, label="Demand (% of today's)", **_shown)
    space = mo.ui.slider(0, 300, 10, value=100, label="Own space (% of today's)", **_shown)
    mo.vstack([mo.md("# What if, for a million synthetic SKUs"), credit, demand, space])
    return credit, demand, space


@app.cell
def _(catalogue, credit, demand, space):
    totals = lotwise.sweep(
        vary={"supplier_credit_days": range(0, 121, 5)},
        scale={"demand": [demand.value / 100], "capacity": [space.value / 100]},
        catalogue=catalogue,
    )
    chosen = totals.filter(supplier_credit_days=credit.value).row(0, named=True)
    return chosen, totals


@app.cell
def _(chosen, totals):
    figure = lotwise.plots.sweep(totals)
    for _panel in figure.axes:
        _panel.axvline(chosen["supplier_credit_days"], color="#D55E00")
    _answer = (
        f"A year's cost changes by **{chosen['change_from_today']:+,.0f}** from today's, "
        f"and **{chosen['renting_skus']:,}** SKUs rent space."
    )
    mo.vstack([mo.md(_answer), figure])
    return (figure,)


if __name__ == "__main__":
    app.run()
