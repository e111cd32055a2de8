"""Reading a file once, however many rows of a list refer to it."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar

_Key = TypeVar("_Key", bound=Hashable)
_Result = TypeVar("_Result")
_RESULTS: ContextVar[dict[Any, Any] | None] = ContextVar("results", default=None)


@contextmanager
def one_reading() -> Iterator[None]:
    """Within this block, functions marked `read_once` remember their results. Later, their files may have changed."""
    token = _RESULTS.set({} if (outer := _RESULTS.get()) is None else outer)
    try:
        yield
    finally:
        _RESULTS.reset(token)


def read_once(read: Callable[[_Key], _Result]) -> Callable[[_Key], _Result]:
    """Make `read` remember its result for each argument, within `one_reading`."""

    @wraps(read)
    def remembering(key: _Key) -> _Result:
        if (results := _RESULTS.get()) is None:
            return read(key)
        if (read, key) not in results:
            results[read, key] = read(key)
        return results[read, key]

    return remembering
