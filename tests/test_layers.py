"""The package's shape, read from its source."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

from tests.support import ROOT

# Each may import only from those after it.
LAYERS = [
    *("__main__", "cli", "plots", "api", "reports", "jobs", "sweeps"),
    *("pipeline", "features", "history", "planning", "parameters", "tables"),
    *(
        "files",
        "notation",
        "kernel.loops",
        "kernel.tiles",
        "kernel.stock",
        "kernel.model",
        "kernel.compiler",
    ),
    *("kernel", "threads", "progress", "options", "forks", "phrases", "errors"),
]
PACKAGE = ROOT / "engine" / "lotwise"
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text())
    for path in PACKAGE.rglob("*.py")
    if path.name != "__init__.py"
}


def imported(tree):
    """The package's modules that are named in an import, or in a string for `import_module`."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            names.add(node.value)
    return {module for module in TREES if f"lotwise.{module}" in names}


def depth(module):
    return next(at for at, layer in enumerate(LAYERS) if f"{module}.".startswith(f"{layer}."))


def test_imports_point_down():
    edges = [(module, other) for module, tree in TREES.items() for other in imported(tree)]
    assert ("features.all_features", "features.joint.joint_feature") in edges
    assert [edge for edge in edges if depth(edge[1]) < depth(edge[0])] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: imported(tree) for module, tree in TREES.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(TREES)


def test_no_import_hides_inside_a_function_or_a_condition():
    hidden = [
        (module, node.lineno)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Import | ast.ImportFrom) and node not in tree.body
        if imported(node)
    ]
    assert hidden == []


def test_no_two_files_share_a_name():
    names = Counter(module.rpartition(".")[2] for module in TREES)
    assert [name for name, count in names.items() if count > 1] == []


def test_the_oracles_share_nothing_with_the_engine():
    for tree in (TREES["reference"], ast.parse((ROOT / "tests" / "oracles.py").read_text())):
        imports = [n for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)]
        assert not any("lotwise" in ast.unparse(node) for node in imports)
