"""What lotwise raises and warns of."""

import difflib
from collections.abc import Iterable
from importlib import import_module
from typing import Any


class InputError(ValueError):
    """The call or its data cannot be used. The message names the cause and the cure."""


class InputWarning(UserWarning):
    """The job ran, but some of its input deserves a look."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence offering the known name that is a slip of the fingers away, or nothing."""
    typed, spelt = name.lower().lstrip("-"), {each.lower().lstrip("-"): each for each in known}
    nearest = difflib.get_close_matches(typed, spelt, n=1, cutoff=0.75)
    nearest = nearest or [each for each in spelt if sorted(each) == sorted(typed)]
    return f" Did you mean {spelt[nearest[0]]!r}?" if nearest else ""


def optional(module: str, extra: str) -> Any:
    """Import a module that belongs to an optional extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'This needs {module.split(".")[0]}. Install it with: pip install "lotwise[{extra}]"'
        ) from error
