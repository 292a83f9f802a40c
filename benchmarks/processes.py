"""Run the command as a user does, and measure its memory."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

# Without bytecode, start-up measures Python's compiler.
ENVIRONMENT = {name: v for name, v in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
LOTWISE = Path(sys.executable).with_name("lotwise")

# A child starts with its parent's peak, so a small process in between does the measuring.
_MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def run(*command: Any, **environment: str) -> str:
    done = subprocess.run(
        list(map(str, command)), env=ENVIRONMENT | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


class Measured:
    """A lotwise command that keeps its highest peak of resident memory, in MB."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments, self.peak = arguments, 0.0

    def __call__(self) -> None:
        kibibytes = int(run(sys.executable, "-c", _MEASURED, LOTWISE, *self.arguments))
        self.peak = max(self.peak, kibibytes * 1024 / 1e6)
