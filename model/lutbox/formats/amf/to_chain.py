"""An AMF as a chain: its transforms resolved, and parted at the shot's CDL."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path

from lutbox.colour.display import display_in_config
from lutbox.colour.working import working_space
from lutbox.formats.amf.files import SHA256, digest_of, named_lut
from lutbox.formats.amf.grades import grade_of, working_space_of
from lutbox.formats.amf.reading import FROM_SPACE, INVERSE_RRT, RRT, TO_SPACE, Amf, read_amf
from lutbox.formats.luts.reading import LUT_SUFFIXES, read_look_file
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.aces_ids import (
    AcesTransform,
    find_transform,
    finite_ceiling,
    is_rendering,
    scene_space,
    stage_of,
    unit_clamp,
)
from lutbox.transforms.chain import Chain
from lutbox.transforms.grade_step import grade_step
from lutbox.transforms.lut import Lut
from lutbox.transforms.ocio import ACES, GamutCompression, OcioStage, in_turn
from lutbox.transforms.stated import Part, Transform
from lutbox.transforms.steps import Cube, Step

_GAMUT_COMPRESSION = "ACES 1.3 Reference Gamut Compression"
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


def load_amf(
    path: Path, input_space: str | None = None, cdl_space: str | None = None, *, gamut_compress: bool = False
) -> Lut:
    """Read an AMF as a look. The other arguments stand in for what it leaves out."""
    amf, given = read_amf(path), cdl_space and working_space(cdl_space)
    _check_order(amf)
    pending = [_placed(amf, each, given) for each in amf.transforms if not each.applied]
    shot = next((each for each in pending if each.cdl and working_space_of(each)), None)
    others = _resolve_all(amf, [each for each in pending if each is not shot])
    if not pending or pending[-1].kind != "output":
        advice = f"to use just its CDL, give it with {setting('cdl')}"
        raise LutboxError(f"{path}: has no output transform, so it ends at no display; {advice}")
    at = pending.index(shot) if shot else _place_for_cdl(amf, others)
    before, after = others[:at], others[at:]
    for each in others:
        if each.restated.cdl:
            warn(f"{path}: its {each.name} is a fixed part of the look, and {setting('cdl')} does not replace it")

    camera, grade = _camera(amf, input_space), grade_of(amf, shot) if shot else None
    space = (grade and grade.space) or given or "ACEScct"
    to_space, from_space = _ways(space)
    inputs = [each for each in before if each.restated.kind == "input"]
    if first_look := next((each for each in before[len(inputs) :][:1] if _compresses_gamut(each)), None):
        before.remove(first_look)
    gamut_compress = bool(first_look) or (gamut_compress and not any(map(_compresses_gamut, others)))
    into: list[Step] = [
        *([stage_of(camera)] if camera else []),
        *(step for each in inputs for step in each.steps),
        *([GamutCompression()] if gamut_compress else []),
        *(step for each in before[len(inputs) :] for step in each.steps),
        to_space,
    ]
    ceiling = [finite_ceiling()] if len(after) > 1 else []  # a look's matrix would make NaN of infinity
    onward: list[Step] = [*ceiling, from_space, *(step for each in after for step in each.steps)]
    stated = [each.restated for each in before]
    if camera and not input_space:
        stated.insert(0, replace(amf.transforms[0], description=""))
    first, *looks, last = [*([camera.name] if camera else []), *(each.name for each in others)]
    chain = Chain(
        space,
        _merged(into),
        _merged(onward),
        f"{first}{' through ' * bool(looks)}{' and '.join(looks)} to {last}",
        camera=camera.name if camera and input_space else None,
        gamut_compress=gamut_compress,
        grade=grade,
        before=tuple(stated),
        after=tuple(each.restated for each in after),
        clip=amf.clip,
        folders=(path.parent.absolute(),),
    )
    return replace(Lut.from_chain(chain), display=display_in_config(after[-1].display))


def _compresses_gamut(transform: Resolved) -> bool:
    return transform.restated.kind == "look" and transform.name == _GAMUT_COMPRESSION


def resolve(amf: Amf, transform: Transform) -> Resolved:
    """Raises `LutboxError` for an id that no built-in config has, or for a file that cannot be used."""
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


def _resolve_all(amf: Amf, transforms: Sequence[Transform]) -> list[Resolved]:
    """One error names every transform that fails."""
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
    if not part.file:
        given = f"only by {part.uuid}" if part.uuid else "by nothing"
        raise LutboxError(
            f"{amf.path}: its {transform.kind} transform is named {given}, where an id or a file is needed"
        )
    path = named_lut(amf.path, part, LUT_SUFFIXES)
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
        f"{amf.path}: its {transform.kind} transform {part.id} is in none of OpenColorIO's built-in configs; "
        "name a CLF file in its place"
    )


def _check_order(amf: Amf) -> None:
    flags = [each.applied for each in amf.transforms]
    if any(each.applied and each.kind == "output" for each in amf.transforms):
        raise LutboxError(f"{amf.path}: its output transform is marked as applied, so nothing is left to do")
    if flags != sorted(flags, reverse=True):
        raise LutboxError(f"{amf.path}: marks a look as applied after a transform that is not, which no picture can be")


def _placed(amf: Amf, transform: Transform, space: str | None) -> Transform:
    """A CDL that states no working space takes the user's."""
    if not transform.cdl or transform.parts:
        return transform
    if space is None:
        raise LutboxError(f"{amf.path}: its CDL has no cdlWorkingSpace; give {setting('cdl_space')}")
    return replace(transform, parts=working_space_parts(space, aces_2=False))


def working_space_parts(space: str, *, aces_2: bool) -> tuple[Part, Part]:
    """How an AMF names the ways to and from ACEScct or ACEScc."""
    name = "urn:ampas:aces:transformId:" + ("v2.0:CSC.Academy.{}.a2.v1" if aces_2 else "v1.5:ACEScsc.Academy.{}.a1.0.3")
    return Part(TO_SPACE, name.format(f"ACES_to_{space}")), Part(FROM_SPACE, name.format(f"{space}_to_ACES"))


def _place_for_cdl(amf: Amf, pending: Sequence[Resolved]) -> int:
    """Where it has none: at its working location, or else after the input transform and any gamut compression."""
    if amf.working_location is not None:
        return max(amf.working_location - sum(each.applied for each in amf.transforms), 0)
    technical = [
        each.restated.kind == "input" or any("gamutcompress" in part.id.lower() for part in each.restated.parts)
        for each in pending
    ]
    return technical.index(False)


def _camera(amf: Amf, input_space: str | None) -> AcesTransform | None:
    """What the picture is in, unless the AMF's input transform is to be run."""
    stated = next((each for each in amf.transforms if each.kind == "input"), None)
    if stated and not stated.applied:
        if input_space:
            raise LutboxError(f"{amf.path}: names its own input transform, so leave out {setting('input_space')}")
        return None
    if stated and not input_space:
        warn(
            f"{amf.path}: its input transform is marked as applied, so the picture is taken to be linear {ACES}. "
            f"For a signal in another space, give {setting('input_space')}"
        )
        return scene_space(ACES)
    if input_space and (camera := scene_space(input_space)):
        return camera
    problem = f"the camera {input_space!r} is not known" if input_space else "has no input transform"
    raise LutboxError(
        f"{amf.path}: {problem}; give {setting('input_space')}, with a colour space of the ACES studio config such as "
        f"'ARRI LogC4' or '{ACES}'"
    )


def _ways(space: str) -> tuple[OcioStage, OcioStage]:
    """From ACES to a working space, and back."""
    back = scene_space(space)
    assert back
    return stage_of(replace(back, inverse=True)), stage_of(back)


@lru_cache(maxsize=4)  # a day's shots name the same few files
def _file_steps(path: Path, digest: bytes) -> tuple[Step, ...]:
    return read_look_file(path)


def _merged(steps: Sequence[Step]) -> tuple[Step, ...]:
    """With each run of OpenColorIO's stages as one."""
    runs = groupby(steps, key=lambda step: type(step) is OcioStage)
    return tuple(step for merging, run in runs for step in ([_as_one(*run)] if merging else run))


@lru_cache(maxsize=16)
def _as_one(*stages: OcioStage) -> OcioStage:
    return in_turn(*(stage.processor for stage in stages))
