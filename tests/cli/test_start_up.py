"""A command loads only what its job uses, and nothing compiles after `lotwise compile`."""

import json
import re
import shlex
import shutil

import pytest

from tests.support import ROOT, run_python

UNUSED = ["scipy.linalg", "scipy.special", "pandas", "matplotlib", "numba.np.arraymath"]
UNUSED += ["lotwise.features.joint.joint_feature", "lotwise.jobs.replay_job"]
UNUSED += ["lotwise.sweeps.run", "lotwise.files.excel.read_workbook"]
FROM_SALES = "--history datasets/seasonal_sales.csv --config datasets/seasonal_terms.toml"
AFTER_COMPILING = """
import contextlib, io, json
from lotwise.cli.main import main
from lotwise.kernel.compiler.jit import KERNELS

def in_use():
    variants = [variant for each in KERNELS for variant in each.variants.values()]
    return {f"{each.py_func.__qualname__} {one}" for each in variants for one in each.signatures}

assert main(["compile"]) == 0
compiled = in_use()
with contextlib.redirect_stdout(io.StringIO()):
    assert all(main(command) == 0 for command in COMMANDS)
idle = [each._function.__name__ for each in KERNELS if not each.variants]
print(json.dumps([sorted(in_use() - compiled), sorted(idle)]))
"""


@pytest.fixture(autouse=True)
def _with_datasets(_in_empty_folder):
    shutil.copytree(ROOT / "datasets", "datasets")


@pytest.mark.parametrize(
    "words", ["datasets/small_catalogue.csv", f"datasets/seasonal_stock.csv {FROM_SALES}"]
)
def test_a_small_plan_imports_nothing_that_it_does_not_use(cli, words):
    command = ["optimize", *words.split()]
    assert cli(command).code == 0  # so that its loops are cached
    script = f"from lotwise.cli.main import main; main({command}); import sys; print(*sys.modules)"
    assert not set(run_python(script).split()).intersection(UNUSED)


def guides_commands():
    for page in [ROOT / "README.md", *sorted((ROOT / "docs" / "guides").glob("*.md"))]:
        for block in re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text(encoding="utf-8")):
            for line in block.replace("\\\n", "").splitlines():
                if "--cluster" not in line:
                    yield shlex.split(line)[1:]


@pytest.mark.compiles
def test_after_compile_no_command_of_the_guides_needs_another_loop():
    printed = run_python(f"COMMANDS = {list(guides_commands())}{AFTER_COMPILING}")
    new, idle = json.loads(printed)
    assert new == []
    # These are compiled for the axes of each very large sweep.
    assert idle == ["_paying_loop", "grid_loop", "scenario_loop"]
