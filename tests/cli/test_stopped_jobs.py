"""A real process that is stopped, or runs out of room, loses nothing."""

import os
import pty
import resource
import signal
import subprocess
import termios
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest

from tests.support import COMMAND, EOQ, SAMPLE, flags, random_skus, wait_for

ENDLESS = [*COMMAND, "sweep", "--vary", "demand=1:9:1e4", *flags(EOQ)]


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
@pytest.mark.parametrize(
    "stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL], ids=str
)
def test_a_stopped_job_leaves_the_earlier_output(stop, suffix):
    output = Path(f"rows.{suffix}")
    output.write_text("earlier")
    command = [*ENDLESS, "--vary", "unit_cost=1:9:5000", "-o", output]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as job:
        wait_for(lambda: any(path.stat().st_size > 1e5 for path in Path().glob(".*.tmp")))
        job.send_signal(stop)
        message = job.communicate(timeout=60)[1]
    assert output.read_text() == "earlier"
    if stop != signal.SIGKILL:
        assert job.returncode == 1 and message.endswith("error: Interrupted.\n")
        assert list(Path().iterdir()) == [output]


@pytest.mark.parametrize("suffix", ["parquet", "csv", "arrow", "xlsx"])
def test_a_full_disk_leaves_an_input_that_is_also_the_output(cli, suffix):
    path = Path(f"both.{suffix}")
    cli("generate", "--rows", 3000, "-o", path)
    cli("optimize", path, "--detail")
    before = path.read_bytes()
    done = subprocess.run(
        [*COMMAND, "optimize", path, "-o", path, "--detail"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (len(before), len(before))),
    )
    assert done.returncode == 1 and "free space" in done.stderr and "Traceback" not in done.stderr
    assert path.read_bytes() == before and list(Path().iterdir()) == [path]


def test_a_closed_pipe_is_quiet_and_the_plan_is_whole():
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "optimize", SAMPLE, "-o", "plan.parquet"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0 and "rror" not in done.stderr
    assert pl.read_parquet("plan.parquet").height == 500


def test_one_thread_does_not_deadlock():
    random_skus(900_000, seed=1).write_parquet("in.parquet")
    command = [*COMMAND, "optimize", "in.parquet", "-o", "out.parquet", "--threads", "1"]
    subprocess.run(command, check=True, timeout=120, capture_output=True)
    assert pl.read_parquet("out.parquet").height == 900_000


def test_a_long_job_shows_progress_on_a_terminal():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with subprocess.Popen([*ENDLESS, "--vary", "unit_cost=1:9:1e7"], stderr=terminal) as job:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while b"points/s" not in shown:
                shown += os.read(screen, 4096)
        job.send_signal(signal.SIGINT)
    os.close(screen)
    assert b"points/s" in shown and job.returncode == 1
