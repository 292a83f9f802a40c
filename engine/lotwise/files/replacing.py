"""Write a file so that it appears whole, or not at all."""

import errno
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from threading import Event, Thread

from lotwise.files.s3 import upload
from lotwise.files.storage import is_remote

_TEMPORARY = re.compile(r"\..*\.lotwise-[0-9a-f]{8}\.tmp")
_WRITE_BACK_SECONDS = 0.01
_WRITE_BACK_BYTES = 2**21


def is_temporary(name: str) -> bool:
    """Whether `replacing` made a file of this name."""
    return bool(_TEMPORARY.fullmatch(name))


def _inherit_access(descriptor: int, target: Path) -> None:
    """Give the new file the owner, group and permissions of the one that it will replace."""
    if not target.exists() or not hasattr(os, "fchown"):
        return
    earlier = target.stat()
    # One may be allowed to set the group, but not the owner.
    with suppress(OSError):
        os.fchown(descriptor, -1, earlier.st_gid)
    with suppress(OSError):
        os.fchown(descriptor, earlier.st_uid, -1)
    os.fchmod(descriptor, (earlier.st_mode & 0o777) | stat.S_IWUSR)


def _flush(descriptor: int) -> None:
    """Some disks, network ones above all, report a failed write only now."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # this file system cannot flush
            raise


@contextmanager
def _writing_back(descriptor: int) -> Iterator[None]:
    """Send a growing file to the disk as it is written, so that the flush has little left to do."""
    done = Event()

    def follow() -> None:
        sent = 0
        with suppress(AttributeError, OSError):  # it is only advice, which not all systems take
            while not done.wait(_WRITE_BACK_SECONDS):
                size = os.fstat(descriptor).st_size // _WRITE_BACK_BYTES * _WRITE_BACK_BYTES
                if size > sent:
                    os.posix_fadvise(descriptor, sent, size - sent, os.POSIX_FADV_DONTNEED)
                    sent = size

    thread = Thread(target=follow, name="lotwise-write-back", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """Give a local temporary path, and move it to `path` only if the block succeeds."""
    if is_remote(path):
        with tempfile.TemporaryDirectory(prefix="lotwise-") as folder:
            staged = os.path.join(folder, "upload")
            yield staged
            upload(staged, path)
        return
    target = Path(path).resolve()
    temporary = target.with_name(f".{target.name[:50]}.lotwise-{token_hex(4)}.tmp")
    try:
        descriptor = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        try:
            _inherit_access(descriptor, target)
            with _writing_back(descriptor):
                yield str(temporary)
            _flush(descriptor)
        finally:
            os.close(descriptor)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def flush_file(path: str) -> None:
    """Meet a full disk now, while other files can still be left unwritten."""
    descriptor = os.open(path, os.O_WRONLY)
    try:
        _flush(descriptor)
    finally:
        os.close(descriptor)


def write_marker(path: str) -> None:
    """Write an empty file."""
    with replacing(path) as temporary:
        Path(temporary).touch()
