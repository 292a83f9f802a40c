"""How the kernel is compiled and run."""

import math
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite.binding import get_host_cpu_features

import lotwise
from lotwise.kernel.compiler.jit import kernel
from lotwise.kernel.loops.exact_sums import exact_sum
from lotwise.options import Options
from lotwise.parameters.binding.bind import bind
from lotwise.parameters.binding.conversion import inputs_from
from tests.support import COMMAND, SAMPLE, random_skus, run_python

SOLVE = "import lotwise; print(lotwise.solve(D=1200, A=50, h=3).order_qty)"
NOTICED = "import logging, sys; logging.basicConfig(level='INFO', stream=sys.stdout); " + SOLVE
SUM = "from lotwise.kernel.loops.exact_sums import exact_sum; print(exact_sum([1.0, 2.0]))"


@pytest.mark.compiles
@pytest.mark.skipif(not get_host_cpu_features().get("avx2"), reason="this CPU has no AVX2")
def test_the_hot_loops_use_packed_instructions(tmp_path):
    # Cached code cannot be inspected, so this compiles afresh.
    listings = run_python(
        """
import lotwise, polars
from lotwise.kernel.loops.orders import best_orders
from lotwise.kernel.loops.sweeps import grid_reduction, scenario_totals
lotwise.solve(D=1, A=1, h=1)
lotwise.solve(D=1, A=1, h=1, pack_size=1)
lotwise.sweep({"D": "1:2:5000", "A": "1:2:5000"}, h=1, keep="summary")
lotwise.sweep({"A": "1:2:500"}, catalogue=polars.DataFrame({"D": range(50_000)}), A=1, h=1)
for loop in (best_orders.solve_loop, grid_reduction.grid_loop, scenario_totals.scenario_loop):
    for variant in loop.variants.values():
        print("LISTING", *variant.inspect_asm().values())
""",
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
    ).split("LISTING")[1:]
    assert len(listings) == 4
    for listing in listings:
        for instruction in ("vsqrtpd", "vdivpd"):
            assert re.search(rf"{instruction}\s.*%[yz]mm", listing)


@pytest.mark.compiles
def test_code_is_compiled_once_and_the_pause_is_explained(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert "Compiling" in run_python(NOTICED, env=environment)
    assert run_python(NOTICED, env=environment) == "200.0\n"


@pytest.mark.compiles
def test_an_install_with_nowhere_to_cache_still_runs(tmp_path):
    # A file in the place of each cache folder stops even root from writing there.
    package = Path(lotwise.__file__).parent
    shutil.copytree(package, tmp_path / "lotwise", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "lotwise" / "kernel" / "loops" / "orders" / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    printed = run_python(SOLVE + "; print(lotwise.__file__)", env=os.environ | homes)
    assert printed.split() == ["200.0", str(tmp_path / "lotwise" / "__init__.py")]


def _double(values):
    values[0] *= 2


def comes_from_the_cache():
    """Run a tiny kernel as a new process would, and check its answer."""
    doubling, values = kernel(_double), np.array([21.0])
    doubling(values)
    assert values[0] == 42
    (variant,) = doubling.variants.values()
    return bool(variant.stats.cache_hits)


@pytest.fixture(params=["nbi", "nbc"], ids=["index", "data"])
def cache_file(request, tmp_path, monkeypatch):
    # Numba reads its settings again when it compiles, so both must change.
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert not comes_from_the_cache()
    (path,) = tmp_path.rglob(f"*_double*.{request.param}")
    return path


@pytest.mark.parametrize(
    "damaged",
    [lambda _: b"", lambda whole: whole[: len(whole) // 2], lambda whole: bytes(len(whole))],
    ids=["empty", "cut off", "zeroed"],
)
def test_a_damaged_cache_file_is_replaced(cache_file, damaged):
    cache_file.write_bytes(damaged(cache_file.read_bytes()))
    assert not comes_from_the_cache()
    assert comes_from_the_cache()


def test_a_cache_file_that_cannot_be_read_or_written_is_done_without(cache_file):
    cache_file.unlink()
    cache_file.mkdir()  # which stops even root
    assert not comes_from_the_cache()
    assert not list(cache_file.parent.glob("*.tmp*"))


def test_cpus_of_different_kinds_share_no_cache_file(tmp_path):
    kinds = [{}, {"NUMBA_CPU_NAME": "generic"}, {"NUMBA_CPU_FEATURES": ""}]
    for kind in kinds:
        assert run_python(SUM, env=os.environ | kind | {"NUMBA_CACHE_DIR": str(tmp_path)}) == "3\n"
    assert len(list(tmp_path.rglob("*.nbi"))) == len(kinds)


def test_a_numba_without_its_private_option_still_compiles(tmp_path):
    without_it = """
from numba.core.cpu import CPUTargetOptions
for owner in CPUTargetOptions.__mro__:
    if "_nrt" in vars(owner):
        del owner._nrt
"""
    assert (
        run_python(without_it + SUM, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) == "3\n"
    )


@pytest.mark.parametrize(
    "removal",
    [
        # Numba itself goes on using each part, under another name or through a copy.
        """
import numba.core.caching as caching
load = caching.Cache._load_overload
del caching.Cache._load_overload
caching.Cache.load_overload = lambda self, *given: (given[1].refresh(), load(self, *given))[1]
""",
        "import numba.core.codegen as codegen; del codegen.JITCodeLibrary",
    ],
    ids=["loading", "linking"],
)
def test_without_a_private_part_of_numba_the_public_way_serves(removal, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    noticed = f"{removal}\n{NOTICED.removesuffix(SOLVE)}{SUM}"
    assert run_python(noticed, env=environment).endswith("only.\n3\n")
    assert run_python(noticed, env=environment) == "3\n"


def test_with_the_compiler_turned_off_the_command_says_so():
    done = subprocess.run(
        [*COMMAND, "optimize", SAMPLE, "-o", "plan.csv"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert re.fullmatch(r"error: NUMBA_DISABLE_JIT is set.*Unset.*\n", done.stderr)
    assert not list(Path().iterdir())


def test_results_do_not_depend_on_threads_or_batches():
    skus = random_skus(1_200_001, seed=8)
    whole = lotwise.optimize(skus, threads=1)
    assert lotwise.optimize(skus, threads=3).equals(whole)
    for start, rows in ((0, 1), (1, 3), (511, 7), (1_000_003, 5000)):
        assert lotwise.optimize(skus.slice(start, rows)).equals(whole.slice(start, rows))


def test_calls_from_many_threads():
    frames = [random_skus(600_000, seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lotwise.optimize, frames))
    assert all(plan.equals(lotwise.optimize(f)) for plan, f in zip(together, frames, strict=True))


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_calls_in_child_processes(method):
    Path("children.py").write_text(
        """
import multiprocessing, lotwise, numpy, polars
def work(rows):
    frame = polars.DataFrame({"demand": numpy.full(rows, 1200.0)})
    return lotwise.optimize(frame, A=50, h=3)["order_qty"][-1]
def main(method):
    work(2_000_000)
    with multiprocessing.get_context(method).Pool(2) as pool:
        print(pool.map_async(work, [10, 2_000_000]).get(60))
"""
    )
    assert run_python(f"import children; children.main({method!r})") == "[200.0, 200.0]\n"


def test_a_file_job_in_a_forked_child_fails_rather_than_hangs():
    Path("in.csv").write_text("demand\n1200\n")
    printed = run_python(
        """
import multiprocessing, lotwise
def work():
    try:
        return lotwise.optimize_file("in.csv", "out.parquet", A=50, h=3).rows
    except lotwise.InputError as error:
        return str(error)
work()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(work).get(60))
"""
    )
    assert '"spawn"' in printed


def test_columns_are_not_copied_and_constants_are_not_expanded():
    frame = random_skus(1000, seed=9).select("demand").slice(7)
    inputs = inputs_from(frame, bind(Options({"A": 50, "h": 3}), frame.columns))
    assert np.shares_memory(inputs["demand"], frame["demand"].to_numpy(allow_copy=False))
    assert inputs["order_cost"] == 50.0


@given(st.lists(st.floats()))
def test_exact_sum_equals_rational_arithmetic(values):
    finite = [Fraction(value) for value in values if math.isfinite(value)]
    assert exact_sum(np.array(values)) == sum(finite)
