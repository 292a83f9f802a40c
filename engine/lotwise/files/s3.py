"""S3: PyArrow reads and lists, and boto3 uploads where it is installed."""

import os
import re
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa
import pyarrow.fs

SCHEME = "s3://"
_ATTEMPTS = 3

_BotoClient: TypeAlias = Any  # boto3 is optional, and has no type hints


class _Settings(NamedTuple):
    """What a cached client is made for."""

    endpoint: str | None
    region: str | None
    process: int  # a process cannot share a client with its parent


def _settings() -> _Settings:
    return _Settings(
        endpoint=os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"),
        region=os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"),
        process=os.getpid(),
    )


def endpoint_settings() -> dict[str, str]:
    """For deltalake, which reads the credentials itself."""
    endpoint, region, _ = _settings()
    settings = {"AWS_REGION": region} if region else {}
    if endpoint:
        settings["AWS_ENDPOINT_URL"] = endpoint if "://" in endpoint else f"https://{endpoint}"
        settings["AWS_ALLOW_HTTP"] = str(endpoint.startswith("http://")).lower()
    return settings


@cache
def _file_system(settings: _Settings) -> pa.fs.FileSystem:
    retries = pa.fs.AwsStandardS3RetryStrategy(max_attempts=_ATTEMPTS)
    return pa.fs.S3FileSystem(
        endpoint_override=settings.endpoint, region=settings.region, retry_strategy=retries
    )


@cache
def _boto_client(settings: _Settings) -> _BotoClient:
    config = import_module("botocore.config").Config(
        retries={"mode": "standard", "total_max_attempts": _ATTEMPTS},
        request_checksum_calculation="when_required",  # other S3 servers refuse the newer kinds
    )
    endpoint = settings.endpoint
    if endpoint is not None and "://" not in endpoint:
        endpoint = f"https://{endpoint}"
    session = import_module("boto3").Session()
    return session.client("s3", region_name=settings.region, endpoint_url=endpoint, config=config)


def _has_boto() -> bool:
    """Whether boto3 is installed, in a version that takes the options used here."""
    try:
        import_module("boto3")
        known_options = import_module("botocore.config").Config.OPTION_DEFAULTS
    except ImportError:
        return False
    return "request_checksum_calculation" in known_options


def located_in_s3(path: str) -> tuple[pa.fs.FileSystem, str]:
    """PyArrow's file system, and the path as it spells it."""
    return _file_system(_settings()), path.removeprefix(SCHEME).rstrip("/")


def _upload_with_boto(staged: str, path: str) -> None:
    """boto3 takes back an upload that fails, and sizes its parts to suit the file."""
    bucket, key = path.removeprefix(SCHEME).split("/", 1)
    in_parts = import_module("boto3.s3.transfer").TransferConfig(multipart_threshold=1)
    _boto_client(_settings()).upload_file(staged, bucket, key, Config=in_parts)


def _upload_with_arrow(staged: str, path: str) -> None:
    # PyArrow cannot abort: however its stream ends, it publishes what it was given. So it is given
    # everything in one call. `copy_files` would drop the error that closing reports.
    system, key = located_in_s3(path)
    with pa.memory_map(staged) as file:
        content = file.read_buffer()
        with system.open_output_stream(key, compression=None) as stream:
            stream.write(content)


def upload(staged: str, path: str) -> None:
    """The object appears whole, or else this raises and any earlier object stays."""
    try:
        if _has_boto():
            _upload_with_boto(staged, path)
        else:
            _upload_with_arrow(staged, path)
    except Exception as error:  # boto3's errors have no base in common
        if re.search("Access_?Denied", str(error), re.IGNORECASE):
            raise PermissionError(f"S3 denies you access to {path}") from error
        raise ConnectionError(
            f"Could not upload {path}: {error}\nCheck the connection to S3, and run the job again."
        ) from error


def abort_uploads(folder: str) -> None:
    """Take back the unfinished uploads of workers that were stopped, where that is allowed."""
    if not _has_boto():
        return
    bucket, _, prefix = f"{folder}/part-".removeprefix(SCHEME).partition("/")
    client = _boto_client(_settings())
    with suppress(Exception):
        listing = client.list_multipart_uploads(Bucket=bucket, Prefix=prefix)
        for each in listing.get("Uploads", ()):
            client.abort_multipart_upload(Bucket=bucket, Key=each["Key"], UploadId=each["UploadId"])
