"""The public signatures are spelt out, so that they are typed. This holds them to the table."""

import inspect
import re
import typing

import pytest

import lotwise
from lotwise.options import DEFAULT_OPTIONS, FLAGS, Options, as_flag

ONLY_FLAGS = {"config", "report", "plot"}
ONLY_FILES = {"output", "sheet", "encoding", "keep_sku", "no_header", "cluster", "resume"}
ONLY_FILES |= {"orders", "spend"}


@pytest.mark.parametrize(
    ("function", "command", "lacks"),
    [
        (lotwise.optimize, "optimize", ONLY_FILES),
        (lotwise.optimize_file, "optimize", set()),
        (lotwise.sweep, "sweep", set()),
        (lotwise.demand, "demand", set()),
        (lotwise.replay, "replay", set()),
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
    source = {"history"} if command == "demand" else set()  # which the command takes by position
    assert keywords.keys() & FLAGS.keys() == (wanted - ONLY_FLAGS - lacks) | source
    for name in keywords.keys() & FLAGS.keys() - {"constants"}:
        if keywords[name].default is inspect.Parameter.empty:  # as the history of a replay is
            continue
        assert (keywords[name].default or None) == (getattr(DEFAULT_OPTIONS, name) or None), name


PLANNERS = [
    lotwise.solve,
    lotwise.optimize,
    lotwise.optimize_file,
    lotwise.sweep,
    lotwise.replay,
    lotwise.plots.explain,
    lotwise.reference.solve,
]
PUBLIC = [*PLANNERS, lotwise.demand, lotwise.plots.sweep]


def each_of(functions):
    return pytest.mark.parametrize(
        "function", functions, ids=lambda function: f"{function.__module__}.{function.__name__}"
    )


def described(function):
    """The names that have an entry of their own under "Args"."""
    section = inspect.getdoc(function).split("Args:\n")[1].split("\n\n")[0]
    return set(re.findall(r"(?m)^    \**(\w+): \S", section))


def pointed_to(function):
    """The names that are said to be "as in" another function, which must describe them."""
    names = set()
    for paragraph in inspect.getdoc(function).split("\n\n"):
        pointer = re.fullmatch(r"(.+) are as in `(\w+)`\.", " ".join(paragraph.split()))
        if pointer:
            listed = set(re.findall(r"`(\w+)`", pointer[1]))
            assert listed <= described(getattr(lotwise, pointer[2]))
            names |= listed
    return names


@each_of(PUBLIC)
def test_no_overload_hides_a_keyword(function):
    whole = inspect.signature(function).parameters
    for overload in typing.get_overloads(function):
        shown = inspect.signature(overload).parameters
        assert list(shown) == list(whole)
        assert [name for name in whole if shown[name] != whole[name]] == ["keep"]


def test_sweep_has_a_return_type_for_each_kind_of_result():
    returned = [each.__annotations__["return"] for each in typing.get_overloads(lotwise.sweep)]
    assert [kind.__name__ for kind in returned] == ["DataFrame", "GridArrays"]


@each_of(PUBLIC)
def test_every_keyword_is_described_or_pointed_to(function):
    assert described(function) | pointed_to(function) == set(inspect.signature(function).parameters)


@each_of(PUBLIC)
def test_a_docstring_says_what_is_required_returned_and_raised(function):
    for part in ("required", "\nReturns:\n", "\nRaises:\n", "\nExamples:\n    >>> "):
        assert part in inspect.getdoc(function)
    if function in PLANNERS:
        for name in ("demand", "order_cost", "holding_cost"):
            assert f"`{name}`" in function.__doc__


def some_value(name):
    flag = FLAGS[name]
    if isinstance(flag.takes, tuple):
        return flag.takes[0]
    return {bool: True, int: 1, float: 1.0, str: "x", list: ["x"]}[flag.kind]


def with_needs(name):
    needed = FLAGS[name].needs
    return {name: some_value(name)} | (with_needs(needed) if needed else {})


@pytest.mark.parametrize(
    "pair",
    [(name, clash.other) for name, flag in FLAGS.items() for clash in flag.clashes],
    ids="+".join,
)
def test_options_that_clash_are_refused_together_but_not_alone(pair):
    for name in pair:
        Options.of(with_needs(name))
    with pytest.raises(lotwise.InputError, match=as_flag(pair[0])):
        Options.of(with_needs(pair[0]) | with_needs(pair[1]))


@pytest.mark.parametrize("name", [name for name, flag in FLAGS.items() if flag.needs])
def test_an_option_is_refused_without_the_one_that_it_needs(name):
    needed = FLAGS[name].needs
    Options.of(with_needs(name))
    with pytest.raises(lotwise.InputError, match=f"no effect without {as_flag(needed)}"):
        Options.of({name: some_value(name)})
