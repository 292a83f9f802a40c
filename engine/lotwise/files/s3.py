"""S3: PyArrow reads and lists, and boto3 uploads where it is installed."""

import os
import re
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import pyarrow as pa
import pyarrow.fs

SCHEME = "s3://"
_ATTEMPTS = 3


def _settings() -> tuple[str | None, str | None, int]:
    """The endpoint, the region, and the process, which cannot share a client with its parent."""
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    return (
        endpoint,
        os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"),
        os.getpid(),
    )


@cache
def _file_system(endpoint: str | None, region: str | None, _process: int) -> Any:
    retries = pa.fs.AwsStandardS3RetryStrategy(max_attempts=_ATTEMPTS)
    return pa.fs.S3FileSystem(endpoint_override=endpoint, region=region, retry_strategy=retries)


@cache
def _boto_client(endpoint: str | None, region: str | None, _process: int) -> Any:
    config = import_module("botocore.config").Config(
        retries={"mode": "standard", "total_max_attempts": _ATTEMPTS},
        request_checksum_calculation="when_required",  # other S3 servers refuse the newer kinds
    )
    address = endpoint if endpoint is None or "://" in endpoint else f"https://{endpoint}"
    session = import_module("boto3").Session()
    return session.client("s3", region_name=region, endpoint_url=address, config=config)


def _has_boto() -> bool:
    try:
        import_module("boto3")
        return (
            "request_checksum_calculation"
            in import_module("botocore.config").Config.OPTION_DEFAULTS
        )
    except ImportError:
        return False


def located_in_s3(path: str) -> tuple[Any, str]:
    """PyArrow's file system, and the path as it spells it."""
    return _file_system(*_settings()), path.removeprefix(SCHEME).rstrip("/")


def _upload_with_boto(staged: str, path: str) -> None:
    """It takes back an upload that fails, and sizes its parts to suit the file."""
    bucket, key = path.removeprefix(SCHEME).split("/", 1)
    in_parts = import_module("boto3.s3.transfer").TransferConfig(multipart_threshold=1)
    _boto_client(*_settings()).upload_file(staged, bucket, key, Config=in_parts)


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
        (_upload_with_boto if _has_boto() else _upload_with_arrow)(staged, path)
    except Exception as error:  # boto3's errors have no base in common
        if re.search("Access_?Denied", str(error), re.IGNORECASE):
            raise PermissionError(f"S3 denies you access to {path}") from error
        raise ConnectionError(
            f"Could not upload {path}: {error}\nCheck the connection to S3, and run the job again."
        ) from error


def abort_uploads(folder: str) -> None:
    """Take back the unfinished uploads of workers that were stopped, where that is allowed."""
    if _has_boto():
        bucket, _, prefix = f"{folder}/part-".removeprefix(SCHEME).partition("/")
        client = _boto_client(*_settings())
        with suppress(Exception):
            for each in client.list_multipart_uploads(Bucket=bucket, Prefix=prefix).get(
                "Uploads", ()
            ):
                client.abort_multipart_upload(
                    Bucket=bucket, Key=each["Key"], UploadId=each["UploadId"]
                )
