"""lotwise demand"""

from argparse import Namespace

from lotwise.cli.commands.printing import exit_code, show
from lotwise.jobs.demand_job import run_demand
from lotwise.options import Options
from lotwise.reports.terminal import demand_lines


def run(flags: Namespace, options: Options) -> int:
    result, summary = run_demand(flags.input, options)
    show(
        flags,
        options,
        summary.warnings,
        as_json=lambda: summary,
        as_lines=lambda: demand_lines(result, summary, bool(options.output)),
    )
    return exit_code(summary)
