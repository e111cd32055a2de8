"""Fields packed into words."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from lutbox.support.arrays import Ints

# Each field's name and width, from bit 0 up.
Layout: TypeAlias = Mapping[str, int]
# The channels of a packed pixel or vertex from bit 0 up, as AXI4-Stream video has them.
PACKED_ORDER = "gbr"


def pack(layout: Layout, fields: Mapping[str, Ints]) -> Ints:
    """Words from their fields. A negative value is stored in two's complement."""
    words, shift = np.zeros((), dtype=np.int64), 0
    for name, bits in layout.items():
        words = words | (fields[name].astype(np.int64) & ((1 << bits) - 1)) << shift
        shift += bits
    return words


def unpack(layout: Layout, words: Ints) -> dict[str, Ints]:
    """The fields of words, unsigned."""
    fields: dict[str, Ints] = {}
    rest = words.astype(np.int64)
    for name, bits in layout.items():
        fields[name], rest = rest & ((1 << bits) - 1), rest >> bits
    return fields


def signed(field: Ints, bits: int) -> Ints:
    """The value of a field's low `bits` in two's complement."""
    half = 1 << (bits - 1)
    return (field + half) % (2 * half) - half


def pixel_layout(bits: int) -> Layout:
    return dict.fromkeys(PACKED_ORDER, bits)


def pack_pixels(rgb: Ints, bits: int) -> Ints:
    """RGB, shaped (..., 3), as words."""
    return pack(pixel_layout(bits), {name: rgb[..., c] for c, name in enumerate("rgb")})


def unpack_pixels(words: Ints, bits: int) -> Ints:
    """The inverse of `pack_pixels`."""
    fields = unpack(pixel_layout(bits), words)
    return np.stack([fields[name] for name in "rgb"], axis=-1)
