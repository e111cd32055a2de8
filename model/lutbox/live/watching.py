"""Following a CDL file as a grading program saves it.

The file is polled, which also works on a network share, and takes no longer to notice a save than a library that
waits for the system's events to settle.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from lutbox.colour.grade import Grade
from lutbox.formats.grade_lists.finding import is_edit_list, read_grade, split_source
from lutbox.looks.any_kind import with_grade
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.look import AnyLook

_POLL = 0.004  # seconds, as are these
_SETTLED = 0.5  # a file that has stood so long is no longer being written
_COARSE_TIMES = 2.5  # a file system may give two saves within this the same time, so there the content is compared


@dataclass(frozen=True)
class _Seen:
    stamp: tuple[int, int, int] | None
    content: bytes


def watch_grade(
    look: AnyLook,
    source: str | Path,
    *,
    idle: Callable[[], None] = lambda: None,
    refused: Callable[[str], None] = warn,
) -> Iterator[AnyLook]:
    """Give `look` with the grade of a CDL file, or of `FILE#ID`: now, and each time that it is saved. It never ends.

    A half-written file is waited for. An EDL or an ALE does not show where it ends, so it must stand for half a second.

    Args:
        idle: Is called every few milliseconds in between.
        refused: Is told why, if the file stays bad or its grade does not suit the look. Nothing is given then.
    """
    path = split_source(source)[0]
    with_grade(look, Grade())  # which refuses a look that takes none
    if path.is_dir() or not path.parent.is_dir():
        cause = "is a folder" if path.is_dir() else "its folder does not exist"
        raise LutboxError(f"{path}: {cause}; name one CDL file")
    return _saves(look, source, path, idle, refused)


def _saves(
    look: AnyLook, source: str | Path, path: Path, idle: Callable[[], None], refused: Callable[[str], None]
) -> Iterator[AnyLook]:
    seen, since, pending = None, 0.0, False
    while True:
        now = _look_at(path, seen if time.monotonic() - since > _COARSE_TIMES else None)
        if fresh := now != seen:
            seen, since, pending = now, time.monotonic(), True
        settled = time.monotonic() - since > _SETTLED
        if pending and (settled or (fresh and not is_edit_list(path))):
            try:
                graded = with_grade(look, read_grade(source))
            except LutboxError as error:
                if settled:
                    pending = False
                    refused(f"{error}. The last grade stays on show")
            else:
                pending = False
                yield graded
        idle()
        time.sleep(_POLL)


def _look_at(path: Path, trusted: _Seen | None) -> _Seen:
    try:
        status = path.stat()
        stamp = status.st_mtime_ns, status.st_size, status.st_ino
        return trusted if trusted and trusted.stamp == stamp else _Seen(stamp, path.read_bytes())
    except OSError:
        return _Seen(None, b"")
