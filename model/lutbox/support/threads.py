"""Threads for numba kernels.

Kernels are compiled with `nogil` and run on ordinary threads. Unlike numba's `parallel=True`, that is safe to call
from several threads and after a fork, and compiles several times faster.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

from lutbox.support.errors import LutboxError

T = TypeVar("T")
R = TypeVar("R")


def thread_count() -> int:
    """The cores that this process may use, or `LUTBOX_THREADS` if that is set."""
    if setting := os.environ.get("LUTBOX_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise LutboxError(f"LUTBOX_THREADS must be a whole number from 1 up, not {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child inherits the parent's object but not its threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="lutbox")


def thread_map(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`[work(item) for item in items]`, on the shared pool. `work` must not use the pool itself."""
    items, threads = list(items), thread_count()
    if threads == 1 or len(items) < 2:
        return [work(item) for item in items]
    return list(_pool(threads, os.getpid()).map(work, items))


def in_slices(work: Callable[[slice], R], count: int, parts: int | None = None) -> list[R]:
    """Run `work` on slices that together cover `range(count)`, and return the results in order.

    Give a fixed `parts` when the results are floats to be summed, so that the sum is the same on any machine.
    """
    parts = parts or min(thread_count(), 1 + count // 4096)
    edges = [count * part // parts for part in range(parts + 1)]
    return thread_map(work, [slice(start, stop) for start, stop in pairwise(edges)])
