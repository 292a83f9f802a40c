"""The `explain` job: everything that the engine can say about one SKU."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError, suggestion
from lotwise.features.detail.sensitivities_feature import (
    DERIVATIVE,
    ELASTICITY,
    sensitivity_columns,
    sensitivity_names,
)
from lotwise.features.forecast.forecast_feature import OwnDemandError, forecast_among
from lotwise.features.forecast.year_ahead import YearAhead, year_ahead
from lotwise.features.replay.replay_feature import replay_among, replay_batch, sales_among
from lotwise.files.table import Table, with_first_rows
from lotwise.kernel.loops.orders.best_orders import Solved, solve_rows
from lotwise.kernel.loops.orders.order_costs import price_orders
from lotwise.kernel.loops.orders.order_detail import Detail, detail_rows
from lotwise.kernel.model.row import LIMIT_SLOTS, NO_DEMAND, REGIMES
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.options import Options
from lotwise.parameters.binding.bind import bind
from lotwise.phrases import counted, number, shell_word
from lotwise.pipeline.output_columns import earlier_results
from lotwise.pipeline.plan_loop import BatchCallbacks, plan_table
from lotwise.pipeline.runners.runner import Runner
from lotwise.pipeline.settling import settle_planner, wanted_features, with_earlier_plan
from lotwise.pipeline.side_tables import has_side_tables, read_sides
from lotwise.pipeline.sinks import Sink
from lotwise.pipeline.sources import open_catalogue
from lotwise.pipeline.summary import remarks
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.feature import Feature
from lotwise.planning.feature_wording import Influence
from lotwise.planning.plan import PlannedBatch
from lotwise.planning.planner import Planner
from lotwise.planning.result_columns import as_series
from lotwise.planning.totals.batch_tallies import fault_at, warning_tally
from lotwise.tables.keys import Key, key_cells, key_text, missing_key

_MOST_KEYS_SUGGESTED_FROM = 5000
_REPLAYED_FIGURES = ("fill_rate", "cycle_service", "demand")


class StockOverTime(NamedTuple):
    """What a replay of one SKU found. The arrays are of the end of each day."""

    net_stock: Floats  # on hand, less back orders
    position: Floats  # with what is on order
    reorder_point: Floats
    max_stock: Floats
    first_date: np.datetime64 | None
    figures: dict[str, float | None]  # its fill rate, cycle service and demand for a year


@dataclass(frozen=True)
class Explanation:
    sku: str | None
    results: dict[str, Any]  # as `optimize` gives them, with detail and sensitivities
    inputs: Inputs
    detail: Detail
    free_regime: str | None  # that of the optimum without order limits
    influences: list[Influence]  # the largest first
    features: Sequence[Feature]
    notes: list[str] = field(default_factory=list)
    shared: dict[str, Any] = field(default_factory=dict)  # the summary of any step across SKUs
    forecast_words: str = ""
    stock: StockOverTime | None = None  # with a replay
    ahead: YearAhead | None = None  # with a forecast, and no replay

    def priced(self, qty: Floats) -> Solved:
        """The cycle, cost and regime of other order quantities."""
        return price_orders(self.inputs.take(np.zeros(len(qty), np.int64)), qty)


def _find_row(table: Table, key: Key, sku: str | None) -> tuple[int, list[str]]:
    """The SKU's position, and a note if it has several."""
    if sku is None:
        if table.rows != 1:
            raise InputError(
                f"{table.name} has {counted(table.rows, 'row')}. Choose one with --sku."
            )
        return 0, []
    if not key:
        raise missing_key(table)
    wanted = key_text(pl.Series([sku]))[0]
    first = None
    count = 0
    known: list[str] = []
    for first_row, batch in with_first_rows(table.batches(key)):
        keys = key_text(key_cells(batch, key))
        known = known or keys.drop_nulls().head(_MOST_KEYS_SUGGESTED_FROM).to_list()
        is_match = keys == wanted
        if len(key) > 1:  # its first column alone will do
            is_match |= key_text(batch[key[0]]) == wanted
        matches = is_match.arg_true()
        count += len(matches)
        if first is None and len(matches):
            first = first_row + matches[0]
    if first is None:
        message = f"No row of {table.name} has {sku!r} in column {' / '.join(key)!r}."
        message += suggestion(sku, known)
        raise InputError("\n".join([message, *table.notes]))
    if count == 1:
        return first, []
    note = f"{count} rows have this SKU. This is the first, row {table.row_number(first)}."
    if len(key) > 1:
        note += f" For another, give its whole key, as in --sku {shell_word(known[0])}."
    return first, [note]


def _influences(planner: Planner, best: Alternatives, results: dict[str, Any]) -> list[Influence]:
    if results["status"] != "ok":
        return []
    found = []
    for slot, name in sensitivity_names(planner.binding).items():
        values = best.list_price if slot == "unit_cost" else best.inputs.column(slot)
        derivative = results[DERIVATIVE + name]
        change = derivative * float(values[0]) if derivative else 0.0  # a value may be infinite
        if slot == "unit_cost":
            change += float(best.inputs.purchases[0])
        found.append(Influence(name, change / 100, results[ELASTICITY + name]))
    for feature in planner.features:
        found = feature.influences(found, best.inputs, results)
    found = [influence for influence in found if influence.cost_change]
    return sorted(found, key=lambda influence: -abs(influence.cost_change))


def _earlier_plan_notes(frame: pl.DataFrame, row: int, qty: float) -> list[str]:
    if not earlier_results(frame.columns):
        return []
    stored = frame["order_qty"].cast(pl.Float64, strict=False)[row]
    if stored is None or math.isclose(stored, qty, rel_tol=1e-6):
        return []
    return [
        f"The plan in this table orders {number(stored)}. It was made from other figures or "
        "options: give the same ones to have it explained."
    ]


def _stock_over_time(planner: Planner, batch: PlannedBatch, row: int) -> StockOverTime | None:
    if replay_among(planner.features) is None:
        return None
    replayed = replay_batch(planner, batch, traced_row=row)
    if replayed.is_new[row]:
        raise InputError("This SKU had no sale before --replay-from. Name a later day, or drop it.")
    outcome = replayed.planned
    if math.isnan(outcome.figures["demand"][row]):
        raise InputError(
            "The history has no known sales of this SKU, or ends before an order could arrive. "
            "Drop --history."
        )
    figures = {name: float(outcome.figures[name][row]) for name in _REPLAYED_FIGURES}
    known = {name: None if math.isnan(value) else value for name, value in figures.items()}
    net_stock, position = outcome.trace
    sales = sales_among(planner.features)
    assert outcome.rules is not None
    rules = outcome.rules[0, np.repeat(sales.plan_of_period, sales.period_days)]
    return StockOverTime(
        net_stock, position, rules["reorder_point"], rules["max_stock"], sales.first_date, known
    )


@np.errstate(all="ignore")
def _explain_if_here(
    wanted: int, place: str, planner: Planner, batch: PlannedBatch
) -> Explanation | None:
    """The row at `wanted`, if it is in this batch."""
    frame, plan, first_row = batch
    row = wanted - first_row
    if not 0 <= row < frame.height:
        return None
    if plan.solved.status[row] > NO_DEMAND:
        raise InputError(f"Cannot explain {place}: {fault_at(planner, batch, row)['reason']}.")

    best = plan.best.take(np.array([row]))
    for feature in planner.features:
        best = replace(best, inputs=feature.explained_inputs(best.inputs))
    results = {cells.name: cells[row] for cells in plan.series()}
    for name, column in sensitivity_columns(best, planner.binding, plan.candidates.solver).items():
        results[name] = as_series(name, column)[0]
    unlimited = best.inputs.without(*LIMIT_SLOTS)
    if unlimited.column("safety_stock")[0] < 0:  # which the model takes for invalid
        unlimited = unlimited.without("safety_stock")
    without_limits = solve_rows(unlimited)
    forecast = None if planner.options.replays else forecast_among(planner.features)
    return Explanation(
        sku=None,
        results=results,
        inputs=best.inputs,
        detail=detail_rows(best.inputs, best.solved.qty),
        free_regime=(*REGIMES, None)[without_limits.regime[0]],
        influences=_influences(planner, best, results),
        features=planner.features,
        notes=_earlier_plan_notes(frame, row, best.solved.qty[0]),
        stock=_stock_over_time(planner, batch, row),
        ahead=year_ahead(forecast, plan, row) if forecast else None,
    )


def _forecast_words(planner: Planner, about: dict[str, Any]) -> str:
    if "forecast" not in about:
        return ""
    if planner.options.replays:
        return f"The figures above are of the replay's first plan, on {about['history']['start']}."
    return str(about["forecast"]["words"])


def _settle(table: Table, options: Options) -> Planner:
    """A history is replayed if a flag asks for that, or if there is no demand to forecast."""
    if options.history is None:
        return settle_planner(table, options, read_sides(options, table))
    if not (options.replays or options.lost_sales or options.replay_from is not None):
        with suppress(OwnDemandError):
            return settle_planner(table, options, read_sides(options, table))
    options = options.for_replay()
    return settle_planner(table, options, read_sides(options, table))


def explain_sku(options: Options, source: Any = None, sku: object = None) -> Explanation:
    """The whole catalogue is planned, so that the order and the warnings are those of its plan."""
    options = replace(options, detail=True)
    name = None if sku is None else str(sku)
    if source is None:
        if options.history is not None:
            raise InputError(
                "--history needs a catalogue, whose keys name the SKUs. Name its file."
            )
        if sku is not None or has_side_tables(options):
            raise InputError("--sku, --offers and --join need a catalogue. Name its file.")
        bind(options, features=wanted_features(options))  # its errors speak of values, not columns
    with open_catalogue(pl.DataFrame({"row": [1]}) if source is None else source, options) as table:
        planner = _settle(table, with_earlier_plan(table, options))
        row, key_notes = _find_row(table, planner.key, name)
        place = "these parameters" if source is None else f"row {table.row_number(row)}"
        sink = Sink()
        callbacks = BatchCallbacks(partial(_explain_if_here, row, place), warning_tally)
        tally, decision = plan_table(table, planner, Runner(None), sink, callbacks)
        explained: Explanation = next(filter(None, sink.kept))
        about, warnings = remarks(table, planner, tally)
        return replace(
            explained,
            sku=name,
            notes=[*warnings, *key_notes, *explained.notes],
            shared=decision.summary if decision else {},
            forecast_words=_forecast_words(planner, about),
        )
