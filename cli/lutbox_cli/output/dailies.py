"""What `apply` prints of a card."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lutbox_cli.output.batches import batch_progress
from lutbox_cli.output.console import show

if TYPE_CHECKING:
    from lutbox.dailies.card import Dailies

_QUIET_SECONDS = 10


@contextmanager
def card_progress() -> Iterator[Callable[[float, str], None]]:
    """Like `batch_progress`. Off a terminal, where there is no bar, it gives the share now and then."""
    told = time.monotonic()
    with batch_progress("Dailies") as batch:

        def report(done: float, news: str) -> None:
            nonlocal told
            if not (news or sys.stderr.isatty()) and time.monotonic() - told > _QUIET_SECONDS:
                news = f"{done:.0%} of the card"
            told = time.monotonic() if news else told
            batch(done, news)

        yield report


def show_dailies(done: "Dailies", folder: Path, *, as_json: bool) -> None:
    from lutbox.colour.grade import grade_record

    lines = [
        f"{file}: {done.cdls[name].label if name in done.cdls else 'no grade'}" for name, file in done.files.items()
    ]
    for title, names in ("Clips with no grade", done.ungraded), ("Grades with no clip", done.unused):
        lines += [f"{title}: {', '.join(names)}"] if names else []
    lines += [f"Stale: {file}" for files in done.stale.values() for file in files]
    lines.append(_count(done) + (f"; the folder's dailies are listed in {done.ale}" if done.ale else ""))
    result = vars(done) | {
        "output": str(folder),
        "files": {name: str(file) for name, file in done.files.items()},
        "cdls": {name: grade_record(grade) for name, grade in done.cdls.items()},
        "stale": {name: list(map(str, files)) for name, files in done.stale.items()},
        "ale": done.ale and str(done.ale),
    }
    show(result, "\n".join(lines), as_json=as_json)


def _count(done: "Dailies") -> str:
    """Return the closing count, in which every clip is either done, already done or failed."""
    failed = done.clips - len(done.done) - len(done.reused)
    tally = f"{len(done.done)} done, {len(done.reused)} already done, {failed} failed"
    others = {"other files passed over": len(done.passed_over), "unreadable grades": len(done.failed) - failed}
    parts = [f"{what}: {number}" for what, number in others.items() if number]
    return "; ".join([f"{done.clips} clip{'s' * (done.clips != 1)}: {tally}", *parts])
