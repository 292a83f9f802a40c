"""Interleaved races on pytest-benchmark. Every figure is saved in its JSON, under `extra_info`."""

import statistics
import time
from collections.abc import Callable
from contextlib import suppress

import pytest

from benchmarks import data
from benchmarks.figures import table_lines

FIGURES = []
PAIRS = 7


class Race:
    def __init__(self, benchmark):
        self.benchmark = benchmark

    def __call__(self, contenders: dict[str, Callable], rounds: int, repeats: int = 1, tidy=None):
        """Each contender's best time. They take turns, so that drift hits all alike.

        The first contender is the one in pytest-benchmark's own statistics. `tidy` runs, untimed,
        after each call.
        """
        (first, ours), *rivals = contenders.items()
        times = self.times = {name: [] for name in contenders}

        def timed(name, call):
            start = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - start)
            if tidy:
                tidy()

        def before_ours():
            for name, call in rivals:
                for _ in range(repeats):
                    timed(name, call)
            for _ in range(repeats - 1):
                timed(first, ours)

        self.benchmark.pedantic(lambda: timed(first, ours), setup=before_ours, rounds=rounds)
        best = {name: min(each) for name, each in times.items()}
        self.benchmark.extra_info["seconds"] = best
        return best

    def ratio(self, one, other):
        """The median, over the turns of the last race, of one's time ÷ the other's."""
        pairs = list(zip(self.times[one], self.times[other], strict=True))
        assert len(pairs) >= PAIRS
        return statistics.median(first / second for first, second in pairs)

    def figure(self, table, name, value, unit="×", at_most=None, at_least=None):
        """Record a row of one of `figures.TABLES`. Its name must make sense with no other row."""
        figure = {
            "table": table,
            "name": name,
            "value": value,
            "unit": unit,
            "at_most": at_most,
            "at_least": at_least,
        }
        self.benchmark.extra_info.setdefault("figures", []).append(figure)
        FIGURES.append(figure)


@pytest.fixture
def race(benchmark):
    return Race(benchmark)


@pytest.fixture(scope="session")
def ten_million():
    return data.catalogue(10_000_000)


@pytest.fixture
def folder(tmp_path):
    """Emptied afterwards, because its files are large and pytest would keep them."""
    yield tmp_path
    for path in tmp_path.iterdir():
        with suppress(OSError):
            path.unlink()


def pytest_terminal_summary(terminalreporter):
    if FIGURES:
        terminalreporter.section("figures")
        terminalreporter.write_line("\n".join(table_lines(FIGURES)))
