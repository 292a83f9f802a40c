import subprocess
import sys

import polars as pl
import pytest

from lotwise.files import size_checks
from tests.support import COMMAND

MB = 10**6


@pytest.mark.parametrize(
    "own, folder, limit, used",
    [
        ("0::/jobs/one", "jobs", "memory.max", "anon"),
        ("4:memory:/jobs/one", "memory/jobs/one", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_containers_limit_counts_less_what_it_uses(
    own, folder, limit, used, tmp_path, monkeypatch
):
    (group := tmp_path / folder).mkdir(parents=True)
    (group / limit).write_text(f"{50 * MB}\n")
    (group / "memory.stat").write_text(f"file {9 * MB}\n{used} {20 * MB}\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text(own + "\n")
    monkeypatch.setattr(size_checks, "_CGROUPS", tmp_path)
    monkeypatch.setattr(size_checks, "_OWN_CGROUPS", tmp_path / "own")
    assert size_checks.available_memory() == 30 * MB


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is set as on Linux")
def test_a_history_too_large_for_the_process_is_refused_with_flags_that_exist():
    line = pl.int_range(200_000, eager=True)
    days = (line % 1500 + 18_000).cast(pl.Date)
    pl.DataFrame({"sku": line, "date": days, "quantity": 1}).write_parquet("sales.parquet")
    limited = ["sh", "-c", 'ulimit -v 6000000; exec "$@"', "sh", *COMMAND]
    done = subprocess.run(
        [*limited, "demand", "sales.parquet", "--period", "day"], capture_output=True, text=True
    )
    assert done.returncode == 2 and "--period" in done.stderr and "--cluster" not in done.stderr
    cured = [*limited, "demand", "sales.parquet", "--period", "month"]
    assert subprocess.run(cured, capture_output=True).returncode == 0
