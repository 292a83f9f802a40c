"""lotwise replay"""

from argparse import Namespace

from lotwise.cli.commands.printing import exit_code, report_writer, show
from lotwise.jobs.replay_job import run_replay
from lotwise.options import Options
from lotwise.reports.pages.replay_page import replay_html
from lotwise.reports.replay_text import replay_lines


def run(flags: Namespace, options: Options) -> int:
    with report_writer(options, replay_html) as write_report:
        summary = run_replay(flags.input, options, write_report).summary
    show(
        flags,
        options,
        summary.warnings,
        as_json=lambda: summary,
        as_lines=lambda: replay_lines(summary),
    )
    return exit_code(summary)
