"""Finding grades: in a CDL file, an EDL, an ALE or an AMF, in one correction of those (`FILE#ID`), or in a folder."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from lutbox.colour.grade import Grade
from lutbox.files.folders import find_files, folded
from lutbox.files.reading_once import one_reading, read_once
from lutbox.files.source import Source, open_source
from lutbox.formats import cdl
from lutbox.formats.amf.entries import corrections
from lutbox.formats.amf.files import files_named_by
from lutbox.formats.amf.reading import AMF_SUFFIX, is_amf
from lutbox.formats.cdl import CdlEntry
from lutbox.formats.grade_lists import edit_lists
from lutbox.formats.luts.reading import LUT_SUFFIXES
from lutbox.formats.signatures import by_content
from lutbox.support.errors import LutboxError, warn

_LISTS = {".edl": edit_lists.read_edl, ".ale": edit_lists.read_ale}
SUFFIXES = (*cdl.SUFFIXES, *_LISTS, AMF_SUFFIX)


@dataclass
class GradeList:
    """Grades, by names that can each be a folder's.

    Attributes:
        failed: The cause, for each file or correction that could not be read.
        many: They came from several corrections, or from a folder or a list, however many that held.
    """

    grades: dict[str, Grade] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    many: bool = False

    @property
    def space(self) -> str | None:
        """The working space, if every grade states the same one."""
        spaces = {grade.space for grade in self.grades.values()}
        return spaces.pop() if len(spaces) == 1 else None


def read_grades(sources: Iterable[str | Path] | str | Path) -> dict[str, Grade]:
    """Every grade in `sources`, which are files, folders or `FILE#ID`, by the name that its look would get."""
    shots = find_shots([sources] if isinstance(sources, str | Path) else list(sources))
    if shots.failed:
        raise LutboxError(next(iter(shots.failed.values())))
    return shots.grades


def holds_grades(source: str | Path) -> bool:
    """Whether `source` is an EDL or an ALE, is named as CDLs are, or is a folder that holds some."""
    path = split_source(source)[0]
    if path.is_dir():
        return any(file.suffix.lower() in SUFFIXES for file in path.rglob("*"))
    return path.suffix.lower() in SUFFIXES or (path.suffix.lower() not in LUT_SUFFIXES and is_edit_list(path))


def is_list(source: str | Path) -> bool:
    """Whether `source`, which `holds_grades`, is more than a plain CDL file: a folder, an EDL, an ALE, or `FILE#ID`."""
    path, wanted = split_source(source)
    return wanted is not None or path.is_dir() or is_edit_list(path)


@one_reading()
def read_grade(source: str | Path) -> Grade:
    """For a command that takes one look. Of several corrections it takes the first, with a warning."""
    path, wanted = split_source(source)
    if path.is_dir():
        raise LutboxError(f"{path}: one CDL is needed here; a folder of them is for `read_grades()`")
    entries = [entry for entry in _entries(path, wanted) if entry.graded]
    if len(entries) > 1:
        example = f"{path.name}#{entries[-1].name or len(entries)}"
        warn(f"{path}: holds {len(entries)} corrections; using the first. Choose another as in {example}")
    return entries[0].load()


@one_reading()
def find_shots(sources: Sequence[str | Path]) -> GradeList:
    """A source that is missing or empty is an error. Among many, one that cannot be read is only recorded."""
    first, wanted = split_source(sources[0])
    shots = GradeList(many=len(sources) > 1 or first.is_dir() or (wanted is None and is_edit_list(first)))
    names = _Names(shots.grades)
    for path, entries in _each_file(sources):
        if isinstance(entries, LutboxError):
            shots.failed[path.name] = str(entries)
            continue
        entries = [entry for entry in entries if entry.graded]
        shots.many |= len(entries) > 1
        for number, entry in enumerate(entries, 1):
            name = entry.name or (f"{path.stem}-{number}" if len(entries) > 1 else path.stem)
            try:
                names.add(name, entry.load())
            except LutboxError as error:
                if not shots.many:
                    raise
                shots.failed[name] = str(error)
    if not (shots.grades or shots.failed):
        raise LutboxError(f"{first}: none of the AMFs holds a CDL that is still to be applied")
    return shots


@dataclass(frozen=True, eq=False)
class Listed:
    """A grade as it is listed.

    Attributes:
        label: What messages call it.
        names: What its clip may be called.
        entry: All else that its file says of its clip.
        grade: Or why it cannot be read; or None, if it is a row or an AMF without a CDL.
    """

    label: str
    names: tuple[str, ...]
    entry: CdlEntry
    grade: Grade | LutboxError | None

    def load(self) -> Grade | None:
        """Return its grade, or raise why that cannot be read."""
        if isinstance(self.grade, LutboxError):
            raise LutboxError(str(self.grade))
        return self.grade


@one_reading()
@read_once
def list_grades(sources: tuple[str | Path, ...]) -> list[Listed]:
    """Return every entry, however many share a name. A file that holds just one grade lends it its own name too."""
    listed = []
    for path, entries in _each_file(sources):
        if isinstance(entries, LutboxError):
            listed.append(Listed(path.name, (path.stem,), CdlEntry(""), entries))
            continue
        names, numbers = Counter(entry.name for entry in entries if entry.graded), count(1)
        for entry in entries:
            number = next(numbers) if entry.graded else 1
            label = f"{path.name}#{entry.name or number}" + (f" (number {number})" if names[entry.name] > 1 else "")
            lends = entry.amf == path or (entry.graded and names.total() == 1)
            own = entry.name, *entry.media, *entry.other_names, *[path.stem] * lends
            listed.append(Listed(label, tuple(filter(None, own)), entry, _grade_or_error(entry)))
    return listed


def _grade_or_error(entry: CdlEntry) -> Grade | LutboxError | None:
    try:
        return entry.load() if entry.graded else None
    except LutboxError as error:
        return error


def is_one_grade(source: str | Path) -> bool:
    """Whether it is of a kind that stands for one grade, and not for a list that happens to be short."""
    path, wanted = split_source(source)
    return wanted is not None or (path.is_file() and path.suffix.lower() in (".cc", ".cdl"))


def _each_file(sources: Sequence[str | Path]) -> Iterator[tuple[Path, list[CdlEntry] | LutboxError]]:
    """With its corrections; or with why it cannot be read, unless it is missing or the only one."""
    files: list[tuple[Path, str | None]] = []
    for path, wanted in map(split_source, sources):
        found = [file for file, _ in find_files([path], SUFFIXES, "CDLs")]
        named = files_named_by(found) if path.is_dir() else set()
        files += [(file, wanted) for file in found if file.resolve() not in named or is_amf(file)]
    for path, wanted in files:
        try:
            yield path, _entries(path, wanted, among_many=len(files) > 1)
        except LutboxError as error:
            if len(files) == 1 or not path.exists():
                raise
            yield path, error


class _Names:
    """Puts grades into `grades`, each under a name of its own."""

    def __init__(self, grades: dict[str, Grade]) -> None:
        self._grades = grades
        self._taken: dict[str, str] = {}  # by the folded name
        self._numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(2))
        self._numbered: dict[tuple[str, Grade], list[str]] = defaultdict(list)

    def add(self, wanted: str, grade: Grade) -> None:
        """A shot that comes again with the same grade is listed once. With another grade, it gets another name."""
        for tries, name in enumerate(self._choices(folder_name(wanted), grade)):
            if (holder := self._taken.get(folded(name))) is None:
                if tries:
                    warn(f"{grade.label}: another grade has the name {wanted} too, so this one is named {name}")
                self._grades[name], self._taken[folded(name)] = grade, name
                return
            other = self._grades[holder]
            if other == grade and len({other.space, grade.space} - {None}) < 2:
                if grade.space:  # an AMF says more than a list's row for the same shot
                    self._grades[holder] = grade
                return

    def _choices(self, name: str, grade: Grade) -> Iterator[str]:
        """Yield `name`; then those of its numbered forms that hold this grade, or have not been tried."""
        yield name
        if grade.file.lower().endswith(".cc") and (stem := folder_name(Path(grade.file).stem)) != name:
            yield stem  # some programs give every file the same id
        yield from self._numbered[folded(name), grade]
        for number in self._numbers[folded(name)]:
            holder = self._taken.get(folded(numbered := f"{name}-{number}"))
            self._numbered[folded(name), self._grades[holder] if holder else grade].append(numbered)
            yield numbered


def folder_name(name: str) -> str:
    """Without anything that a file system would refuse, or would take for a path."""
    return re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]', "_", name).encode()[:200].decode(errors="ignore").strip(". ") or "_"


def split_source(source: str | Path) -> tuple[Path, str | None]:
    """`FILE#ID` as its two parts. Either may have a # of its own."""
    text = str(source)
    for at in (n for n, character in enumerate(text) if character == "#" and not os.path.exists(text)):
        if os.path.isfile(text[:at]) or text[:at].lower().endswith(SUFFIXES):
            return Path(text[:at]), text[at + 1 :]
    return Path(text), None


def _reader(source: Source) -> Callable[[Source], Iterable[CdlEntry]] | None:
    """By its content, since lists are often misnamed; or by its extension, for a reader that will say what is wrong."""
    if by_content(source).suffix == AMF_SUFFIX:
        return corrections
    if of_list := edit_lists.list_reader(source):
        return of_list
    if source.suffix in cdl.SUFFIXES or b"colorcorrection" in source.data[:4096].replace(b"\0", b"").lower():
        return cdl.corrections
    return _LISTS.get(source.suffix)


def is_edit_list(path: Path) -> bool:
    try:
        return _reader(open_source(path, SUFFIXES)) in _LISTS.values()
    except LutboxError:
        return path.suffix.lower() in _LISTS


def _entries(path: Path, wanted: str | None, *, among_many: bool = False) -> list[CdlEntry]:
    """Return a file's entries, or the `wanted` one: an id, or failing that a number from 1.

    At least one is graded, unless the file is an AMF `among_many`.
    """
    source = open_source(path, SUFFIXES)
    if (read := _reader(source)) is None:
        raise LutboxError(f"{path}: a CDL comes in a {', '.join(SUFFIXES)} file")
    rows = list(read(source))
    if not (entries := [entry for entry in rows if entry.graded]):
        is_amf = read is corrections
        cause = f"{path}: holds no CDL" + " that is still to be applied" * is_amf
        if not (is_amf and among_many):
            raise LutboxError(cause)
        warn(f"{cause}, so it is skipped")
    if wanted is None or not entries:
        return rows
    found = [entry for entry in entries if entry.name == wanted]
    found = found or [entry for entry in entries if entry.name.casefold() == wanted.strip().casefold()]
    if (
        not found
        and wanted.isdecimal()
        and 1 <= int(wanted) <= len(entries)
        and not any(e.name.isdecimal() for e in entries)
    ):
        found = [entries[int(wanted) - 1]]
    if not found:
        names = [entry.name or str(number) for number, entry in enumerate(entries, 1)]
        raise LutboxError(
            f"{path}: has no correction {wanted!r}. It has {', '.join(names[:20])}{' and more' * (len(names) > 20)}"
        )
    return found[:1] if len({entry.load() for entry in found}) == 1 else found
