"""The parts that make up each scenario's change, for a sweep with --detail."""

import numpy as np
import polars as pl

from lotwise.reports.charts.bars import (
    Bars,
    add_legend,
    add_note,
    bar_panels,
    cut_long_bars,
    draw_bars,
    short_label,
)
from lotwise.reports.charts.canvas import Figure
from lotwise.reports.charts.chart_words import VALUE_WORDS
from lotwise.reports.scenarios.cost_changes import part_effects
from lotwise.reports.scenarios.scenario_words import deciding_column, scenario_words, spec_of

_MOST_SCENARIOS = 4


def parts_figure(totals: pl.DataFrame) -> Figure:
    """Any groups of SKUs are added up. Of many scenarios, those that change most are drawn."""
    keys = totals.columns[: totals.columns.index("total_annual_cost")]
    labels = [key for key in keys if key == "scenario" or spec_of(key)]
    figure_name = deciding_column(totals)
    effects = [*part_effects(totals), pl.col(figure_name).alias("All together")]
    scenarios = totals.group_by(labels, maintain_order=True).agg(each.sum() for each in effects)
    top = scenarios
    if scenarios.height > _MOST_SCENARIOS:
        top = scenarios.top_k(_MOST_SCENARIOS, by=pl.col("All together").abs())
    *parts, whole = top.columns[len(labels) :]
    sizes = {name: float(abs(top[name].to_numpy()).max()) for name in parts}
    shown = [*sorted((n for n in parts if sizes[n] >= 0.005), key=lambda n: -sizes[n]), whole]
    figure, (panel,) = bar_panels(1, shown, max(top.height / 2, 1))
    bars = []
    for row in top.iter_rows(named=True):
        words = scenario_words(row, ["scenario"] if "scenario" in labels else labels)
        lengths = np.array([row[name] for name in shown])
        bars.append(Bars(short_label(words.rstrip(",")), np.arange(len(shown)), lengths))
    draw_bars(panel, bars)
    cut_long_bars(figure, panel)
    panel.set(xlabel=VALUE_WORDS[figure_name])
    add_legend(figure, panel)
    if top.height < scenarios.height:
        add_note(figure, f"The {top.height} largest of {scenarios.height:,} scenarios.")
    return figure
