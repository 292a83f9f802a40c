"""Local disks and S3 behind one interface, through PyArrow's file systems."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

from lotwise.errors import InputError

_S3 = "s3://"
_TEMPORARY = re.compile(r"\..*\.lotwise-[0-9a-f]{8}\.tmp")


class Entry(NamedTuple):
    """A file, with what tells whether it has changed."""

    path: str
    size: int
    modified: int


def is_remote(path: str) -> bool:
    return path.startswith(_S3)


def checked_path(path: str | os.PathLike[str]) -> str:
    """The path as text. An address is not echoed in an error, as it could hold a secret."""
    text = os.fspath(path)
    if scheme := re.match(r"([A-Za-z][\w+.-]+)://", text):
        if not is_remote(text):
            raise InputError(
                f"{scheme[1]}:// addresses are not supported. Use a local path or s3://."
            )
        if re.match(r"s3://[^/]*[:@]", text) or re.search(r"\?.*=", text):
            raise InputError(
                "An s3:// address takes only a bucket and a key. Put credentials and settings in "
                "the environment (AWS_ACCESS_KEY_ID, AWS_ENDPOINT_URL, ...) or in an AWS profile."
            )
        return text
    return os.path.expanduser(text)


def full_path(path: str) -> str:
    """One spelling for each place, good from any working folder."""
    return path.rstrip("/") if is_remote(path) else os.path.realpath(path)


@cache
def _s3_client(endpoint: str | None, region: str | None, _process: int) -> Any:
    from pyarrow import fs

    retries = fs.AwsStandardS3RetryStrategy(max_attempts=3)
    return fs.S3FileSystem(endpoint_override=endpoint, region=region, retry_strategy=retries)


def _s3(path: str) -> tuple[Any, str]:
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    return _s3_client(endpoint, region, os.getpid()), path.removeprefix(_S3).rstrip("/")


def kind_of(path: str) -> str | None:
    """What is at the path: "file", "folder" or None."""
    if is_remote(path):
        system, key = _s3(path)
        return {"File": "file", "Directory": "folder"}.get(system.get_file_info(key).type.name)
    return "folder" if os.path.isdir(path) else "file" if os.path.exists(path) else None


def entry_of(path: str) -> Entry:
    if is_remote(path):
        system, key = _s3(path)
        found = system.get_file_info(key)
        return Entry(path, found.size, found.mtime_ns)
    stat = os.stat(path)
    return Entry(path, stat.st_size, stat.st_mtime_ns)


def files_under(folder: str) -> list[Entry]:
    """Every file at any depth. A missing folder has none."""
    if is_remote(folder):
        from pyarrow import fs

        system, key = _s3(folder)
        found = system.get_file_info(fs.FileSelector(key, recursive=True, allow_not_found=True))
        return [Entry(_S3 + info.path, info.size, info.mtime_ns) for info in found if info.is_file]

    def fail(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise error

    walk = os.walk(folder, onerror=fail, followlinks=True)
    return [entry_of(os.path.join(root, name)) for root, _, names in walk for name in names]


def open_input(path: str) -> Any:
    """A seekable binary file."""
    if is_remote(path):
        system, key = _s3(path)
        return system.open_input_file(key)
    return open(path, "rb")


def delete(path: str) -> None:
    with suppress(FileNotFoundError):
        if is_remote(path):
            system, key = _s3(path)
            system.delete_file(key)
        else:
            os.remove(path)


def is_temporary(name: str) -> bool:
    """Whether `replacing` made a file of this name."""
    return bool(_TEMPORARY.fullmatch(name))


def check_bucket(path: str) -> None:
    bucket = _S3 + path.removeprefix(_S3).split("/")[0]
    with suppress(OSError):  # one may be allowed to write to a bucket, but not to look at it
        if is_remote(path) and kind_of(bucket) is None:
            raise InputError(f"The bucket {bucket} does not exist. Create it, or write elsewhere.")


def check_writable(path: str) -> None:
    """Refuse, before any work, a file that could not be written."""
    if is_remote(path):
        check_bucket(path)
        return
    folder = os.path.dirname(path) or "."
    if os.path.isdir(path):
        raise InputError(f"The output {path} is a folder. Name a file.")
    if not os.path.isdir(folder):
        raise InputError(f"The folder {folder} does not exist. Create it, or write elsewhere.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"The output {path} is not an ordinary file. Name another.")
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise InputError(f"You may not write {path}. Change its permissions, or write elsewhere.")


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """Give a local temporary path, and move it to `path` only if the block succeeds."""
    if is_remote(path):
        from pyarrow import fs

        with tempfile.TemporaryDirectory(prefix="lotwise-") as folder:
            staged = os.path.join(folder, "upload")
            yield staged
            system, key = _s3(path)
            fs.copy_files(staged, key, destination_filesystem=system)
        return
    target = Path(path).resolve()
    temporary = target.with_name(f".{target.name[:50]}.lotwise-{token_hex(4)}.tmp")
    try:
        temporary.touch(exist_ok=False)
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777 | 0o200)
        yield str(temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str, text: str) -> None:
    with replacing(path) as temporary:
        Path(temporary).write_text(text, encoding="utf-8")


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)
