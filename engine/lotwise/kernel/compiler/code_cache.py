"""Compiled code on disk. It only saves time, so no fault in it may stop a run."""

import hashlib
import logging
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm

log = logging.getLogger("lotwise")


def _target_cpu() -> list[object]:
    """The CPU that code is compiled for: this machine's, unless Numba is told otherwise."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some platforms
        features = ""
    settings = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")
    overrides = [getattr(numba.config, name, None) for name in settings]
    return [llvm.get_process_triple(), llvm.get_host_cpu_name(), features, *overrides]


def _fingerprint() -> str:
    """Part of each cache file's name, so that no two kinds of code ever share a file.

    Numba watches only the file that defines a function, so an edit elsewhere would leave stale
    code. It also numbers data files without a lock, so one CPU could be handed another's code.
    """
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    target = repr([numba.__version__, *_target_cpu()]).encode()
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources) + target).hexdigest()[:12]


FINGERPRINT = _fingerprint()


@cache
def _name_runtime_functions() -> None:
    """Tell the linker of Numba's memory functions. It would abort at one that it did not know."""
    for name, address in import_module("numba.core.runtime._nrt_python").c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


class _ForgivingCache:
    """Numba's cache, with a file that cannot be read or written taken as a miss."""

    def __init__(self, numbas: Any) -> None:
        self._cache = numbas

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def _load(self, signature: Any, context: Any) -> Any:
        """Numba would first set up its whole compiler, which takes longer than a small job."""
        try:
            load = self._cache._load_overload
            _name_runtime_functions()
        except (ImportError, AttributeError):
            load = self._cache.load_overload
        return load(signature, context)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._load(*arguments)
        except Exception as error:  # a damaged pickle can raise anything
            log.debug("Cached code could not be read: %r", error)
            with suppress(OSError):
                self._cache.flush()  # saving reads the index first, so it must be sound
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._cache.save_overload(*arguments)
        except Exception as error:
            log.debug("Compiled code could not be cached: %r", error)


def keep_on_disk(dispatcher: Any) -> None:
    """Cache a jitted function's code, where a folder is writable."""
    # Numba has no public hook for its cache. Without the private one, its plain cache serves.
    with suppress(RuntimeError, OSError, AttributeError):
        dispatcher.enable_caching()
        dispatcher._cache = _ForgivingCache(dispatcher._cache)
        # This hook searches all installed packages for extensions. Compiling does so anyway.
        dispatcher._compilation_chain_init_hook = lambda: None
