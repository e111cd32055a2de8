"""Writing files and folders so that a failure leaves the old content whole, and nothing half-written."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lutbox.support.errors import LutboxError
from lutbox.support.originals import keep_if_input


@contextmanager
def _scratch_in(folder: Path, output: Path) -> Iterator[Path]:
    """Yield a scratch folder inside `folder`. Errors name `output`, and leave no new folder behind."""
    missing = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".lutbox-", dir=folder) as scratch:
            yield Path(scratch)
    except (FileExistsError, NotADirectoryError) as error:
        raise LutboxError(f"{output}: cannot write: a file stands where a folder is needed") from error
    except OSError as error:
        raise LutboxError(f"{output}: cannot write: {error.strerror or error}") from error
    finally:
        for each in missing:
            with suppress(OSError):
                each.rmdir()  # only if it is still empty


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse a file, or a folder to write into, that cannot be written, so that a caller finds out before long work."""
    if not folder and path.is_dir():
        raise LutboxError(f"{path}: is a folder; name a file to write")
    _try_writing(path.resolve() if folder else path.resolve().parent, path)


def check_replaceable(path: Path) -> None:
    """The same for `atomic_folder`, which works beside the folder and not in it."""
    _try_writing(path.resolve().parent, path)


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
    target = path.resolve()
    with _scratch_in(target.parent, path) as scratch:
        yield scratch / path.name
        require_room(scratch / path.name)
        keep_if_input(target)
        os.replace(scratch / path.name, target)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield an empty scratch folder. It replaces `path`, and all that is in it, when the block succeeds."""
    target = path.resolve()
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
    with _scratch_in(folder.resolve(), folder) as scratch:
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
