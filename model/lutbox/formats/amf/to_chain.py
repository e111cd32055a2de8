"""An AMF as a chain: its transforms resolved, and parted at the shot's CDL."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path

from lutbox.colour.display import display_in_config
from lutbox.colour.working import working_space
from lutbox.formats.amf.grades import grade_of, working_space_of
from lutbox.formats.amf.reading import FROM_SPACE, TO_SPACE, Amf, read_amf
from lutbox.formats.amf.resolving import Resolved, resolve_all
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.aces_ids import (
    AcesTransform,
    finite_ceiling,
    scene_space,
    stage_of,
)
from lutbox.transforms.chain import Chain
from lutbox.transforms.lut import Lut
from lutbox.transforms.ocio import ACES, GamutCompression, OcioStage, in_turn
from lutbox.transforms.stated import Part, Transform
from lutbox.transforms.steps import Step

_GAMUT_COMPRESSION = "ACES 1.3 Reference Gamut Compression"


def load_amf(
    path: Path, input_space: str | None = None, cdl_space: str | None = None, *, gamut_compress: bool = False
) -> Lut:
    """Read an AMF as a look. The other arguments stand in for what it leaves out."""
    amf, given = read_amf(path), cdl_space and working_space(cdl_space)
    _check_order(amf)
    pending = [_placed(amf, each, given) for each in amf.transforms if not each.applied]
    shot = next((each for each in pending if each.cdl and working_space_of(each)), None)
    others = resolve_all(amf, [each for each in pending if each is not shot])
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


def _merged(steps: Sequence[Step]) -> tuple[Step, ...]:
    """With each run of OpenColorIO's stages as one."""
    runs = groupby(steps, key=lambda step: type(step) is OcioStage)
    return tuple(step for merging, run in runs for step in ([_as_one(*run)] if merging else run))


@lru_cache(maxsize=16)
def _as_one(*stages: OcioStage) -> OcioStage:
    return in_turn(*(stage.processor for stage in stages))
