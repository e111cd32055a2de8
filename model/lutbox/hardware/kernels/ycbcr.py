"""The compiled forms of `ycbcr`'s decoder and encoder. They run on the caller's thread, a line at a time."""

from typing import Any

import numpy as np

from lutbox.hardware.ycbcr import CHROMA_GUARD_BITS, Decoder, Encoder, Planes, Sums
from lutbox.support.arrays import Ints
from lutbox.support.jit import inline, kernel


def decode(decoder: Decoder, planes: Planes) -> Ints:
    """`decoder(planes)` as `uint16`, for planes shaped (lines, samples)."""
    lines, width = planes[0].shape
    codes, doubled = np.empty((lines, width, 3), np.uint16), np.empty((2, width + 1), np.int32)
    luma, cb, cr = (np.ascontiguousarray(plane, np.uint16) for plane in planes)
    constants = decoder.encoding.subsampled, _constants(decoder.sums), np.int32((1 << decoder.bits) - 1)
    _decode(luma, cb, cr, doubled, codes.reshape(lines, -1), *constants)
    return codes


def encode(encoder: Encoder, codes: Ints) -> Planes:
    """`encoder(codes)` as `uint16`, for codes shaped (lines, width, 3)."""
    (lines, width, _), subsampled = codes.shape, encoder.encoding.subsampled
    luma, fine = np.empty((lines, width), np.uint16), np.empty((2, width + 2), np.int32)
    cb, cr = np.empty((2, lines, (width + 1) // 2 if subsampled else width), np.uint16)
    constants = subsampled, _constants(encoder.sums), *map(np.int32, encoder.encoding.allowed)
    _encode(np.ascontiguousarray(codes, np.uint16).reshape(lines, -1), fine, luma, cb, cr, *constants)
    return luma, cb, cr


def _constants(sums: Sums) -> Any:
    """For each sum: its three weights, its offset and its shift."""
    return tuple(map(tuple, np.column_stack([sums.weights, sums.offsets, sums.shifts]).astype(np.int32)))


# Everything is cast back to 32 bits as it is made, which lets the compiler put twice the pixels in a vector.
@inline
def _sum(row: Any, a: Any, b: Any, c: Any) -> Any:
    return np.int32(np.int32(row[0] * a + row[1] * b + row[2] * c + row[3]) >> (row[4] & 31))


@inline
def _double(chroma: Ints, doubled: Ints, subsampled: bool) -> None:
    count = len(chroma)
    if subsampled:
        for n in range(count - 1):
            doubled[np.uint64(2 * n)] = 2 * np.int32(chroma[n])
            doubled[np.uint64(2 * n + 1)] = np.int32(chroma[n]) + np.int32(chroma[np.uint64(n + 1)])
        doubled[2 * count - 2] = doubled[2 * count - 1] = 2 * np.int32(chroma[count - 1])
    else:
        for n in range(count):
            doubled[n] = 2 * np.int32(chroma[n])


@kernel
def _decode(luma: Ints, cb: Ints, cr: Ints, doubled: Ints, codes: Ints, subsampled: bool, sums: Any, top: Any) -> None:
    (red, green, blue), zero, blues, reds = sums, np.int32(0), doubled[0], doubled[1]
    for line in range(len(luma)):
        _double(cb[line], blues, subsampled)
        _double(cr[line], reds, subsampled)
        lumas, out = luma[line], codes[line]
        for x in range(len(lumas)):
            y, b, r = np.int32(lumas[x]), blues[x], reds[x]
            out[np.uint64(3 * x)] = min(max(_sum(red, y, b, r), zero), top)
            out[np.uint64(3 * x + 1)] = min(max(_sum(green, y, b, r), zero), top)
            out[np.uint64(3 * x + 2)] = min(max(_sum(blue, y, b, r), zero), top)


@inline
def _rounded(fourfold: Any, least: Any, most: Any) -> Any:
    return min(max(np.int32(np.int32(fourfold + (2 << CHROMA_GUARD_BITS)) >> (CHROMA_GUARD_BITS + 2)), least), most)


@inline
def _finish(fine: Ints, chroma: Ints, subsampled: bool, least: Any, most: Any) -> None:
    """`fine` has the line's chroma from its second place on, and a spare place at each end."""
    if subsampled:
        fine[0], fine[len(fine) - 1] = fine[1], fine[len(fine) - 2]
        for n in range(len(chroma)):
            fourfold = fine[np.uint64(2 * n)] + 2 * fine[np.uint64(2 * n + 1)] + fine[np.uint64(2 * n + 2)]
            chroma[n] = _rounded(fourfold, least, most)
    else:
        for n in range(len(chroma)):
            chroma[n] = _rounded(4 * fine[np.uint64(n + 1)], least, most)


@kernel
def _encode(
    codes: Ints, fine: Ints, luma: Ints, cb: Ints, cr: Ints, subsampled: bool, sums: Any, least: Any, most: Any
) -> None:
    (for_luma, for_cb, for_cr), blues, reds = sums, fine[0], fine[1]
    for line in range(len(luma)):
        rgb, lumas = codes[line], luma[line]
        for x in range(len(lumas)):
            r, g = np.int32(rgb[np.uint64(3 * x)]), np.int32(rgb[np.uint64(3 * x + 1)])
            b = np.int32(rgb[np.uint64(3 * x + 2)])
            lumas[x] = min(max(_sum(for_luma, r, g, b), least), most)
            blues[np.uint64(x + 1)], reds[np.uint64(x + 1)] = _sum(for_cb, r, g, b), _sum(for_cr, r, g, b)
        _finish(blues, cb[line], subsampled, least, most)
        _finish(reds, cr[line], subsampled, least, most)
