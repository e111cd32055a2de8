"""A picture's colours as the hardware's codes, and back."""

from functools import cache
from typing import TypeAlias

import numpy as np

from lutbox.colour.ranges import is_data, to_levels
from lutbox.hardware.ycbcr import Decoder
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.pixels.ycbcr import YCbCrPicture
from lutbox.support.arrays import Floats, Ints

Picture: TypeAlias = Image | YCbCrPicture
_STRIP_PIXELS = 1 << 16  # at a time, so that each step finds the last one's results in the cache


def strips(picture: Picture) -> list[slice]:
    """A few lines each, which together cover the picture."""
    height, width = picture.size
    lines = max(_STRIP_PIXELS // width, 1)
    return [slice(first, first + lines) for first in range(0, height, lines)]


def rescale(codes: Ints, bits: int, new_bits: int, shift: bool) -> Ints:
    scale = 2.0 ** (new_bits - bits) if shift else ((1 << new_bits) - 1) / ((1 << bits) - 1)
    return np.minimum(np.floor(codes * scale + 0.5), (1 << new_bits) - 1).astype(np.uint16)


def _shifts(signal_range: str, file_bits: int) -> bool:
    """Video levels keep their place when 8, 10 or 12 bits change depth. Full range, and 16-bit files, are scaled."""
    return signal_range != "full" and file_bits in (8, 10, 12)


@cache
def code_of_each_value(file_bits: int, bits: int, signal_range: str) -> Ints:
    """The input code for each value of an integer `Image`."""
    stored = rescale(np.arange(1 << 16), 16, file_bits, shift=False)
    if is_data(signal_range):
        return _camera_codes(stored / ((1 << file_bits) - 1), bits, signal_range)
    return rescale(stored, file_bits, bits, _shifts(signal_range, file_bits))


def _camera_codes(values: Floats, bits: int, signal_range: str) -> Ints:
    """Return the codes of a file's values. At data levels those are the camera's signal, whatever the range."""
    levels = to_levels(np.clip(values, 0, 1), signal_range if is_data(signal_range) else "full", bits)
    return np.clip(levels + 0.5, 0, (1 << bits) - 1).astype(np.uint16)


@cache
def value_of_each_code(bits: int, signal_range: str, depth: int | None) -> Ints | Floats:
    """An `Image`'s value for each output code, ready to be written at `depth`."""
    every = np.arange(1 << bits)
    if depth is None:
        return (every / every[-1]).astype(np.float32)
    return rescale(rescale(every, bits, depth, _shifts(signal_range, depth)), depth, 16, shift=False)


_decoder = cache(Decoder)  # each works out its weights once


def image_codes(image: Picture, bits: int, signal_range: str) -> Ints:
    """A picture's colours as the hardware's input codes. RGB holds those already. Y′CbCr is mapped to their range."""
    from lutbox.hardware.kernels.ycbcr import decode  # numba is slow to import
    from lutbox.pictures.pixels.kernels import looked_up

    if isinstance(image, YCbCrPicture):
        return decode(_decoder(image.encoding, bits, signal_range), image.planes)
    codes = np.empty(image.rgb.shape, dtype=np.uint16)
    if image.bits is None:
        for lines in strips(image):
            codes[lines] = _camera_codes(image.rgb[lines], bits, signal_range)
    else:
        looked_up(code_of_each_value(image.bits, bits, signal_range), image.rgb, codes)
    return codes
