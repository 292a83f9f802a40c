"""Fail each step of writing, for every output. No run reports success, and nothing is lost."""

import errno
import os
from pathlib import Path
from secrets import token_hex

import polars as pl
import pyarrow.parquet as pq
import pytest

from lotwise.files import s3
from tests.support import EOQ, flags

GRID = ["sweep", "--vary", "demand=1,2", *flags(EOQ)]
PLAN = ["optimize", "in.parquet", *flags(EOQ)]
FORMATS = ("parquet", "arrow", "csv", "tsv.gz", "xlsx")
FILES = {f"plan.{suffix}": [*PLAN, "-o"] for suffix in FORMATS}
FILES |= {"encoded.parquet": ["optimize", "in.csv", *flags(EOQ), "-o"]}  # plan.parquet is copied
FILES |= {"plan.html": [*PLAN, "--report"], "grid.png": [*GRID, "--plot"]}
FILES |= {"grid.csv": [*GRID, "-o"], "totals.csv": [*GRID, "in.parquet", "-o"]}
FOLDERS = {"plan": [*PLAN, "-o"], "grid": [*GRID, "-o"]}
# Each is a command, the output that it writes, and the name of the file whose writing fails.
CASES = [(command, name, name) for name, command in FILES.items()]
CASES += [(FILES["totals.csv"], "totals.csv", "totals.csv on Dask")]
CASES += [(FOLDERS["grid"], "grid", "part-")]
CASES += [(FOLDERS["plan"], "plan", name) for name in ("part-", "_lotwise-", "_SUCCESS")]
each_output = pytest.mark.parametrize(
    ("command", "output", "victim"), CASES, ids=[f"{name} {victim}" for _, name, victim in CASES]
)
S3_STEPS = {
    "open": r"POST .*/{}[^/]*\?uploads",
    "write": r"PUT .*/{}[^/]*\?(.*partNumber.*)?$",
    "complete": r"POST .*/{}[^/]*\?uploadId",
}


@pytest.fixture(autouse=True)
def _catalogue():
    pl.DataFrame({"sku": ["a", "b"], "demand": [1200, 300]}).write_parquet("in.parquet")
    pl.read_parquet("in.parquet").write_csv("in.csv")


@pytest.fixture
def job(cli, client, command, output, victim):
    """Run the case. Each `pack` gives another output."""
    on_dask = ["--cluster", client.scheduler.address] * (victim != output)
    return lambda root, pack: cli(command, f"{root}/{output}", on_dask, f"--set=pack_size={pack}")


def disk_fault():
    """A function that breaks one step for one file, or mends all. Workers get it by value."""

    def install(step=None, victim=""):
        real = vars(os).setdefault("_unbroken", (os.open, os.fsync, os.replace))

        def check(at, path):
            if step == at and victim in os.path.basename(path):
                raise OSError(errno.EIO, "Broken on purpose")

        def open_(path, *more, **options):
            is_ours = str(path).endswith(".tmp")
            check(is_ours and "open", path)
            descriptor = real[0](path, *more, **options)
            if is_ours and step == "write" and victim in os.path.basename(path):
                os.remove(path)
                os.symlink("/dev/full", path)
            return descriptor

        def fsync(descriptor):
            check("close", os.readlink(f"/proc/self/fd/{descriptor}"))
            real[1](descriptor)

        def replace(path, target):
            check("rename", path)
            real[2](path, target)

        os.open, os.fsync, os.replace = (open_, fsync, replace) if step else real

    return install


def on_disk():
    return {path: path.read_bytes() for path in Path("out").rglob("*") if not path.is_dir()}


def check_whole(before, after, victim):
    """Only whole parts may be new, hidden beside the output, and only once all were written."""
    assert before and before.items() <= after.items()
    new = [str(name) for name in after.keys() - before.keys()]
    assert all(".lotwise-next/" in name and ".tmp" not in name for name in new)
    assert not new or victim == "_SUCCESS"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
@each_output
def test_on_a_disk(job, client, victim):
    Path("out").mkdir()
    assert job("out", 1).code == 0
    before, install = on_disk(), disk_fault()
    for step in ["open", "close", "rename"] + ["write"] * (victim[0] != "_"):  # markers are empty
        try:
            install(step, victim.split()[0])
            client.run(install, step, victim.split()[0])
            run = job("out", 7)
        finally:
            install()
            client.run(install)
        assert run.code == 1 and "Wrote" not in run.err and "Unexpected" not in run.err, step
        check_whole(before, on_disk(), victim)
    assert job("out", 7).code == 0 and on_disk() != before
    assert not list(Path("out").glob(".*"))


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_disk_that_fills_while_column_chunks_are_copied(cli, catalogue):
    Path("out").mkdir()
    command = ["optimize", catalogue, "-o", "out/plan.parquet"]
    assert cli(command).code == 0
    assert pq.read_metadata("out/plan.parquet").created_by.startswith("lotwise")
    before, install = on_disk(), disk_fault()
    try:
        install("write", "plan.parquet")
        run = cli(command, "--detail")
    finally:
        install()
    assert run.code == 1 and "No space left" in run.err and on_disk() == before


def in_s3(bucket):
    return {o.key: o.get()["Body"].read() for o in bucket.objects.all() if o.key[-1] != "/"}


@each_output
def test_in_s3(job, bucket, flaky, victim):
    root = f"s3://{bucket.name}"
    assert job(root, 1).code == 0
    before = in_s3(bucket)
    for step in S3_STEPS if victim[0] != "_" else ["write"]:
        # A 400 is not retried with pauses, as a 503 is.
        flaky.fail(S3_STEPS[step].format(victim.split()[0]), status="400 Bad Request")
        run = job(root, 7)
        assert flaky.refused and run.code == 1 and "Could not upload" in run.err, step
        check_whole(before, in_s3(bucket), victim)
        assert not list(bucket.multipart_uploads.all())


@pytest.mark.parametrize("step", ["write", "complete"])
@pytest.mark.parametrize("has_boto", [True, False])
def test_a_busy_server_with_or_without_boto3(cli, bucket, flaky, monkeypatch, has_boto, step):
    monkeypatch.setattr(s3, "_has_boto", lambda: has_boto)
    name = f"{token_hex(2)}.csv.gz"
    assert cli(PLAN, "-o", f"s3://{bucket.name}/{name}").code == 0
    before = in_s3(bucket)
    assert pl.read_csv(before[name])["order_qty"].to_list() == [200, 100]
    flaky.fail(S3_STEPS[step].format(name))
    assert cli(PLAN, "--detail", "-o", f"s3://{bucket.name}/{name}").code == 1
    assert in_s3(bucket) == before


def test_a_part_that_is_refused_once_is_written_again(cli, client, bucket, flaky):
    flaky.fail(S3_STEPS["complete"].format("part-"), times=1, status="400 Bad Request")
    run = cli(PLAN, "-o", f"s3://{bucket.name}/plan", "--cluster", client.scheduler.address)
    assert (run.code, flaky.refused, len(in_s3(bucket))) == (0, 1, 3)


def test_parts_that_cannot_take_over_go_back_and_are_resumed(cli, client, monkeypatch):
    command = [*PLAN, "-o", "plan", "--cluster", client.scheduler.address]
    cli(command)
    before, real = sorted(os.listdir("plan")), os.replace

    def replace(path, target):
        if "/plan/part-" in str(target):
            raise OSError(errno.EIO, "Broken on purpose")
        real(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        assert cli(command, "--set", "pack_size=7").code == 1
    assert sorted(os.listdir("plan")) == before
    assert cli(command, "--set", "pack_size=7", "--resume").code == 0
    assert pl.read_parquet("plan")["order_qty"].to_list() == [203, 98]
    assert sorted(os.listdir()) == ["in.csv", "in.parquet", "plan"]
