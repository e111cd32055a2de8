"""Compiling kernels with numba. Importing this takes a while, so only modules of kernels do."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache

# Kernels allocate nothing, so they do without reference counts (`_nrt`), which cost more than the work in tight loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}, "_nrt": False}


class _OptionalCache(FunctionCache):
    """A cache that does without, if the disk is full or its files cannot be used."""

    self_contained = False

    def load_overload(self, *arguments: Any) -> Any:
        # numba's own method first loads every implementation that it has, which takes longer than most commands do.
        # Machine code that needs no run time can do without them, and compiling loads them anyway.
        load = getattr(self, "_load_overload", None) if self.self_contained else None
        with suppress(OSError):
            return (load or super().load_overload)(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)


def cached(dispatcher: Any) -> Any:
    """Keep a numba function's machine code on disk, if there is anywhere to keep it."""
    with suppress(RuntimeError, OSError):  # numba found no folder that it may write to
        dispatcher._cache = _OptionalCache(dispatcher.py_func)
        dispatcher._cache.self_contained = dispatcher.targetoptions.get("_nrt") is False
    return dispatcher


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use, and cache the result on disk."""
    return cached(numba.njit(**_OPTIONS)(function))


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper of kernels, merged into each caller.

    numba's cache watches only the caller's file: after editing a helper, clear the `__pycache__` of its callers.
    """
    return numba.njit(forceinline=True, **_OPTIONS)(function)
