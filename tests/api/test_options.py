"""The public signatures are spelt out, so that they are typed. This holds them to the table."""

import inspect

import pytest

import lotwise
from lotwise.options import DEFAULT_OPTIONS, FLAGS

ONLY_FLAGS = {"config", "report", "plot"}
ONLY_FILES = {"output", "sheet", "encoding", "keep_sku", "no_header", "cluster", "resume"}


@pytest.mark.parametrize(
    ("function", "command", "lacks"),
    [
        (lotwise.optimize, "optimize", ONLY_FILES),
        (lotwise.optimize_file, "optimize", set()),
        (lotwise.sweep, "sweep", set()),
        (lotwise.demand, "demand", set()),
        (
            lotwise.plots.explain,
            "explain",
            {"sheet", "encoding", "decimal", "keep_sku", "no_header"},
        ),
    ],
)
def test_every_flag_is_a_keyword_with_the_same_default(function, command, lacks):
    keywords = inspect.signature(function).parameters
    wanted = {name for name, flag in FLAGS.items() if command in flag.commands}
    assert keywords.keys() & FLAGS.keys() == wanted - ONLY_FLAGS - lacks
    for name in keywords.keys() & FLAGS.keys() - {"constants"}:
        assert (keywords[name].default or None) == (getattr(DEFAULT_OPTIONS, name) or None), name
