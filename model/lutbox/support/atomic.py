"""Writing files and folders so that a failure leaves the old content whole, and nothing half-written."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lutbox.support.errors import LutboxError


@contextmanager
def _scratch_beside(path: Path) -> Iterator[tuple[Path, Path]]:
    """Yield the real target of `path`, and a scratch folder on the same file system."""
    try:
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".lutbox-", dir=target.parent) as scratch:
            yield target, Path(scratch)
    except (FileExistsError, NotADirectoryError) as error:
        raise LutboxError(f"{path}: cannot write: a file stands where a folder is needed") from error
    except OSError as error:
        raise LutboxError(f"{path}: cannot write: {error.strerror or error}") from error


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same file name. It replaces `path` when the block succeeds."""
    if path.is_dir():
        raise LutboxError(f"{path}: is a folder; name a file to write")
    with _scratch_beside(path) as (target, scratch):
        yield scratch / path.name
        os.replace(scratch / path.name, target)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield an empty scratch folder. It replaces `path`, and all that is in it, when the block succeeds."""
    with _scratch_beside(path) as (target, scratch):
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        yield new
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
    with _scratch_beside(folder / "_") as (target, scratch):
        yield scratch
        moves = [(file, target.parent / file.relative_to(scratch)) for file in scratch.rglob("*") if file.is_file()]
        for _, destination in moves:
            if destination.is_dir():
                raise LutboxError(f"{destination}: is a folder, where a file is to be written")
            destination.parent.mkdir(parents=True, exist_ok=True)
        for file, destination in moves:
            shutil.move(file, destination)
