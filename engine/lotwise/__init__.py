"""How much of each SKU to order, and how often, under trade credit and limited space.

The names in `__all__` are the public interface. They load on first use, so that importing
lotwise costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import lotwise.features.declarations  # before any module reads the table of parameters
import lotwise.forks  # noqa: F401  (it must see every fork from now on)
from lotwise.errors import InputError, InputWarning

if TYPE_CHECKING:
    from lotwise import plots, reference
    from lotwise.api.demand import demand
    from lotwise.api.optimize import optimize, optimize_file
    from lotwise.api.replay import replay
    from lotwise.api.solve import solve
    from lotwise.api.sweep import sweep

__version__ = "1.2.0"
__all__ = [
    "InputError",
    "InputWarning",
    "demand",
    "optimize",
    "optimize_file",
    "plots",
    "reference",
    "replay",
    "solve",
    "sweep",
]

_MODULE_OF_FUNCTION = {
    "demand": "lotwise.api.demand",
    "optimize": "lotwise.api.optimize",
    "optimize_file": "lotwise.api.optimize",
    "replay": "lotwise.api.replay",
    "solve": "lotwise.api.solve",
    "sweep": "lotwise.api.sweep",
}

if not TYPE_CHECKING:  # so that type checkers still report a misspelt name

    def __getattr__(name: str) -> Any:
        if name in _MODULE_OF_FUNCTION:
            globals()[name] = getattr(import_module(_MODULE_OF_FUNCTION[name]), name)
            return globals()[name]
        if name in __all__:
            return import_module(f"lotwise.{name}")
        raise AttributeError(f"module 'lotwise' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
