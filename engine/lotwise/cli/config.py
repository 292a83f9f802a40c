"""Merge the flags with a config file's values into a job's options."""

import logging
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from lotwise.cli.config_file import FLAGS_BY_KEY, read_config
from lotwise.errors import InputError
from lotwise.options import FLAGS, HISTORY_READING, SCENARIO_OPTIONS, Options, config_key
from lotwise.parameters.registry import (
    BY_ANY_NAME,
    OFFERS_PREFIX,
    PARAMETERS,
    lever_named,
    parameter_named,
    typed_number,
)

log = logging.getLogger("lotwise")


def _parse_pairs(key: str, given: list[str]) -> dict[str, Any]:
    """Turn the NAME=VALUE texts of a repeated flag into a dictionary."""
    pairs = {}
    for pair in given:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--{key} takes {FLAGS_BY_KEY[key].takes}, not {pair!r}.")
        if name.strip() in pairs:
            raise InputError(f"--{key} gives {name} twice. Keep one.")
        pairs[name.strip()] = value
    return pairs


def _parse_constant(name: str, value: object) -> object:
    """Read a parameter's text as a number. Payment terms stay text."""
    spec = parameter_named(name)
    if not isinstance(value, str) or spec.is_text:
        return value
    number = typed_number(spec, value)
    if number is None:
        example = "0.2 or 20%" if spec.may_be_percent else "1250.5"
        raise InputError(f"Cannot read {name}={value!r}. Write a plain number, such as {example}.")
    return number


def _slot(name: str) -> str:
    """Return what all forms of a parameter share. The offers' parameters keep their prefix."""
    prefix = OFFERS_PREFIX if name.startswith(OFFERS_PREFIX) else ""
    return prefix + lever_named(name.removeprefix(prefix)).slot


def _slots(names: Iterable[str]) -> set[str]:
    return {_slot(name) for name in names}


def _drop_slots(entries: dict[str, Any], slots: set[str]) -> None:
    for name in list(entries):
        if _slot(name) in slots:
            del entries[name]


def _drop_ignored(config: dict[str, Any], ignored: list[str]) -> None:
    """Remove from the config file's values what --ignore names, as a column or a parameter."""
    headers = {name.strip().lower() for name in ignored}
    slots = _slots(name for name in ignored if name in BY_ANY_NAME)
    # A required constant stays, because nothing could replace it.
    optional_slots = {
        spec.slot
        for spec in PARAMETERS.values()
        if spec.default or (spec.blank_is_zero and not spec.option)
    }
    constant_slots = slots & optional_slots
    columns = config.get("column", {})
    for name, source in list(columns.items()):
        if _slot(name) in slots or str(source).strip().lower() in headers:
            del columns[name]
            slots.add(_slot(name))  # so that the column's fill goes with it
    _drop_slots(config.get("set", {}), constant_slots)
    _drop_slots(config.get("fill", {}), slots)


def _has_scenarios(flags: Namespace, config: dict[str, Any]) -> bool:
    """Whether a sweep with no catalogue compares its axes with the constants."""
    return any(getattr(flags, name, None) or config.get(name) for name in SCENARIO_OPTIONS)


def _merge_pairs(flags: Namespace, config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return each NAME=VALUE option. A flag replaces the file's entry for the same parameter."""
    from_flags = {}
    for key, given in vars(flags).items():
        if key in FLAGS_BY_KEY and FLAGS_BY_KEY[key].kind is dict:
            from_flags[key] = _parse_pairs(key, given or [])
    merged = {}
    for key, pairs in from_flags.items():
        replaced = _slots(pairs)
        # A constant in the file must not hide a flag's column, or clash with a grid's axis.
        if key == "set" and (flags.input or _has_scenarios(flags, config)):
            replaced |= _slots(from_flags["column"])
        elif key == "set":
            replaced |= _slots(from_flags.get("vary", ()))
        from_file = dict(config.get(key, {}))
        _drop_slots(from_file, replaced)
        merged[key] = from_file | pairs
    for key in ("set", "fill"):
        if key in merged:
            merged[key] = {name: _parse_constant(name, text) for name, text in merged[key].items()}
    return merged


def options_from(flags: Namespace) -> Options:
    """Return a command's options. Where a flag and the config file differ, the flag wins."""
    config = read_config(flags.config) if flags.config else {}
    from_flags = {key: value for key, value in vars(flags).items() if key in FLAGS_BY_KEY}
    unused = [key for key in config if key not in from_flags]
    lacks_history = "history" in from_flags and not (flags.history or config.get("history"))
    if lacks_history:  # one file may serve `demand` too
        unused += [key for key in HISTORY_READING if config.pop(key, None) is not None]
    if unused:
        log.warning(
            "%s does not use these keys of %s: %s.", flags.command, flags.config, ", ".join(unused)
        )
    ignored = from_flags.get("ignore") or []
    _drop_ignored(config, ignored)

    values = config | {key: value for key, value in from_flags.items() if value is not None}
    values |= _merge_pairs(flags, config)
    values["ignore"] = [*config.get("ignore", []), *ignored]
    arguments: dict[str, Any] = {"history": None} if lacks_history else {}
    for name, flag in FLAGS.items():
        key = config_key(name)
        if key in values and flags.command in flag.commands:
            is_negated = key == f"no_{name}"  # as --no-rent is rent=False
            arguments[name] = not values[key] if is_negated else values[key]
    return Options.of(arguments)
