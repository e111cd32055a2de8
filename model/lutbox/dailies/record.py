"""A folder of dailies: which file is whose, which are finished, and the ALE that lists them all."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from itertools import count
from pathlib import Path, PurePosixPath

from lutbox.colour.grade import Grade, grade_record
from lutbox.files.folders import folded, real_path
from lutbox.files.output_folder import OutputFolder
from lutbox.files.ownership import Written, checksum_of, keep_aside, sampled_checksum
from lutbox.formats.grade_lists.ale_writing import LoggedClip, Row, encode_ale
from lutbox.formats.grade_lists.finding import list_grades
from lutbox.pictures.cards import CardClip
from lutbox.support.errors import LutboxError, gathered_warnings, warn

RECORD = ".lutbox-dailies.json"
ALE = "dailies.ale"
_LIST = "the record"  # which is the source of the ALE


def source_of(clip: CardClip) -> str:
    """Return what tells `clip` from any other of its name. It is the same for a copy, wherever that lies."""
    sizes = [file.stat().st_size for file in clip.files]
    samples = [sampled_checksum(file) for file in dict.fromkeys(clip.files[:: max(len(clip.files) // 4, 1)])]
    return hashlib.sha256(ascii([folded(str(clip.place)), sizes, samples]).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Daily:
    """One clip's file, and what the record is to say of it.

    Attributes:
        name: Its path below the folder.
        source: From `source_of`.
        key: Changes with anything that its content depends on.
        columns: Its cells in the ALE.
    """

    clip: CardClip
    name: str
    source: str
    key: str
    grade: Grade | None
    columns: Mapping[str, str]


class DailiesFolder:
    """The dailies in an open `folder`, for a run that would like to write the files `wanted`."""

    def __init__(self, folder: OutputFolder, wanted: Iterable[str]) -> None:
        self._folder, self._wanted = folder, set(map(folded, wanted))
        self._carry_over_version_1()
        self._present = {folded(name): name for name in folder.files if (folder.path / name).exists()}
        self._by_origin: dict[object, list[str]] = defaultdict(list)  # by each one's source, and by its clip's path
        for name in self._present.values():
            for origin in folder.files[name].source, str(folder.files[name].notes.get("path")):
                self._by_origin[origin].append(name)

    def name_for(self, wanted: str, source: str, key_in_version_1: str) -> str:
        """Return the name of a clip's daily: the one that it has, or `wanted`, or if another clip has that, a new one.

        Version 1 of the record noted no source, and so a daily from then is known only by its key.
        """
        suffix = PurePosixPath(wanted).suffix
        if own := [name for name in self._by_origin.get(source, ()) if name.endswith(suffix)]:
            return own[-1]
        if not (holder := self._present.get(folded(wanted))):
            return wanted
        if not (written := self._folder.files[holder]).source and written.notes.get("key") == key_in_version_1:
            self._folder.amend(holder, replace(written, source=source))
            return holder
        name = next(
            name
            for name in _numbered(wanted)
            if folded(name) not in self._wanted
            and folded(name) not in self._present
            and not self._folder.obstacle(name)
        )
        whose = "another clip of that name" if written.source else "an earlier lutbox, which did not record its clip"
        warn(f"{self._folder.path / holder}: is from {whose}, so it stays, and this one is {PurePosixPath(name).name}")
        return name

    def reuse(self, daily: Daily) -> bool:
        """Whether `daily` was made under its key, and has not changed since. Its row is then brought up to date."""
        written = self._folder.files.get(daily.name)
        if not (written and (row := _row(written)) and written.notes.get("key") == daily.key):
            return False
        if written.source != daily.source or not written.describes(self._folder.path / daily.name, quickly=True):
            return False
        self._folder.amend(daily.name, replace(written, notes=_notes(daily, row.clip)))
        return True

    def add(self, daily: Daily, logged: LoggedClip) -> None:
        """Move a finished daily from the scratch folder into its place."""
        self._folder.commit(daily.name, daily.source, _notes(daily, logged))

    def earlier(self, clip: CardClip, source: str | None) -> list[Path]:
        """Return the dailies that earlier runs made from `clip`, or from whatever had its path then."""
        names = (name for origin in (source, str(real_path(clip.source))) for name in self._by_origin.get(origin, ()))
        return [self._folder.path / name for name in dict.fromkeys(names)]

    def write_ale(self) -> Path | None:
        """List every clip's latest daily, from all the cards. Return the list's path, unless there is none to list."""
        folder = self._folder
        rows = {
            written.source or name: (name, row)
            for name, written in folder.files.items()
            if (row := _row(written)) and written.describes(folder.path / name, quickly=True)
        }
        if not rows:
            return None
        ordered = sorted(rows.values(), key=lambda pair: PurePosixPath(pair[0]).with_suffix(""))
        content = encode_ale([replace(row, columns={**row.columns, "Daily File": name}) for name, row in ordered])
        reason = folder.obstacle(name := ALE, _LIST, new=checksum_of(content))
        if reason:
            name = next(each for each in _numbered(ALE) if not folder.obstacle(each, _LIST, new=checksum_of(content)))
            warn(f"{folder.path / ALE}: {reason}, so it stays, and the list is {name}")
        (folder.scratch / name).write_bytes(content)
        folder.commit(name, _LIST)
        return folder.path / name

    def _carry_over_version_1(self) -> None:
        """Version 1 kept names and CDLs only in the ALE, and did not note that file."""
        folder = self._folder
        old = {name: each for name, each in folder.files.items() if not each.source and "columns" not in each.notes}
        listed = {}
        if old and ALE not in folder.files and (folder.path / ALE).is_file():
            with suppress(LutboxError), gathered_warnings():
                listed = {each.entry.columns.get("Source File"): each for each in list_grades((folder.path / ALE,))}
            keep_aside(folder.path / ALE, "an earlier lutbox did not record what it wrote there")
        for name, written in old.items():
            row = listed.get(PurePosixPath(name).name)
            cdl = grade_record(row.grade) if row and isinstance(row.grade, Grade) else None
            columns = {"Name": row.entry.name if row else PurePosixPath(name).stem}
            folder.amend(name, replace(written, notes=written.notes | {"cdl": cdl, "columns": columns}))


def _numbered(name: str) -> Iterator[str]:
    path = PurePosixPath(name)
    return (str(path.with_stem(f"{path.stem}-{number}")) for number in count(2))


def _notes(daily: Daily, logged: LoggedClip) -> dict[str, object]:
    return {
        "key": daily.key,
        "path": str(real_path(daily.clip.source)),
        "clip": asdict(logged),
        "cdl": daily.grade and grade_record(daily.grade),
        "columns": dict(daily.columns),
    }


def _row(written: Written) -> Row | None:
    """Return a file's row in the ALE, or None if it is no daily or its notes are damaged."""
    with suppress(LutboxError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError):
        notes = written.notes
        columns = {str(title): str(cell) for title, cell in notes["columns"].items()}
        row = Row(LoggedClip(**notes["clip"]), Grade(**notes["cdl"]) if notes["cdl"] else None, columns)
        return row if Fraction(row.clip.rate) > 0 and encode_ale([row]) else None
    return None
