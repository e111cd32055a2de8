"""The CDLs in an editor's lists: a CMX 3600 EDL, and an Avid Log Exchange file (ALE).

Only names and grades are read. OpenTimelineIO's adapters build a whole timeline, and so refuse a list whose frame rate
they are not told, and also numbers with an exponent.
"""

import re
from collections.abc import Iterator
from functools import partial

from lutbox.colour.grade import Grade
from lutbox.formats.cdl import Entry, named_grade
from lutbox.formats.text import Line
from lutbox.support.errors import LutboxError, warn
from lutbox.support.source import Source

_EVENT = re.compile(r"\s*(\d+)\s+(\S+)\s+(\S+)\s.*\d[:;.]\d\d[:;.]\d")  # a number, a reel, a track, and time codes
_NOTE = re.compile(r"\s*\*?\s*(ASC_SOP|ASC_SAT|(?:FROM |TO )?CLIP NAME)\s*:?\s*(.*)", re.IGNORECASE)
_NAMELESS_REELS = "AX", "BL", "BLK", "BLACK"
_NAME_COLUMNS = "name", "clip name", "clip", "tape", "source file"


def read_edl(source: Source) -> Iterator[Entry]:
    """An event is named by its clip, or else by its reel, or else by its number."""
    events: list[tuple[int, str, str, dict[str, Line]]] = []
    for number, text in enumerate(source.text().split("\n"), 1):
        where = f"{source.path}, line {number}"
        if event := _EVENT.match(text):
            if events and events[-1][0] == int(event[1]) and not events[-1][3]:
                events.pop()  # a dissolve has a line for the clip that ends, and its notes are of the one that starts
            events.append((int(event[1]), event[2], event[3].upper(), {}))
        elif note := _NOTE.match(text):
            key = note[1].upper()
            if not events or (key in events[-1][3] and key.startswith("ASC")):
                raise LutboxError(f"{where}: this {key} does not belong to an event of its own")
            events[-1][3][key] = Line(where, note[2])
    bare = []
    for number, reel, track, notes in events:
        names = [notes[key].raw.strip() for key in ("TO CLIP NAME", "FROM CLIP NAME", "CLIP NAME") if key in notes]
        name = next(filter(None, names), f"{number:03d}" if reel.upper() in _NAMELESS_REELS else reel)
        if "ASC_SOP" in notes or "ASC_SAT" in notes:
            yield Entry(name, partial(_grade, source, name, notes.get("ASC_SOP"), notes.get("ASC_SAT")))
        elif ("V" in track or track == "B") and not reel.upper().startswith("BL"):
            bare.append(name)
    _warn_of_bare(source, bare)


def read_ale(source: Source) -> Iterator[Entry]:
    lines = source.text().split("\n")
    marks = [line.strip(' \t"').lower() for line in lines]
    if "column" not in marks or "data" not in marks[marks.index("column") :]:
        raise LutboxError(
            f"{source.path}: has no Column line and Data line after it, so it is not an ALE, or is cut off"
        )
    start = marks.index("data", marks.index("column"))
    headings = [cell.lower() for cell in _cells(next(filter(str.strip, lines[marks.index("column") + 1 :])))]
    if not {"asc_sop", "asc_sat"} & set(headings):
        raise LutboxError(f"{source.path}: has no ASC_SOP or ASC_SAT among its columns, which tabs must separate")
    bare = []
    for number, text in enumerate(lines[start + 1 :], start + 2):
        if not text.strip():
            continue
        where, row = f"{source.path}, line {number}", dict(zip(headings, _cells(text), strict=False))
        name = next(filter(None, map(row.get, _NAME_COLUMNS)), f"line{number}")
        sop, saturation = (Line(where, row[key]) if row.get(key) else None for key in ("asc_sop", "asc_sat"))
        if sop and "asc_sat" in headings and "asc_sat" not in row and number == len(lines):
            raise LutboxError(f"{where}: the file ends before this row's ASC_SAT; it may be cut off")
        if sop or saturation:
            yield Entry(name, partial(_grade, source, name, sop, saturation))
        else:
            bare.append(name)
    _warn_of_bare(source, bare)


def _cells(line: str) -> list[str]:
    """A spreadsheet may have put a cell in quotes."""
    return [re.sub(r'^"(.*)"$', r"\1", cell.strip()).strip() for cell in line.split("\t")]


def _grade(source: Source, name: str, sop: Line | None, saturation: Line | None) -> Grade:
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


def _warn_of_bare(source: Source, names: list[str]) -> None:
    if names:
        listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
        warn(f"{source.path}: has no CDL for {listed}")
