"""What a look makes of greys at known exposures, in the codes that a waveform monitor shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lutbox.colour.cameras import encoding_of
from lutbox.colour.display import BT2020_LUMINANCE, Display, usual_matrix
from lutbox.colour.grade import LUMA
from lutbox.colour.ranges import on_cable, to_levels, to_signal
from lutbox.support.arrays import Floats
from lutbox.transforms.chain import Chain
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.video_range import on_signals

GREY = 0.18


@dataclass(frozen=True)
class Exposure:
    """One grey. The codes are a cable's, in 10 bits. `nits` is None if the display is not known."""

    name: str
    code_in: int
    code_out: int
    nits: float | None


def exposed(look: Look, signals: Mapping[str, float], display: Display | None = None) -> list[Exposure]:
    """Send greys, given as the camera's signals, down a cable and through `look`."""
    chain = chain_of(look)
    codes = np.round(to_levels(list(signals.values()), on_cable(_levels_sent(chain)), 10))
    out = on_signals(look)(to_signal(codes, on_cable(chain.camera_levels), 10)[:, None].repeat(3, axis=1))
    out, display = np.clip(np.nan_to_num(out), 0, 1), display or look.display
    luma = out @ (BT2020_LUMINANCE if display is None or usual_matrix(display) == 2020 else LUMA)
    codes_out = np.round(to_levels(luma, look.output_on_cable, 10))
    nits = [float(f"{each:.4g}") for each in display.light(out) @ BT2020_LUMINANCE] if display else [None] * len(codes)
    return [Exposure(name, int(a), int(b), c) for name, a, b, c in zip(signals, codes, codes_out, nits, strict=True)]


def _levels_sent(chain: Chain) -> str | None:
    """Return the levels on the cable, which a look that was given an input range, or has none, may not match."""
    known = encoding_of(chain.stated_camera)
    return known.cable if known and (chain.input_range != "full" or not chain.camera_levels) else chain.camera_levels


def exposure_table(
    look: Look, display: Display | None = None, stops: Sequence[float] = range(-6, 11)
) -> list[Exposure]:
    """Return black, and each of `stops` from 18% grey that the camera can record. It is empty without a camera."""
    signals = _camera_signals(chain_of(look), np.array([0, *GREY * np.exp2(stops)]))
    if signals is None:
        return []
    names = ["black", *(f"{stop:+g}" if stop else "18% grey" for stop in stops)]
    return exposed(look, {name: each for name, each in zip(names, signals, strict=True) if 0 <= each < 1}, display)


def _camera_signals(chain: Chain, light: Floats) -> Floats | None:
    """Return the camera's signal for greys of that light, by searching its input transform."""
    if not (name := chain.stated_camera):
        return None
    from lutbox.transforms.aces_ids import find_transform, scene_space, stage_of

    if not (camera := scene_space(name) or find_transform(name)):
        return None
    ramp = np.linspace(0, 1, 8193)
    curve = stage_of(camera)(ramp[:, None].repeat(3, axis=1))[:, 1]
    return np.interp(light, np.maximum.accumulate(curve), ramp, left=-1)
