"""Rounding a table for an integer format."""

import numpy as np

from lutbox.support.arrays import Floats
from lutbox.support.errors import warn


def quantise(values: Floats, bits: int, name: object) -> Floats:
    """The nearest codes. Clipping is reported."""
    top = (1 << bits) - 1
    codes = np.floor(values * top + 0.5)
    if clipped := np.count_nonzero((codes < 0) | (codes > top)):
        warn(f"{name}: {clipped} values were clipped to 0..1; they ran from {values.min():.4g} to {values.max():.4g}")
    return np.clip(codes, 0, top)
