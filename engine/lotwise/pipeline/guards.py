"""What stops a job before it can lose something."""

import os
from typing import Any

from lotwise.errors import InputError
from lotwise.files.columnar.lake_folders import check_writes_outside_lake
from lotwise.files.storage import (
    checked_path,
    entry_of,
    full_path,
    is_path,
    kind_of,
    lies_within,
    same_place,
)
from lotwise.files.table import Table
from lotwise.options import FLAGS, Options
from lotwise.pipeline.summary import with_row_numbers
from lotwise.planning.checks.faults import refusal
from lotwise.planning.totals.tally import Tally

_NOUNS = {"join": "joined table", "scenarios": "scenario table"}


def check_resume(options: Options, has_rows: bool = True) -> None:
    if options.resume and not (options.cluster is not None and options.output and has_rows):
        raise InputError(
            "--resume completes the folder of rows that a cluster run began. "
            "Add --cluster and -o FOLDER, or drop --resume."
        )


def _named_files(options: Options, role: str) -> list[tuple[str, str]]:
    """The options that name an "input" or an "output", each with its full path."""
    files = []
    for name, flag in FLAGS.items():
        if flag.file != role:
            continue
        value = getattr(options, name)
        paths = value if type(value) is list else [value]
        files += [(name, full_path(checked_path(path))) for path in paths if is_path(path)]
    return files


def check_files_distinct(options: Options) -> None:
    """No output may be another output, or a file that an option names, or in a lake table."""
    earlier = _named_files(options, "input")
    for name, target in _named_files(options, "output"):
        for other, path in earlier:
            if same_place(target, path):
                shown = getattr(options, name)
                lost = _NOUNS.get(other, other)
                raise InputError(
                    f"Writing over {shown} would lose the {lost}. Name another {name}."
                )
        is_folder = name == "output" and options.cluster is not None
        folder = target if is_folder else os.path.dirname(target)
        check_writes_outside_lake(getattr(options, name), folder)
        earlier.append((name, target))


def check_nothing_lost(options: Options, source: Any, table: Table, what: str, kept: bool) -> None:
    """Only the output may replace an input, and only as one file with all its rows `kept`."""
    if not is_path(source):
        return
    source = full_path(checked_path(source))
    files = [full_path(file.path) for file in table.files]
    for name, target in _named_files(options, "output"):
        shown = getattr(options, name)
        is_source = same_place(target, source)
        if is_source and not (kept and name == "output" and table.sheet_count < 2):
            lost = "its other sheets" if table.sheet_count > 1 else what
            raise InputError(f"Writing over {shown} would lose {lost}. Name another {name}.")
        holds_input = any(lies_within(f, target) for f in files)
        if holds_input or (name == "output" and lies_within(target, source)):
            raise InputError(
                f"The input and the output {shown} lie one inside the other. Write elsewhere."
            )
        if not is_source and any(same_place(target, file) for file in files):
            raise InputError(f"{shown} is a part of the input. Name another {name}.")


def _changed(name: str) -> InputError:
    return InputError(f"{name} changed while it was being read. Run the job again.")


def check_unchanged(table: Table) -> None:
    """A table is read more than once, so a file that is replaced meanwhile would give a mixture."""
    for file in table.files:
        if kind_of(file.path) is None or entry_of(file.path) != file:
            raise _changed(file.path)


def check_row_count(table: Table, rows: int) -> None:
    if rows != table.rows:
        raise _changed(table.name)


def stop_if_invalid(tally: Tally, table: Table, options: Options) -> None:
    if tally.faults and options.on_invalid == "fail":
        raise refusal(with_row_numbers(tally.faults, table)[0])
