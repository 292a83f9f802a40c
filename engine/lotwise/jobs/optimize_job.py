"""The `optimize` job: plan a catalogue, write the plan, and sum it up."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import polars as pl

from lotwise.files.storage import checked_path
from lotwise.files.table import Table
from lotwise.files.writing import check_output
from lotwise.options import Options
from lotwise.pipeline.guards import check_resume
from lotwise.pipeline.output_columns import earlier_results
from lotwise.pipeline.plan_loop import ROWS_AND_SUMMARY, BatchCallbacks, empty_plan, plan_table
from lotwise.pipeline.repeated_keys import RepeatedKeys
from lotwise.pipeline.runners.cluster import require_splittable, runner_for
from lotwise.pipeline.settling import settle_planner, side_digests
from lotwise.pipeline.side_tables import read_sides
from lotwise.pipeline.sink_choice import choose_sink
from lotwise.pipeline.sinks import PreviewSink, Sink
from lotwise.pipeline.sources import open_catalogue
from lotwise.pipeline.summary import Summary, summarise, with_row_numbers
from lotwise.planning.checks.counted_twice import orders_today, same_demand_notes
from lotwise.planning.feature import Feature
from lotwise.planning.plan import PlannedBatch
from lotwise.planning.planner import Planner
from lotwise.planning.totals.batch_tallies import full_tally
from lotwise.planning.totals.tally import Tally
from lotwise.progress import progress
from lotwise.tables.keys import Key


@dataclass(frozen=True)
class Outcome:
    """A finished job, with what the command line and the report need beyond the summary."""

    summary: Summary
    tally: Tally  # with the rows of its rankings numbered as in the user's editor
    features: Sequence[Feature]
    preview: pl.DataFrame
    key: Key
    source: str
    page_values: dict[str, Any]  # from any step across SKUs
    orders: Any  # with --orders, an `OrderBook`


def _showing_keys_to(keys: RepeatedKeys) -> BatchCallbacks:
    def tally(planner: Planner, batch: PlannedBatch) -> Tally:
        keys.see(batch.frame, batch.plan.inputs.column("demand"))
        return full_tally(planner, batch)

    return ROWS_AND_SUMMARY._replace(tally=tally)


def _plan_sink(options: Options, table: Table, planner: Planner) -> Sink:
    settings = options.settings()
    if options.cluster is not None:  # as format 1 of a folder records them
        settings |= {"offers": options.offers is not None, "report": bool(options.report)}
    joined_headers = [header for join in planner.joins for header in join.headers]
    keeps_every_column = not earlier_results([*table.headers, *joined_headers])
    return choose_sink(
        options,
        table.rows,
        settings,
        folder_inputs=lambda: [require_splittable(table).state(), *side_digests(planner)],
        in_memory=PreviewSink,
        extends=table if keeps_every_column else None,
        source=table,
    )


def run_catalogue(
    source: Any, options: Options, before_commit: Callable[[Outcome], None] | None = None
) -> Outcome:
    """`before_commit` runs while a failure can still leave the output unwritten."""
    check_resume(options)
    output_file = None
    if options.output is not None and options.cluster is None:
        output_file = checked_path(options.output)
        check_output(output_file)
    # The sink commits last, once the input is known to have stayed as it was.
    with ExitStack() as commit_last, open_catalogue(source, options, output_file) as table:
        sides = read_sides(options, table)
        planner = settle_planner(table, options, sides)
        sink = _plan_sink(options, table, planner)
        no_rows, tally = empty_plan(planner, table.schema)
        commit_last.enter_context(sink.opened(no_rows.schema))

        keys = RepeatedKeys(table, planner.key)
        # Workers cannot show their keys, and a resumed run does not plan every part.
        callbacks = _showing_keys_to(keys) if options.cluster is None else ROWS_AND_SUMMARY
        order_sink = None
        if options.orders is not None:
            ordering = import_module("lotwise.jobs.order_sink")
            order_sink = ordering.OrderSink(sink, planner, table, options.cluster is not None)
            callbacks = callbacks._replace(rows=ordering.rows_and_lines)
        with runner_for(options, table) as runner, progress(table.rows, "rows") as advance:
            first_sink = order_sink or sink
            planned, decision = plan_table(table, planner, runner, first_sink, callbacks, advance)
        tally.add(planned)
        orders = order_sink.decide() if order_sink else None

        for ranking in tally.rankings.values():
            ranking.lines[:] = with_row_numbers(ranking.lines, table)
        decided = decision.summary if decision else {}
        summary = summarise(table, planner, tally, decided, keys.count())
        if orders:
            ordering.add_orders(summary, orders)
        is_checked = orders_today(planner.binding)  # before the plan was made
        if summary.repeated_keys and not is_checked:
            count = keys.count_with_same_demand()
            notes = same_demand_notes(sides.onto(table), planner.key, planner.binding, count=count)
            summary.warnings.extend(notes)
        outcome = Outcome(
            summary=summary,
            tally=tally,
            features=planner.features,
            preview=pl.concat([no_rows, *sink.kept]),
            key=planner.key,
            source=table.name,
            page_values=decision.page_values if decision else {},
            orders=orders,
        )
        if before_commit:
            before_commit(outcome)
    return outcome
