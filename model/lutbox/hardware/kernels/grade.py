"""The compiled form of the grade stage. Slope, offset and power become look-ups, which leaves the saturation."""

from typing import Any

import numpy as np

from lutbox.hardware.stages.base import Content
from lutbox.hardware.stages.grade import AT, LUMA_SUM, SATURATION_POINT, GradeStage
from lutbox.hardware.stages.working_grade import COLOUR_BITS, COLOUR_DROP, WINDOW_TOP, WorkingGrade
from lutbox.support.arrays import Ints
from lutbox.support.jit import inline, kernel

_RED, _GREEN, _BLUE = LUMA_SUM.weights[0].tolist()
_HALF, _LUMA_POINT = int(LUMA_SUM.offsets[0]), LUMA_SUM.shifts[0]


def grade_constants(stage: GradeStage, content: Content, codes: Ints) -> tuple[Ints, Any]:
    """The last arguments of `grade`: each channel's level for each of `codes`, and the numbers after the power."""
    words = content["grade"].tolist()
    black = words[AT.black]
    limits = (0, WINDOW_TOP) if isinstance(stage, WorkingGrade) else (black, black + words[AT.span])
    numbers = words[AT.saturation] - (1 << SATURATION_POINT), stage.guard_bits, black, *limits
    return stage.levels(content, codes).T.astype(np.int32, order="C"), numbers


@inline
def _code(level: int, luma: int, numbers: Any) -> int:
    gain, guard, black, least, most = numbers
    colour = level - luma
    if (colour ^ colour >> 63) >> COLOUR_BITS - 1:  # only in a working space
        colour = colour >> COLOUR_DROP << COLOUR_DROP
    added = gain * colour >> SATURATION_POINT
    return min(max(black + ((level + added + (1 << guard >> 1)) >> guard), least), most)


@kernel
def grade(codes: Ints, out: Ints, levels: Ints, numbers: Any) -> bool:
    """Fill `out` from flat RGB `codes`. Returns False if a code is too large."""
    reds, greens, blues = levels[0], levels[1], levels[2]
    for pixel in range(len(codes) // 3):
        red_at, green_at, blue_at = np.uint64(3 * pixel), np.uint64(3 * pixel + 1), np.uint64(3 * pixel + 2)
        if max(codes[red_at], codes[green_at], codes[blue_at]) >= len(reds):
            return False
        red, green, blue = reds[codes[red_at]], greens[codes[green_at]], blues[codes[blue_at]]
        luma = (_RED * red + _GREEN * green + _BLUE * blue + _HALF) >> _LUMA_POINT
        out[red_at], out[green_at] = _code(red, luma, numbers), _code(green, luma, numbers)
        out[blue_at] = _code(blue, luma, numbers)
    return True
