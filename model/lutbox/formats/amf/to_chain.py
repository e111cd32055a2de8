"""An AMF as a chain: its transforms resolved, and parted at the shot's CDL."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path

from lutbox.colour.display import display_in_config
from lutbox.colour.grade import check_space
from lutbox.colour.working import working_space
from lutbox.formats.amf.gamut import applied_compression, compresses_gamut, leading_compression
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
    marked = _pending_before_mark(amf)
    at = pending.index(shot) if shot else _place_for_cdl(pending) if marked is None else marked
    before, after = others[:at], others[at:]
    for each in others:
        if each.restated.cdl:
            warn(f"{path}: its {each.name} is a fixed part of the look, and {setting('cdl')} does not replace it")

    camera, grade = _camera(amf, input_space), grade_of(amf, shot) if shot else None
    space = (grade and grade.space) or given or "ACEScct"
    if leading := leading_compression([each.restated for each in before]):
        before.remove(next(each for each in before if each.restated is leading))
    gamut_compress = bool(leading) or (gamut_compress and _lacks_compression(amf))
    stated = [each.restated for each in before]
    if camera and not input_space:  # whoever reads it next must not apply these again either
        done = filter(None, [amf.transforms[0], applied_compression(amf.transforms)])
        stated[:0] = [replace(each, description="") for each in done]
    first, *looks, last = [*([camera.name] if camera else []), *(each.name for each in others)]
    chain = Chain(
        space,
        *steps_around(space, camera, before, after, gamut_compress=gamut_compress),
        f"{first}{' through ' * bool(looks)}{' and '.join(looks)} to {last}",
        camera=camera.name if camera and input_space else None,
        gamut_compress=gamut_compress,
        grade=grade,
        before=tuple(stated),
        after=tuple(each.restated for each in after),
        working_location=None if marked is None else len(pending) - marked + (shot is None),
        clip=amf.clip,
        folders=(path.parent.absolute(),),
    )
    return replace(Lut.from_chain(chain), display=display_in_config(after[-1].display))


def steps_around(
    space: str,
    camera: AcesTransform | None,
    before: Sequence[Resolved],
    after: Sequence[Resolved],
    *,
    gamut_compress: bool,
) -> tuple[tuple[Step, ...], tuple[Step, ...]]:
    """Return the steps from the camera to the CDL's `space`, and those from there through `after`."""
    to_space, from_space = _ways(space)
    into: list[Step] = [
        *([stage_of(camera)] if camera else []),
        *(step for each in before if each.restated.kind == "input" for step in each.steps),
        *([GamutCompression()] if gamut_compress else []),
        *(step for each in before if each.restated.kind != "input" for step in each.steps),
        to_space,
    ]
    ceiling = [finite_ceiling()] if len(after) > 1 else []  # a look's matrix would make NaN of infinity
    return _merged(into), _merged([*ceiling, from_space, *(step for each in after for step in each.steps)])


def _lacks_compression(amf: Amf) -> bool:
    """Whether the user's gamut compression would be the only one. A second would compress the colours further."""
    if own := next(filter(compresses_gamut, amf.transforms), None):
        where = "is marked as applied" if own.applied else "comes later in its pipeline"
        warn(f"{amf.path}: its own gamut compression {where}, so {setting('gamut_compress', True)} adds none")
    return own is None


def _check_order(amf: Amf) -> None:
    flags = [each.applied for each in amf.transforms]
    if any(each.applied and each.kind == "output" for each in amf.transforms):
        raise LutboxError(f"{amf.path}: its output transform is marked as applied, so nothing is left to do")
    if flags != sorted(flags, reverse=True):
        raise LutboxError(f"{amf.path}: marks a look as applied after a transform that is not, which no picture can be")


def _placed(amf: Amf, transform: Transform, space: str | None) -> Transform:
    """Give a CDL that states no working space the user's, or else the one that its own file notes."""
    if not transform.cdl or transform.parts:
        return transform
    grade = grade_of(amf, transform)
    if (space := space or grade.space) is None:
        raise LutboxError(f"{amf.path}: its CDL has no cdlWorkingSpace; give {setting('cdl_space')}")
    check_space(grade, space)
    return replace(transform, parts=working_space_parts(space, aces_2=False))


def working_space_parts(space: str, *, aces_2: bool) -> tuple[Part, Part]:
    """How an AMF names the ways to and from ACEScct or ACEScc."""
    name = "urn:ampas:aces:transformId:" + ("v2.0:CSC.Academy.{}.a2.v1" if aces_2 else "v1.5:ACEScsc.Academy.{}.a1.0.3")
    return Part(TO_SPACE, name.format(f"ACES_to_{space}")), Part(FROM_SPACE, name.format(f"{space}_to_ACES"))


def _pending_before_mark(amf: Amf) -> int | None:
    """Return how many of the transforms that are still to be applied come before the working location."""
    marked = amf.working_location
    return None if marked is None else sum(not each.applied for each in amf.transforms[:marked])


def _place_for_cdl(pending: Sequence[Transform]) -> int:
    """Return the place after the input transform and any gamut compression, for an AMF that marks no other."""
    return [each.kind == "input" or compresses_gamut(each) for each in pending].index(False)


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
    """Return `steps` with each run of OpenColorIO's stages joined into one."""
    runs = groupby(steps, key=lambda step: type(step) is OcioStage)
    return tuple(step for merging, run in runs for step in ([_as_one(*run)] if merging else run))


@lru_cache(maxsize=16)
def _as_one(*stages: OcioStage) -> OcioStage:
    return in_turn(*(stage.processor for stage in stages))
