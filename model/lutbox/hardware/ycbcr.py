"""Y′CbCr to RGB codes and back: the specification, in plain integer numpy.

A picture is three planes: luma, Cb and Cr. In 4:2:2 the chroma planes have a sample for each even pixel, sited on it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from lutbox.colour.ranges import code_limits, video_limits
from lutbox.support.arrays import Floats, Ints

Planes: TypeAlias = tuple[Ints, Ints, Ints]
# Kr and Kb of ITU-R BT.601, BT.709 and BT.2020 (non-constant luminance).
LUMA_WEIGHTS = {601: (0.299, 0.114), 709: (0.2126, 0.0722), 2020: (0.2627, 0.0593)}
CHROMA_GUARD_BITS = 3  # that chroma keeps below the point until it has been filtered


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """What the samples of a Y′CbCr picture stand for.

    Attributes:
        matrix: A key of `LUMA_WEIGHTS`.
        subsampled: 4:2:2, and not 4:4:4.
        full_range: As some clips are. A cable carries legal range.
        spare_bits: The samples have this many further bits, below the point.
    """

    bits: int = 10
    matrix: int = 709
    subsampled: bool = True
    full_range: bool = False
    spare_bits: int = 0

    @property
    def width(self) -> int:
        return self.bits + self.spare_bits

    @property
    def neutral(self) -> int:
        """The chroma of a grey."""
        return 1 << (self.width - 1)

    @property
    def black(self) -> int:
        return 0 if self.full_range else 16 << (self.width - 8)

    @property
    def spans(self) -> Ints:
        """The codes that Y′, Cb and Cr each take to change by 1."""
        if self.full_range:
            return np.full(3, ((1 << self.bits) - 1) << self.spare_bits)
        return np.array([219, 224, 224]) << (self.width - 8)

    @property
    def allowed(self) -> tuple[int, int]:
        """The least and the greatest code that may be sent. SDI reserves those outside them for timing."""
        least, most = code_limits("full" if self.full_range else "extended", self.bits)
        return least << self.spare_bits, most << self.spare_bits

    @property
    def from_rgb(self) -> Floats:
        """The matrix from R′G′B′ signals to samples, counted from black and from neutral."""
        red, blue = LUMA_WEIGHTS[self.matrix]
        luma = np.array([red, 1 - red - blue, blue])
        rows = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
        return np.asarray(rows * self.spans[:, None])


@dataclass(frozen=True, eq=False)
class Sums:
    """Sums of three inputs, each within 32 bits: output n is (weights[n] · inputs + offsets[n]) >> shifts[n]."""

    weights: Ints
    offsets: Ints
    shifts: tuple[int, ...]

    def __call__(self, inputs: Ints) -> Ints:
        return np.asarray((inputs.astype(np.int64) @ self.weights.T + self.offsets) >> np.array(self.shifts))


def _point(input_bits: int, output_bits: int) -> int:
    """A weight's bits below the point. Its rounding then costs 1/32 of a code, where 32-bit sums have the room."""
    return min(input_bits + 4, 29 - output_bits)


@dataclass(frozen=True)
class Decoder:
    """From Y′CbCr to RGB codes of `bits` bits in `signal_range`. Values beyond that range are kept while they fit."""

    encoding: Encoding
    bits: int
    signal_range: str

    @cached_property
    def sums(self) -> Sums:
        """The sums that take luma, and twice each chroma, as `upsample` gives it."""
        limits = code_limits if self.encoding.full_range else video_limits  # which differ for data levels
        (black, white), point = limits(self.signal_range, self.bits), _point(self.encoding.width, self.bits)
        exact = np.linalg.inv(self.encoding.from_rgb) * (white - black) * [1, 0.5, 0.5]
        weights = np.round(exact * (1 << point)).astype(np.int64)
        weights[:, 0] = weights[0, 0]  # whatever the inverse's rounding, a grey's channels are equal
        origin = np.array([self.encoding.black, 2 * self.encoding.neutral, 2 * self.encoding.neutral])
        return Sums(weights, round(black * (1 << point)) + (1 << (point - 1)) - weights @ origin, (point,) * 3)

    def __call__(self, planes: Planes) -> Ints:
        luma, *chroma = (plane.astype(np.int64) for plane in planes)
        doubled = [upsample(plane, luma.shape[-1]) if self.encoding.subsampled else 2 * plane for plane in chroma]
        return np.clip(self.sums(np.stack([luma, *doubled], axis=-1)), 0, (1 << self.bits) - 1)


@dataclass(frozen=True)
class Encoder:
    """From RGB codes of `bits` bits in `signal_range` to Y′CbCr."""

    encoding: Encoding
    bits: int
    signal_range: str

    @cached_property
    def sums(self) -> Sums:
        """The sums that give luma, and each chroma with `CHROMA_GUARD_BITS` bits below the point."""
        (black, white), point = code_limits(self.signal_range, self.bits), _point(self.bits, self.encoding.width)
        exact = self.encoding.from_rgb / (white - black) * (1 << point)
        weights = np.round(exact).astype(np.int64)
        # Green takes up the rounding of each row's total. Chroma's is zero, so a grey has none.
        weights[:, 1] += np.round(exact.sum(axis=1)).astype(np.int64) - weights.sum(axis=1)
        shifts = point, point - CHROMA_GUARD_BITS, point - CHROMA_GUARD_BITS
        origin = np.array([self.encoding.black, self.encoding.neutral, self.encoding.neutral]) << point
        return Sums(weights, origin + (1 << (np.array(shifts) - 1)) - black * weights.sum(axis=1), shifts)

    def __call__(self, codes: Ints) -> Planes:
        luma, *chroma = np.moveaxis(self.sums(codes), -1, 0)
        fourfold = [downsample(plane) if self.encoding.subsampled else 4 * plane for plane in chroma]
        cb, cr = ((plane + (2 << CHROMA_GUARD_BITS)) >> (CHROMA_GUARD_BITS + 2) for plane in fourfold)
        least, most = self.encoding.allowed
        return np.clip(luma, least, most), np.clip(cb, least, most), np.clip(cr, least, most)


def upsample(chroma: Ints, width: int) -> Ints:
    """Twice the chroma of every pixel. An odd pixel gets the mean of its neighbours; at a line's end, its left one."""
    pixels = np.arange(width)
    return chroma[..., pixels // 2] + chroma[..., np.minimum((pixels + 1) // 2, chroma.shape[-1] - 1)]


def downsample(chroma: Ints) -> Ints:
    """Four times the chroma of each even pixel, filtered by [1 2 1]. A line's end pixels stand in for those beyond."""
    width = chroma.shape[-1]
    even = np.arange(0, width, 2)
    return chroma[..., np.maximum(even - 1, 0)] + 2 * chroma[..., even] + chroma[..., np.minimum(even + 1, width - 1)]
