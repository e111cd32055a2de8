"""Compiling kernels with numba. Importing this takes a while, so only modules of kernels do."""

from collections.abc import Callable
from typing import Any

import numba

# Kernels allocate nothing, so they do without reference counts (`_nrt`), which cost more than the work in tight loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use, and cache the result on disk."""
    return numba.njit(cache=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper of kernels, merged into each caller.

    numba's cache watches only the caller's file: after editing a helper, clear the `__pycache__` of its callers.
    """
    return numba.njit(forceinline=True, **_OPTIONS)(function)
