"""ASC CDL files: .cc, .ccc and .cdl.

OpenColorIO's own reader passes over tags that it does not know, and so can drop part of a grade. This one finds the
ten numbers under any of their spellings, and refuses a file with numbers that it has no place for.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, indent, tostring

import numpy as np

from lutbox.colour.grade import Grade
from lutbox.colour.working import CAMERA_SIGNAL, WINDOWS
from lutbox.files.atomic import atomic_file
from lutbox.files.reading_once import read_once
from lutbox.files.source import Source, open_source
from lutbox.formats.text import Line
from lutbox.pictures.pixels.timecodes import Span
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.grade_step import grade_step
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.lut import Lut

SUFFIXES = ".cc", ".ccc", ".cdl"
NAMESPACE = "urn:ASC:CDL:v1.01"
_COUNTS = {"slope": 3, "offset": 3, "power": 3, "saturation": 1}
_GROUPS = "sopnode", "asc_sop", "sop", "satnode", "asc_sat", "sat", "asc_cdl"
_SPACE_NOTE = "Working space: "  # how a correction's Description starts
_Load = Callable[[], Grade]


class CdlEntry(NamedTuple):
    """One correction of a file, or one row of a list, with all that may tell whose it is.

    Attributes:
        name: Its id, or its clip's name. It may be empty.
        load: Reads its numbers.
        media: Its clip's files, as names, paths or URIs.
        other_names: Whatever else its clip may be called.
        reel, span: Its clip's reel, and its time codes there.
        columns: The cells of an ALE's row, by their headings.
        amf: The AMF that it comes from, or leads to.
        graded: False for a row or an AMF that has no CDL.
    """

    name: str
    load: Callable[[], Grade] = Grade
    media: tuple[str, ...] = ()
    other_names: tuple[str, ...] = ()
    reel: str = ""
    span: Span | None = None
    columns: Mapping[str, str] = {}
    amf: Path | None = None
    graded: bool = True


def read(source: Source) -> Lut:
    """The file's first correction, as a look by itself."""
    entries = corrections(source)
    if len(entries) > 1:
        warn(f"{source.path}: holds {len(entries)} corrections; using the first")
    if (grade := entries[0].load()).space:
        warn(
            f"{source.path}: is a CDL in {grade.space}, so as a LUT it takes and gives {grade.space}; to grade a "
            f"camera's signal, give it with {setting('cdl')}"
        )
    return Lut((grade_step(grade, clamped=grade.space is None),))


def named_grade(path: Path, name: str, values: dict[str, list[float]]) -> Grade:
    slope, offset, power = values.get("slope", [1] * 3), values.get("offset", [0] * 3), values.get("power", [1] * 3)
    return Grade(slope, offset, power, values.get("saturation", [1])[0], name=name, file=path.name)


def parse_xml(path: Path, text: str) -> Element:
    if "<!ENTITY" in text:
        raise LutboxError(f"{path}: defines XML entities, which a CDL has no use for")
    text = re.sub(r"^(\s*)<\?xml.*?\?>", r"\1", text, count=1, flags=re.DOTALL)
    try:
        return fromstring(re.sub(r"&(?!#?\w+;)", "&amp;", text))  # descriptions are often typed with a bare ampersand
    except ParseError as error:
        cause = str(error).split(":")[0]
        raise LutboxError(f"{path}, line {error.position[0]}: not well-formed XML, or cut off: {cause}") from error


def tag_of(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def corrections(source: Source) -> list[CdlEntry]:
    path, text = source.path, source.text()
    root = parse_xml(path, text)
    found = [each for each in root.iter() if tag_of(each) in ("colorcorrection", "colorcorrectionref")]
    if not found:
        raise LutboxError(f"{path}: holds no ColorCorrection, so it is not an ASC CDL")
    inside = {each for correction in found for each in correction.iter()}
    if stray := [each for each in root.iter() if tag_of(each) in _COUNTS and each not in inside]:
        raise LutboxError(f"{path}: its {tag_of(stray[0]).title()} lies outside any ColorCorrection")
    held = {each for each in found if tag_of(each) == "colorcorrection"}
    ids = {attribute(each, "id") for each in held}

    media = _media_by_correction(root, ids)

    def entry(element: Element) -> CdlEntry:
        name = attribute(element, "id") if element in held else reference_of(element)
        files = (*media.get(element, ()), *media.get(name, ()))
        if element in held:
            return CdlEntry(name, partial(_loaded, path, text, element), files)
        return CdlEntry(name, partial(_referred, path, name), files)

    return [entry(each) for each in found if each in held or reference_of(each) not in ids]


def _media_by_correction(root: Element, ids: set[str]) -> dict[Element | str, list[str]]:
    """Return each decision's MediaRef by its correction; or by the id, if it refers to a correction of this file."""
    media: dict[Element | str, list[str]] = {}
    for decision in (each for each in root.iter() if tag_of(each) == "colordecision"):
        files = [reference_of(each) for each in decision if tag_of(each) == "mediaref"]
        for each in decision:
            refers_here = tag_of(each) == "colorcorrectionref" and reference_of(each) in ids
            media.setdefault(reference_of(each) if refers_here else each, []).extend(filter(None, files))
    return media


def attribute(element: Element, name: str) -> str:
    return next((value.strip() for key, value in element.items() if key.lower() == name), "")


def reference_of(element: Element) -> str:
    """Return what an element refers to: its `ref`, as in the ASC's schema, or its text, as in the Academy's guide."""
    return attribute(element, "ref") or (element.text or "").strip()


def _referred(path: Path, name: str) -> Grade:
    if grade := correction_beside(path, name):
        return grade
    raise LutboxError(
        f"{path}: holds no grade, only a reference (ColorCorrectionRef) to the correction {name!r} in another "
        "file; put that .cc or .ccc file beside it, or give that instead"
    )


def correction_beside(path: Path, name: str) -> Grade | None:
    """Return the correction with the id `name` from the CDL files beside `path`. A file of its own name wins."""
    held, unreadable = _corrections_in_folder(path.parent)
    others = [(file, load) for file, load in held.get(name, ()) if file != path]
    others += [(file, load) for file, text, load in unreadable if name in text and file != path]
    for group in ([load for file, load in others if file.stem == path.stem], [load for _, load in others]):
        grades = [load() for load in group]
        if len(set(grades)) > 1:
            holders = " and ".join(dict.fromkeys(grade.file for grade in grades))
            raise LutboxError(f"{path}: the correction {name!r} has several grades, in {holders}")
        if grades:
            return grades[0]
    return None


@read_once
def _corrections_in_folder(folder: Path) -> tuple[dict[str, list[tuple[Path, _Load]]], list[tuple[Path, str, _Load]]]:
    """Return the corrections of a folder's CDL files, by id; and with their text, the files that are not XML.

    References are not followed. Such a file matters only if its text mentions the id that is wanted.
    """
    held: dict[str, list[tuple[Path, _Load]]] = {}
    unreadable: list[tuple[Path, str, _Load]] = []
    for file in sorted(file for file in folder.iterdir() if file.suffix.lower() in SUFFIXES):
        text = ""
        try:
            text = open_source(file, SUFFIXES).text()
            for each in parse_xml(file, text).iter() if "<" in text else ():
                if tag_of(each) == "colorcorrection":
                    held.setdefault(attribute(each, "id"), []).append((file, partial(_loaded, file, text, each)))
        except LutboxError as error:
            unreadable.append((file, text, failing(error)))
    return held, unreadable


def failing(error: LutboxError) -> Callable[[], Grade]:
    """Return a function that stands for reading a grade, and raises `error`."""

    def load() -> Grade:
        raise LutboxError(str(error))

    return load


def _loaded(path: Path, text: str, correction: Element) -> Grade:
    """Return a correction's grade, with the working space that `write_grade` noted, if it did."""
    grade = named_grade(path, attribute(correction, "id"), values_of(path, text, correction))
    notes = {" ".join((each.text or "").lower().split()) for each in correction.iter() if tag_of(each) == "description"}
    spaces = [space for space in (*WINDOWS, CAMERA_SIGNAL) if f"{_SPACE_NOTE}{space}".lower() in notes]
    if len(spaces) > 1:
        raise LutboxError(f"{grade.label}: notes two working spaces, {spaces[0]} and {spaces[1]}")
    if spaces == [CAMERA_SIGNAL]:
        return replace(grade, _check=partial(_warn_if_moved, grade.label))
    return replace(grade, space=spaces[0]) if spaces else grade


def _warn_if_moved(label: str, graded: Look) -> None:
    """Warn of a CDL for the camera's signal in a working space. Earlier releases noted that even if it was unknown."""
    if space := chain_of(graded).space:
        warn(f"{label}: notes that it works on {CAMERA_SIGNAL}, but is applied in {space}")


def values_of(path: Path, text: str, correction: Element) -> dict[str, list[float]]:
    """Return a correction's numbers by name. `text` is its file's, in which an error's line is looked up."""

    def line_of(element: Element) -> str:
        line = text.count("\n", 0, max(text.find(f">{element.text}<"), 0)) + 1
        return f"{path}, line {line}"

    try:
        return _values(path, correction, lambda element: "")  # finding a line takes a pass over the whole file
    except LutboxError:
        return _values(path, correction, line_of)


def _values(path: Path, correction: Element, line_of: Callable[[Element], str]) -> dict[str, list[float]]:
    values: dict[str, list[float]] = {}
    for element in list(correction.iter())[1:]:
        tag, content = tag_of(element), " ".join("".join(element.itertext()).split())
        where, own = line_of(element), (element.text or "").strip()
        if tag in values:
            raise LutboxError(f"{where}: {tag.title()} is given twice in one correction")
        if tag in _COUNTS:
            values[tag] = Line(where, f"{tag} {content}").numbers(_COUNTS[tag])
        elif "descr" not in tag and (
            own if tag in _GROUPS else re.fullmatch(r"[-+\d.,eE\s]*\d[.,]\d[-+\d.,eE\s]*", own)
        ):
            raise LutboxError(f"{where}: <{element.tag.rpartition('}')[2]}> holds numbers that have no place in a CDL")
    given = [name in values for name in ("slope", "offset", "power")]
    has_node = any("sop" in tag_of(element) for element in correction.iter())
    if (any(given) or has_node) and not all(given):
        raise LutboxError(f"{path}: its {('Slope', 'Offset', 'Power')[given.index(False)]} is missing")
    if "saturation" not in values and any(tag_of(element) in ("satnode", "asc_sat") for element in correction.iter()):
        raise LutboxError(f"{path}: its Saturation is missing")
    return values


def write_grade(grade: Grade, path: Path, space: str | None) -> None:
    """Write a grade as the kind of file that the extension names. `space` is noted, if it is known, and read back."""
    kinds = {".cc": ["ColorCorrection"], ".ccc": ["ColorCorrectionCollection", "ColorCorrection"]}
    outermost, *inner = kinds.get(path.suffix.lower(), ["ColorDecisionList", "ColorDecision", "ColorCorrection"])
    root = correction = Element(outermost, xmlns=NAMESPACE)
    for tag in inner:
        correction = add_element(correction, tag)
    correction.set("id", grade.name or Path(grade.file).stem or path.stem)
    if space:
        add_element(correction, "Description", _SPACE_NOTE + space)
    add_nodes(correction, grade)
    with atomic_file(path) as scratch:
        scratch.write_bytes(encode_xml(root))


def add_nodes(parent: Element, grade: Grade, prefix: str = "") -> None:
    """The ten numbers, each with the digits that give it back exactly."""
    sop, sat = add_element(parent, f"{prefix}SOPNode"), add_element(parent, f"{prefix}SatNode")
    for name, values in grade.parameters.items():
        numbers = " ".join(np.format_float_positional(value, trim="0") for value in values)
        add_element(sat if name == "saturation" else sop, prefix + name.title(), numbers)


def add_element(parent: Element, tag: str, text: str = "", **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    element.text = text
    return element


def encode_xml(root: Element) -> bytes:
    """Characters that XML cannot hold, which a file's name may bring, become spaces."""
    indent(root, "    ")
    text = re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()
