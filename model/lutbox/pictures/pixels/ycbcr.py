"""Y′CbCr pictures, as clips hold them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lutbox.hardware.stages.arithmetic import round_off
from lutbox.hardware.ycbcr import Encoding, Planes, upsample
from lutbox.support.arrays import Ints


@dataclass(frozen=True, eq=False)
class YCbCrPicture:
    """Planes of 4:2:2 or 4:4:4. `alpha` is at the full scale of 16 bits."""

    planes: Planes
    encoding: Encoding
    alpha: Ints | None = None

    @property
    def size(self) -> tuple[int, int]:
        """The height and the width."""
        return self.planes[0].shape[0], self.planes[0].shape[1]

    def lines(self, which: slice) -> "YCbCrPicture":
        luma, cb, cr = self.planes
        return YCbCrPicture((luma[which], cb[which], cr[which]), self.encoding)

    def picked(self, rows: Ints, columns: Ints) -> "YCbCrPicture":
        """Return the pixels at `rows` and `columns`, each with the chroma that upsampling gives it."""
        luma, *chroma = self.planes
        if not self.encoding.subsampled:
            cb, cr = (plane[rows, columns] for plane in chroma)
            return YCbCrPicture((luma[rows, columns], cb, cr), self.encoding)
        spare = int(self.encoding.width < 16)
        cb, cr = (upsample(plane.astype(np.int32), self.size[1])[rows, columns] >> (1 - spare) for plane in chroma)
        encoding = replace(self.encoding, subsampled=False, spare_bits=self.encoding.spare_bits + spare)
        return YCbCrPicture((luma[rows, columns] << spare, cb, cr), encoding)

    def thumbnail(self, longest: int = 640) -> "YCbCrPicture":
        stride = -(-max(self.size) // longest)
        rows, columns = np.indices(self.size)[:, ::stride, ::stride]
        return self.picked(rows, columns)


class Siting(NamedTuple):
    """Where a sample of 4:2:0 chroma lies, in half pixels from the first of its four samples of luma."""

    across: int
    down: int


# By FFmpeg's names, for the chroma sample locations of ITU-T H.273.
SITINGS = {
    "left": Siting(0, 1),
    "center": Siting(1, 1),
    "topleft": Siting(0, 0),
    "top": Siting(1, 0),
    "bottomleft": Siting(0, 2),
    "bottom": Siting(1, 2),
}


def from_420(planes: Planes, spare_bits: int, interlaced: bool, siting: Siting = SITINGS["left"]) -> Planes:
    """4:2:0 as 4:2:2 with `spare_bits` more bits, by linear interpolation. That has its chroma on the even pixels."""
    luma, *chroma = planes
    cb, cr = (np.empty((len(luma), plane.shape[1]), np.uint16) for plane in chroma)
    for field in _fields(interlaced, len(luma)):
        for plane, full in zip(chroma, (cb[field], cr[field]), strict=True):
            lines = np.pad(plane[field].astype(np.int32), [(1, 1), (siting.across, 0)], "edge")
            if siting.across:
                lines = 3 * lines[:, 1:] + lines[:, :-1]
            for first, others in enumerate((lines[:-2], lines[2:])):
                away = abs(2 * first - siting.down)  # in quarters of the way to the other line of chroma
                mixed = (4 - away) * lines[1:-1] + (others if away == 1 else away * others)
                full[first::2] = round_off(mixed << spare_bits, 2 + 2 * siting.across)[: len(full[first::2])]
    return luma << spare_bits, cb, cr


def to_420(planes: Planes, spare_bits: int, interlaced: bool, siting: Siting = SITINGS["left"]) -> Planes:
    """Convert 4:2:2 to 4:2:0, with the filter [1 3 3 1] for chroma between two lines, and [1 2 1] on a line."""
    luma, *chroma = planes
    cb, cr = (np.empty(((len(luma) + 1) // 2, plane.shape[1]), np.uint16) for plane in chroma)
    for field in _fields(interlaced, len(luma)):
        for plane, half in zip(chroma, (cb[field], cr[field]), strict=True):
            lines = np.pad(plane[field].astype(np.int32), [(1, 1 + len(plane[field]) % 2), (0, siting.across)], "edge")
            if siting.across:
                lines = 3 * lines[:, :-1] + lines[:, 1:]
            above, upper, lower, below = lines[:-3:2], lines[1:-2:2], lines[2:-1:2], lines[3::2]
            if siting.down == 1:
                eighths = above + 3 * (upper + lower) + below
            else:
                eighths = 2 * (above + 2 * upper + lower if siting.down == 0 else upper + 2 * lower + below)
            half[:] = round_off(eighths, 3 + spare_bits + 2 * siting.across)
    return round_off(luma, spare_bits), cb, cr


def _fields(interlaced: bool, height: int) -> list[slice]:
    return [slice(0, None, 2), slice(1, None, 2)] if interlaced and height % 4 == 0 else [slice(None)]
