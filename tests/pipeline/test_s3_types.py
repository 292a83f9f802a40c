"""S3 has a decoder of its own, which must read what a disk's does."""

import polars as pl
import pytest

from tests.files.test_column_types import SYNTHETIC
from tests.files.test_columnar import planned


@pytest.mark.parametrize("name", ["int96", "half-hour-zone", "range-index", "int128"])
def test_rare_types_read_as_from_a_disk(name, bucket):
    path = SYNTHETIC / f"{name}.parquet"
    if name == "int128":
        ids = pl.Series([2**100], dtype=pl.Int128)
        pl.DataFrame({"id": ids, "demand": 1}).write_parquet(path := "in.parquet")
    bucket.upload_file(str(path), "in.parquet")
    assert planned(f"s3://{bucket.name}/in.parquet").equals(planned(path))
