"""Finding a kind of file among folders, and comparing and listing files' names."""

import os
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from lutbox.support.errors import LutboxError


def folded(name: str) -> str:
    """Return `name` in a form that is equal for names which a file system may take for one.

    macOS ignores case, and stores an accent apart from its letter.

    >>> folded("Fore\\u0302t") == folded("FOR\\u00caT")
    True
    """
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", name).casefold())


def real_path(path: Path) -> Path:
    """Return `path` with its links followed. Unlike `Path.resolve`, this bears links that run in a circle."""
    return Path(os.path.realpath(path))


def some_of(names: Sequence[object], most: int = 5) -> str:
    """Return the first few of `names` for a message, and the number of the rest."""
    return ", ".join(map(str, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")


def find_files(paths: Iterable[str | Path], suffixes: tuple[str, ...], what: str) -> list[tuple[Path, Path]]:
    """Each file given or found below a folder given, with its path from that folder. Hidden files are passed over."""
    found = []
    for path in map(Path, paths):
        if not path.is_dir():
            found.append((path, Path(path.name)))
            continue
        inside = [(file, file.relative_to(path)) for file in sorted(path.rglob("*")) if file.is_file()]
        inside = [
            (file, name)
            for file, name in inside
            if file.name.lower().endswith(suffixes) and not any(part.startswith(".") for part in name.parts)
        ]
        if not inside:
            raise LutboxError(f"{path}: no {what} in this folder ({', '.join(suffixes)})")
        found += inside
    return found
