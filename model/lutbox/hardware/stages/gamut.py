"""The ACES Reference Gamut Compression, between a working space's matrix and its shaper.

The compression takes a channel to the largest channel times a function of their ratio. Here the ratio is a difference
of two logarithms, so nothing divides. The function and the logarithm are fixed curves, so a look holds no table.

The ratio is of the channel's *depth*, which is how far it lies below a quarter of the largest one. No channel above
that quarter is compressed, so only positive depths count, and their logarithm is finest where the curve bends most.
"""

from dataclasses import dataclass

import numpy as np

from lutbox.colour import gamut
from lutbox.hardware.stages.arithmetic import Segments, least_exponent, minimax_knots
from lutbox.hardware.stages.base import Content, Meaning, Stage
from lutbox.hardware.stages.matrix import level_meaning, to_level
from lutbox.support.arrays import Ints
from lutbox.transforms.steps import Step

POINT = 22  # the bits below the point of both curves' knots
LOG_CURVE = Segments(512, 11, POINT, 14)  # log2(1 + x), for x from 0 to 1
LOG_KNOTS = np.round(np.log2(np.linspace(1, 2, LOG_CURVE.count + 1)) * (1 << POINT)).astype(np.int64)

QUARTER_BITS = 2  # depths count down from the largest channel, shifted right by this
# A place on the depth curve counts octaves of the ratio, from 2^−FIRST_OCTAVE, which is short of every threshold.
FIRST_OCTAVE, PLACE_POINT = 5, 20
FINE_OCTAVES, COARSE_SHIFT = 6, 3  # after so many octaves the curve is nearly flat, and places count eight times slower
KNEE = FINE_OCTAVES << PLACE_POINT
DEPTH_CURVE = Segments(512, 14, POINT - 1, 15)  # the ratio after the compression

SIZE_BITS = 17  # the leading bits of the largest channel that its multipliers see
# The result's share of that channel keeps 18 signed bits for its multiplier. One too large for them loses its low bits.
SHARE_BITS, SHARE_DROP = 18, 3


def _depth_knots() -> Ints:
    """Return the depth curve's knots, a row for each channel."""
    places = np.arange(2 * DEPTH_CURVE.count + 1) * (1 << DEPTH_CURVE.shift) / 2
    octaves = np.maximum(places, KNEE + (places - KNEE) * (1 << COARSE_SHIFT)) / (1 << PLACE_POINT)
    start = 1 - 2.0**-QUARTER_BITS  # the distance at which the depth is zero
    ratios = gamut.compressed_distances(start + np.exp2(octaves - FIRST_OCTAVE)[:, None]) - start
    knots = np.array([minimax_knots(curve) for curve in ratios.T]) * (1 << POINT)
    return np.round(knots + 1).astype(np.int64)  # the stage rounds down several times, by about one in all


DEPTH_KNOTS = _depth_knots()


@dataclass(frozen=True)
class GamutStage(Stage):
    """The gamut compression, from signed linear light to the levels that a matrix stage would give.

    Attributes:
        further_octaves: As for `LightMatrix`.
    """

    further_octaves: int

    kind = "Gamut"

    @property
    def summary(self) -> str:
        return "ACES Reference Gamut Compression, in linear AP1; always on, with no tables to load"

    @property
    def identity(self) -> dict[str, int]:
        return {self.named("gamut_compress"): 1}

    def light(self, light: Ints) -> Ints:
        """Return the compressed light, before it becomes levels."""
        largest = light.max(axis=-1, keepdims=True)
        size = np.where(largest < 0, ~largest, largest)
        edge = largest - size  # where a channel's distance is 1, which is zero unless all three are negative
        depth = edge + (size >> QUARTER_BITS) - light

        place = (_logarithm(depth) - _logarithm(size) + (FIRST_OCTAVE << POINT)) >> (POINT - PLACE_POINT)
        slowed = np.clip(np.minimum(place, KNEE + (place - KNEE >> COARSE_SHIFT)), 0, DEPTH_CURVE.inputs - 1)
        ratios = np.stack([DEPTH_CURVE.interpolate(DEPTH_KNOTS[c], slowed[..., c]) for c in range(3)], axis=-1)
        share = (ratios >> DEPTH_CURVE.shift) - (1 << POINT - QUARTER_BITS)  # of `size`, below the edge

        share = np.where(least_exponent(share, SHARE_BITS), share >> SHARE_DROP << SHARE_DROP, share)
        dropped = least_exponent(size, SIZE_BITS + 1)
        return np.where((depth < 0) | (place < 0), light, edge - (share * (size >> dropped << dropped) >> POINT))

    def evaluate(self, content: Content, values: Ints) -> Ints:
        return to_level(self.light(values), self.further_octaves)

    def meaning(self, taken: Meaning) -> Meaning:
        return level_meaning(self.further_octaves)

    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        """Return OpenColorIO's own operator, which is the same whatever the unit of light."""
        import PyOpenColorIO as ocio  # slow to import, and only a conversion needs it

        from lutbox.transforms.ocio import OcioStage

        parameters = [*gamut.LIMITS, *gamut.THRESHOLDS, gamut.POWER]
        step = ocio.FixedFunctionTransform(ocio.FIXED_FUNCTION_ACES_GAMUT_COMP_13, parameters)
        return [OcioStage(ocio.Config.CreateRaw().getProcessor(step))]


def _logarithm(values: Ints) -> Ints:
    """Return log2 of whole numbers, with `POINT` bits below the point. Those below 1 count as 1."""
    values = np.maximum(values, 1)
    octave = least_exponent(values, 2)
    mantissa = (values << LOG_CURVE.input_bits >> octave) % LOG_CURVE.inputs
    return (octave << POINT) + (LOG_CURVE.interpolate(LOG_KNOTS, mantissa) >> LOG_CURVE.shift)
