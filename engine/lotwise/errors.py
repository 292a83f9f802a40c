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
    """A sentence offering the nearest known name, or nothing."""
    by_lowercase = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lowercase, n=1, cutoff=0.5)
    return f" Did you mean {by_lowercase[nearest[0]]!r}?" if nearest else ""


def optional(module: str, extra: str) -> Any:
    """Import a module that belongs to an optional extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'This needs {module.split(".")[0]}. Install it with: pip install "lotwise[{extra}]"'
        ) from error
