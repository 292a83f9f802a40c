"""What a worker runs first. This module must not import Polars, whose threads it limits."""

import os
from collections.abc import Callable
from typing import Any

from lotwise import __version__
from lotwise.errors import InputError, optional

distributed = optional("distributed", "cluster")


class LimitThreads(distributed.WorkerPlugin):  # type: ignore[misc,name-defined]
    """Give Polars the worker's share of the cores. Left alone, it would take them all."""

    def setup(self, worker: Any) -> None:
        if not str(worker.address).startswith("inproc"):  # such a worker is the user's own process
            os.environ.setdefault("POLARS_MAX_THREADS", str(worker.state.nthreads))


def mismatch(worker: str, theirs: str, ours: str) -> InputError:
    return InputError(
        f"{worker} has lotwise {theirs}, and this program has {ours}. "
        "Install one version everywhere."
    )


def checked_call(version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Workers may join after the job's own check of versions."""
    if version != __version__:
        raise mismatch("A worker", __version__, version)
    return function(*arguments)


def itself(value: Any) -> Any:
    return value
