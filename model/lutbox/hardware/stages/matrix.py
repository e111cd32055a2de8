"""An input curve and a 3×3 matrix in linear light, ahead of the shaper.

Gamut clips are planes in linear light. The matrix turns them parallel to the lattice, whose vertices can then follow
them.

The result spans 25 bits and has a sign, which no table of equal segments could take. So it leaves as a *level*: a code
like a small float, with an equal share of codes for each octave. The shaper takes levels as it would take input codes.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lutbox.hardware.packing import Layout, pack, signed, unpack
from lutbox.hardware.stages.arithmetic import Segments, least_exponent
from lutbox.hardware.stages.base import Content, Meaning, Memory, Stage
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError
from lutbox.transforms.steps import Curves, Matrix, Step

# A segment of the input curve. Start and rise are both shifted left by the exponent, and the start is signed.
SEGMENT_WORD: Layout = {"start": 18, "rise": 15, "exponent": 3}
LIGHT_BITS = 24  # the input curve stays below 2^24
GREATEST_RISE = 1 << 22
MIXED_BITS = 25  # the matrix may double that; beyond it the level saturates

COEFFICIENT_BITS, COEFFICIENT_POINT = 14, 12  # signed, so from −2 to 2
# A difference of two channels keeps 18 bits for its multiplier, by dropping the first of these that will do.
DIFFERENCE_BITS, DIFFERENCE_DROPS = 18, (0, 4, 8)

OCTAVE_BITS = 11  # an octave has 2^11 levels
POSITIVE_BITS = 15  # and there are 16 of them, the lowest of which runs evenly down to zero
NEGATIVE_SHIFT = 1  # light below zero is rarer, and gets half as many
HALVES = 1  # the finest levels count light with this many bits below the point, so that the octaves fill its range
ZERO_LEVEL = 1 << (POSITIVE_BITS - NEGATIVE_SHIFT)
LEVELS = ZERO_LEVEL + (1 << POSITIVE_BITS)

_TWIN_UNIT = 1 << 18  # the light that is 1.0 in the float twin, which puts every level within a half float's range


@dataclass(frozen=True)
class LightMatrix(Stage):
    """Input codes to levels.

    Each row of the matrix sums to one, so six coefficients are stored and a grey stays exactly grey. With the channels
    in a ring, red becomes r + p·(g − r) − q·(r − b), and green and blue follow that pattern with their own p and q.

    Attributes:
        further_octaves: The levels go so many octaves further towards zero, on each side, before they run evenly.
        gives_light: It gives the light itself, saturated, to a stage that works on that and then makes the levels.
    """

    segments: int
    input_bits: int
    further_octaves: int = 0
    gives_light: bool = False

    kind = "Matrix"

    @property
    def summary(self) -> str:
        return f"3×3, in linear light from an input curve of {self.segments} segments"

    @property
    def identity(self) -> dict[str, int]:
        return {self.named("input_curve_segments"): self.segments}

    @property
    def zero_level(self) -> int:
        return zero_level(self.further_octaves)

    @property
    def levels(self) -> int:
        """How many different levels it gives."""
        return level_count(self.further_octaves)

    @property
    def table(self) -> Segments:
        return Segments.over(self.input_bits, self.segments, SEGMENT_WORD["start"], SEGMENT_WORD["rise"])

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {self.named("input_curve"): (self.segments + 1,), self.named("matrix"): (3, 2)}

    @property
    def memories(self) -> tuple[Memory, ...]:
        curve = Memory(self.named("input_curve"), self.segments, sum(SEGMENT_WORD.values()))
        return curve, Memory(self.named("matrix"), 6, COEFFICIENT_BITS)

    def check(self, content: Content) -> None:
        knots, coefficients = content[self.named("input_curve")], content[self.named("matrix")]
        curve = self.named("input_curve").replace("_", " ")
        if (np.diff(knots) < 0).any() or knots[0] < -(1 << LIGHT_BITS) or knots[-1] > 1 << LIGHT_BITS:
            raise LutboxError(f"the knots of the {curve} must rise, and lie within ±{1 << LIGHT_BITS}")
        exponents = segment_exponents(knots)
        fits = (exponents >> SEGMENT_WORD["exponent"] == 0) & ((knots[:-1] | knots[1:]) % (1 << exponents) == 0)
        if not fits.all():
            raise LutboxError(f"segment {fits.argmin()} of the {curve} has more significant bits than its word")
        if not np.array_equal(signed(coefficients, COEFFICIENT_BITS), coefficients):
            raise LutboxError(f"the {self.label.lower()}'s coefficients must fit {COEFFICIENT_BITS} signed bits")

    def to_words(self, content: Content) -> dict[str, Ints]:
        knots = content[self.named("input_curve")]
        exponent = segment_exponents(knots)
        fields = {"start": knots[:-1] >> exponent, "rise": np.diff(knots) >> exponent, "exponent": exponent}
        return {
            self.named("input_curve"): pack(SEGMENT_WORD, fields),
            self.named("matrix"): content[self.named("matrix")].ravel() % (1 << COEFFICIENT_BITS),
        }

    def from_words(self, words: Mapping[str, Ints]) -> dict[str, Ints]:
        curve, matrix = self.named("input_curve"), self.named("matrix")
        fields = unpack(SEGMENT_WORD, words[curve])
        starts = signed(fields["start"], SEGMENT_WORD["start"]) << fields["exponent"]
        return {
            curve: Segments.join(curve, starts, fields["rise"] << fields["exponent"]),
            matrix: signed(words[matrix], COEFFICIENT_BITS).reshape(3, 2),
        }

    def light(self, content: Content, codes: Ints) -> Ints:
        """The input curve, rounded down."""
        return self.table.interpolate(content[self.named("input_curve")], codes) >> self.table.shift

    def evaluate(self, content: Content, values: Ints) -> Ints:
        light = self.light(content, values)
        to_next = _truncated(np.roll(light, -1, axis=-1) - light)
        from_previous = np.roll(to_next, 1, axis=-1)
        p, q = content[self.named("matrix")].T
        mixed = light + (p * to_next >> COEFFICIENT_POINT) - (q * from_previous >> COEFFICIENT_POINT)
        if self.gives_light:
            return np.clip(mixed, -1 << MIXED_BITS, (1 << MIXED_BITS) - 1)
        return to_level(mixed, self.further_octaves)

    def meaning(self, taken: Meaning) -> Meaning:
        if self.gives_light:
            return lambda light: np.asarray(light) / _TWIN_UNIT
        return level_meaning(self.further_octaves)

    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        codes = np.arange(1 << self.input_bits)[:, None].repeat(3, axis=1)
        matrix = full_matrix(content[self.named("matrix")] / (1 << COEFFICIENT_POINT))
        return [Curves(taken(codes), self.light(content, codes) / _TWIN_UNIT), Matrix(matrix)]


def full_matrix(coefficients: Floats) -> Floats:
    """The 3×3 matrix for each channel's p and q."""
    return np.array([np.roll([1 - p - q, p, q], row) for row, (p, q) in enumerate(coefficients)])


def segment_exponents(knots: Ints) -> Ints:
    """The least exponent at which each segment of an input curve fits its word."""
    rise_bits = SEGMENT_WORD["rise"] + 1  # as a signed number
    return np.maximum(least_exponent(knots[:-1], SEGMENT_WORD["start"]), least_exponent(np.diff(knots), rise_bits))


def rounded_input_curve(light: Floats) -> Ints:
    """Knots near `light` that fit the words. Each is rounded as coarsely as either of its segments needs."""
    exponents = segment_exponents(np.round(1.01 * light).astype(np.int64))  # with a margin for the rounding itself
    exponents = np.minimum(exponents, (1 << SEGMENT_WORD["exponent"]) - 1)
    step = 1 << np.maximum(np.append(exponents, 0), np.append(0, exponents))
    return np.maximum.accumulate(np.round(light / step).astype(np.int64) * step)


def _truncated(difference: Ints) -> Ints:
    """`difference` with the bits that its multiplier does not see set to zero."""
    drops = np.array(DIFFERENCE_DROPS)
    dropped = drops[np.searchsorted(drops, least_exponent(difference, DIFFERENCE_BITS))]
    return difference >> dropped << dropped


def zero_level(further_octaves: int) -> int:
    """Return the level of no light."""
    return ZERO_LEVEL + (further_octaves << OCTAVE_BITS - NEGATIVE_SHIFT)


def level_count(further_octaves: int) -> int:
    """Return how many different levels there are."""
    return zero_level(further_octaves) + (zero_level(further_octaves) << NEGATIVE_SHIFT)


def level_meaning(further_octaves: int) -> Meaning:
    """Return the meaning that levels have between float twins."""
    return lambda level: level_light(level, further_octaves) / _TWIN_UNIT


def to_level(light: Ints, further_octaves: int = 0) -> Ints:
    """Signed light as a level, which rises with it."""
    light, zero = light << further_octaves, zero_level(further_octaves)
    magnitude = np.minimum(np.where(light < 0, ~light, light), (1 << MIXED_BITS + further_octaves) - 1) << HALVES
    exponent = least_exponent(magnitude, OCTAVE_BITS + 2)  # keeps the leading one and OCTAVE_BITS below it
    code = (exponent << OCTAVE_BITS) + (magnitude >> exponent)
    return np.where(light < 0, zero - 1 - (code >> NEGATIVE_SHIFT), zero + code)


def level_light(level: ArrayLike, further_octaves: int = 0) -> Floats:
    """The light at the lower edge of a level. Levels need not be whole."""
    above = np.asarray(level, dtype=float) - zero_level(further_octaves)
    code = np.where(above < 0, -above * (1 << NEGATIVE_SHIFT), above)
    exponent = np.maximum(code // (1 << OCTAVE_BITS) - 1, 0)
    return np.sign(above) * (code - exponent * (1 << OCTAVE_BITS)) * 2 ** (exponent - HALVES - further_octaves)


def light_level(light: Floats) -> Floats:
    """The inverse of `level_light`: `to_level` without its rounding or its saturation."""
    exponent = np.maximum(np.frexp(light)[1] + HALVES - OCTAVE_BITS - 1, 0)
    code = exponent * (1 << OCTAVE_BITS) + np.ldexp(np.abs(light), HALVES - exponent)
    return ZERO_LEVEL + np.where(light < 0, -code / (1 << NEGATIVE_SHIFT), code)
