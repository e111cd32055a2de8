"""A look's camera levels: settling them, and saying when they are only assumed."""

from dataclasses import replace

from lutbox.colour.cameras import encoding_of
from lutbox.colour.ranges import LEVELS, is_data
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.lut import Lut, whole_chain


def check_levels(given: str | None, *, has_range: bool) -> None:
    if given and given.lower() not in LEVELS:
        raise LutboxError(f"unknown camera levels {given!r}: choose from {', '.join(LEVELS)}")
    if has_range and given and given.lower() == "data":
        both = f"{setting('camera_levels', 'data')} and {setting('Reference.input_range')}"
        raise LutboxError(f"{both} would each correct the camera's levels; leave out the second")


def with_levels(lut: Lut, given: str | None, *, has_range: bool) -> Lut:
    """Return `lut` with the levels that the user gave, or else its own, or else those of its camera.

    If the user has given the LUT an input range, that is taken to be all the correction that its camera needs.
    """
    check_levels(given, has_range=has_range)
    chain = whole_chain(lut)
    if given or has_range:
        return replace(lut, chain=replace(chain, camera_levels=(given or "video").lower(), levels_assumed=False))
    if lut.made_for and is_data(lut.made_for.input_range):
        return replace(lut, chain=replace(chain, camera_levels="data"))
    if not chain.camera_levels and (known := encoding_of(chain.stated_camera)):
        return replace(lut, chain=replace(chain, camera_levels=known.cable, levels_assumed=known.assumed))
    return lut


def warn_of_levels(look: Look, name: object) -> None:
    """Say what is assumed of a look's levels, where it is about to take Y′CbCr. `name` is what is being made."""
    chain, remedy = chain_of(look), f"the look's {setting('camera_levels')}"
    known = encoding_of(chain.stated_camera)
    if known and chain.levels_assumed:
        warn(f"{name}: {known.label} is assumed to have {chain.camera_levels} levels; {remedy} states them")
    elif chain.camera_levels or (known and known.cable == "video"):
        return
    elif known:
        warn(
            f"{name}: this look was fitted without the data levels of {known.label}, so on Y′CbCr its blacks are too "
            "low and its highlights too high; fit it again"
        )
    else:
        warn(
            f"{name}: the look's camera is not known, so video levels are assumed, as ARRI's have. Sony, Panasonic and "
            f"Canon have data levels; {remedy} or {setting('input_space')} says which"
        )
