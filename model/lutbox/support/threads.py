"""Threads for numba kernels.

Kernels are compiled with `nogil` and run on ordinary threads. Unlike numba's `parallel=True`, that is safe to call
from several threads and after a fork, and compiles several times faster. Work on the pool sees its caller's context
variables, so its warnings are gathered with the caller's.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from itertools import pairwise
from typing import TypeVar

from lutbox.support.errors import LutboxError

T = TypeVar("T")
R = TypeVar("R")
_WORKER = "lutbox-worker"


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
    return ThreadPoolExecutor(threads, thread_name_prefix=_WORKER)


def thread_map(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`[work(item) for item in items]`, on the shared pool. Called from the pool itself, it stays on that thread."""
    items, threads = list(items), thread_count()
    if threads == 1 or len(items) < 2 or threading.current_thread().name.startswith(_WORKER):
        return [work(item) for item in items]
    context = copy_context()
    return list(_pool(threads, os.getpid()).map(lambda item: context.copy().run(work, item), items))


@contextmanager
def ordered_map(work: Callable[[T], R], items: Iterable[T]) -> Iterator[Iterator[R]]:
    """Yield the results of `work` in order. The pool runs only a little ahead, and has stopped when the block ends."""
    threads = thread_count()
    running: deque[Future[R]] = deque()

    def results() -> Iterator[R]:
        for item in items:
            running.append(_pool(threads, os.getpid()).submit(copy_context().run, work, item))
            if len(running) > threads:
                running[0].exception()  # waits, while the future is still one that the block's end will wait for
                yield running.popleft().result()
        while running:
            running[0].exception()
            yield running.popleft().result()

    try:
        yield results()
    finally:
        wait([future for future in running if not future.cancel()])


def in_slices(work: Callable[[slice], R], count: int, parts: int | None = None) -> list[R]:
    """Run `work` on slices that together cover `range(count)`, and return the results in order.

    Give a fixed `parts` when the results are floats to be summed, so that the sum is the same on any machine.
    """
    parts = parts or min(thread_count(), 1 + count // 4096)
    edges = [count * part // parts for part in range(parts + 1)]
    return thread_map(work, [slice(start, stop) for start, stop in pairwise(edges)])
