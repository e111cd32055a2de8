"""A show's chain: camera, working space, CDL, looks, and the transform to the display."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from lutbox.colour.grade import Grade, check_space
from lutbox.colour.grade_step import grade_step
from lutbox.colour.lut import Chain, Lut, Step
from lutbox.colour.video_range import advise, as_used
from lutbox.colour.working import CAMERA_SIGNAL, WINDOWS, working_space
from lutbox.formats.amf.files import digest_of
from lutbox.formats.luts.reading import SettingNames, read_file, split_look
from lutbox.support.errors import LutboxError, setting, warn


def chained(
    lut: Lut, source: str | Path, cdl_space: str | None, looks: Sequence[str | Path], input_space: str | None
) -> Lut:
    """`lut`, which came from `source` and takes full-range signals, with a place for a CDL and `looks` after that.

    `input_space` names the camera, for a LUT that does not know its own.
    """
    if not (cdl_space or looks):
        return lut
    lut, space = as_used(lut), cdl_space and working_space(cdl_space)
    chain = lut.chain or Chain(None, (), lut.stages, lut.title)
    if space and space != chain.space:
        if chain.space:
            raise LutboxError(f"{source}: its CDL is in {chain.space}, and cannot be moved to {space}")
        chain = _in_space(chain, source, space, input_space)
    if looks:
        names = [Path(look).name for look in looks]
        steps = [step for look in looks for step in read_look_file(look)]
        files = [split_look(look)[0] for look in looks]
        added = {
            "looks": names,
            "look_hashes": [digest_of(file).hex() for file in files],
            "folders": [str(file.parent.absolute()) for file in files],
        }
        chain = replace(
            chain,
            onward=(*steps, *chain.onward),
            title=f"{' and '.join(names)} over {chain.title or 'a LUT'}",
            names=chain.names | {key: [*values, *chain.names.get(key, [])] for key, values in added.items()},
        )
    return lut_of(chain)


def lut_of(chain: Chain) -> Lut:
    """The whole chain, with its grade if it has one."""
    grade = [grade_step(chain.grade, clamped=chain.space is None)] if chain.grade else []
    title = f"{chain.grade.label} over {chain.title or 'a LUT'}" if chain.grade else chain.title
    return Lut((*chain.into, *grade, *chain.onward), title, chain=chain)


def regraded_chain(chain: Chain, grade: Grade | None) -> Lut:
    """With `grade` in place of any that the chain has."""
    return lut_of(replace(chain, grade=grade))


def grade_alone(grade: Grade, cdl_space: str | None) -> Lut:
    """A chain of nothing else, in `cdl_space` or else the space that the grade states."""
    space = working_space(cdl_space) if cdl_space else grade.space
    check_space(grade, space)
    return lut_of(Chain(space, (), (), grade=grade))


def chain_record(chain: Chain) -> dict[str, Any]:
    """What a manifest records, so that the chain can be handed to post. It holds none of the user's paths."""
    names = {key: value for key, value in chain.names.items() if key != "folders"}
    config = names.get("config", "ocio://")
    return names if config.startswith("ocio://") else names | {"config": Path(config).name}


def tell_cdl_space(lut: Lut, source: str | Path) -> None:
    """For when a CDL is about to be applied. On an ACES show, post would not apply it to the camera's signal."""
    if lut.chain and lut.chain.space is None:
        tell_camera_signal(lut.chain.names, source)


def tell_camera_signal(names: Mapping[str, Any], source: str | Path) -> None:
    """The same, for a look that takes its CDL on the camera's signal, and whose parts have those `Chain.names`."""
    if "ACES" in names.get("view", ""):
        camera, advice = names["input_space"], setting("cdl_space", "ACEScct")
        if camera not in WINDOWS:
            warn(f"{source}: the CDL is applied in {camera}, {CAMERA_SIGNAL}. For an ACES show, give {advice}")


def _in_space(chain: Chain, source: str | Path, space: str, input_space: str | None) -> Chain:
    from lutbox.colour.ocio import around_space, view_around_space

    names = chain.names
    if "view" in names:
        into, onward = view_around_space(names["config"], names["input_space"], names["display"], names["view"], space)
        return replace(chain, space=space, into=(into,), onward=(onward, *chain.onward[1:]))
    if input_space is None:
        raise LutboxError(
            f"{source}: does not say which camera it is for, so {space} cannot be reached; give "
            f"{setting('input_space')}, with a colour space of the ACES studio config such as 'ARRI LogC3 (EI800)'"
        )
    into, back, camera = around_space(input_space, space)
    return replace(chain, space=space, into=(into,), onward=(back, *chain.onward), names={"input_space": camera})


def read_look_file(path: str | Path) -> tuple[Step, ...]:
    look = read_file(
        path, None, None, SettingNames(bits=setting("lut_bits"), layout=setting("lut_layout")), advising=False
    )
    advise(look, path)
    return as_used(look).stages
