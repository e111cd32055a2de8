"""Writing an AMF, in version 2 of its schema."""

import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from urllib.parse import quote
from xml.etree.ElementTree import Element

from lutbox.colour.grade import Grade
from lutbox.formats import cdl
from lutbox.formats.cdl import add_element
from lutbox.transforms.stated import Part, Transform

_NAMESPACES = {"xmlns:aces": "urn:ampas:aces:amf:v2.0", "xmlns:cdl": cdl.NAMESPACE}


def encode_amf(
    transforms: Sequence[Transform],
    description: str,
    clip: Mapping[str, str],
    aces_version: tuple[int, int, int],
    *,
    working_location: int | None = None,
) -> bytes:
    """Return an AMF's bytes. `clip` and `working_location` are as in `Amf`. CDLs must be grades, not references."""
    root = Element("aces:acesMetadataFile", _NAMESPACES, version="2.0")
    _add_info(root, "amfInfo", description)
    _add_clip(root, clip)
    pipeline = add_element(root, "aces:pipeline")
    version = add_element(_add_info(pipeline, "pipelineInfo", ""), "aces:systemVersion")
    for name, number in zip(("major", "minor", "patch"), aces_version, strict=True):
        add_element(version, f"aces:{name}Version", str(number))
    for number, transform in enumerate(transforms):
        if number == working_location:
            add_element(pipeline, "aces:workingLocation")
        _add_transform(pipeline, transform)
    return cdl.encode_xml(root)


def _add_info(parent: Element, tag: str, description: str) -> Element:
    info = add_element(parent, f"aces:{tag}")
    if description:
        add_element(info, "aces:description", description)
    times = add_element(info, "aces:dateTime")
    for name in ("creation", "modification"):
        add_element(times, f"aces:{name}DateTime", f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}")
    add_element(info, "aces:uuid", uuid.uuid4().urn)
    return info


def _add_clip(root: Element, clip: Mapping[str, str]) -> None:
    """The schema takes a clip's name only together with its media."""
    media = next((name for name in ("sequence", "file", "uuid") if name in clip), None)
    if media and "clipName" in clip:
        element = add_element(root, "aces:clipId")
        add_element(element, "aces:clipName", clip["clipName"])
        numbering = {name: clip[name] for name in ("idx", "min", "max") if name in clip}
        add_element(element, f"aces:{media}", clip[media], **numbering)


def _add_transform(pipeline: Element, transform: Transform) -> None:
    element = add_element(pipeline, f"aces:{transform.kind}Transform", applied=str(transform.applied).lower())
    if transform.description:
        add_element(element, "aces:description", transform.description)
    holder = add_element(element, "aces:cdlWorkingSpace") if transform.cdl else element
    for part in transform.parts:
        _add_part(add_element(holder, f"aces:{part.role}") if part.role else holder, part)
    if isinstance(transform.cdl, Grade):
        cdl.add_nodes(element, transform.cdl, prefix="cdl:")


def _add_part(element: Element, part: Part) -> None:
    if part.digest:
        add_element(element, "aces:hash", part.digest, algorithm=part.algorithm)
    if part.id:
        add_element(element, "aces:transformId", part.id)
    elif part.file:
        add_element(element, "aces:file", quote(part.file))
    else:
        add_element(element, "aces:uuid", part.uuid)
