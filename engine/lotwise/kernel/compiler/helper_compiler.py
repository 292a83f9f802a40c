"""Compile a helper only as far as a kernel needs in order to link it.

Numba would optimise each helper and make machine code of it, together with all that it calls, and
then do the same again in each caller. No helper is called from Python, so once, in the kernel, is
enough. This rests on Numba's private parts: if any is missing, the usual compiler serves.
"""

from importlib import import_module
from typing import Any

_LIBRARY_PARTS = (
    "_optimize_final_module",
    "_finalize_final_module",
    "_finalize_dynamic_globals",
    "get_pointer_to_function",
    "codegen",
)


class _WithoutEnvironments:
    """A code generator that is never asked where a helper's variables lie, as they lie nowhere."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, _name: str, _environment: Any) -> None:
        """Only code that makes Python objects has a use for one."""


def _linking_compiler() -> type:
    usual_library: Any = import_module("numba.core.codegen").JITCodeLibrary
    usual_compiler: Any = import_module("numba.core.compiler").Compiler
    for part in _LIBRARY_PARTS:
        getattr(usual_library, part)

    class LinkedLibrary(usual_library):  # type: ignore[misc]
        def _optimize_final_module(self) -> None:
            """The kernel's own optimisation covers it."""

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

        def get_pointer_to_function(self, _name: str) -> int:
            return 0

        @property
        def codegen(self) -> Any:
            return _WithoutEnvironments(super().codegen)

    class LinkingCompiler(usual_compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            state = self.state
            state.library = LinkedLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
            return super().define_pipelines()

    return LinkingCompiler


def helper_options() -> dict[str, Any]:
    """The options of `numba.njit` that choose that compiler."""
    try:
        return {"no_cpython_wrapper": True, "pipeline_class": _linking_compiler()}
    except (ImportError, AttributeError):
        return {"no_cpython_wrapper": True}
