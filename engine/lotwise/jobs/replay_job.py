"""The `replay` job: plan a catalogue, follow the plan through a history, and compare."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise import __version__
from lotwise.errors import InputError
from lotwise.features.forecast.forecast_feature import forecast_among
from lotwise.features.reorder.reorder_feature import service_terms
from lotwise.features.replay.cover_rule import CoverRule, Trial
from lotwise.features.replay.replay_batch import ReplayedBatch, terms_of
from lotwise.features.replay.replay_feature import replay_batch, sales_among
from lotwise.features.replay.replay_notes import (
    earlier_plan_notes,
    replay_notes,
)
from lotwise.features.replay.replay_totals import (
    CURRENT,
    HAPPENED,
    PROMISED,
    Side,
    result_columns,
    shortfalls,
    sides_at_levels,
    sides_of,
    totals_of,
    was_replayed,
)
from lotwise.files.storage import checked_path
from lotwise.files.table import Table
from lotwise.files.writing import check_output
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.tiles.inputs import Floats
from lotwise.options import Options, as_flag
from lotwise.parameters.statuses import ALL_STATUSES
from lotwise.phrases import counted, money, plain
from lotwise.pipeline.output_columns import earlier_results, with_results
from lotwise.pipeline.plan_loop import BatchCallbacks, plan_table, write_planned
from lotwise.pipeline.runners.cluster import runner_for
from lotwise.pipeline.settling import settle_planner, with_earlier_plan
from lotwise.pipeline.side_tables import read_sides
from lotwise.pipeline.sink_choice import choose_sink
from lotwise.pipeline.sinks import Sink
from lotwise.pipeline.sources import open_catalogue
from lotwise.pipeline.summary import Summary, parameter_sources, remarks, with_row_numbers
from lotwise.planning.plan import PlannedBatch
from lotwise.planning.planner import Planner
from lotwise.planning.result_columns import as_series
from lotwise.planning.totals.batch_tallies import warning_tally
from lotwise.planning.totals.listed_rows import largest_rows, name_row
from lotwise.planning.totals.tally import Tally
from lotwise.progress import progress
from lotwise.tables.key_words import first_keys, near_match_cure
from lotwise.tables.keys import Key, key_cells

_SHOWN_MISSES = 20
_SKU_DAYS_IN_A_PIECE = 5_000_000
_FEWEST_PIECE_ROWS = 2048  # so that a small catalogue is planned whole, as `optimize` plans it
_MOST_PIECE_ROWS = 2**16
_PLAN_COLUMNS = ("order_qty", "reorder_point", "max_stock", "status")
_CURVE_LEVELS = (0.8, 0.9, 0.95, 0.98, 0.99)
_CURVE_COVERS = (0.25, 0.4, 0.55, 0.7, 0.85, 1.0, 1.2, 1.45, 1.75)  # times the tuned one


@dataclass(frozen=True)
class Replayed:
    summary: Summary
    source: str
    # For a report: fill rates and stock values, of the plan at other levels and of the cover rule.
    plan_curve: dict[float, tuple[float, float]]
    cover_curve: list[tuple[float, float]]


class _Piece(NamedTuple):
    frame: pl.DataFrame
    plan_columns: pl.DataFrame
    replayed: ReplayedBatch


def _replay_piece(levels: Sequence[float], planner: Planner, batch: PlannedBatch) -> _Piece:
    columns = [as_series(name, batch.plan.columns[name]) for name in _PLAN_COLUMNS]
    return _Piece(batch.frame, pl.DataFrame(columns), replay_batch(planner, batch, None, levels))


def _replay_table(
    table: Table, planner: Planner, options: Options, levels: Sequence[float]
) -> tuple[list[_Piece], Tally]:
    days = sales_among(planner.features).days
    sink = Sink()
    piece_rows = min(max(_SKU_DAYS_IN_A_PIECE // days, _FEWEST_PIECE_ROWS), _MOST_PIECE_ROWS)
    with runner_for(options, table) as runner, progress(table.rows * days, "SKU-days") as advance:
        tally, _ = plan_table(
            table,
            planner,
            runner,
            sink,
            BatchCallbacks(partial(_replay_piece, levels), warning_tally),
            lambda rows: advance(rows * days),
            piece_rows,
        )
    return sink.kept, tally


def _misses(
    frame: pl.DataFrame, key: Key, sides: Mapping[str, Side], amounts: Floats, table: Table
) -> list[dict[str, Any]]:
    """The SKUs that fell furthest short of their promise."""
    misses = []
    for row in largest_rows(amounts, _SHOWN_MISSES):
        figures = {
            "shortfall": amounts[row],
            "fill_rate": sides[HAPPENED]["fill_rate"][row],
            "promised_fill_rate": sides[PROMISED]["fill_rate"][row],
            "demand": sides[PROMISED]["demand"][row],
            "replayed_demand": sides[HAPPENED]["demand"][row],
        }
        known = {name: None if np.isnan(value) else plain(value) for name, value in figures.items()}
        misses.append(name_row(frame, key, row) | known)
    return with_row_numbers(misses, table)


def _comparison(sides: Mapping[str, Side], unit_cost: Floats | None) -> dict[str, Any]:
    """The summary's totals. Today's are of the SKUs that have a min/max today."""
    replayed = was_replayed(sides[HAPPENED])
    totals: dict[str, Any] = {"replayed_rows": int(replayed.sum())}
    for prefix, side in sides.items():
        rows = was_replayed(side) if prefix == CURRENT else replayed
        totals |= {prefix + name: each for name, each in totals_of(side, rows, unit_cost).items()}
    if CURRENT in sides:
        compared = was_replayed(sides[CURRENT])
        totals["compared_rows"] = int(compared.sum())
        totals["plan_on_compared_rows"] = totals_of(sides[HAPPENED], compared, unit_cost)
    return totals


def _summary(
    table: Table,
    planner: Planner,
    tally: Tally,
    pieces: Sequence[_Piece],
    sides: Mapping[str, Side],
    frame: pl.DataFrame,
    cover: Trial | None,
) -> Summary:
    sales = sales_among(planner.features)
    keys = key_cells(frame, planner.key)
    sales_rows = np.concatenate([piece.replayed.sales_rows for piece in pieces])
    known = sales.keys.keys
    if (sales_rows == ABSENT).all():
        cure = near_match_cure(keys, known) or "Name the column that they share with --key."
        raise InputError(
            f"No SKU of {table.name} is in the history. It has {first_keys(keys)}, and the "
            f"history has {first_keys(known)}. {cure}"
        )
    batches = [piece.replayed for piece in pieces]
    if not was_replayed(sides[HAPPENED]).any() and any(each.is_brief.any() for each in batches):
        raise InputError(
            f"The replay has {counted(sales.days, 'day')}, so it ends before any order "
            "could arrive. Give a longer history, or an earlier --replay-from."
        )
    about_tables, notes = remarks(table, planner, tally)
    notes += replay_notes(keys, known, batches, sides)
    if earlier_results(table.headers):
        notes += earlier_plan_notes(frame, pl.concat([piece.plan_columns for piece in pieces]))
    unit_cost = sides[PROMISED]["unit_cost"] if "unit_cost" in planner.binding.feeds else None
    totals = _comparison(sides, unit_cost)
    budget = planner.options.budget
    if budget is not None and totals["stock_value"] > 1.1 * budget:
        notes.append(
            f"The mean stock was {money(totals['stock_value'])}, over the budget of "
            f"{money(budget)}. The budget is shared out once, for the first plan's demand."
        )
    return Summary(
        lotwise_version=__version__,
        rows=tally.rows,
        invalid_rows=tally.invalid_rows,
        **totals,
        cover_rule_stock_value=cover.stock_value if cover else None,
        cover_rule_weeks=cover.cover_days / 7 if cover else None,
        **service_terms(planner.options, planner.binding),
        joint=list(planner.options.joint),
        lost_sales=planner.options.lost_sales,
        largest_misses=_misses(frame, planner.key, sides, shortfalls(sides, unit_cost), table),
        rows_by_status={
            name: tally.statuses[name] for name in ALL_STATUSES if tally.statuses[name]
        },
        parameters=parameter_sources(planner.binding),
        defaults=dict(planner.binding.defaults),
        first_invalid_rows=with_row_numbers(tally.faults, table),
        **about_tables,
        warnings=notes,
    )


def _plan_curve(
    batches: Sequence[ReplayedBatch], levels: Sequence[float], unit_cost: Floats
) -> dict[float, tuple[float, float]]:
    curve = {}
    for level, side in zip(levels, sides_at_levels(batches), strict=True):
        totals = totals_of(side, was_replayed(side), unit_cost)
        if totals["fill_rate"] is not None:
            curve[level] = (totals["fill_rate"], totals["stock_value"])
    return curve


def _cover_curve(rule: CoverRule, tuned: Trial) -> list[tuple[float, float]]:
    trials = [rule.trial(share * max(tuned.cover_days, 7.0)) for share in _CURVE_COVERS]
    return [(trial.fill_rate, trial.stock_value) for trial in trials]


def _settle(table: Table, options: Options) -> Planner:
    given = options.for_replay()
    planning = replace(with_earlier_plan(table, given), report=None)  # it is not a plan's
    planner = settle_planner(table, planning, read_sides(planning, table))
    unused = [name for name in ("replan_every", "category") if getattr(options, name)]
    if unused and not forecast_among(planner.features):
        table.notes.append(
            f"The catalogue gives its own demand, so it is planned once, and {as_flag(unused[0])} "
            "has no effect. To forecast from the sales, drop that demand, or --ignore it."
        )
    return planner


def run_replay(
    source: Any, options: Options, before_commit: Callable[[Replayed], None] | None = None
) -> Replayed:
    """All rows come to this process, since a group's purchase orders depend on all its SKUs.

    `before_commit` runs while a failure can still leave the output unwritten.
    """
    if options.history is None:
        raise InputError("A replay needs the sales to follow. Name their file with --history.")
    if options.output is not None and options.cluster is None:
        check_output(checked_path(options.output))
    with ExitStack() as commit_last, open_catalogue(source, options) as table:
        if not table.rows:
            raise InputError(f"{table.name} has no SKUs to replay. Export it again.")
        planner = _settle(table, options)
        sink = choose_sink(options, table.rows, options.settings())
        has_prices = "unit_cost" in planner.binding.feeds
        draws_curve = options.report and has_prices and "service_level" in planner.binding.feeds
        levels = _CURVE_LEVELS if draws_curve else ()
        pieces, tally = _replay_table(table, planner, options, levels)

        batches = [piece.replayed for piece in pieces]
        sales = sales_among(planner.features)
        sides = sides_of(batches, sales.days)
        cover = None
        cover_curve = []
        if has_prices:
            forecast = forecast_among(planner.features)
            rule = CoverRule(batches, sides, sales, forecast, terms_of(options))
            cover = rule.tuned()
            if cover and options.report:
                cover_curve = _cover_curve(rule, cover)
        frame = pl.concat([piece.frame for piece in pieces])
        summary = _summary(table, planner, tally, pieces, sides, frame, cover)
        results = result_columns(sides, has_prices)
        results += pl.concat([piece.plan_columns for piece in pieces]).get_columns()
        rows = with_results(frame, results)
        commit_last.enter_context(sink.opened(rows.schema))
        write_planned(sink, [rows])
        plan_curve = _plan_curve(batches, levels, sides[PROMISED]["unit_cost"])
        replayed = Replayed(summary, table.name, plan_curve, cover_curve)
        if before_commit:
            before_commit(replayed)
    return replayed
