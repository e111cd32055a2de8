"""The output curve: the lattice's values to output codes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lutbox.hardware.stages.arithmetic import Segments, round_off
from lutbox.hardware.stages.base import Content, Meaning, Memory, Stage
from lutbox.support.arrays import Ints
from lutbox.transforms.steps import Curves, Step

# Bits below the last whole bit that the curve keeps, at its input and in its knots.
GUARD_BITS = 2
_FINE_ENTRIES = 65536


@dataclass(frozen=True)
class OutputCurve(Stage):
    """One curve that the channels share. Its knots are in quarters of an output code."""

    segments: int
    value_bits: int
    output_bits: int

    kind = "Output curve"

    @property
    def summary(self) -> str:
        return f"{self.segments} segments"

    @property
    def identity(self) -> dict[str, int]:
        return {self.named("curve_segments"): self.segments}

    @property
    def table(self) -> Segments:
        knot_bits = self.output_bits + GUARD_BITS
        return Segments.over(self.value_bits, self.segments, knot_bits, knot_bits)

    @property
    def top_code(self) -> int:
        return (1 << self.output_bits) - 1

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {self.named("curve"): (self.segments + 1,)}

    @property
    def memories(self) -> tuple[Memory, ...]:
        return (self.table.memory(self.named("curve")),)

    def check(self, content: Content) -> None:
        self.table.check(self.named("curve"), content[self.named("curve")])

    def to_words(self, content: Content) -> dict[str, Ints]:
        return {self.named("curve"): self.table.to_words(content[self.named("curve")])}

    def from_words(self, words: Mapping[str, Ints]) -> dict[str, Ints]:
        name = self.named("curve")
        return {name: self.table.from_words(name, words[name])}

    def evaluate(self, content: Content, values: Ints) -> Ints:
        exact = self.table.interpolate(content[self.named("curve")], values)
        return np.minimum(round_off(exact, self.table.shift + GUARD_BITS), self.top_code)

    def meaning(self, taken: Meaning) -> Meaning:
        return lambda code: np.asarray(code) / self.top_code

    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        levels, knots = content[self.named("curve")] / (1 << GUARD_BITS), np.linspace(0, 1, self.segments + 1)
        at_greatest_vertex = np.interp(1 - 2.0 ** (GUARD_BITS - self.value_bits), knots, levels)
        if at_greatest_vertex > self.top_code + 0.25:  # the clamp falls inside a segment, so finer ones are needed
            levels = np.minimum(np.interp(np.linspace(0, 1, _FINE_ENTRIES), knots, levels), self.top_code)
        return [Curves.even(given(levels)[:, None].repeat(3, axis=1))]
