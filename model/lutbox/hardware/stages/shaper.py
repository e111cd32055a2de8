"""Codes to positions through a curve, which crowds the vertices where they are needed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lutbox.hardware.stages.arithmetic import Segments
from lutbox.hardware.stages.base import Content, Meaning, Memory, Stage
from lutbox.hardware.stages.grid import Grid
from lutbox.support.arrays import Ints
from lutbox.transforms.steps import Curves, Step


@dataclass(frozen=True)
class Shaper(Stage):
    """`count` curves: one that the channels share, or one a channel. Their knots are positions.

    Each has `segments` segments of 2^`shift` inputs. Those are input codes, or the levels that a matrix gives.
    On a grid without fraction bits the positions are plain codes, which any stage that takes codes may follow.
    """

    count: int
    segments: int
    shift: int
    grid: Grid
    steepness_bits: int = 4  # a rise has room for 2^this times the mean slope, within one 18-bit multiplier

    kind = "Shaper"

    @property
    def summary(self) -> str:
        return f"{self.segments} segments, {'shared' if self.count == 1 else 'one a channel'}"

    @property
    def identity(self) -> dict[str, int]:
        return {self.named("shapers"): self.count, self.named("shaper_segments"): self.segments}

    @property
    def table(self) -> Segments:
        rise_bits = min(self.grid.position_bits - (self.segments.bit_length() - 1) + self.steepness_bits, 18)
        return Segments(self.segments, self.shift, self.grid.position_bits, rise_bits)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {self.named("shapers"): (self.count, self.segments + 1)}

    @property
    def memories(self) -> tuple[Memory, ...]:
        names = ["shaper"] if self.count == 1 else ["shaper_r", "shaper_g", "shaper_b"]
        return tuple(self.table.memory(self.named(name)) for name in names)

    def check(self, content: Content) -> None:
        self.table.check(self.named("shapers"), content[self.named("shapers")])

    def to_words(self, content: Content) -> dict[str, Ints]:
        pairs = zip(self.memories, content[self.named("shapers")], strict=True)
        return {memory.name: self.table.to_words(knots) for memory, knots in pairs}

    def from_words(self, words: Mapping[str, Ints]) -> dict[str, Ints]:
        curves = [self.table.from_words(memory.name, words[memory.name]) for memory in self.memories]
        return {self.named("shapers"): np.stack(curves)}

    def evaluate(self, content: Content, values: Ints) -> Ints:
        """Positions are rounded down, and stop at the last vertex."""
        curves = content[self.named("shapers")]
        exact = [self.table.interpolate(curves[c % self.count], values[..., c]) for c in range(3)]
        return np.minimum(np.stack(exact, axis=-1) >> self.table.shift, self.grid.top_position)

    def meaning(self, taken: Meaning) -> Meaning:
        return lambda position: np.asarray(position) / self.grid.top_position

    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        """An entry a code, so that readers agree on it however they interpolate."""
        codes = np.arange(self.table.inputs)[:, None].repeat(3, axis=1)
        return [Curves(taken(codes), given(self.evaluate(content, codes)))]
