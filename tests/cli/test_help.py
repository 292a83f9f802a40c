import re

import polars as pl
import pytest

import lotwise
from lotwise.cli.parameter_help import when_absent
from lotwise.options import FLAGS, as_flag
from lotwise.parameters.registry import PARAMETERS
from tests.support import EOQ


@pytest.fixture
def shown(cli, capsys, monkeypatch):
    """What a call prints before it exits, as a dictionary of each section's text by its title."""
    monkeypatch.setenv("COLUMNS", "80")

    def show(*arguments):
        with pytest.raises(SystemExit) as stop:
            cli(*arguments)
        assert stop.value.code == 0
        return dict(re.findall(r"(?m)^(\S.*):\n((?:  .*\n)+)", capsys.readouterr().out))

    return show


@pytest.mark.parametrize("command", ["optimize", "sweep", "explain", "demand"])
def test_each_flag_is_under_the_heading_of_its_task(shown, command):
    sections = shown(command, "--help")
    assert "options" not in sections
    for name, flag in FLAGS.items():
        if command in flag.commands:
            assert re.search(rf"(?m)^  (-o.*, )?{as_flag(name)}\s", sections[flag.group.title])


@pytest.mark.parametrize("command", ["optimize", "sweep", "explain"])
def test_help_names_the_required_parameters(shown, command):
    required = shown(command, "--help")["required parameters, each as a column or with --set"]
    names = re.findall(r"(?m)^ +((?:or )?\w+)  ", required)
    assert names == ["demand", "order_cost", "holding_cost", "or holding_rate"]


@pytest.mark.parametrize("command", [[], ["optimize"], ["sweep"], ["explain"]], ids=str)
def test_every_parameter_is_listed_under_the_option_that_it_needs(shown, command):
    entries = {}
    for title, text in shown(command, "--help-parameters").items():
        for name, entry in re.findall(r"(?m)^  (?:or )?(\w+)(.*\n(?:    .*\n)+)", text):
            entries[name] = title, " ".join(entry.split())
    assert entries.keys() == PARAMETERS.keys()
    for name, spec in PARAMETERS.items():
        title, entry = entries[name]
        assert not spec.option or title == f"read only with {spec.read_only_with}"
        for words in (spec.meaning, spec.unit, spec.bounds.words, *spec.aliases):
            assert words in entry
    assert entries["demand"][0] == "always read"


@pytest.mark.parametrize(
    ("name", "words", "given"),
    [
        ("unit_cost", "any rate", {"interest_charged_rate": 0.1}),
        ("unit_cost", "payment terms", {"payment_terms": "2/10 net 30"}),
        ("unit_cost", "--budget", {"budget": 100}),
        (
            "unit_cost",
            "min_order_value",
            {"joint": "sku", "shared_order_cost": 1, "min_order_value": 9},
        ),
        ("rented_holding_cost", "a capacity", {"capacity": 10}),
        ("rented_holding_cost", "--space", {"space": 10}),
        ("selling_price", "--interest-on price", {"interest_on": "price"}),
        ("lead_time_days", "--reorder", {"reorder": True}),
        (
            "demand_sd",
            "a service level",
            {"reorder": True, "lead_time_days": 7, "service_level": 0.9},
        ),
        ("shared_order_cost", "--joint", {"joint": "sku"}),
    ],
)
def test_what_help_calls_required_with_something_is(name, words, given):
    assert re.match(f"required with .*{words}", when_absent(PARAMETERS[name]))
    with pytest.raises(lotwise.InputError, match=name):
        lotwise.optimize(pl.DataFrame({"sku": ["a"], "demand": [1200]}), **EOQ | given)
