"""Signal ranges: which integer codes stand for 0 and for 1.

A camera with *video* levels puts its curve's 0 and 1 at video black and white, so one pair of codes serves for both.
One with *data* levels defines its curve on the cable's codes: video black is the signal 64/1023, and white 940/1023.
Its ranges have names of their own. In `data`, the camera's signal spans all the codes. In `data/legal` and the like,
video black and white lie where the range after the stroke has them.
"""

import numpy as np
from numpy.typing import ArrayLike

from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError

RANGES = ("full", "extended", "legal")
# A LUT file has no bit depth. By convention its ranges are those of 10-bit video: legal black is 64/1023.
FILE_BITS = 10
FILE_TOP = (1 << FILE_BITS) - 1
LEVELS = "video", "data"
_BLACK, _WHITE = 64, 940


def code_limits(signal_range: str, bits: int) -> tuple[int, int]:
    """The codes of signals 0 and 1. `extended` is every code that SDI does not reserve for timing.

    >>> [code_limits(name, 10) for name in RANGES]
    [(0, 1023), (4, 1019), (64, 940)]
    """
    top, step = (1 << bits) - 1, 1 << (bits - 8)
    match signal_range:
        case "full":
            return 0, top
        case "extended":
            return step, top - step
        case "legal":
            return 16 * step, 235 * step
        case "data":
            return 0, top
        case _ if signal_range.startswith("data/"):
            black, white = code_limits(signal_range.removeprefix("data/"), bits)
            step_of_cable = (white - black) / (_WHITE - _BLACK)
            return round(black - _BLACK * step_of_cable), round(white + (FILE_TOP - _WHITE) * step_of_cable)
    raise LutboxError(f"unknown range {signal_range!r}: choose from {', '.join(RANGES)}")


def at_levels(signal_range: str, camera_levels: str | None) -> str:
    """Return the range of a camera's signal, among codes that have video black and white as in `signal_range`.

    >>> code_limits(at_levels("legal", "data"), 12), code_limits(at_levels("legal", "video"), 12)
    ((0, 4092), (256, 3760))
    """
    return f"data/{signal_range}" if camera_levels == "data" else signal_range


def is_data(signal_range: str) -> bool:
    return signal_range.startswith("data")


def video_limits(signal_range: str, bits: int) -> tuple[float, float]:
    """Return the codes of video black and white, which are 64 and 940 on a cable."""
    if signal_range == "data":
        return _BLACK * ((1 << bits) - 1) / FILE_TOP, _WHITE * ((1 << bits) - 1) / FILE_TOP
    return code_limits(signal_range.removeprefix("data/"), bits)


def on_cable(camera_levels: str | None) -> str:
    """Return the range of a camera's signal among a cable's codes. If its levels are not known, they are video."""
    return at_levels("legal", camera_levels)


def to_signal(codes: ArrayLike, signal_range: str, bits: int) -> Floats:
    """Codes as signals. Codes outside the range give signals outside 0..1."""
    black, white = code_limits(signal_range, bits)
    return (np.asarray(codes, dtype=float) - black) / (white - black)


def to_levels(signal: ArrayLike, signal_range: str, bits: int) -> Floats:
    """The inverse of `to_signal`: codes, neither rounded nor clipped."""
    black, white = code_limits(signal_range, bits)
    return black + np.asarray(signal, dtype=float) * (white - black)


def to_codes(signal: ArrayLike, signal_range: str, bits: int) -> Ints:
    """Signals, clipped to 0..1, as the nearest codes. Halves round up."""
    return np.floor(to_levels(np.clip(signal, 0, 1), signal_range, bits) + 0.5).astype(np.int64)
