"""A folder into which lutbox writes files under names of its own choosing, with a record of which those are.

The record is one JSON file. During a run, each new file is noted on a line of a journal beside it, and the journal is
folded in at the end. So a run of many files takes linear time, and a run that is killed forgets none of them.
"""

import errno
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lutbox.files.atomic import atomic_file, naming_errors, writing_in
from lutbox.files.originals import is_input, keep_if_input
from lutbox.files.ownership import Written, checksum_of, keep_aside, obstacle, stamp_of
from lutbox.support.errors import LutboxError, warn

RECORD = ".lutbox-files.json"
_VERSION = 2  # of both records. Only that of dailies has had a version 1
_LOCK = ".lutbox-lock"
_UNFINISHED = ".lutbox-unfinished_"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other run writes into `folder`, and keep others out. The system frees the lock of a killed run."""
    from filelock import FileLock, Timeout  # which is slow to import

    with writing_in(folder):
        lock = FileLock(folder / _LOCK)
        with naming_errors(folder):
            try:
                lock.acquire(blocking=False)
            except Timeout:
                warn(f"{folder}: another run of lutbox is writing here, so this one waits for it")
                lock.acquire()
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / _LOCK).unlink()  # while it is held: a run that waits then locks a new one
            lock.release()


class OutputFolder:
    """An open folder, from `output_folder`. Files are named by their paths below it.

    Attributes:
        scratch: Where files are made. It is removed at the end, or by the next run.
        files: What the record says of each, with the latest last.
    """

    def __init__(self, path: Path, record: str, scratch: Path) -> None:
        self.path, self.scratch = path, scratch
        self._record, self._journal = path / record, (path / record).with_suffix(".journal")
        self.files: dict[str, Written] = {}
        self._read()
        self._changed = self._journal.exists()

    def obstacle(self, name: str, source: str = "", *, new: str | None = None) -> str | None:
        """Return why the file `name` may not be replaced by one from `source`, or None if it may."""
        return obstacle(self.path / name, self.files.get(name), source, new=new)

    def require_free(self, name: str, source: str = "", *, new: str | None = None) -> None:
        """Raise `LutboxError` if the file `name` may not be replaced by one from `source`."""
        if reason := self.obstacle(name, source, new=new):
            raise LutboxError(f"{self.path / name}: is not replaced, since {reason}; move it, or name another folder")

    def commit(self, name: str, source: str = "", notes: dict[str, Any] | None = None) -> None:
        """Move the finished file `name` out of `scratch` into its place, if the rule allows, and record it."""
        made, target = self.scratch / name, self.path / name
        with naming_errors(target):
            written = Written(checksum_of(made), source, stamp_of(made), notes or {})
            self.require_free(name, source, new=written.checksum)
            target.parent.mkdir(parents=True, exist_ok=True)
            with self._journal.open("ab") as journal:  # first, so that no file of ours is ever unrecorded
                journal.write(b"\n" + _encoded({name: written}))
            try:
                os.replace(made, target)
            except OSError as error:
                if error.errno != errno.EXDEV:
                    raise
                with atomic_file(target) as copy:  # a sub-folder is a link to another disk
                    shutil.copy2(made, copy)
        self.amend(name, written)

    def check_made(self, name: str, source: str = "") -> None:
        """Raise `LutboxError` if the file `name` in `scratch` may not take its place. An input is kept, and so may."""
        if os.path.lexists(self.path / name) and not is_input(self.path / name):
            self.require_free(name, source, new=checksum_of(self.scratch / name))

    def commit_all(self, source: str = "") -> None:
        """Move every file out of `scratch` into its place. One in the way that the rule protects is renamed."""
        names = [
            file.relative_to(self.scratch).as_posix() for file in sorted(self.scratch.rglob("*")) if file.is_file()
        ]
        for name in names:
            if (self.path / name).is_dir():
                raise LutboxError(f"{self.path / name}: is a folder, where a file is to be written")
        for name in names:
            if os.path.lexists(self.path / name):
                keep_if_input(self.path / name)
                if reason := self.obstacle(name, source, new=checksum_of(self.scratch / name)):
                    keep_aside(self.path / name, reason)
            self.commit(name, source)

    def amend(self, name: str, written: Written) -> None:
        """Change what the record says of the file `name`, and make it the latest."""
        self.files.pop(name, None)
        self.files[name], self._changed = written, True

    def save(self) -> None:
        """Fold the journal into the record."""
        if self._changed:
            with atomic_file(self._record) as scratch:
                scratch.write_bytes(_encoded(self.files, indent=1) + b"\n")
            self._journal.unlink(missing_ok=True)

    def _read(self) -> None:
        try:
            self.files = self._decoded(self._record.read_bytes())
        except FileNotFoundError:
            pass
        except OSError as error:
            raise LutboxError(f"{self._record}: cannot read: {error.strerror}") from error
        except ValueError:
            keep_aside(self._record, "it is damaged, and no file here can be known as lutbox's")
        for line in self._journal.read_bytes().splitlines() if self._journal.exists() else ():
            with suppress(ValueError):  # a kill may have cut the line short, or come before the file was moved
                for name, written in self._decoded(line).items():
                    if written.describes(self.path / name, quickly=True):
                        self.amend(name, written)

    def _decoded(self, data: bytes) -> dict[str, Written]:
        try:
            stored = json.loads(data)
            if (version := stored["format_version"]) > _VERSION:
                raise LutboxError(f"{self._record}: version {version} needs a later lutbox")
            files = {
                name: Written(None, "", entry.pop("stamp"), entry) if version == 1 else Written(**entry)
                for name, entry in stored["files"].items()
            }
            return {
                name: replace(each, source=str(each.source), stamp=tuple(each.stamp), notes=dict(each.notes))
                for name, each in files.items()
            }
        except (KeyError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(error) from error


def _encoded(files: dict[str, Written], indent: int | None = None) -> bytes:
    stored = {"format_version": _VERSION, "files": {name: asdict(each) for name, each in files.items()}}
    return json.dumps(stored, indent=indent).encode()


@contextmanager
def output_folder(path: Path, record: str = RECORD) -> Iterator[OutputFolder]:
    """Open the folder `path` for one run at a time, and clear what a killed run left half-written in it."""
    with locked(path):
        for left in path.glob(f"{_UNFINISHED}*"):
            shutil.rmtree(left, ignore_errors=True)
        with naming_errors(path):
            scratch = path / Path(tempfile.mkdtemp(prefix=_UNFINISHED, dir=path)).name
        try:
            folder = OutputFolder(path, record, scratch)
            try:
                with naming_errors(path):
                    yield folder
            finally:
                folder.save()
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
