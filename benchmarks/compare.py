"""Compare two git revisions on the short jobs, interleaved.

python -m benchmarks.compare OLD NEW
"""

import argparse
import os
import subprocess
import sys
import timeit
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parent.parent
ROUNDS = 15


def serve(folder: str) -> None:
    """Name the jobs, then time each one that is asked for."""
    from benchmarks.workloads import workloads

    jobs = workloads(Path(folder))
    print(*jobs, flush=True)
    for name in sys.stdin:
        print(timeit.timeit(jobs[name.strip()], number=1), flush=True)


def _server(revision: str, stack: ExitStack) -> subprocess.Popen[str]:
    """A process that runs today's jobs on the engine of `revision`."""
    folder = stack.enter_context(TemporaryDirectory())
    archive = subprocess.run(
        ["git", "archive", revision, "engine"], cwd=ROOT, stdout=subprocess.PIPE
    )
    if archive.returncode:
        sys.exit(f"Cannot check out {revision}. Name a commit, branch or tag.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    command = [sys.executable, "-c", f"from benchmarks.compare import serve; serve({folder!r})"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([f"{folder}/engine", str(ROOT)])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return stack.enter_context(subprocess.Popen(command, env=environment, **pipes))


def _seconds(server: subprocess.Popen[str], job: str) -> float:
    print(job, file=server.stdin, flush=True)
    return float(server.stdout.readline() or sys.exit(f"One revision cannot run the job {job}."))


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare the speed of two git revisions.")
    parser.add_argument("revisions", nargs=2, metavar="REVISION")
    revisions = parser.parse_args().revisions
    with ExitStack() as stack:
        servers = [_server(revision, stack) for revision in revisions]
        jobs = min(server.stdout.readline().split() for server in servers)
        print(f"{'job':10} {revisions[0]:>12} {revisions[1]:>12}   new / old")
        for job in jobs or sys.exit("One revision does not start."):
            rounds = [[_seconds(server, job) for server in servers] for _ in range(ROUNDS)]
            old, new = map(min, zip(*rounds, strict=True))
            print(
                f"{job:10} {old * 1e3:9.1f} ms {new * 1e3:9.1f} ms   {new / old:8.2f}×", flush=True
            )


if __name__ == "__main__":
    main()
