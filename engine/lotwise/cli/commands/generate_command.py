"""lotwise generate"""

from argparse import Namespace

from lotwise.cli.commands.printing import DONE, log
from lotwise.errors import InputError
from lotwise.jobs.generate_job import write_synthetic
from lotwise.options import Options
from lotwise.phrases import counted


def run(flags: Namespace, _options: Options) -> int:
    if min(flags.rows, flags.seed) < 0:
        raise InputError("--rows and --seed must be 0 or more.")
    write_synthetic(flags.rows, flags.seed, flags.output)
    log.info("Wrote %s to %s", counted(flags.rows, "synthetic row"), flags.output)
    return DONE
