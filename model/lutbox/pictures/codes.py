"""An image's colours as the hardware's codes, and back."""

from dataclasses import replace

import numpy as np

from lutbox.pictures.images import Image
from lutbox.support.arrays import Ints

ROWS = 64  # at a time, which bounds the memory that floats take


def rescale(codes: Ints, bits: int, new_bits: int, shift: bool) -> Ints:
    scale = 2.0 ** (new_bits - bits) if shift else ((1 << new_bits) - 1) / ((1 << bits) - 1)
    return np.minimum(np.floor(codes * scale + 0.5), (1 << new_bits) - 1).astype(np.uint16)


def _shifts(signal_range: str, file_bits: int) -> bool:
    """Video levels keep their place when 8, 10 or 12 bits change depth. Full range, and 16-bit files, are scaled."""
    return signal_range != "full" and file_bits in (8, 10, 12)


def image_codes(image: Image, bits: int, signal_range: str) -> Ints:
    """An image's colours as the hardware's input codes."""
    if image.bits is None:
        codes = np.empty(image.rgb.shape, dtype=np.uint16)
        for row in range(0, len(codes), ROWS):
            codes[row : row + ROWS] = np.clip(image.rgb[row : row + ROWS], 0, 1).astype(float) * ((1 << bits) - 1) + 0.5
        return codes
    stored = rescale(np.arange(1 << 16), 16, image.bits, shift=False)
    return rescale(stored, image.bits, bits, _shifts(signal_range, image.bits))[image.rgb]


def with_codes(image: Image, codes: Ints, bits: int, signal_range: str, depth: int | None) -> Image:
    """`image` with its colours replaced by the hardware's output codes, ready to be written at `depth`."""
    every, image = np.arange(1 << bits), replace(image, signal_range=signal_range)
    if depth is None:
        return replace(image, rgb=(every / every[-1]).astype(np.float32)[codes], bits=None)
    stored = rescale(every, bits, depth, _shifts(signal_range, depth))
    return replace(image, rgb=rescale(stored, depth, 16, shift=False)[codes], bits=depth)
