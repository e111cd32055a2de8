"""Signal ranges: which integer codes stand for 0 and for 1."""

import numpy as np
from numpy.typing import ArrayLike

from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError

RANGES = ("full", "extended", "legal")
# A LUT file has no bit depth. By convention its ranges are those of 10-bit video: legal black is 64/1023.
FILE_BITS = 10
FILE_TOP = (1 << FILE_BITS) - 1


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
    raise LutboxError(f"unknown range {signal_range!r}: choose from {', '.join(RANGES)}")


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
