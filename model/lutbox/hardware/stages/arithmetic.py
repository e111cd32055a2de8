"""Integer arithmetic that several stages share."""

from dataclasses import dataclass

import numpy as np

from lutbox.hardware.packing import Layout, pack, unpack
from lutbox.hardware.stages.base import Memory, check_width
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError


def round_off(value: Ints, bits: int) -> Ints:
    """Drop `bits` low bits, if any. Halves round up."""
    return (value + ((1 << bits) >> 1)) >> bits


def least_exponent(values: Ints, bits: int) -> Ints:
    """How many low bits each value must lose to fit `bits` signed bits."""
    length = np.frexp(np.where(values < 0, ~values, values))[1].astype(np.int64)
    return np.maximum(length + 1 - bits, 0)


def minimax_knots(values: Floats) -> Floats:
    """Knots from a curve's values at every knot and midway between, moved so that segments err equally either way."""
    knots = values[::2]
    sag = np.pad((knots[:-1] + knots[1:]) / 2 - values[1::2], 1, mode="edge")
    return knots - (sag[:-1] + sag[1:]) / 4


@dataclass(frozen=True)
class Segments:
    """A rising curve of `count` equal straight segments. The low `shift` bits of an input interpolate inside one.

    A segment's word holds its first knot and its rise, so that one read serves. The last knot lies one step past the
    top input, so it may overshoot.
    """

    count: int
    shift: int
    start_bits: int
    rise_bits: int

    @classmethod
    def over(cls, input_bits: int, count: int, start_bits: int, rise_bits: int) -> "Segments":
        """A power of two of segments that cover every input of `input_bits`."""
        return cls(count, input_bits - (count.bit_length() - 1), start_bits, rise_bits)

    @property
    def inputs(self) -> int:
        """How many different inputs it takes."""
        return self.count << self.shift

    @property
    def input_bits(self) -> int:
        return (self.inputs - 1).bit_length()

    @property
    def word(self) -> Layout:
        return {"start": self.start_bits, "rise": self.rise_bits}

    def memory(self, name: str) -> Memory:
        return Memory(name, self.count, self.start_bits + self.rise_bits)

    def check(self, name: str, knots: Ints) -> None:
        check_width(f"the knots of the {name}", knots[..., :-1], self.start_bits)
        check_width(f"the steps of the {name}", np.diff(knots), self.rise_bits)

    def to_words(self, knots: Ints) -> Ints:
        return pack(self.word, {"start": knots[:-1], "rise": np.diff(knots)})

    def from_words(self, name: str, words: Ints) -> Ints:
        fields = unpack(self.word, words)
        return self.join(name, fields["start"], fields["rise"])

    @staticmethod
    def join(name: str, starts: Ints, rises: Ints) -> Ints:
        """The knots of segments, which must meet."""
        ends = starts + rises
        if len(gaps := np.flatnonzero(ends[:-1] != starts[1:])):
            raise LutboxError(f"{name}: segment {gaps[0]} does not end where the next one starts")
        return np.append(starts, ends[-1])

    def interpolate(self, knots: Ints, x: Ints) -> Ints:
        """The exact value at `x`, with `shift` bits below the point."""
        segment, rest = x >> self.shift, x & ((1 << self.shift) - 1)
        return (knots[segment] << self.shift) + rest * (knots[segment + 1] - knots[segment])
