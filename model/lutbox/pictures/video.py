"""What reading and writing clips share: PyAV, and how a frame's samples are stored."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lutbox.hardware.ycbcr import Encoding
from lutbox.pictures.codes import Picture, code_of_each_value, value_of_each_code
from lutbox.pictures.images import Image
from lutbox.pictures.ycbcr import YCbCrPicture, from_420, to_420
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError

CLIP_SUFFIXES = ".mov", ".mxf", ".mp4", ".m4v", ".mkv", ".avi", ".mts", ".m2ts", ".ts", ".webm", ".nut", ".y4m"
# The matrix coefficients of ITU-T H.273 that lutbox has.
MATRIX_CODES = {709: 1, 2020: 9, 601: 6}
LEGAL_CODE, FULL_CODE = 1, 2  # FFmpeg's, for a clip's range
_RGB_PLANES = [2, 0, 1]  # FFmpeg stores green, blue, red


def is_clip(path: Path) -> bool:
    return path.suffix.lower() in CLIP_SUFFIXES and not path.is_dir()


def pyav(path: Path) -> Any:
    """The PyAV package, which `path` needs."""
    try:
        import av
    except ImportError as error:
        raise LutboxError(f"{path}: clips need PyAV: install lutbox with its `video` extra") from error
    return av


@dataclass(frozen=True, kw_only=True)
class Storage:
    """The planes of a clip's frames. `sampling` is `420`, `422`, `444` or `rgb`. RGB has no matrix, and no range."""

    sampling: str
    bits: int
    alpha: bool = False
    matrix: int = 709
    full_range: bool = False
    interlaced: bool = False

    @classmethod
    def nearest(cls, pixel_format: Any) -> "Storage":
        """The planes that hold all of a PyAV `VideoFormat`."""
        components = pixel_format.components
        bits = next((bits for bits in (8, 10, 12, 14) if bits >= max(each.bits for each in components)), 16)
        alpha = len(components) in (2, 4)
        if pixel_format.is_rgb or pixel_format.has_palette:
            return cls(sampling="rgb", bits=bits, alpha=alpha)
        sampling = {(2, 2): "420", (2, 4): "422"}.get((pixel_format.chroma_width(4), pixel_format.chroma_height(4)))
        return cls(sampling=sampling or "444", bits=bits, alpha=alpha)

    @property
    def pixel_format(self) -> str:
        """FFmpeg's name for it."""
        alpha, depth = "a" * self.alpha, f"{self.bits}le" if self.bits > 8 else ""
        return f"gbr{alpha}p{depth}" if self.sampling == "rgb" else f"yuv{alpha}{self.sampling}p{depth}"

    @property
    def encoding(self) -> Encoding:
        """That of its pictures. 4:2:0 is taken up to 4:2:2, with spare bits so that nothing is rounded twice."""
        return Encoding(
            bits=self.bits,
            matrix=self.matrix,
            subsampled=self.sampling != "444",
            full_range=self.full_range,
            spare_bits=min(4, 16 - self.bits) if self.sampling == "420" else 0,
        )

    def picture(self, frame: Any) -> Picture:
        """What a PyAV frame holds."""
        if re.sub("^yuvj", "yuv", frame.format.name) != self.pixel_format:
            frame = frame.reformat(format=self.pixel_format)
        planes, widened = self._planes(frame), value_of_each_code(self.bits, "full", self.bits)
        alpha: Any = widened.take(planes[3], mode="clip") if self.alpha else None
        if self.sampling == "rgb":
            rgb = widened.take(np.stack([planes[n] for n in _RGB_PLANES], axis=-1), mode="clip")
            return Image(rgb, alpha[..., None] if self.alpha else None, self.bits)
        samples: Any = tuple(plane.astype(np.uint16, copy=False) for plane in planes[:3])
        if self.sampling == "420":
            samples = from_420(samples, self.encoding.spare_bits, self.interlaced)
        return YCbCrPicture(samples, self.encoding, alpha)

    def fill(self, frame: Any, picture: Picture) -> None:
        """The inverse of `picture`, into a frame of `pixel_format`."""
        planes, narrowed = self._planes(frame), code_of_each_value(self.bits, self.bits, "full")
        if isinstance(picture, Image):
            for channel, plane in enumerate(_RGB_PLANES):
                planes[plane][:] = narrowed[picture.rgb[..., channel]]
        else:
            given = picture.planes
            if self.sampling == "420":
                given = to_420(given, self.encoding.spare_bits, self.interlaced)
            for target, samples in zip(planes, given, strict=False):
                target[:] = samples
        if self.alpha:
            planes[3][:] = narrowed[-1 if picture.alpha is None else picture.alpha]

    def _planes(self, frame: Any) -> list[Ints]:
        kind: Any = np.uint8 if self.bits == 8 else np.uint16
        return [np.frombuffer(plane, kind).reshape(plane.height, -1)[:, : plane.width] for plane in frame.planes]
