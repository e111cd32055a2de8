"""The CDLs of an AMF, and the spaces that they work in."""

from dataclasses import replace
from pathlib import Path

from lutbox.colour.grade import Grade
from lutbox.colour.working import WINDOWS
from lutbox.files.reading_once import read_once
from lutbox.files.source import open_source
from lutbox.formats import cdl
from lutbox.formats.amf.files import named_file
from lutbox.formats.amf.reading import FROM_SPACE, Amf
from lutbox.formats.cdl import CdlEntry
from lutbox.support.errors import LutboxError
from lutbox.transforms.stated import CdlReference, Transform


def working_space_of(look: Transform) -> str | None:
    """`ACEScct` or `ACEScc`, if the ways to and from its CDL agree on one of them."""
    from lutbox.transforms.aces_ids import find_transform

    names = set()
    for part in look.parts:
        found = find_transform(part.id) if part.id else None
        names.add(found.name if found and found.inverse == (part.role != FROM_SPACE) else None)
    return next((space for space in WINDOWS if names == {space}), None)


def grade_of(amf: Amf, look: Transform) -> Grade:
    """Return a look's CDL, named after the clip. The AMF's working space wins over one that the CDL's file notes."""
    grade = _referred(amf, look.cdl) if isinstance(look.cdl, CdlReference) else look.cdl
    assert grade
    space = working_space_of(look) if look.parts else grade.space
    return replace(grade, name=amf.clip_name, file=amf.path.name, space=space, _check=None)


def _referred(amf: Amf, reference: CdlReference) -> Grade:
    name, file = reference.name, reference.holder.file
    if not file:
        if grade := cdl.correction_beside(amf.path, name):
            return grade
        raise LutboxError(f"{amf.path}: refers to the correction {name!r}, which no CDL file beside it holds")
    by_id = _corrections_by_id(named_file(amf.path, reference.holder))
    ids = {name, name.removeprefix("#")} if name else by_id
    grades = {entry.load() for each in ids for entry in by_id.get(each, ())}
    if len(grades) != 1:
        wanted = f"with the id {name!r}" if name else "and no ColorCorrectionRef to choose one"
        raise LutboxError(f"{amf.path}: its file {file} has {len(grades) or 'no'} corrections {wanted}")
    return grades.pop()


@read_once
def _corrections_by_id(path: Path) -> dict[str, list[CdlEntry]]:
    by_id: dict[str, list[CdlEntry]] = {}
    for entry in cdl.corrections(open_source(path, cdl.SUFFIXES)):
        by_id.setdefault(entry.name, []).append(entry)
    return by_id
