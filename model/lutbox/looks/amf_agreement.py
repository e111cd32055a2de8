"""Whether an AMF agrees with a look that takes only its CDL.

The look then stands in for the AMF's camera and for its other looks, so those must be the look's own. The output
transform may differ, since one grade is shown on many displays.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lutbox.colour.aces_ids import find_transform, scene_space, stage_of
from lutbox.colour.lut import Lut
from lutbox.formats.amf.reading import Amf, read_amf
from lutbox.looks.amf_chain import load_amf, resolve, transform_record
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, gathered_warnings

# Camera signals from the shadows to the highlights, about as colourful as a scene's.
_PROBES = np.linspace(0.2, 0.65, 64)[:, None] + np.random.default_rng(0).uniform(-0.04, 0.04, (64, 3))
_SAME_LIGHT = 0.01  # of the brightest channel; makers' transforms vary a little from one config to the next
_SAME_PICTURE = 0.004  # the mean difference of signals that a fit or a baked LUT may show
_Graded = Callable[[], Callable[[Floats], Floats]]


def check_amf(path: Path, names: Mapping[str, Any], graded: _Graded) -> list[str]:
    """Raise `LutboxError` if the AMF `path` disagrees with a look. Return what could not be checked, or is doubtful.

    Args:
        names: The look's `Chain.names`.
        graded: Gives the look under the AMF's CDL, for when names cannot tell.
    """
    amf = read_amf(path)
    records = [each for side in ("before", "after") for each in names.get("amf", {}).get(side, ())]
    doubts = _check_camera(amf, names.get("input_space"), records)
    with gathered_warnings():
        wanted = [
            resolve(amf, each) for each in amf.transforms if each.kind == "look" and not (each.applied or each.cdl)
        ]
    own = [_identity(each) for each in records if each["kind"] == "look"]
    if not wanted:
        return doubts + ["it names no look besides its CDL, but the look has one"] * bool(own or names.get("looks"))
    same_looks = own == [_identity(transform_record(each.restated)) for each in wanted] and not names.get("looks")
    if (same_looks and _same_place_for_cdl(amf, names)) or _same_picture(path, graded):
        return doubts
    looks = " and ".join(each.name for each in wanted)
    raise LutboxError(f"{path}: it applies {looks}, and the look does not, or not in that place; {_advice(path)}")


def _advice(path: Path) -> str:
    return f"to follow all of {path.name}, give it as the look"


def _check_camera(amf: Amf, camera: str | None, records: Sequence[Mapping[str, Any]]) -> list[str]:
    """`camera` is the look's, by name. If the look is an AMF's, its input transform is among its `records` instead."""
    if not (stated := next((each for each in amf.transforms if each.kind == "input" and not each.applied), None)):
        return []
    own = next((each for each in records if each["kind"] == "input" and not each["applied"]), None)
    try:
        wanted = resolve(amf, stated)
    except LutboxError:
        return [f"its camera, {' and '.join(map(str, stated.parts))}, is not known, so it may not be the look's"]
    if own and _identity(own) == _identity(transform_record(wanted.restated)):
        return []
    found = scene_space(camera) if camera else find_transform(own["parts"][0].get("id", "")) if own else None
    if found is None:
        return [f"the look does not say whether it is for its camera, {wanted.name}"]
    light = stage_of(found)(_PROBES)
    if (np.abs(Lut(wanted.steps)(_PROBES) - light) > _SAME_LIGHT * light.max(axis=1, keepdims=True)).any():
        raise LutboxError(f"{amf.path}: its camera is {wanted.name}, but the look's is {found}; {_advice(amf.path)}")
    return []


def _identity(record: Mapping[str, Any]) -> list[object]:
    """Return what a transform's record says that it does, whichever of its ids or its file's names it is given by."""
    found = [find_transform(part.get("id", "")) for part in record["parts"]]
    parts = [
        str(each or part.get("digest") or part.get("id")) for each, part in zip(found, record["parts"], strict=True)
    ]
    return [*parts, record.get("cdl")]


def _same_place_for_cdl(amf: Amf, names: Mapping[str, Any]) -> bool:
    looks = [bool(each.cdl) for each in amf.transforms if each.kind == "look" and not each.applied]
    return True not in looks or looks.index(True) == sum(each["kind"] == "look" for each in names["amf"]["before"])


def _same_picture(path: Path, graded: _Graded) -> bool:
    """Whether the whole AMF gives the look's picture, as it does if its looks are baked into that."""
    with suppress(LutboxError), gathered_warnings():
        wanted, own = (np.clip(look(_PROBES), 0, 1) for look in (load_amf(path, None, None)[0], graded()))
        return bool(np.abs(wanted - own).mean() <= _SAME_PICTURE)
    return False
