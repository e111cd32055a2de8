"""Y′CbCr pictures, as clips hold them."""

from dataclasses import dataclass, replace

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
        """Its height and its width."""
        return self.planes[0].shape[0], self.planes[0].shape[1]

    def lines(self, which: slice) -> "YCbCrPicture":
        luma, cb, cr = self.planes
        return YCbCrPicture((luma[which], cb[which], cr[which]), self.encoding)

    def picked(self, rows: Ints, columns: Ints) -> "YCbCrPicture":
        """Those pixels alone, each with the chroma that upsampling gives it."""
        luma, *chroma = self.planes
        if not self.encoding.subsampled:
            return YCbCrPicture(
                (luma[rows, columns], chroma[0][rows, columns], chroma[1][rows, columns]), self.encoding
            )
        spare = int(self.encoding.width < 16)
        cb, cr = (upsample(plane.astype(np.int32), self.size[1])[rows, columns] >> (1 - spare) for plane in chroma)
        encoding = replace(self.encoding, subsampled=False, spare_bits=self.encoding.spare_bits + spare)
        return YCbCrPicture((luma[rows, columns] << spare, cb, cr), encoding)

    def thumbnail(self, longest: int = 640) -> "YCbCrPicture":
        stride = -(-max(self.size) // longest)
        rows, columns = np.indices(self.size)[:, ::stride, ::stride]
        return self.picked(rows, columns)


def from_420(planes: Planes, spare_bits: int, interlaced: bool) -> Planes:
    """4:2:0 as 4:2:2 with `spare_bits` more bits. A line of chroma lies midway between two lines of luma."""
    luma, *chroma = planes
    cb, cr = (np.empty((len(luma), plane.shape[1]), np.uint16) for plane in chroma)
    for field in _fields(interlaced, len(luma)):
        for plane, full in zip(chroma, (cb[field], cr[field]), strict=True):
            lines = np.pad(plane[field].astype(np.int32), [(1, 1), (0, 0)], "edge")
            for first, others in enumerate((lines[:-2], lines[2:])):
                full[first::2] = round_off((3 * lines[1:-1] + others) << spare_bits, 2)[: len(full[first::2])]
    return luma << spare_bits, cb, cr


def to_420(planes: Planes, spare_bits: int, interlaced: bool) -> Planes:
    """The other way, with the filter [1 3 3 1]."""
    luma, *chroma = planes
    cb, cr = (np.empty(((len(luma) + 1) // 2, plane.shape[1]), np.uint16) for plane in chroma)
    for field in _fields(interlaced, len(luma)):
        for plane, half in zip(chroma, (cb[field], cr[field]), strict=True):
            lines = np.pad(plane[field].astype(np.int32), [(1, 1 + len(plane[field]) % 2), (0, 0)], "edge")
            half[:] = round_off(lines[:-3:2] + 3 * (lines[1:-2:2] + lines[2:-1:2]) + lines[3::2], 3 + spare_bits)
    return round_off(luma, spare_bits), cb, cr


def _fields(interlaced: bool, height: int) -> list[slice]:
    return [slice(0, None, 2), slice(1, None, 2)] if interlaced and height % 4 == 0 else [slice(None)]
