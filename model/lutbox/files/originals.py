"""Keeping a file that would otherwise be lost, such as an input that is also named as the output.

Readers call `note_input`, and `atomic` calls `keep_if_input` before it replaces anything. Both do nothing outside
`protecting_inputs`, which surrounds every command, and every function that both reads and writes.
"""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from lutbox.support.errors import warn

_INPUTS: ContextVar[set[tuple[int, ...]] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    outer = _INPUTS.get()
    token = _INPUTS.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _INPUTS.reset(token)


def _identity(path: Path) -> tuple[int, ...]:
    """The same for every name of one file. The time tells it from a later file that is given the same inode."""
    status = path.stat()
    return status.st_dev, status.st_ino, 0 if path.is_dir() else status.st_mtime_ns


def note_input(path: Path) -> None:
    if (inputs := _INPUTS.get()) is not None:
        with suppress(OSError):
            inputs.add(_identity(path))


def is_input(path: Path) -> bool:
    return path.exists() and _identity(path) in (_INPUTS.get() or ())


def keep_if_input(path: Path) -> None:
    """If `path` has been read, give it a second name, such as frame.original.tif. It is about to be replaced."""
    if not is_input(path):
        return
    suffix = "" if path.is_dir() else "".join(path.suffixes[-2 if path.suffix.lower() in (".gz", ".zip") else -1 :])
    kept = set_aside(path, f"{path.name.removesuffix(suffix)}.original", suffix)
    warn(f"{path.name}: the output is also an input, so the original is kept as {kept}")


def set_aside(path: Path, stem: str, suffix: str = "") -> Path:
    """Rename `path` to a name that nothing has yet, and return that."""
    names = (f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in itertools.count(1))
    return path.rename(next(free for free in map(path.with_name, names) if not os.path.lexists(free)))
