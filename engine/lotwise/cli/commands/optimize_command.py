"""lotwise optimize"""

from argparse import Namespace

from lotwise.cli.commands.printing import exit_code, report_writer, show
from lotwise.options import Options
from lotwise.reports.pages.plan_page import report_html
from lotwise.reports.planning_run import run_plan
from lotwise.reports.terminal import preview_lines, summary_lines


def run(flags: Namespace, options: Options) -> int:
    with report_writer(options, report_html) as write_report:
        outcome = run_plan(flags.input, options, write_report)
    summary = outcome.summary
    preview = preview_lines(outcome)
    show(
        flags,
        options,
        summary.warnings,
        as_json=lambda: summary,
        as_lines=lambda: preview + summary_lines(summary, outcome.features),
    )
    return exit_code(summary)
