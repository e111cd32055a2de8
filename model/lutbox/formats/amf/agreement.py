"""Whether an AMF agrees with a look that takes only its CDL.

The look then stands in for the AMF's camera and for its other looks, so those must be the look's own. The output
transform may differ, since one grade is shown on many displays.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from lutbox.formats.amf.gamut import applied_compression, compresses_gamut, leading_compression
from lutbox.formats.amf.reading import Amf, read_amf
from lutbox.formats.amf.resolving import resolve
from lutbox.formats.amf.to_chain import load_amf
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, gathered_warnings, setting
from lutbox.transforms.aces_ids import find_transform, scene_space, stage_of
from lutbox.transforms.chain import Chain
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.lut import Lut
from lutbox.transforms.stated import Transform

# Camera signals from the shadows to the highlights, about as colourful as a scene's.
_PROBES = np.linspace(0.2, 0.65, 64)[:, None] + np.random.default_rng(0).uniform(-0.04, 0.04, (64, 3))
# As colourful as stage lamps. The gamut compression leaves the others alone.
_VIVID = np.linspace(0.2, 0.4, 64)[:, None] + np.random.default_rng(0).uniform(-0.1, 0.2, (64, 3))
_SAME_LIGHT = 0.01  # of the brightest channel; makers' transforms vary a little from one config to the next
_SAME_PICTURE = 0.004  # the mean difference of signals that a fit or a baked LUT may show


def check_amf(path: Path, graded: Look) -> list[str]:
    """Raise `LutboxError` if an AMF disagrees with a look that has its CDL. Return what is doubtful, or unchecked."""
    amf, chain = read_amf(path), chain_of(graded)
    doubts = _check_camera(amf, chain) + _check_compression(amf, graded)
    stated = _other_looks(amf.transforms, without=leading_compression(amf.transforms))
    before = _other_looks(chain.before, without=None if chain.gamut_compress else leading_compression(chain.before))
    with gathered_warnings():
        wanted = [resolve(amf, each) for each in stated if not each.cdl]
    own = [_identity(each) for each in (*before, *_other_looks(chain.after, without=None))]
    if not wanted:
        return doubts + ["it names no look besides its CDL, but the look has one"] * bool(own or chain.looks)
    same_looks = own == [_identity(each.restated) for each in wanted] and not chain.looks
    same_place = next((number for number, each in enumerate(stated) if each.cdl), len(before)) == len(before)
    probes = _VIVID if any(map(compresses_gamut, stated)) else _PROBES
    if (same_looks and same_place) or _same_picture(path, graded, probes):
        return doubts
    looks = " and ".join(each.name for each in wanted)
    raise LutboxError(f"{path}: it applies {looks}, and the look does not, or not in that place; {_advice(path)}")


def _other_looks(transforms: Sequence[Transform], *, without: Transform | None) -> list[Transform]:
    return [each for each in transforms if each.kind == "look" and not each.applied and each is not without]


def _check_compression(amf: Amf, graded: Look) -> list[str]:
    """Hold the gamut compression that follows the AMF's input transform against the look's."""
    chain, option = chain_of(graded), setting("gamut_compress", True)
    wanted = bool(leading_compression(amf.transforms))
    own = chain.gamut_compress or bool(leading_compression(chain.before))  # as earlier releases recorded it
    if own and not wanted and applied_compression(amf.transforms):
        advice = f"load or optimise the look without {option}"
        raise LutboxError(f"{amf.path}: its gamut compression is marked as applied, and the look has one too; {advice}")
    may_be_baked = not (chain.view or chain.is_from_amf)
    if wanted and not own and not (may_be_baked and _same_picture(amf.path, graded, _VIVID)):
        advice = f"load or optimise the look with {option}"
        raise LutboxError(f"{amf.path}: it applies the gamut compression, and the look does not; {advice}")
    return ["it has no gamut compression after its input transform, but the look has"] * (own and not wanted)


def _advice(path: Path) -> str:
    return f"to follow all of {path.name}, give it as the look"


def _check_camera(amf: Amf, chain: Chain) -> list[str]:
    if not (stated := next((each for each in amf.transforms if each.kind == "input" and not each.applied), None)):
        return []
    own = next((each for each in chain.before if each.kind == "input" and not each.applied), None)
    try:
        wanted = resolve(amf, stated)
    except LutboxError:
        return [f"its camera, {' and '.join(map(str, stated.parts))}, is not known, so it may not be the look's"]
    if own and _identity(own) == _identity(wanted.restated):
        return []
    found = scene_space(chain.camera) if chain.camera else find_transform(own.parts[0].id) if own else None
    if found is None:
        return [f"the look does not say whether it is for its camera, {wanted.name}"]
    light = stage_of(found)(_PROBES)
    if (np.abs(Lut(wanted.steps)(_PROBES) - light) > _SAME_LIGHT * light.max(axis=1, keepdims=True)).any():
        raise LutboxError(f"{amf.path}: its camera is {wanted.name}, but the look's is {found}; {_advice(amf.path)}")
    return []


def _identity(transform: Transform) -> list[object]:
    """Return what a transform does, whichever of its ids or its file's names it is given by."""
    return [*(str(find_transform(part.id) or part.digest or part.id) for part in transform.parts), transform.cdl]


def _same_picture(path: Path, graded: Look, probes: Floats) -> bool:
    """Whether the whole AMF gives the look's picture, as it does if its looks are baked into that."""
    with suppress(LutboxError), gathered_warnings():
        wanted, own = (np.clip(look(probes), 0, 1) for look in (load_amf(path), graded))
        return bool(np.abs(wanted - own).mean() <= _SAME_PICTURE)
    return False
