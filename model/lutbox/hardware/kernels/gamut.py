"""The gamut compression, compiled. Most channels of a picture are not compressed, and cost it one comparison."""

import numpy as np

from lutbox.hardware.kernels.mixing import leading_zeros
from lutbox.hardware.stages import gamut
from lutbox.hardware.stages.gamut import COARSE_SHIFT, KNEE, POINT, QUARTER_BITS, SHARE_DROP
from lutbox.support.arrays import Ints
from lutbox.support.jit import inline, kernel

CURVES = gamut.LOG_KNOTS, gamut.DEPTH_KNOTS  # the last arguments of `compress`
_MANTISSA_BITS, _LOG_SHIFT, _DEPTH_SHIFT = gamut.LOG_CURVE.input_bits, gamut.LOG_CURVE.shift, gamut.DEPTH_CURVE.shift
_LAST_PLACE = gamut.DEPTH_CURVE.inputs - 1


@inline
def _octave(value: int) -> int:
    return int(63 - leading_zeros(np.int64(value | 1)))


@inline
def _on_curve(knots: Ints, x: int, shift: int) -> int:
    start, end = knots[np.uint64(x >> shift)], knots[np.uint64((x >> shift) + 1)]
    return int(start + ((end - start) * (x & (1 << shift) - 1) >> shift))


@inline
def _logarithm(knots: Ints, value: int) -> int:
    octave = _octave(value)
    mantissa = (value << _MANTISSA_BITS >> octave) & (1 << _MANTISSA_BITS) - 1
    return (octave << POINT) + _on_curve(knots, mantissa, _LOG_SHIFT)


@kernel
def compress(light: Ints, log_knots: Ints, depth_knots: Ints) -> None:
    """Compress flat RGB `light` in place."""
    for pixel in range(len(light) // 3):
        red, green, blue = light[np.uint64(3 * pixel)], light[np.uint64(3 * pixel + 1)], light[np.uint64(3 * pixel + 2)]
        largest = int(max(red, green, blue))
        size = largest ^ (largest >> 63)
        edge = largest - size
        quarter = edge + (size >> QUARTER_BITS)
        if min(red, green, blue) > quarter:
            continue
        first = _logarithm(log_knots, size) - (gamut.FIRST_OCTAVE << POINT)
        dropped = max(_octave(size) + 1 - gamut.SIZE_BITS, 0)
        for channel in range(3):
            at = np.uint64(3 * pixel + channel)
            if light[at] > quarter:
                continue
            place = (_logarithm(log_knots, quarter - light[at]) - first) >> (POINT - gamut.PLACE_POINT)
            if place < 0:
                continue
            place = min(place, KNEE + (place - KNEE >> COARSE_SHIFT), _LAST_PLACE)
            share = _on_curve(depth_knots[channel], place, _DEPTH_SHIFT) - (1 << POINT - QUARTER_BITS)
            if (share ^ share >> 63) >> gamut.SHARE_BITS - 1:
                share = share >> SHARE_DROP << SHARE_DROP
            light[at] = edge - (share * (size >> dropped << dropped) >> POINT)
