"""Reach a Dask cluster, and run tasks on it in order."""

import logging
import os
import pickle
import re
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from secrets import token_hex
from typing import Any

from lotwise import __version__
from lotwise.errors import InputError, optional
from lotwise.jobs.cluster.tasks import LimitThreads, checked_call, distributed, itself, mismatch
from lotwise.kernel.threads import core_count

log = logging.getLogger("lotwise")

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30
_RETRIES = 2
_SMALL_BYTES = 100_000
_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Cluster:
    client: Any
    threads: int

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        key = f"lotwise-{token_hex(8)}"
        return self.client.submit(
            checked_call, __version__, function, *arguments, key=key, retries=_RETRIES
        )

    def shared(self, value: Any) -> Any:
        """Send a large value once. Unlike scattered data, it outlives the worker that holds it.

        A small one goes with each task, or Dask would crowd the tasks on to its holder.
        """
        is_small = len(pickle.dumps(value)) < _SMALL_BYTES
        return value if is_small else self.submit(itself, value)

    def map(
        self, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]
    ) -> Generator[Any, None, None]:
        """Results in order, with enough tasks queued to keep every worker busy."""
        running: deque[Any] = deque()
        try:
            for arguments in calls:
                running.append(self.submit(function, *arguments))
                if len(running) >= 4 * self.threads:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            with suppress(Exception):  # the scheduler may be the thing that failed
                self.client.cancel(list(running))


@dataclass(frozen=True)
class RemoteParts:
    """Parts that stay on the workers. Dask rebuilds any that a dead worker held."""

    cluster: Cluster
    items: Sequence[Any]

    def each(
        self, function: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]
    ) -> "RemoteParts":
        calls = zip(self.items, arguments, strict=True)
        return RemoteParts(
            self.cluster, [self.cluster.submit(function, item, *more) for item, more in calls]
        )

    def gather(self) -> list[Any]:
        return list(self.cluster.client.gather(list(self.items)))


@contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    """One-thread worker processes, with every listener on loopback."""
    settings = {
        # Dask's profiler would interrupt every worker a hundred times a second.
        "distributed.worker.profile.enabled": False,
        # A worker imports the user's script, and so Polars, before any other setting applies.
        "distributed.nanny.pre-spawn-environ.POLARS_MAX_THREADS": 1,
    }
    with optional("dask", "cluster").config.set(settings), _keeping_polars_threads():
        cluster = distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    with _keeping_polars_threads(), cluster:  # a worker that is restarted sets it again
        yield cluster


@contextmanager
def _keeping_polars_threads() -> Iterator[None]:
    """Dask passes its workers' environment by changing that of this process."""
    before = os.environ.get("POLARS_MAX_THREADS")
    try:
        yield
    finally:
        os.environ.pop("POLARS_MAX_THREADS", None)
        os.environ.update({} if before is None else {"POLARS_MAX_THREADS": before})


def _client_at(address: str) -> Any:
    if "@" in address or not re.search(r":\d+/?$", address):
        raise InputError(
            "--cluster takes 'local', or a scheduler's address such as tcp://127.0.0.1:8786."
        )
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"Cannot use the address {address}: {error}. Give one such as tcp://127.0.0.1:8786."
        ) from error
    except OSError as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}. Check the address, and that it runs."
        ) from error


def _check_workers(client: Any) -> int:
    """Refuse another version of lotwise, and count the threads."""

    # It is nested so that it is sent by value, and runs even where lotwise is missing.
    def describe() -> tuple[str, int]:
        import sys

        try:
            import lotwise
        except ImportError:
            return "missing", 0
        polars = sys.modules.get("polars")
        return lotwise.__version__, polars.thread_pool_size() if polars else 0

    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except (TimeoutError, distributed.TimeoutError):
        raise ConnectionError(
            f"The scheduler at {client.scheduler.address} has no workers. Start some."
        ) from None
    threads = client.nthreads()
    found = {"The scheduler": client.run_on_scheduler(describe)} | client.run(describe)
    for address, (version, polars_threads) in found.items():
        if version != __version__:
            raise mismatch(
                f"Worker {address}" if address in threads else address, version, __version__
            )
        if polars_threads > threads.get(address, polars_threads):
            log.warning(
                "Worker %s oversubscribes its cores. Start it with POLARS_MAX_THREADS=%d.",
                address,
                threads[address],
            )
    return int(sum(threads.values()))


@contextmanager
def connected(cluster: Any, workers: int | None) -> Iterator[Cluster]:
    """`cluster` is "local", an address, or a Client, which is left open."""
    with ExitStack() as stack:
        if isinstance(cluster, distributed.Client):
            client = cluster
        elif not isinstance(cluster, str):
            raise InputError(
                'cluster must be "local", an address or a Dask Client, '
                f"not {type(cluster).__name__}."
            )
        elif cluster == "local":
            started = stack.enter_context(local_cluster(workers or core_count()))
            client = distributed.Client(started, set_as_default=False)
        else:
            client = _client_at(cluster)
        if client is not cluster:
            stack.callback(client.close)
        threads, name = _check_workers(client), f"lotwise-{token_hex(4)}"
        client.register_plugin(LimitThreads(), name=name)
        yield Cluster(client, threads)
        client.unregister_worker_plugin(name)
