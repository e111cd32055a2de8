"""An ASC CDL on the camera's codes, ahead of every other stage.

A grade is a few words and no table, so that a small processor can work them out and load them several times a second.
The power is taken through a logarithm and an exponential, whose two curves are the same for every grade.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lutbox.colour.grade import LUMA, Grade
from lutbox.colour.ranges import RANGES, code_limits
from lutbox.hardware.packing import signed
from lutbox.hardware.stages.arithmetic import Segments, least_exponent, round_off
from lutbox.hardware.stages.base import Content, Meaning, Memory, Stage, Swap
from lutbox.hardware.ycbcr import Sums
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError
from lutbox.transforms.grade_step import grade_step
from lutbox.transforms.steps import Step

LIMITS = {"slope": (0.0, 4.0), "offset": (-1.0, 1.0), "power": (0.1, 4.0), "saturation": (0.0, 4.0)}
# Each is unsigned and below 4, with so many bits below the point.
SLOPE_POINT, POWER_POINT, SATURATION_POINT = 16, 15, 15
LOG_POINT = 16
# A logarithm keeps 18 bits for its multiplier. One too large for them loses its low bits, where the result is dark.
LOG_BITS, LOG_DROP = 18, 3
LEVEL_BITS = 17  # of a channel between the power and the saturation

# log2(1 + x) and 2^x − 1, for x from 0 to 1. Their knots have 18 bits below the point.
CURVE_POINT = 18
LOG_CURVE, EXP_CURVE = Segments(128, 10, CURVE_POINT, 12), Segments(64, 10, CURVE_POINT, 13)
LOG_KNOTS = np.round(np.log2(np.linspace(1, 2, LOG_CURVE.count + 1)) * (1 << CURVE_POINT)).astype(np.int64)
EXP_KNOTS = np.round((np.exp2(np.linspace(0, 1, EXP_CURVE.count + 1)) - 1) * (1 << CURVE_POINT)).astype(np.int64)

_LUMA_POINT = 14
LUMA_SUM = Sums(
    np.round(LUMA[None] * (1 << _LUMA_POINT)).astype(np.int64), np.array([1 << _LUMA_POINT - 1]), (_LUMA_POINT,)
)


class GradeWords(NamedTuple):
    """The places of a grade's words. Slope, offset and power take three each, for red, green and blue."""

    slope: int = 0
    offset: int = 3
    power: int = 6
    saturation: int = 9
    black: int = 10
    span: int = 11  # from black to white
    span_stops: int = 12  # how far the span lies below 2^bits, as a logarithm
    signal_range: int = 13  # its place in `RANGES`, for a loader; the arithmetic does not read it


AT = GradeWords()
WORDS = AT.signal_range + 1


@dataclass(frozen=True)
class GradeStage(Stage):
    """Input codes to input codes."""

    bits: int

    kind = "Grade"

    @property
    def summary(self) -> str:
        return "ASC CDL: slope, offset, power and saturation"

    @property
    def identity(self) -> dict[str, int]:
        return {self.named("grade"): 1}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {self.named("grade"): (self.memories[0].depth,)}

    @property
    def memories(self) -> tuple[Memory, ...]:
        return (Memory(self.named("grade"), WORDS, self.bits + SLOPE_POINT + 2),)

    @property
    def swap(self) -> Swap:
        return Swap(
            buffer=self.named("grade"),
            level=self.named("regrade"),
            register=self.named("swap_grade").upper(),
            loader="grade",
        )

    @property
    def loader_facts(self) -> dict[str, object]:
        return {
            "at": AT,
            "limits": LIMITS,
            "points": {"slope": SLOPE_POINT, "power": POWER_POINT, "saturation": SATURATION_POINT},
            "range_words": {name: self.words(Grade(saturation=0), name) for name in self.signals},
        }

    @property
    def signals(self) -> tuple[str, ...]:
        """The kinds of signal that it can grade, in the order by which the word `signal_range` names them."""
        return RANGES

    def signal(self, content: Content) -> str:
        """Which of `signals` its words are for."""
        return self.signals[content[self.named("grade")][AT.signal_range]]

    @property
    def guard_bits(self) -> int:
        """The bits of a level that lie below the point."""
        return LEVEL_BITS - self.bits

    @property
    def word_bits(self) -> list[int]:
        """How many bits of each word count. An offset is signed, and fills its word."""
        widths = [SLOPE_POINT + 2, self.memories[0].width, POWER_POINT + 2]
        return [*np.repeat(widths, 3).tolist(), SATURATION_POINT + 2, self.bits, self.bits, LOG_POINT, 2]

    @property
    def signed_words(self) -> list[int]:
        return list(range(AT.offset, AT.offset + 3))

    def fits(self, content: Content) -> bool:
        """Whether every word is within its width."""
        name = self.named("grade")
        return np.array_equal(self.from_words(self.to_words(content))[name], content[name])

    def check(self, content: Content) -> None:
        words = content[self.named("grade")]
        black, span, signal_range = words[AT.black], words[AT.span], words[AT.signal_range]
        sound = self.fits(content) and 0 < span < (1 << self.bits) - black and signal_range < len(RANGES)
        if not sound or words[AT.span_stops] != self.stops(span << SLOPE_POINT):
            raise LutboxError("the grade's words do not fit their widths, or do not agree on a signal range")

    def to_words(self, content: Content) -> dict[str, Ints]:
        return {self.named("grade"): content[self.named("grade")] % (1 << np.array(self.word_bits))}

    def from_words(self, words: Mapping[str, Ints]) -> dict[str, Ints]:
        values = np.array(words[self.named("grade")], dtype=np.int64)
        for at in self.signed_words:
            values[at] = signed(values[at], self.word_bits[at])
        return {self.named("grade"): values}

    def words(self, grade: Grade, signal: str) -> Ints:
        """`grade` for codes in the range `signal`. The C loader works out the same words."""
        check_limits(grade)
        # No grade at all passes every code, even those that a grade would clamp to black and to white.
        black, white = code_limits("full" if grade == Grade() else signal, self.bits)
        span = white - black
        scale = [black, span, self.stops(np.array(span << SLOPE_POINT)), RANGES.index(signal)]
        return np.concatenate([cdl_words(grade, black, span), scale])

    def stops(self, level: Ints) -> Ints:
        """−log2 of a positive level, as a share of 2^bits codes. Levels have `SLOPE_POINT` bits below the point."""
        length = least_exponent(level, 1)
        mantissa = (level << (LOG_CURVE.input_bits + 1) >> length) % LOG_CURVE.inputs
        fraction = LOG_CURVE.interpolate(LOG_KNOTS, mantissa) >> (LOG_CURVE.shift + CURVE_POINT - LOG_POINT)
        return ((self.bits + SLOPE_POINT + 1 - length) << LOG_POINT) - fraction

    def levels(self, content: Content, codes: Ints) -> Ints:
        """Slope, offset and power. The results count from black, in `LEVEL_BITS` bits."""
        words = content[self.named("grade")]
        slope, offset, power = (words[at : at + 3] for at in (AT.slope, AT.offset, AT.power))
        level = np.clip(slope * codes + offset, 0, words[AT.span] << SLOPE_POINT)
        below_white = self.stops(np.maximum(level, 1)) - words[AT.span_stops]
        powered = exponential(-raised(below_white, power) - words[AT.span_stops])
        straight = (power == 1 << POWER_POINT) | (level == 0)
        return np.where(straight, level >> (self.bits + SLOPE_POINT - LEVEL_BITS), powered)

    def evaluate(self, content: Content, values: Ints) -> Ints:
        words, levels = content[self.named("grade")], self.levels(content, values)
        added = (words[AT.saturation] - (1 << SATURATION_POINT)) * (levels - LUMA_SUM(levels)) >> SATURATION_POINT
        return words[AT.black] + np.clip(round_off(levels + added, self.guard_bits), 0, words[AT.span])

    def meaning(self, taken: Meaning) -> Meaning:
        return taken

    def grade(self, content: Content) -> Grade:
        """The CDL that its words hold."""
        words = content[self.named("grade")]
        return cdl_of(words, words[AT.black], words[AT.span])

    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        grade = self.grade(content)
        return [] if grade == Grade() else [grade_step(grade)]


def raised(stops: Ints, power: Ints) -> Ints:
    """A logarithm times the power."""
    return power * np.where(stops >> LOG_BITS, stops >> LOG_DROP << LOG_DROP, stops) >> POWER_POINT


def exponential(exponent: Ints) -> Ints:
    """2 to a negative power, as a share of 2^`LEVEL_BITS`."""
    mantissa = EXP_CURVE.interpolate(EXP_KNOTS, exponent % (1 << LOG_POINT)) >> EXP_CURVE.shift
    return ((1 << CURVE_POINT) + mantissa) >> np.minimum(CURVE_POINT - LEVEL_BITS - (exponent >> LOG_POINT), 63)


def cdl_words(grade: Grade, black: int, span: int) -> Ints:
    """The words up to the saturation, where signal 0 is the code `black`, and signal 1 lies `span` codes above it."""
    slope, offset = np.array(grade.slope), np.array(grade.offset)
    rounded = fixed(slope, SLOPE_POINT)
    # A power below 1 is steep where the signal leaves zero. So the slope is rounded about that point.
    pivot = np.where(offset < 0, -offset / np.maximum(slope, np.maximum(-offset, 1e-9)), 0)
    level = (offset + (slope - rounded / (1 << SLOPE_POINT)) * pivot) * span * (1 << SLOPE_POINT)
    offsets = np.floor(level + 0.5).astype(np.int64) - rounded * black
    rest = fixed(grade.power, POWER_POINT), fixed([grade.saturation], SATURATION_POINT)
    return np.concatenate([rounded, offsets, *rest])


def cdl_of(words: Ints, black: int, span: int) -> Grade:
    """The inverse of `cdl_words`, but for its rounding."""
    slope, offset, power = (words[at : at + 3] for at in (AT.slope, AT.offset, AT.power))
    return Grade(
        tuple(slope / (1 << SLOPE_POINT)),
        tuple((offset + slope * black) / (span << SLOPE_POINT)),
        tuple(power / (1 << POWER_POINT)),
        words[AT.saturation] / (1 << SATURATION_POINT),
    )


def check_limits(grade: Grade) -> None:
    for name, values in grade.parameters.items():
        least, most = LIMITS[name]
        if outside := [value for value in values if not least <= value <= most]:
            raise LutboxError(
                f"{grade.label}: its {name} is {outside[0]:g}, and the grade stage takes {least:g} to {most:g}"
            )


def fixed(values: object, point: int) -> Ints:
    """The nearest words. A value of 4 gets the greatest."""
    return np.minimum(np.floor(np.array(values) * (1 << point) + 0.5), (4 << point) - 1).astype(np.int64)
