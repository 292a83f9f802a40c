import re

from tests.support import ROOT

LAYERS = ["cli", "plots", "reports", "jobs", "files", "parameters", "kernel"]
PACKAGE = ROOT / "engine" / "lotwise"


def imported(path):
    return set(re.findall(r"(?m)^\s*(?:from|import) lotwise\.(\w+)", path.read_text()))


def test_imports_point_down():
    for depth, layer in enumerate(LAYERS):
        paths = [*(PACKAGE / layer).rglob("*.py")] or [PACKAGE / f"{layer}.py"]
        for path in paths:
            assert not imported(path) & {*LAYERS[:depth], "reference"}, path


def test_the_oracles_share_nothing_with_the_engine():
    for path in (PACKAGE / "reference.py", ROOT / "tests" / "oracles.py"):
        assert not re.search(r"(?m)^\s*(from|import) lotwise", path.read_text())
