"""The one rule for a file whose name lutbox chose, and not the user.

Such a file is replaced or removed only if a record shows that lutbox wrote it, from the same source, and that it has
not changed since. Otherwise the caller refuses, takes another name, or calls `keep_aside`.
"""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lutbox.files.folders import real_path
from lutbox.files.originals import is_input, set_aside
from lutbox.support.errors import warn

KEPT = ".kept"
OTHER_SOURCE = "lutbox made it from another source"
_SAMPLES, _SAMPLE_BYTES = 16, 1 << 16


@dataclass(frozen=True)
class Written:
    """What a record says of a file that lutbox wrote.

    Attributes:
        checksum: Its SHA-256, or None if the record is too old to have one.
        source: What it was made from, in any words that tell one source from another.
        stamp: Its size and time, which show that it is unchanged without reading it.
        notes: Whatever else its writer wants to remember, as plain JSON values.
    """

    checksum: str | None
    source: str = ""
    stamp: tuple[int, ...] = ()
    notes: dict[str, Any] = field(default_factory=dict)

    def describes(self, path: Path, *, quickly: bool = False) -> bool:
        """Whether `path` holds what was written. With `quickly`, the same stamp is taken as proof."""
        if not path.is_file():
            return False
        if (quickly or self.checksum is None) and stamp_of(path) == self.stamp:
            return True
        return self.stamp[:1] in ((), stamp_of(path)[:1]) and checksum_of(path) == self.checksum


def obstacle(path: Path, written: Written | None, source: str = "", *, new: str | None = None) -> str | None:
    """Return why `path` may not be replaced by a file that is made from `source`, or None if it may.

    Args:
        written: What the record says of `path`, if it says anything.
        new: The checksum of the new content. A file that already has that content loses nothing.
    """
    if not os.path.lexists(path):
        return None
    if path.is_symlink() or not path.is_file():
        return "it is a link" if path.is_symlink() else "it is a folder"
    if new and checksum_of(path) == new:
        return None
    if is_input(path):
        return "it is also an input"
    if written is None:
        return "lutbox has no record of writing it"
    if written.source != source:
        return OTHER_SOURCE
    return None if written.describes(path) else "it has changed since lutbox wrote it"


def keep_aside(path: Path, reason: str) -> None:
    """Rename `path` NAME.kept, with a warning that gives the `reason`."""
    warn(f"{path}: {reason}, so it is renamed {set_aside(path, path.name + KEPT).name}")


def source_name(source: str | Path, folder: Path) -> str:
    """Name a source file for a record in `folder`. The name holds when both are moved together."""
    try:
        return Path(os.path.relpath(real_path(Path(source)), real_path(folder))).as_posix()
    except ValueError:  # they are on different drives of Windows
        return real_path(Path(source)).as_posix()


def stamp_of(file: Path) -> tuple[int, int]:
    """Return a file's size, and the time of its last change."""
    status = file.stat()
    return status.st_size, status.st_mtime_ns


def checksum_of(content: Path | bytes) -> str:
    """Return the SHA-256 of a file or of bytes."""
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with content.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def sampled_checksum(file: Path) -> str:
    """Return a checksum of a file's size and of a megabyte spread over it, from its first byte to its last.

    Reading a day's clips whole would take as long as grading them.
    """
    size = file.stat().st_size
    digest = hashlib.sha256(b"%d" % size)
    with file.open("rb") as stream:
        for start in sorted({max(size - _SAMPLE_BYTES, 0) * number // (_SAMPLES - 1) for number in range(_SAMPLES)}):
            stream.seek(start)
            digest.update(stream.read(_SAMPLE_BYTES))
    return digest.hexdigest()
