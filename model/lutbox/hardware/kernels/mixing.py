"""The matrix stage, compiled. It runs on short blocks, whose levels then go through `pipeline` in the cache."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from lutbox.hardware.stages import matrix
from lutbox.hardware.stages.base import Content
from lutbox.support.arrays import Ints
from lutbox.support.jit import inline, kernel

_DIFFERENCE_LIMIT = 1 << (matrix.DIFFERENCE_BITS - 1)
_MIXED_LIMIT = 1 << matrix.MIXED_BITS
_, _SOME, _MOST = matrix.DIFFERENCE_DROPS


def mixing_constants(stage: matrix.LightMatrix, content: Content) -> tuple[Ints, Any, Any]:
    """The last arguments of `mix`: the light of every code, the six coefficients, and the levels' scale."""
    light = stage.light(content, np.arange(1 << stage.input_bits)).astype(np.int32)
    coefficients = tuple(map(np.int32, content[stage.named("matrix")].ravel()))
    return light, coefficients, (np.int32(stage.further_octaves), np.int32(stage.zero_level))


@intrinsic
def leading_zeros(_: Any, value: Any) -> Any:
    """Count the leading zeros of an integer that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], context.get_constant(types.boolean, True))

    return value(value), emit


# Everything is cast back to 32 bits as it is made, which lets the compiler put twice the pixels in a vector.
@inline
def _truncated(difference: Any) -> Any:
    """The bits that the multiplier sees, and how far right its product is shifted."""
    size = np.int32(difference ^ (difference >> 31))
    dropped = np.int32(_MOST if size >= _DIFFERENCE_LIMIT << _SOME else _SOME if size >= _DIFFERENCE_LIMIT else 0)
    return np.int32(difference >> dropped), np.int32(matrix.COEFFICIENT_POINT - dropped)


@inline
def _mixed(light: Any, p: Any, to_next: Any, q: Any, from_previous: Any) -> Any:
    added = np.int32(np.int32(p * to_next[0]) >> to_next[1])
    taken = np.int32(np.int32(q * from_previous[0]) >> from_previous[1])
    return np.int32(light + added - taken)


@inline
def _saturated(light: Any) -> Any:
    return max(min(light, np.int32(_MIXED_LIMIT - 1)), np.int32(-_MIXED_LIMIT))


@inline
def _level(light: Any, scale: Any) -> Any:
    further_octaves, zero_level = scale
    mixed = np.int32(_saturated(light) << further_octaves)
    magnitude = np.int32(np.int32(mixed ^ (mixed >> 31)) << matrix.HALVES)
    exponent = np.int32(31 - matrix.OCTAVE_BITS - leading_zeros(np.int32(magnitude | 1 << matrix.OCTAVE_BITS)))
    code = np.int32((exponent << matrix.OCTAVE_BITS) + np.int32(magnitude >> exponent))
    return np.uint16(zero_level + (~(code >> matrix.NEGATIVE_SHIFT) if mixed < 0 else code))


@inline
def _mixed_pixel(red: Any, green: Any, blue: Any, coefficients: Any) -> Any:
    red_p, red_q, green_p, green_q, blue_p, blue_q = coefficients
    from_red = _truncated(np.int32(green - red))
    from_green = _truncated(np.int32(blue - green))
    from_blue = _truncated(np.int32(red - blue))
    return (
        _mixed(red, red_p, from_red, red_q, from_blue),
        _mixed(green, green_p, from_green, green_q, from_red),
        _mixed(blue, blue_p, from_blue, blue_q, from_green),
    )


@kernel
def mix(codes: Ints, scratch: Ints, levels: Ints, light: Ints, coefficients: Any, scale: Any) -> bool:
    """Fill `levels` from flat RGB `codes`. Returns False if a code is too large. `scratch` is as long as `codes`."""
    for n in range(len(codes)):
        if codes[n] >= len(light):
            return False
        scratch[n] = light[codes[n]]
    for pixel in range(len(codes) // 3):
        red_at, green_at, blue_at = np.uint64(3 * pixel), np.uint64(3 * pixel + 1), np.uint64(3 * pixel + 2)
        red, green, blue = _mixed_pixel(scratch[red_at], scratch[green_at], scratch[blue_at], coefficients)
        levels[red_at], levels[green_at], levels[blue_at] = (
            _level(red, scale),
            _level(green, scale),
            _level(blue, scale),
        )
    return True


@kernel
def mix_light(codes: Ints, out: Ints, light: Ints, coefficients: Any) -> bool:
    """Fill `out` with the mixed light of flat RGB `codes`. Returns False if a code is too large."""
    for n in range(len(codes)):
        if codes[n] >= len(light):
            return False
        out[n] = light[codes[n]]
    for pixel in range(len(codes) // 3):
        red_at, green_at, blue_at = np.uint64(3 * pixel), np.uint64(3 * pixel + 1), np.uint64(3 * pixel + 2)
        red, green, blue = _mixed_pixel(out[red_at], out[green_at], out[blue_at], coefficients)
        out[red_at], out[green_at], out[blue_at] = _saturated(red), _saturated(green), _saturated(blue)
    return True


@kernel
def to_levels(light: Ints, levels: Ints, scale: Any) -> None:
    """Fill the start of `levels` with the level of each of `light`."""
    for n in range(len(light)):
        levels[n] = _level(light[n], scale)
