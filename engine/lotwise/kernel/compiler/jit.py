"""How kernels are compiled and cached.

Kernels are serial and release the GIL; `threads.py` runs them side by side. Numba's own
threading layers are avoided, because one aborts on concurrent entry and another on fork.
`fastmath` stays off: it deletes NaN checks, and lets vector and scalar code round differently.
"""

import logging
from collections.abc import Callable
from importlib import import_module
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from lotwise.errors import InputError
from lotwise.kernel.compiler.code_cache import FINGERPRINT, keep_on_disk
from lotwise.kernel.compiler.helper_compiler import helper_options

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("lotwise")

KERNELS: list["kernel"] = []  # of the modules imported so far


def _supported(**options: bool) -> dict[str, bool]:
    """The undocumented `options` that this Numba has. Kernels are correct without them."""
    try:
        known = import_module("numba.core.cpu").CPUTargetOptions
    except (ImportError, AttributeError):
        return {}
    return {name: value for name, value in options.items() if hasattr(known, name)}


# NumPy's error model lets division vectorise. No kernel allocates, so reference counts can go.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", **_supported(_nrt=False, no_cfunc_wrapper=True)}
_HELPER_OPTIONS = _OPTIONS | helper_options()


def inlined(function: Function) -> Function:
    """Compile a helper into the loops that call it."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """Inline a helper before LLVM sees it: one that returns stack memory."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def outlined(function: Function) -> Function:
    """Compile a helper once, for callers to share."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))


class kernel:
    """An entry point, compiled on first use and kept on disk where a folder is writable.

    An argument of None, alone or in a tuple, selects a variant of the loop.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self.variants: dict[str, Any] = {}
        KERNELS.append(self)

    def __call__(self, *arguments: Any) -> None:
        self.variant_for(arguments)(*arguments)

    def variant_for(self, arguments: tuple[Any, ...]) -> Any:
        """The compiled function for these arguments, chosen by which of them are None."""
        pattern = ""
        for argument in arguments:
            if type(argument) is tuple:
                for member in argument:
                    pattern += "0" if member is None else "1"
            else:
                pattern += "0" if argument is None else "1"
        return self.variants.get(pattern) or self._new_variant(pattern)

    def _new_variant(self, pattern: str) -> Any:
        if numba.config.DISABLE_JIT:
            raise InputError(
                "NUMBA_DISABLE_JIT is set, but lotwise's loops run only when compiled. "
                "Unset that environment variable, or set it to 0."
            )
        # Numba names a cache file after its function. The pattern gives each variant files of
        # its own, so processes that compile at once cannot mix them up.
        function = FunctionType(self._function.__code__, self._function.__globals__)
        function.__qualname__ = f"{self._function.__name__}_{int(pattern, 2):x}_{FINGERPRINT}"
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
        keep_on_disk(compiled)
        return self.variants.setdefault(pattern, compiled)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Say, once, why the first run pauses."""

    told = False

    def on_start(self, compilation: Any) -> None:
        name = getattr(compilation.data["dispatcher"].py_func, "__qualname__", "")
        if not self.told and name.endswith(FINGERPRINT):
            self.told = True
            log.info("Compiling for this machine. This takes some seconds, on first use only.")

    def on_end(self, compilation: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _CompileNotice())
