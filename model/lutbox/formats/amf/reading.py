"""Reading the ACES Metadata File (AMF), in versions 1 and 2 of its schema: what it says, with nothing resolved yet.

An element of the pipeline that has no place here is refused, since it might change the picture.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from lutbox.colour.grade import Grade
from lutbox.files.source import Source, open_source
from lutbox.formats import cdl
from lutbox.formats.cdl import attribute, tag_of
from lutbox.formats.signatures import HEAD_BYTES, by_content
from lutbox.support.errors import LutboxError
from lutbox.transforms.stated import CdlReference, Part, Transform

AMF_SUFFIX = ".amf"
RRT, ODT = "referenceRenderingTransform", "outputDeviceTransform"
INVERSE, INVERSE_ODT = "inverseOutputTransform", "inverseOutputDeviceTransform"
INVERSE_RRT = "inverseReferenceRenderingTransform"
TO_SPACE, FROM_SPACE = "toCdlWorkingSpace", "fromCdlWorkingSpace"
# Each kind of transform, with the elements that it may be made of, in the order in which they run.
_ROLES = {"input": (INVERSE, INVERSE_ODT, INVERSE_RRT), "look": (TO_SPACE, FROM_SPACE), "output": (RRT, ODT)}
_NAMING = "description", "hash", "transformid", "file", "uuid"
_CDL_NODES = "sopnode", "asc_sop", "satnode", "asc_sat", "colorcorrection"
_CDL_REFERENCES = "colorcorrectionref", "asc_cc_xml"
# The names that these elements had in drafts of the schema, which Livegrade 5.1 wrote.
_DRAFT_NAMES = {
    "looktransformworkingspace": "cdlWorkingSpace",
    "tolooktransformworkingspace": TO_SPACE,
    "fromlooktransformworkingspace": FROM_SPACE,
}
_LARGEST_BYTES = 1 << 20
_MOST_TRANSFORMS = 64


@dataclass(frozen=True)
class Amf:
    """One file. `version` is that of its schema.

    Attributes:
        clip: The text of `clipName`, and of the `sequence`, `file` or `uuid` beside it, with a sequence's attributes.
        transforms: Those of the pipeline in use, from input to output.
        working_location: How many of them come before that mark, if there is one.
        archived: The number of earlier pipelines that it also keeps. They are not read.
    """

    path: Path
    version: str
    description: str
    uuid: str
    clip: dict[str, str]
    transforms: tuple[Transform, ...]
    working_location: int | None
    archived: int

    @property
    def clip_name(self) -> str:
        return self.clip.get("clipName", "")


def is_amf(source: str | Path) -> bool:
    """By its content, or else its extension."""
    path, head = Path(source), b""
    try:
        if path.is_dir():
            return False
        if path.is_file():
            with path.open("rb") as stream:
                head = stream.read(HEAD_BYTES)
    except (OSError, ValueError):
        pass  # whatever reads it will say why it cannot
    return by_content(Source(path, path.suffix.lower(), head)).suffix == AMF_SUFFIX


def read_amf(path: Path) -> Amf:
    return parse_amf(open_source(path, (AMF_SUFFIX,)))


def parse_amf(source: Source) -> Amf:
    path = source.path
    if len(source.data) > _LARGEST_BYTES:
        raise LutboxError(f"{path}: larger than the limit of {_LARGEST_BYTES >> 20} MiB for an AMF")
    text = source.text()
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise LutboxError(f"{path}: has a DTD or XML entities, which an AMF has no use for")
    root = cdl.parse_xml(path, text)
    if tag_of(root) != "acesmetadatafile":
        raise LutboxError(f"{path}: its XML is no acesMetadataFile, so it is not an ACES Metadata File")
    for element in root.iter():
        element.tag = _DRAFT_NAMES.get(tag_of(element), element.tag)
    version = attribute(root, "version")
    if not re.fullmatch(r"([12]([.,]\d+)*)?", version):
        raise LutboxError(f"{path}: is an AMF of version {version}, and lutbox reads versions 1 and 2")
    _only(path, root, ("amfinfo", "clipid", "pipeline", "archivedpipeline", "signature"))
    if (pipeline := _child(path, root, "pipeline")) is None:
        raise LutboxError(f"{path}: has no pipeline")
    return Amf(
        path,
        version,
        _text(path, _child(path, root, "amfInfo"), "description"),
        _text(path, _child(path, root, "amfInfo"), "uuid"),
        _clip(path, _child(path, root, "clipId")),
        *_pipeline(path, text, pipeline),
        archived=sum(tag_of(each) == "archivedpipeline" for each in root),
    )


def _clip(path: Path, element: Element | None) -> dict[str, str]:
    clip = {name: _text(path, element, name) for name in ("clipName", "sequence", "file", "uuid")}
    if (sequence := _child(path, element, "sequence")) is not None:
        clip |= {name: attribute(sequence, name) for name in ("idx", "min", "max")}
    return {name: value for name, value in clip.items() if value}


def _pipeline(path: Path, text: str, pipeline: Element) -> tuple[tuple[Transform, ...], int | None]:
    _only(path, pipeline, ("pipelineinfo", "workinglocation", *(f"{kind}transform" for kind in _ROLES)))
    if len(pipeline) > _MOST_TRANSFORMS:
        raise LutboxError(f"{path}: its pipeline is longer than the limit of {_MOST_TRANSFORMS} transforms")
    first, last = (_child(path, pipeline, name) for name in ("inputTransform", "outputTransform"))
    transforms, location = [] if first is None else [_transform(path, text, "input", first)], None
    for element in pipeline:
        if tag_of(element) == "looktransform":
            transforms.append(_transform(path, text, "look", element))
        elif tag_of(element) == "workinglocation":
            location = len(transforms)
    return (*transforms, *([] if last is None else [_transform(path, text, "output", last)])), location


def _transform(path: Path, text: str, kind: str, element: Element) -> Transform:
    applied = attribute(element, "applied").lower()
    if applied not in ("", "false", "0", "true", "1"):
        raise LutboxError(f"{path}: its {kind} transform has applied={applied!r}, which is neither true nor false")
    roles, own, grade, holder = [role.lower() for role in _ROLES[kind]], _part(path, "", element), None, element
    if kind == "look":
        _only(path, element, (*_NAMING, "cdlworkingspace", *_CDL_NODES, *_CDL_REFERENCES))
        grade, space = _cdl(path, text, element, own), _child(path, element, "cdlWorkingSpace")
        if space is not None and not grade:
            raise LutboxError(f"{path}: a look transform has a cdlWorkingSpace, but no CDL")
        holder = Element("none") if space is None else space
    _only(path, holder, (*roles, *(("description",) if kind == "look" else _NAMING)))
    parts = []
    for role in _ROLES[kind]:
        if (inner := _child(path, holder, role)) is not None:
            _only(path, inner, _NAMING)
            parts.append(_part(path, role, inner))
    if own.id and (parts or grade):
        raise LutboxError(f"{path}: its {kind} transform is given twice: as {own.id}, and in other elements")
    if not (parts or grade):
        parts = [own]
    return Transform(kind, tuple(parts), grade, applied in ("true", "1"), _text(path, element, "description"))


def _cdl(path: Path, text: str, look: Element, own: Part) -> Grade | CdlReference | None:
    nodes = Element("ColorCorrection")
    nodes.extend(each for each in look if tag_of(each) in _CDL_NODES)
    references = [each for each in look if tag_of(each) in _CDL_REFERENCES]
    if len(references) + bool(len(nodes)) > 1:
        raise LutboxError(f"{path}: one look transform holds several CDLs")
    if len(nodes):
        return cdl.named_grade(path, "", cdl.values_of(path, text, nodes))
    if references:
        return CdlReference(cdl.reference_of(references[0]), own)
    return CdlReference("", own) if not own.id and own.file.lower().endswith(cdl.SUFFIXES) else None


def _part(path: Path, role: str, element: Element) -> Part:
    hashed = _child(path, element, "hash")
    transform_id, file, uuid = (_text(path, element, name) for name in ("transformId", "file", "uuid"))
    algorithm = "" if hashed is None else attribute(hashed, "algorithm")
    return Part(role, transform_id, "" if transform_id else file, uuid, algorithm, _text(path, element, "hash"))


def _only(path: Path, element: Element, allowed: tuple[str, ...]) -> None:
    for each in element:
        if tag_of(each) not in allowed:
            inner, outer = (item.tag.rpartition("}")[2] for item in (each, element))
            raise LutboxError(f"{path}: <{inner}> has no place in <{outer}>, and might change the picture")


def _child(path: Path, element: Element | None, name: str) -> Element | None:
    found = [] if element is None else [each for each in element if tag_of(each) == name.lower()]
    if len(found) > 1:
        raise LutboxError(f"{path}: <{name}> is given twice in one place")
    return found[0] if found else None


def _text(path: Path, element: Element | None, name: str) -> str:
    found = _child(path, element, name)
    return "" if found is None else (found.text or "").strip()
