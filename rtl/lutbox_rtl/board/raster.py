"""720p60's timing (CTA-861, format 4), and the figures of the box's test picture.

The picture is in a generic camera log, with black at 0.093 and mid-grey at 0.39. From the top it has a grey ramp and
three hue sweeps, which all scroll, and then a colour chart.
"""

import numpy as np

from lutbox.colour.ranges import code_limits
from lutbox.support.arrays import Ints

PIXEL_HZ = 74_250_000
WIDTH, HEIGHT = 1280, 720
LINE, LINES = 1650, 750  # with blanking
H_SYNC, V_SYNC = range(1390, 1430), range(725, 730)  # both are active high

SIGNAL_BITS = 10  # the picture is drawn in these, at full range
BAND = 64  # lines
RAMP_BANDS = 2
SWEEPS = (250, 2), (330, 1), (400, 0)  # each one's least signal, and how far its 256 levels of colour are shifted down
TURN, SCROLL = 1536, 2  # the pixels of a whole ramp or sweep, and those that it moves in a frame
PATCH, GAP, CHART_COLUMNS = 128, 8, 8
CHART_TOP = (RAMP_BANDS + len(SWEEPS)) * BAND
# Light, with mid-grey at 1: things that the eye knows, pure colours, and greys two stops apart.
_PATCH_LIGHT = [
    *[(2.3, 1.7, 1.3), (0.65, 0.48, 0.35), (0.85, 1.1, 1.7), (0.6, 0.75, 0.4)],
    *[(2.0, 1.3, 0.35), (0.5, 0.35, 0.7), (1.4, 2.4, 2.2), (1.6, 0.75, 0.7)],
    *[(1.4, 0.35, 0.3), (0.7, 1.4, 0.55), (0.3, 0.3, 1.3), (3.2, 3.0, 0.6)],
    *[(1.7, 0.7, 1.5), (0.55, 1.15, 1.9), (9.0, 2.5, 0.2), (0.8, 0.5, 9.0)],
    *[(4.0**step,) * 3 for step in range(-4, 4)],
]
PATCHES = np.round(1023 * (0.093 + 0.0745 * np.log2(1 + 14.85 * np.array(_PATCH_LIGHT)))).astype(int)
SURROUND = 160
_POINT = 12


def scaling(black: int, white: int, new_black: int, new_white: int) -> tuple[int, int, int]:
    """The gain, offset and shift that take codes from one range to another, rounding to the nearest."""
    point = _POINT + (white - black).bit_length()
    gain = round((new_white - new_black) * (1 << point) / (white - black))
    return gain, (new_black << point) + (1 << point - 1) - gain * black, point


def scaled(codes: Ints, scale: tuple[int, int, int], bits: int) -> Ints:
    """Apply a `scaling` as the gateware does."""
    gain, offset, point = scale
    return np.clip((codes.astype(np.int64) * gain + offset) >> point, 0, (1 << bits) - 1)


def to_codes(bits: int, signal_range: str) -> tuple[int, int, int]:
    """From the picture's signal to a look's input."""
    return scaling(*code_limits("full", SIGNAL_BITS), *code_limits(signal_range, bits))


def to_dvi(bits: int, signal_range: str) -> tuple[int, int, int]:
    """To DVI's eight bits, which are at full range."""
    return scaling(*code_limits(signal_range, bits), *code_limits("full", 8))
