"""What lutbox raises, and warns with, when the cause lies in what the user gave it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_GATHERED: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class LutboxError(Exception):
    """Bad input. The message names the file or setting and the cause, and is fit to show as it is."""


class LutboxWarning(UserWarning):
    """Input that was accepted, with a guess or a loss that the user should know about."""


def warn(message: str, shown: dict[Any, Any] | None = None) -> None:
    """Give a `LutboxWarning`, or add the message to the innermost `gathered_warnings` if there is one.

    By default Python shows a message once in a process. To count afresh, as each batch does, keep a dictionary that
    starts empty and pass it as `shown`.
    """
    if (gathered := _GATHERED.get()) is not None:
        gathered.append(message)
    elif shown is None:
        warnings.warn(message, LutboxWarning, stacklevel=3)
    else:
        warnings.warn_explicit(message, LutboxWarning, __file__, 0, __name__, shown)


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """Collect the messages that the block gives to `warn`, and show none of them.

    Unlike `warnings.catch_warnings`, this is safe on several threads at once. It takes those of this thread, and of
    the work that this thread hands to the pool in `threads`.

    >>> with gathered_warnings() as messages:
    ...     warn("night.cube: has no title")
    >>> messages
    ['night.cube: has no title']
    """
    messages: list[str] = []
    token = _GATHERED.set(messages)
    try:
        yield messages
    finally:
        _GATHERED.reset(token)


def setting(name: str, value: object = None) -> str:
    """How a message names a parameter, with a value for it or without. The command line respells this as a flag.

    `name` is what a Python caller passes. Where two parameters share one, qualify it, as in `Settings.input_range`.

    >>> print(setting("display"), setting("grade", True), setting("input_range", "legal"))
    `display=` `grade=True` `input_range='legal'`
    """
    return f"`{name}=`" if value is None else f"`{name}={value!r}`"
