"""Describe the parameters for --help, --help-parameters and the manual, from their specs."""

import textwrap

from lotwise.parameters.registry import PARAMETERS, specs_of
from lotwise.parameters.spec import ParameterSpec

WIDTH = 78

_INTRODUCTION = (
    "Give each parameter as a column with its name, or for every row with --set NAME=VALUE. "
    "--column NAME=HEADER reads it from a column with another name. Names in brackets mean the "
    'same, and "or" marks another form of the parameter above: give only one form. Write a rate '
    "as 0.2 or 20%."
)


def specs_by_flag() -> dict[str, list[ParameterSpec]]:
    """Group the parameters by the flag without which they are not read. Most have none: ""."""
    groups: dict[str, list[ParameterSpec]] = {"": []}
    for spec in PARAMETERS.values():
        flag = spec.read_only_with
        groups.setdefault(flag, []).append(spec)
    return groups


def is_first_form(spec: ParameterSpec) -> bool:
    return spec is specs_of(spec.slot)[0]


def when_absent(spec: ParameterSpec) -> str:
    """Say whether a parameter is required, or else what holds without it."""
    if spec.required:
        return "required"
    if condition := specs_of(spec.slot)[0].required_with:
        return f"required with {condition}"
    if spec.default:
        return f"{spec.default} by default"
    if spec.blank_is_zero:
        return "optional; a blank or 0 counts as absent"
    return "optional"


def required_help() -> str:
    """Return the part of --help that names the required parameters."""
    lines = ["required parameters, each as a column or with --set:"]
    for spec in PARAMETERS.values():
        # A form for another period, such as weekly_demand, is left to --help-parameters.
        if spec.required and is_first_form(spec):
            lines.append(f"  {spec.name:<20}  {spec.meaning}")
        elif spec.required and spec.is_rate:
            lines.append(f"    or {spec.name:<15}  {spec.meaning}")
    lines.append("  --help-parameters lists their other forms, and the optional parameters.")
    return "\n".join(lines)


def parameters_help() -> str:
    """Return the text of --help-parameters."""
    lines = textwrap.wrap(_INTRODUCTION, WIDTH)
    for flag, specs in specs_by_flag().items():
        lines += ["", f"read only with {flag}:" if flag else "always read:"]
        for spec in specs:
            lines += _entry(spec)
    return "\n".join(lines)


def _entry(spec: ParameterSpec) -> list[str]:
    names = spec.name
    if spec.aliases:
        names += f" ({', '.join(spec.aliases)})"
    title = f"  {names}: {when_absent(spec)}" if is_first_form(spec) else f"  or {names}"
    values = f"allowed: {spec.bounds.words}"
    if spec.unit:
        values = f"unit: {spec.unit}; {values}"
    lines = textwrap.wrap(title, WIDTH, subsequent_indent=" " * 8)
    for text in (spec.meaning, values):
        lines += textwrap.wrap(text, WIDTH, initial_indent=" " * 6, subsequent_indent=" " * 8)
    return lines
