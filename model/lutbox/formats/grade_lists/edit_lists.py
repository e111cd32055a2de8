"""The CDLs in an editor's lists: a CMX 3600 EDL, and an Avid Log Exchange file (ALE).

Only names, reels, source time codes, grades and an ALE's cells are read. OpenTimelineIO's adapters build a whole
timeline, and so refuse a list whose frame rate they are not told, and also numbers with an exponent.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from lutbox.colour.grade import Grade
from lutbox.colour.working import WINDOWS
from lutbox.files.folders import some_of
from lutbox.files.source import Source
from lutbox.formats.amf.entries import linked_entry
from lutbox.formats.cdl import CdlEntry, correction_beside, failing, named_grade
from lutbox.formats.text import Line
from lutbox.pictures.pixels.timecodes import Span
from lutbox.support.errors import LutboxError, warn

# A number, a reel, a track, a transition, and time codes.
_EVENT = re.compile(r"\s*(\d+)\s+(\S+)\s+(\S+)\s+(?=(\S)).*\d[:;.]\d\d[:;.]\d")
_NOTE = re.compile(
    r"\s*\*?\s*(ASC_SOP|ASC_SAT|ASC_CC_XML|AMF_NAME|AMF_UUID|SOURCE FILE|(?:FROM |TO )?CLIP NAME"
    r"|(?:FROM|TO) (?:FILE|CLIP)(?=\s*:))\s*:?\s*(.*)",
    re.IGNORECASE,
)
_NAMELESS_REELS = "AX", "BL", "BLK", "BLACK"
_NAME_COLUMNS = "name", "clip name", "clip", "tape", "source file"
_REEL_COLUMNS = "tape", "reel name", "reel_name", "reel", "reel #", "camroll"
_TIME_CODE = re.compile(r"\d\d?[:;.]\d\d[:;.]\d\d[:;.,]\d+")
_CDL_KEYS, _AMF_KEYS = ("ASC_SOP", "ASC_SAT", "ASC_CC_XML"), ("AMF_NAME", "AMF_UUID")
_GRADE_KEYS = *_CDL_KEYS, *_AMF_KEYS
_FILE_KEYS = "SOURCE FILE", "FROM FILE", "FROM CLIP", "TO FILE", "TO CLIP"
_HEAD_LINES = 200
SPACE_COLUMN = "CDL Space"  # lutbox's own, for a CDL that is in a working space


@dataclass
class _Event:
    """`reels` has two for a dissolve or a wipe: that of the clip that ends, and that of the one that starts.

    `times` has each one's source time codes.
    """

    number: int
    reels: list[str]
    track: str
    times: list[list[str]]
    notes: list[tuple[str, Line]] = field(default_factory=list)


def list_reader(source: Source) -> Callable[[Source], Iterator[CdlEntry]] | None:
    """The function that reads `source`, if its content is that of an EDL or an ALE."""
    try:
        lines = source.text().split("\n", _HEAD_LINES)[:_HEAD_LINES]
    except LutboxError:
        return None
    if {"heading", "column"} <= {line.strip(' \t"').lower() for line in lines}:
        return read_ale
    is_xml = "".join(lines).lstrip().startswith("<")
    return read_edl if not is_xml and any(_EVENT.match(line[:300]) for line in lines) else None


def read_edl(source: Source) -> Iterator[CdlEntry]:
    """A clip is named by its own name, or else by its reel, or else by its event's number."""
    rows = _Rows(source)
    for event in _events(source):
        for side, (reel, notes) in enumerate(zip(event.reels, _notes_by_clip(event), strict=True), 1):
            names = [notes[key].raw.strip() for key in ("TO CLIP NAME", "FROM CLIP NAME", "CLIP NAME") if key in notes]
            name = next(filter(None, names), f"{event.number:03d}" if reel.upper() in _NAMELESS_REELS else reel)
            is_picture = ("V" in event.track or event.track == "B") and not _is_black(reel)
            if notes.keys() & _GRADE_KEYS or (is_picture and side == len(event.reels)):  # one that ends had an event
                files = tuple(notes[key].raw.strip() for key in _FILE_KEYS if key in notes)
                reel, span = "" if reel.upper() in _NAMELESS_REELS else reel, Span.of(*event.times[side - 1])
                yield rows.graded(CdlEntry(name, media=files, reel=reel, span=span), notes)
    rows.warn()


def _events(source: Source) -> list[_Event]:
    events: list[_Event] = []
    for number, text in enumerate(source.text().split("\n"), 1):
        where = f"{source.path}, line {number}"
        if found := _EVENT.match(text):
            event = _Event(
                int(found[1]), [found[2]], found[3].upper(), [[*_TIME_CODE.findall(text, found.end(3)), "", ""][:2]]
            )
            if events and events[-1].number == event.number and not events[-1].notes:
                first_line = events.pop()
                if found[4].upper() != "C":
                    event.reels[:0], event.times[:0] = first_line.reels[-1:], first_line.times[-1:]
            events.append(event)
        elif note := _NOTE.match(text):
            key = note[1].upper()
            earlier = sum(key == other for other, _ in events[-1].notes) if events else 0
            if key == "SOURCE FILE" and (not events or len(events[-1].reels) > 1):
                continue  # of a dissolve, it is not known whose that is
            if not events or (key in _GRADE_KEYS and earlier >= len(events[-1].reels)):
                raise LutboxError(f"{where}: this {key} does not belong to an event of its own")
            events[-1].notes.append((key, Line(where, note[2])))
    return events


def _notes_by_clip(event: _Event) -> list[dict[str, Line]]:
    """A dissolve's notes follow both its lines. They come clip by clip, or as pairs with the ending clip's first."""
    if len(event.reels) == 1:
        return [dict(event.notes)]
    keys = [key for key, _ in event.notes]
    doubled = {key for key in keys if keys.count(key) == 2}
    to_at = keys.index("TO CLIP NAME") if "TO CLIP NAME" in keys else 0
    has_first_grade = bool(doubled & {*_GRADE_KEYS} or {*keys[:to_at]} & {*_GRADE_KEYS}) or _is_black(event.reels[1])
    clips: list[dict[str, Line]] = [{}, {}]
    side = 0 if has_first_grade else 1
    for at, (key, line) in enumerate(event.notes):
        if key in doubled:
            side = keys[:at].count(key)
        elif key == "TO CLIP NAME" and {*keys[:at]} & {*_GRADE_KEYS}:
            side = 1
        clips[1 if key.startswith("TO ") else 0 if key in _FILE_KEYS else side][key] = line
    return clips


def _is_black(reel: str) -> bool:
    return reel.upper() in ("BL", "BLK", "BLACK")


def read_ale(source: Source) -> Iterator[CdlEntry]:
    lines = source.text().split("\n")
    marks = [line.strip(' \t"').lower() for line in lines]
    if "column" not in marks or "data" not in marks[marks.index("column") :]:
        raise LutboxError(
            f"{source.path}: has no Column line and Data line after it, so it is not an ALE, or is cut off"
        )
    start = marks.index("data", marks.index("column"))
    titles = _cells(next(filter(str.strip, lines[marks.index("column") + 1 :])))
    headings = [title.lower() for title in titles]
    if not {key.lower() for key in _GRADE_KEYS} & set(headings):
        raise LutboxError(f"{source.path}: has no ASC_SOP or ASC_SAT among its columns, which tabs must separate")
    rows = _Rows(source)
    for number, text in enumerate(lines[start + 1 :], start + 2):
        if not text.strip():
            continue
        where, cells = f"{source.path}, line {number}", _cells(text)
        row, columns = (dict(zip(keys, cells, strict=False)) for keys in (headings, titles))
        name = next(filter(None, map(row.get, _NAME_COLUMNS)), f"line{number}")
        notes = {key: Line(where, cell) for key in _GRADE_KEYS if (cell := row.get(key.lower()))}
        if "ASC_SOP" in notes and "asc_sat" in headings and "asc_sat" not in row and number == len(lines):
            raise LutboxError(f"{where}: the file ends before this row's ASC_SAT; it may be cut off")
        others = tuple(filter(None, (row.get(column) for column in _NAME_COLUMNS if column != "tape")))
        reel = next(filter(None, map(row.get, _REEL_COLUMNS)), "")
        span = Span.of(row.get("start", ""), row.get("end", ""))
        yield rows.graded(CdlEntry(name, other_names=others, reel=reel, span=span, columns=columns), notes)
    rows.warn()


@dataclass
class _Rows:
    """Gives a list's rows their grades, and gathers the names of the rows that deserve a warning."""

    source: Source
    _bare: list[str] = field(default_factory=list)
    _without_amf: list[str] = field(default_factory=list)

    def graded(self, row: CdlEntry, notes: dict[str, Line]) -> CdlEntry:
        """Return `row` with the grade that its `notes` give. An AMF wins over numbers in the list itself."""
        path, has_numbers = self.source.path, bool(notes.keys() & _CDL_KEYS)
        if links := [notes[key] for key in _AMF_KEYS if key in notes]:
            name, uuid = (notes[key].raw.strip(" \t\"'") if key in notes else "" for key in _AMF_KEYS)
            try:
                amf = linked_entry(path, name, uuid)
            except LutboxError as error:
                return row._replace(load=failing(error))
            if amf:
                self._bare += [row.name] * (not amf.graded)
                return row._replace(
                    load=lambda: replace(amf.load(), name=row.name, file=path.name), amf=amf.amf, graded=amf.graded
                )
            if not has_numbers:
                return row._replace(load=failing(links[0].error(f"the AMF {name or uuid} is not beside this list")))
            self._without_amf.append(row.name)
        if not has_numbers:
            self._bare.append(row.name)
            return row._replace(graded=False)
        load, space = partial(_grade, self.source, row.name, *map(notes.get, _CDL_KEYS)), row.columns.get(SPACE_COLUMN)
        return row._replace(load=(lambda: replace(load(), space=space)) if space in WINDOWS else load)

    def warn(self) -> None:
        if self._bare:
            warn(f"{self.source.path}: has no CDL for {some_of(self._bare)}")
        if self._without_amf:
            rows = some_of(self._without_amf)
            warn(f"{self.source.path}: the AMFs of {rows} are not beside it, so its own numbers are used")


def _cells(line: str) -> list[str]:
    """A spreadsheet may have put a cell in quotes."""
    return [re.sub(r'^"(.*)"$', r"\1", cell.strip()).strip() for cell in line.split("\t")]


def _grade(source: Source, name: str, sop: Line | None, saturation: Line | None, link: Line | None) -> Grade:
    """`link` holds the id of a correction in another file. Numbers in the list itself win."""
    if link and not (sop or saturation):
        wanted = link.raw.strip().strip("\"'")
        if (grade := correction_beside(source.path, wanted)) is None:
            raise link.error(f"no .ccc, .cc or .cdl file beside this one has the correction {wanted!r}")
        return replace(grade, name=name, file=source.path.name)
    values: dict[str, list[float]] = {}
    if sop:
        groups = re.fullmatch(r"\s*\(([^()]*)\)" * 3 + r"\s*", sop.raw)
        if not groups:
            raise sop.error("ASC_SOP needs three groups of three numbers, each in round brackets")
        for key, numbers in zip(("slope", "offset", "power"), groups.groups(), strict=True):
            values[key] = Line(sop.where, f"{key} {numbers}").numbers(3)
    if saturation:
        values["saturation"] = Line(saturation.where, f"saturation {saturation.raw.strip('() ')}").numbers(1)
    return named_grade(source.path, name, values)
