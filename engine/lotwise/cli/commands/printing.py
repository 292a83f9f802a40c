"""How every command shows its result."""

import json
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from lotwise.files.replacing import replacing
from lotwise.files.storage import checked_path
from lotwise.options import Options
from lotwise.pipeline.summary import Summary
from lotwise.reports.pages.rendering import check_report

log = logging.getLogger("lotwise")

Result = TypeVar("Result")

DONE = 0
SOME_INVALID = 3


def exit_code(summary: Summary) -> int:
    unreadable_sales = summary.get("history", {}).get("invalid_rows")
    return SOME_INVALID if summary.invalid_rows or unreadable_sales else DONE


def show(
    flags: Namespace,
    options: Options,
    warnings: Iterable[str],
    *,
    as_json: Callable[[], object],
    as_lines: Callable[[], Iterable[str]],
) -> None:
    """Print the warnings, the result and the files written. Only one form of the result is made."""
    for warning in warnings:
        log.warning("%s", warning)
    text = json.dumps(as_json(), indent=2, allow_nan=False) if flags.json else "\n".join(as_lines())
    try:
        print(text, flush=True)
    except BrokenPipeError:  # the reader has seen enough, and the job is done all the same
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    for path in (options.output, options.orders, options.report, options.plot):
        if path:
            log.info("Wrote %s", path)


@contextmanager
def report_writer(
    options: Options, as_html: Callable[[Result], str]
) -> Iterator[Callable[[Result], None] | None]:
    """Give a function that writes the report, if any. It is kept only if all ends well."""
    if not options.report:
        yield None
        return
    path = checked_path(options.report)
    check_report(path)
    with replacing(path) as page:

        def write(result: Result) -> None:
            Path(page).write_text(as_html(result), encoding="utf-8")

        yield write
