"""What stops a job before it can lose something."""

from typing import Any

from lotwise.errors import InputError
from lotwise.files.storage import checked_path, full_path, is_path
from lotwise.files.table import Table
from lotwise.options import Options
from lotwise.pipeline.summary import located
from lotwise.planning.faults import refusal
from lotwise.planning.tally import Tally


def check_resume(options: Options, has_rows: bool = True) -> None:
    if options.resume and not (options.cluster is not None and options.output and has_rows):
        raise InputError(
            "--resume completes the folder of rows that a cluster run began. "
            "Add --cluster and -o FOLDER, or drop --resume."
        )


def check_nothing_lost(options: Options, source: Any, table: Table, what: str, kept: bool) -> None:
    """An output may replace an input only as one file in which all that input's rows are `kept`."""
    if not is_path(source) or options.output is None:
        return
    output = checked_path(options.output)
    source, target = full_path(checked_path(source)), full_path(output)
    if source == target and (not kept or table.sheet_count > 1):
        lost = "its other sheets" if table.sheet_count > 1 else what
        raise InputError(f"Writing over {output} would lose {lost}. Name another output.")
    if target.startswith(source + "/") or any(p.startswith(target + "/") for p in table.paths):
        raise InputError(
            f"The input and the output {output} lie one inside the other. Write elsewhere."
        )
    if target != source and target in table.paths:
        raise InputError(f"{output} is a part of the input. Name another output.")


def stop_if_invalid(tally: Tally, table: Table, options: Options) -> None:
    if tally.faults and options.on_invalid == "fail":
        raise refusal(located(tally.faults, table)[0])
