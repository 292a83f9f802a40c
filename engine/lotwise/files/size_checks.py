"""Refuse at once what cannot fit in memory or on the disk."""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

import polars as pl

from lotwise.errors import InputError
from lotwise.files.storage import is_remote
from lotwise.files.writing import table_writer

_MOST_BYTES_PER_ROW = 600
_BYTES_ALWAYS_FREE = 2**24
_USABLE_SHARE = 0.8  # of the free memory
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
# For each version of control groups: its folder, its limit, and its figure for the memory in use.
_CGROUP_FILES = (("", "memory.max", "anon"), ("memory", "memory.limit_in_bytes", "total_rss"))


def _size(count: float) -> str:
    return f"{count / 1e12:,.1f} TB" if count >= 1e12 else f"{count / 1e9:,.1f} GB"


def _proc_bytes(path: str, name: str) -> list[int]:
    """A figure that Linux gives in kB; none on other systems."""
    with suppress(OSError):
        return [1024 * int(kb) for kb in re.findall(rf"{name}:\s*(\d+)", Path(path).read_text())]
    return []


def _left_to_process() -> Iterator[float]:
    """Under `ulimit -v` and `ulimit -d`."""
    with suppress(ImportError):
        resource = import_module("resource")
        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                yield limit - sum(_proc_bytes("/proc/self/status", used))


def _left_to_container() -> Iterator[float]:
    """In this process's control group and those above it. Cached files count as free."""
    groups = ["/"]
    with suppress(OSError):
        groups += re.findall(r"(?m)^\d+:(?:memory)?:(.*)$", _OWN_CGROUPS.read_text())
    levels = {
        str(each).lstrip("/") for own in map(PurePath, groups) for each in (own, *own.parents)
    }
    for level in levels:
        for folder, limit, used in _CGROUP_FILES:
            with suppress(OSError, ValueError):
                files = _CGROUPS / folder / level
                most = int((files / limit).read_text())
                taken = re.search(rf"(?m)^{used} (\d+)", (files / "memory.stat").read_text())
                yield most - (int(taken[1]) if taken else 0)


def available_memory() -> float:
    """The least that the system, any container and this process's own limits allow."""
    limits = [float("inf"), *_proc_bytes("/proc/meminfo", "MemAvailable")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return max(min(*limits, *_left_to_process(), *_left_to_container(), float("inf")), 0)


def check_memory(rows: int, bytes_per_row: int, cure: str, what: str = "") -> None:
    """`what` stands for "so many rows" in the message."""
    needed = rows * bytes_per_row
    if needed <= _BYTES_ALWAYS_FREE:
        return
    free = available_memory()
    if needed > _USABLE_SHARE * free:
        what = what or f"{rows:,} rows"
        raise InputError(
            f"{what} need about {_size(needed)} of memory, and {_size(free)} is free. {cure}"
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
