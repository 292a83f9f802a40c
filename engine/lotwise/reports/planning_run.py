"""Plan a catalogue, and write its orders if they are wanted."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from lotwise.jobs.optimize_job import Outcome, run_catalogue
from lotwise.options import Options


def run_plan(
    source: Any, options: Options, before_commit: Callable[[Outcome], None] | None = None
) -> Outcome:
    run = run_catalogue
    if options.orders is not None:
        run = import_module("lotwise.reports.orders.order_files").run_with_orders
    return run(source, options, before_commit)
