"""Fail, rather than hang, in a forked child whose parent had started Polars' threads."""

import os
from contextlib import suppress
from pathlib import Path

from lotwise.errors import InputError

_polars_owner: int | None = None


def _note_polars_threads() -> None:
    global _polars_owner
    with suppress(OSError):  # no /proc, or a thread that has just ended
        names = (path.read_text() for path in Path("/proc/self/task").glob("*/comm"))
        if _polars_owner is None and any(
            name.startswith(("polars", "async-executor")) for name in names
        ):
            _polars_owner = os.getpid()


def is_polars_usable() -> bool:
    return _polars_owner in (None, os.getpid())


def check_polars_usable() -> None:
    if not is_polars_usable():
        raise InputError(
            "This job needs Polars' threads, which do not survive a fork. Start child processes "
            'with multiprocessing.get_context("spawn").'
        )


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_note_polars_threads)
