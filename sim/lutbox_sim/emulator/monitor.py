"""A DVI monitor: TMDS symbols back into a picture. It refuses a signal that is not sound 720p."""

import numpy as np

from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError
from lutbox_rtl.board import raster
from lutbox_rtl.board.gateware.dvi import CONTROL_SYMBOLS

_SYMBOLS = np.arange(1024)
_CONTROL = np.full(1024, -1)
_CONTROL[CONTROL_SYMBOLS] = range(4)
_BALANCE = (2 * np.bitwise_count(_SYMBOLS).astype(int) - 10).astype(np.int8)
_MOST_IMBALANCE = 10  # of ones over zeros, along a line


def _values() -> Ints:
    """What each symbol decodes to, by section 3.3.3 of DVI 1.0."""
    bits = np.where(_SYMBOLS >> 9, ~_SYMBOLS, _SYMBOLS) & 0xFF
    return ((bits ^ bits << 1 ^ np.where(_SYMBOLS >> 8 & 1, 0, 0xFE)) & 0xFF).astype(np.uint8)


def decode_frame(symbols: Ints) -> Ints:
    """One frame's symbols, shaped (clocks, 3) and starting in vertical blanking, as 8-bit RGB."""
    starting = np.flatnonzero(_CONTROL[symbols[raster.LINE :, 0]] < 0)  # the first line may follow a reset
    if not len(starting):
        raise LutboxError("the DVI signal has no picture")
    first = raster.LINE + starting[0]
    lines = np.roll(symbols, -first, axis=0).reshape(raster.LINES, raster.LINE, 3)
    y, x = np.indices(lines.shape[:2])
    sync_line = y + (x >= raster.H_SYNC.start)
    wanted = np.zeros(lines.shape, int)
    wanted[..., 0] = np.isin(x, raster.H_SYNC) + 2 * np.isin(sync_line, raster.V_SYNC)
    wanted[: raster.HEIGHT, : raster.WIDTH] = -1
    wrong = np.roll((_CONTROL[lines] != wanted).reshape(-1, 3), first, axis=0)[raster.LINE :]
    if wrong.any():
        raise LutboxError("the DVI signal's blanking or syncs are not those of 720p")
    picture = lines[: raster.HEIGHT, : raster.WIDTH]
    if np.abs(_BALANCE[picture].cumsum(axis=1)).max() > _MOST_IMBALANCE:
        raise LutboxError("the DVI signal's ones and zeros are out of balance")
    return _values()[picture[..., ::-1]]
