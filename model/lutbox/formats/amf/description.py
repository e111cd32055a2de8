"""Describing an AMF, whether or not its transforms can be resolved."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from lutbox.colour.grade import grade_record
from lutbox.formats.amf.grades import grade_of
from lutbox.formats.amf.reading import Amf, read_amf
from lutbox.formats.amf.resolving import resolve
from lutbox.support.errors import LutboxError
from lutbox.transforms.stated import Transform


def describe_amf(path: Path) -> dict[str, Any]:
    """Return what an AMF says, as plain values.

    `working_location` is the number of transforms before that mark, if there is one. `unresolved` has the cause for
    each transform that is still to be applied, and cannot be.
    """
    amf = read_amf(path)
    transforms = [_describe(amf, each) for each in amf.transforms]
    return {
        "kind": "AMF",
        "version": amf.version,
        "description": amf.description,
        "clip": amf.clip_name,
        "transforms": transforms,
        "working_location": amf.working_location,
        "archived_pipelines": amf.archived,
        "unresolved": [each["problem"] for each in transforms if each["problem"] and not each["applied"]],
    }


def _describe(amf: Amf, transform: Transform) -> dict[str, Any]:
    name = problem = grade = None
    try:
        name = resolve(amf, transform).name
    except LutboxError as error:
        problem = str(error)
    with suppress(LutboxError):  # which is then the problem
        grade = grade_of(amf, transform) if transform.cdl else None
    return {
        "kind": transform.kind,
        "applied": transform.applied,
        "description": transform.description,
        "stated": [str(part) for part in transform.parts],
        "resolved": name,
        "cdl": grade and grade_record(grade),
        "cdl_space": grade and grade.space,
        "problem": problem,
    }
