"""Writing files and folders so that a failure leaves the old content whole, and nothing half-written."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import combinations
from pathlib import Path, PurePath

from lutbox.files.folders import folded, real_path
from lutbox.files.originals import keep_if_input
from lutbox.support.errors import LutboxError


@contextmanager
def naming_errors(output: Path) -> Iterator[None]:
    """Turn the system's errors into a `LutboxError` that names `output`. No error names a scratch folder."""
    try:
        yield
    except (FileExistsError, NotADirectoryError) as error:
        raise LutboxError(f"{output}: cannot write: a file stands where a folder is needed") from error
    except OSError as error:
        raise LutboxError(f"{output}: cannot write: {error.strerror or error}") from error
    except LutboxError as error:
        if (plain := without_scratch(str(error))) == str(error):
            raise
        raise LutboxError(plain) from error


def without_scratch(message: str) -> str:
    """Return `message` with the names of scratch folders taken out of its paths."""
    return re.sub(r"\.lutbox-\w+[/\\]", "", message)


@contextmanager
def writing_in(folder: Path, output: Path | None = None) -> Iterator[None]:
    """Make `folder`, and remove it again if it is new and is left empty. Errors name `output`, or else the folder."""
    missing = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        with naming_errors(output or folder):
            folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for each in missing:
            with suppress(OSError):
                each.rmdir()


@contextmanager
def _scratch_in(folder: Path, output: Path) -> Iterator[Path]:
    """Yield a scratch folder inside `folder`. Errors name `output`, and leave no new folder behind."""
    with writing_in(folder, output), naming_errors(output):
        with tempfile.TemporaryDirectory(prefix=".lutbox-", dir=folder) as scratch:
            yield Path(scratch)


def check_distinct(*outputs: Path | None) -> None:
    """Refuse two outputs that are one file, by any of its names, or of which one lies inside the other."""
    for first, second in combinations(filter(None, outputs), 2):
        one, other = (PurePath(folded(str(real_path(each)))) for each in (first, second))
        if one == other or (first.exists() and second.exists() and first.samefile(second)):
            raise LutboxError(f"{second}: is named for two outputs, and one would replace the other; name another file")
        if (one in other.parents and first.suffix and not first.is_dir()) or other in one.parents:
            raise LutboxError(f"{first} and {second}: one output lies inside the other; name another file")


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse a file, or a folder to write into, that cannot be written, so that a caller finds out before long work."""
    if not folder and path.is_dir():
        raise LutboxError(f"{path}: is a folder; name a file to write")
    _try_writing(real_path(path) if folder else real_path(path).parent, path)


def check_replaceable(path: Path) -> None:
    """Refuse a folder that `atomic_folder` could not replace. It works beside the folder, and not in it."""
    _try_writing(real_path(path).parent, path)


def _try_writing(folder: Path, output: Path) -> None:
    with _scratch_in(folder, output) as scratch:
        (scratch / "trial").write_bytes(b"\0")


def require_room(file: Path) -> None:
    """Raise OSError unless `file` could be longer. Some libraries stop at a full disk, and report success."""
    with file.open("ab", buffering=0) as stream:
        size = stream.tell()
        stream.write(b"\0")
        stream.truncate(size)


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same file name. It replaces `path` when the block succeeds."""
    if path.is_dir():
        raise LutboxError(f"{path}: is a folder; name a file to write")
    target = real_path(path)
    with _scratch_in(target.parent, path) as scratch:
        yield scratch / path.name
        require_room(scratch / path.name)
        keep_if_input(target)
        os.replace(scratch / path.name, target)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield an empty scratch folder. It replaces `path`, and all that is in it, when the block succeeds."""
    target = real_path(path)
    with _scratch_in(target.parent, path) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        yield new
        keep_if_input(target)
        try:
            if target.exists():
                target.rename(old)
            new.rename(target)
        except BaseException:
            if old.exists() and not target.exists():
                old.rename(target)
            raise


@contextmanager
def atomic_files(folder: Path) -> Iterator[Path]:
    """Yield an empty scratch folder. When the block succeeds its files move into `folder`, whose other files stay."""
    with _scratch_in(real_path(folder), folder) as scratch:
        try:
            yield scratch
        except LutboxError as error:
            raise LutboxError(str(error).replace(str(scratch), str(folder))) from error
        moves = [(file, folder / file.relative_to(scratch)) for file in scratch.rglob("*") if file.is_file()]
        for _, destination in moves:
            if destination.is_dir():
                raise LutboxError(f"{destination}: is a folder, where a file is to be written")
            destination.parent.mkdir(parents=True, exist_ok=True)
        for file, destination in moves:
            keep_if_input(destination)
            shutil.move(file, destination)
