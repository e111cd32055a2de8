"""Loops over a picture's values that take numpy several times as long."""

import numpy as np

from lutbox.support.arrays import Floats, Ints
from lutbox.support.jit import inline, kernel


def looked_up(table: Ints | Floats, values: Ints, out: Ints | Floats) -> None:
    """`out[:] = table[values]`, for `uint16` values that are all in the table, and a contiguous `out`."""
    _look_up(table, np.ascontiguousarray(values).reshape(-1), out.reshape(-1))


@kernel
def _look_up(table: Ints, values: Ints, out: Ints) -> None:
    for n in range(len(values)):
        out[n] = table[values[n]]


@inline
def _widened(ten_bits: int) -> int:
    return ten_bits << 6 | ten_bits >> 4


@kernel
def unpack_ten_bits(words: Ints, rgb: Ints) -> None:
    """Words with 10 bits each of red, green and blue from the top down, as flat RGB at the full scale of 16 bits."""
    for n in range(len(words)):
        rgb[np.uint64(3 * n)] = _widened(np.uint32(words[n] >> 22))
        rgb[np.uint64(3 * n + 1)] = _widened(np.uint32(words[n] >> 12 & 1023))
        rgb[np.uint64(3 * n + 2)] = _widened(np.uint32(words[n] >> 2 & 1023))


@kernel
def pack_ten_bits(rgb: Ints, words: Ints) -> None:
    """The inverse of `unpack_ten_bits`."""
    for n in range(len(words)):
        red, green, blue = rgb[np.uint64(3 * n)], rgb[np.uint64(3 * n + 1)], rgb[np.uint64(3 * n + 2)]
        words[n] = red >> 6 << 22 | green >> 6 << 12 | blue >> 6 << 2
