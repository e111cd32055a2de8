"""Resolving an AMF's transforms, from their ids and their files to steps that can be run."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from lutbox.formats.amf.files import SHA256, digest_of, file_with_uuid, named_lut
from lutbox.formats.amf.grades import grade_of
from lutbox.formats.amf.reading import FROM_SPACE, INVERSE_RRT, RRT, TO_SPACE, Amf
from lutbox.formats.luts.reading import LUT_SUFFIXES, read_look_file
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.aces_ids import AcesTransform, find_transform, finite_ceiling, is_rendering, stage_of, unit_clamp
from lutbox.transforms.grade_step import grade_step
from lutbox.transforms.ocio import ACES
from lutbox.transforms.stated import Part, Transform
from lutbox.transforms.steps import Cube, Step

# What an id may stand for in each place, as an `AcesTransform`'s kind and whether it is the inverse.
_FITTING = {
    "input": {("space", False), ("output", True)},
    "look": {("look", False), ("look", True), ("space", False), ("space", True)},
    "output": {("output", False)},
    TO_SPACE: {("space", True)},
    FROM_SPACE: {("space", False)},
}


@dataclass(frozen=True)
class Resolved:
    """A transform that can be run.

    Attributes:
        name: What OpenColorIO calls it, or its file's name.
        restated: As another AMF would state it: with its CDL's numbers, and the SHA-256 of each file.
        display: The OpenColorIO display that it ends at.
    """

    steps: tuple[Step, ...]
    name: str
    restated: Transform
    display: str | None = None


def resolve(amf: Amf, transform: Transform) -> Resolved:
    """Return a transform as steps. Raises `LutboxError` for an id that is not known, or a file that cannot be used."""
    if transform.cdl:
        return _resolve_cdl(amf, transform)
    parts = list(transform.parts)
    if rendering := next((part for part in parts if part.role in (RRT, INVERSE_RRT) and part.id), None):
        if not is_rendering(rendering.id, inverse=rendering.role == INVERSE_RRT):
            raise _unknown(amf, transform, rendering)
        parts.remove(rendering)
    if not parts or len({bool(part.id) for part in transform.parts}) > 1:
        raise LutboxError(
            f"{amf.path}: OpenColorIO has the RRT and the ODT of its {transform.kind} transform only as one, so both "
            "must be given, and both as ids or both as files"
        )
    each = [_resolve_part(amf, transform, part) for part in parts]
    stated = transform.parts if rendering else (part for one in each for part in one.restated.parts)
    return Resolved(
        tuple(step for one in each for step in one.steps),
        " and ".join(one.name for one in each),
        Transform(transform.kind, tuple(Part(part.role, part.id) if part.id else part for part in stated)),
        each[-1].display,
    )


def resolve_all(amf: Amf, transforms: Sequence[Transform]) -> list[Resolved]:
    """Resolve each of `transforms`. One error names every one that fails."""
    resolved, causes = [], []
    for transform in transforms:
        try:
            resolved.append(resolve(amf, transform))
        except LutboxError as error:
            causes.append(str(error))
    if causes:
        raise LutboxError("\n".join(causes))
    return resolved


def _resolve_part(amf: Amf, transform: Transform, part: Part) -> Resolved:
    if part.id:
        found = _found(amf, transform, part)
        display = found.name if transform.kind == "output" else None
        # HLG cannot encode the brightest saturated colours of its view, so ACES gives signals beyond 0..1 there.
        run = (stage_of(found), unit_clamp()) if "HLG" in (display or "") else (stage_of(found),)
        return Resolved(run, str(found), Transform(transform.kind, (Part(part.role, part.id),)), display)
    if not (file := part.file or (part.uuid and file_with_uuid(amf.path, part))):
        problem = "by nothing, where an id or a file is needed"
        if part.uuid:
            problem = f"only by {part.uuid}, and no CLF file beside it or below has that id"
        raise LutboxError(f"{amf.path}: its {transform.kind} transform is named {problem}")
    path = named_lut(amf.path, replace(part, file=file), LUT_SUFFIXES)
    name, digest = path.relative_to(amf.path.parent).as_posix(), digest_of(path)
    stated = Part(part.role, file=name, algorithm=SHA256, digest=base64.b64encode(digest).decode())
    steps = _file_steps(path.absolute(), digest)
    if transform.kind == "look" and not part.role and steps and isinstance(steps[0], Cube):
        warn(f"{amf.path}: its look {name} is a bare cube, which clips the linear {ACES} that an AMF gives a look")
    return Resolved(steps, name, Transform(transform.kind, (stated,)))


def _resolve_cdl(amf: Amf, look: Transform) -> Resolved:
    """Of the ways to and from its space, one that is left out is the inverse of the other, if that has an id."""
    ways = {part.role: _resolve_part(amf, look, part) for part in look.parts}
    steps, grade = {role: way.steps for role, way in ways.items()}, grade_of(amf, look)
    stated = Transform("look", tuple(way.restated.parts[0] for way in ways.values()), grade)
    if not ways:
        return Resolved((), "CDL in no stated space", stated)  # `_placed` gives it one before it is run
    last = look.parts[-1]
    found = _found(amf, look, last) if last.id else None
    for role in {TO_SPACE, FROM_SPACE} - set(ways):
        if found is None:
            raise LutboxError(f"{amf.path}: its CDL's working space is given by the file {last}, and lacks a {role}")
        steps[role] = (stage_of(replace(found, inverse=not found.inverse)),)
    ceiling = [finite_ceiling()] if grade.space else []
    run: tuple[Step, ...] = (*steps[TO_SPACE], grade_step(grade, clamped=False), *ceiling, *steps[FROM_SPACE])
    return Resolved(run, f"CDL in {found.name if found else f'the space of {last}'}", stated)


def _found(amf: Amf, transform: Transform, part: Part) -> AcesTransform:
    if (found := find_transform(part.id)) is None:
        raise _unknown(amf, transform, part)
    if (found.kind, found.inverse) not in _FITTING.get(part.role, _FITTING[transform.kind]):
        raise LutboxError(f"{amf.path}: {part.id} has no place as its {part.role or f'{transform.kind} transform'}")
    return found


def _unknown(amf: Amf, transform: Transform, part: Part) -> LutboxError:
    return LutboxError(
        f"{amf.path}: its {transform.kind} transform {part.id} is in none of OpenColorIO's built-in configs, "
        "nor among the published ones that lutbox knows; name a CLF file in its place"
    )


@lru_cache(maxsize=4)  # a day's shots name the same few files
def _file_steps(path: Path, digest: bytes) -> tuple[Step, ...]:
    return read_look_file(path)
