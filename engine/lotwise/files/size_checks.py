"""Refuse at once what cannot fit in memory or on the disk."""

import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from lotwise.errors import InputError
from lotwise.files.storage import is_remote
from lotwise.files.writing import table_writer

_MOST_BYTES_PER_ROW = 600
_BYTES_ALWAYS_FREE = 2**24
_USABLE_SHARE = 0.8  # of the free memory


def _size(count: float) -> str:
    return f"{count / 1e12:,.1f} TB" if count >= 1e12 else f"{count / 1e9:,.1f} GB"


def available_memory() -> float:
    """The least that the system and any container allow."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        meminfo = Path("/proc/meminfo").read_text()
        limits += [1024 * int(kb) for kb in re.findall(r"MemAvailable:\s*(\d+)", meminfo)]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def check_memory(rows: int, bytes_per_row: int, cure: str) -> None:
    needed = rows * bytes_per_row
    if needed <= _BYTES_ALWAYS_FREE:
        return
    free = available_memory()
    if needed > _USABLE_SHARE * free:
        raise InputError(
            f"{rows:,} rows need about {_size(needed)} of memory, and {_size(free)} is free. {cure}"
        )


def check_disk(
    path: str, rows: int, sample: Callable[[], pl.DataFrame], suffix: str, cure: str
) -> None:
    """Where it might not fit, measure the size of a row on a sample."""
    if is_remote(path):
        return
    existing = next(folder for folder in Path(path).resolve().parents if folder.exists())
    free = shutil.disk_usage(existing).free
    if rows * _MOST_BYTES_PER_ROW < free:
        return
    with TemporaryDirectory(prefix="lotwise-") as folder:
        trial = os.path.join(folder, "sample" + suffix)
        frame = sample()
        with table_writer(trial, frame.schema, {}) as write:
            write(frame)
        needed = os.path.getsize(trial) / frame.height * rows
    if needed > free:
        raise InputError(
            f"{rows:,} rows need about {_size(needed)} on disk, and {_size(free)} is free. {cure}"
        )
