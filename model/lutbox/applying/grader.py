"""A look applied to a picture in memory: a bundle or a device's look through its model, a LUT through floats.

A picture is taken a strip at a time through every step, on as many threads as there are cores.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lutbox.colour.ranges import code_limits, on_cable
from lutbox.hardware.ycbcr import Encoder, Encoding
from lutbox.pictures.pixels.codes import Picture, image_codes, strips, value_of_each_code
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.pixels.ycbcr import YCbCrPicture
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import warn
from lutbox.support.threads import thread_map
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.lut import Lut

# Between Y′CbCr and a LUT, signals pass as these codes, which have room below black and above white.
_LUT_BITS, _LUT_RANGE = 16, "legal"
_encoder = cache(Encoder)  # each works out its weights once


class Grader:
    """Applies one look to any number of pictures, from any thread.

    Attributes:
        output_range: That of the RGB images that it gives.
    """

    def __init__(self, look: Look) -> None:
        self._model = look.code_model
        self._camera_range = on_cable(chain_of(look).camera_levels)
        if self._model:
            self.output_range, self._codes_out = self._model.given[1], self._model.given
        else:
            from lutbox.formats.luts.clf import in_single_precision

            self.output_range, self._codes_out = "full", (_LUT_BITS, _LUT_RANGE)
            self._floats: Callable[[Floats], Floats] = in_single_precision(Lut.of(look))

    def warm_up(self) -> None:
        """Load the kernels, which a caller can do while another thread reads."""
        if self._model:
            self.image(Image(np.zeros((1, 1, 3), np.uint16), bits=16), 16, Path())

    def image(self, picture: Picture, depth: int | None, name: Path) -> Image:
        """The graded picture in RGB, ready to be written as the file `name` at `depth`. It may overwrite `picture`."""
        rgb = _room_for(picture, np.float32 if depth is None else np.uint16)

        def grade(lines: slice) -> int:
            if self._model:
                from lutbox.pictures.pixels.kernels import looked_up  # numba is slow to import

                looked_up(value_of_each_code(*self._codes_out, depth), self._codes(picture.lines(lines)), rgb[lines])
                return 0
            signals = self._floats(_signals(picture.lines(lines), self._camera_range))
            if depth is None:
                rgb[lines] = signals
                return 0
            codes, clipped = _as_codes(signals, "full", depth)
            rgb[lines] = codes if depth == 16 else codes << (16 - depth) | codes >> (2 * depth - 16)
            return clipped

        if clipped := sum(thread_map(grade, self._strips(picture))):
            warn(f"{name}: {clipped} values lay outside 0..1 and were clipped; .exr would keep them")
        if isinstance(picture, YCbCrPicture):
            return Image(
                rgb, None if picture.alpha is None else picture.alpha[..., None], depth, signal_range=self.output_range
            )
        return replace(picture, rgb=rgb, bits=depth, signal_range=self.output_range)

    def ycbcr(self, picture: Picture, encoding: Encoding) -> YCbCrPicture:
        """The graded picture, through the core's own stages to Y′CbCr."""
        from lutbox.hardware.kernels.ycbcr import encode  # numba is slow to import

        (height, width), encoder = picture.size, _encoder(encoding, *self._codes_out)
        luma = np.empty((height, width), np.uint16)
        cb, cr = np.empty((2, height, (width + 1) // 2 if encoding.subsampled else width), np.uint16)

        def grade(lines: slice) -> None:
            luma[lines], cb[lines], cr[lines] = encode(encoder, self._codes(picture.lines(lines)))

        thread_map(grade, self._strips(picture))
        return YCbCrPicture((luma, cb, cr), encoding, picture.alpha)

    def _strips(self, picture: Picture) -> list[slice]:
        return strips(picture)

    def _codes(self, picture: Picture) -> Ints:
        """The output codes."""
        if self._model:
            return self._model.run(image_codes(picture, *self._model.taken))
        return _as_codes(self._floats(_signals(picture, self._camera_range)), _LUT_RANGE, _LUT_BITS)[0]


def _room_for(picture: Picture, dtype: type[np.generic]) -> NDArray[Any]:
    """The picture's own RGB where that will do, since fresh memory costs about as much as the look does."""
    if isinstance(picture, Image) and picture.rgb.dtype == dtype and picture.rgb.flags.carray:
        return picture.rgb
    return np.empty((*picture.size, 3), dtype)


def _signals(picture: Picture, camera_range: str) -> Floats:
    """Return the camera's signals as a new `float32` array. `camera_range` is where they lie in legal-range Y′CbCr."""
    if isinstance(picture, Image):
        return picture.rgb.copy() if picture.bits is None else np.divide(picture.rgb, 65535, dtype=np.float32)
    black, white = code_limits(camera_range, _LUT_BITS)
    signals = np.subtract(image_codes(picture, _LUT_BITS, camera_range), black, dtype=np.float32)
    signals *= 1 / (white - black)
    return signals


def _as_codes(signals: Floats, signal_range: str, bits: int) -> tuple[Ints, int]:
    """The nearest codes, and how many values lay beyond them all. `signals` is overwritten."""
    black, white = code_limits(signal_range, bits)
    signals *= white - black
    signals += black + 0.5
    clipped = 0
    if not (signals.min() >= 0 and signals.max() < 1 << bits):
        np.nan_to_num(signals, copy=False, nan=black)
        clipped = int(np.count_nonzero((signals < 0) | (signals >= 1 << bits)))
        np.clip(signals, 0, (1 << bits) - 1, out=signals)
    return signals.astype(np.uint16), clipped
