"""ASC CDL files: .cc, .ccc and .cdl.

OpenColorIO's own reader passes over tags that it does not know, and so can drop part of a grade. This one finds the
ten numbers under any of their spellings, and refuses a file with numbers that it has no place for.
"""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import PyOpenColorIO as ocio

from lutbox.colour.lut import Lut
from lutbox.colour.ocio import OCIO_ERRORS, OcioStage
from lutbox.formats.text import Line
from lutbox.support.errors import LutboxError, warn
from lutbox.support.source import Source, open_source

SUFFIXES = ".cc", ".ccc", ".cdl"
_COUNTS = {"slope": 3, "offset": 3, "power": 3, "saturation": 1}
_GROUPS = "sopnode", "asc_sop", "sop", "satnode", "asc_sat", "sat", "asc_cdl"


def read(source: Source) -> Lut:
    """The file's first correction, clamped to 0..1 as version 1.2 of the ASC's specification has it."""
    text = source.text()
    values = _values(source.path, text, _first_correction(source.path, _parse(source.path, text)))
    try:
        step = ocio.CDLTransform(
            slope=values.get("slope", [1] * 3),
            offset=values.get("offset", [0] * 3),
            power=values.get("power", [1] * 3),
            sat=values.get("saturation", [1])[0],
        )
        step.setStyle(ocio.CDL_ASC)
        return Lut((OcioStage(ocio.Config.CreateRaw().getProcessor(step)),))
    except OCIO_ERRORS as error:
        raise LutboxError(f"{source.path}: {' '.join(str(error).split())}") from error


def read_cdl(path: str | Path) -> Lut:
    source = open_source(Path(path), SUFFIXES)
    if source.suffix not in SUFFIXES and b"colorcorrection" not in source.data[:4096].lower():
        raise LutboxError(f"{path}: an ASC CDL is a {', '.join(SUFFIXES)} file")
    return read(source)


def _parse(path: Path, text: str) -> Element:
    if "<!ENTITY" in text:
        raise LutboxError(f"{path}: defines XML entities, which a CDL has no use for")
    text = re.sub(r"^(\s*)<\?xml.*?\?>", r"\1", text, count=1, flags=re.DOTALL)
    try:
        return fromstring(re.sub(r"&(?!#?\w+;)", "&amp;", text))  # descriptions are often typed with a bare ampersand
    except ParseError as error:
        cause = str(error).split(":")[0]
        raise LutboxError(f"{path}, line {error.position[0]}: not well-formed XML, or cut off: {cause}") from error


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def _first_correction(path: Path, root: Element) -> Element:
    found = [each for each in root.iter() if _tag(each) in ("colorcorrection", "colorcorrectionref")]
    if not found:
        raise LutboxError(f"{path}: holds no ColorCorrection, so it is not an ASC CDL")
    inside = {each for correction in found for each in correction.iter()}
    if stray := [each for each in root.iter() if _tag(each) in _COUNTS and each not in inside]:
        raise LutboxError(f"{path}: its {_tag(stray[0]).title()} lies outside any ColorCorrection")
    if len(found) > 1:
        warn(f"{path}: holds {len(found)} corrections; using the first")
    if _tag(found[0]) == "colorcorrection":
        return found[0]
    name = found[0].get("ref", "")
    if not (named := [each for each in found if each.get("id") == name]):
        raise LutboxError(
            f"{path}: holds no grade, only a reference (ColorCorrectionRef) to the correction {name!r} in another "
            "file; give that .cc or .ccc file instead"
        )
    return named[0]


def _values(path: Path, text: str, correction: Element) -> dict[str, list[float]]:
    values: dict[str, list[float]] = {}
    for element in list(correction.iter())[1:]:
        tag, content = _tag(element), " ".join("".join(element.itertext()).split())
        line = text.count("\n", 0, max(text.find(f">{element.text}<"), 0)) + 1
        where, own = f"{path}, line {line}", (element.text or "").strip()
        if tag in values:
            raise LutboxError(f"{where}: {tag.title()} is given twice in one correction")
        if tag in _COUNTS:
            values[tag] = Line(where, f"{tag} {content}").numbers(_COUNTS[tag])
        elif "descr" not in tag and (
            own if tag in _GROUPS else re.fullmatch(r"[-+\d.,eE\s]*\d[.,]\d[-+\d.,eE\s]*", own)
        ):
            raise LutboxError(f"{where}: <{element.tag.rpartition('}')[2]}> holds numbers that have no place in a CDL")
    given = [name in values for name in ("slope", "offset", "power")]
    has_node = any("sop" in _tag(element) for element in correction.iter())
    if (any(given) or has_node) and not all(given):
        raise LutboxError(f"{path}: its {('Slope', 'Offset', 'Power')[given.index(False)]} is missing")
    if "saturation" not in values and any(_tag(element) in ("satnode", "asc_sat") for element in correction.iter()):
        raise LutboxError(f"{path}: its Saturation is missing")
    return values
