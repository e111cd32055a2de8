"""The 3D table: positions to values, by tetrahedral interpolation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lutbox.hardware.packing import Layout, pack_pixels, pixel_layout, unpack_pixels
from lutbox.hardware.stages.arithmetic import round_off
from lutbox.hardware.stages.base import Content, Meaning, Memory, Stage, check_width
from lutbox.hardware.stages.grid import BANKS, Grid
from lutbox.support.arrays import Ints
from lutbox.transforms.steps import Cube, Step


@dataclass(frozen=True)
class Lattice(Stage):
    """A vertex at every point of `grid`.

    Attributes:
        vertex_bits: Bits of a stored vertex channel.
        sum_bits: Bits of that channel in the sum, which may be wider.
        value_bits: Bits of the result, to which the sum is rounded once.
    """

    grid: Grid
    vertex_bits: int
    sum_bits: int
    value_bits: int

    kind = "Lattice"

    @property
    def summary(self) -> str:
        return f"{self.grid.size}³, tetrahedral, {self.vertex_bits}-bit vertices"

    @property
    def identity(self) -> dict[str, int]:
        return {
            self.named("size"): self.grid.size,
            self.named("vertex_bits"): self.vertex_bits,
            self.named("fraction_bits"): self.grid.fraction_bits,
        }

    @property
    def dropped_bits(self) -> int:
        """The low bits that rounding drops from the sum."""
        return self.grid.fraction_bits + self.sum_bits - self.value_bits

    @property
    def word(self) -> Layout:
        return pixel_layout(self.vertex_bits)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {self.named("vertices"): (self.grid.size,) * 3 + (3,)}

    @property
    def memories(self) -> tuple[Memory, ...]:
        return tuple(
            Memory(self.named(f"bank{bank}"), self.grid.bank_depth, 3 * self.vertex_bits) for bank in range(BANKS)
        )

    def check(self, content: Content) -> None:
        check_width(self.named("vertices"), content[self.named("vertices")], self.vertex_bits)

    def to_words(self, content: Content) -> dict[str, Ints]:
        """Words that hold no vertex are zero."""
        banks = np.zeros((BANKS, self.grid.bank_depth), dtype=np.int64)
        banks[self.grid.places()] = pack_pixels(content[self.named("vertices")], self.vertex_bits)
        return {memory.name: words for memory, words in zip(self.memories, banks, strict=True)}

    def from_words(self, words: Mapping[str, Ints]) -> dict[str, Ints]:
        banks = np.stack([words[memory.name] for memory in self.memories])
        return {self.named("vertices"): unpack_pixels(banks[self.grid.places()], self.vertex_bits)}

    def widen(self, vertices: Ints) -> Ints:
        """Vertices at `sum_bits`: their top bits repeat below them, so that all ones stays all ones."""
        extra = self.sum_bits - self.vertex_bits
        return (vertices << extra) | (vertices >> (self.vertex_bits - extra))

    def levels(self, vertices: Ints) -> np.ndarray:
        """The result that each vertex stands for, before rounding."""
        return self.widen(vertices) * 2.0 ** (self.value_bits - self.sum_bits)

    def rounded(self, total: Ints) -> Ints:
        """An exact sum as the result."""
        return np.minimum(round_off(total, self.dropped_bits), (1 << self.value_bits) - 1)

    def plain(self, content: Content) -> tuple["Lattice", Content]:
        """Return this lattice and its content. A lattice with detail gives the finer one that it amounts to."""
        return self, content

    def evaluate(self, content: Content, values: Ints) -> Ints:
        return self.rounded(self.grid.interpolate(self.widen(content[self.named("vertices")]), values))

    def meaning(self, taken: Meaning) -> Meaning:
        return lambda value: np.asarray(value) / (1 << self.value_bits)

    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        domain = taken([[0] * 3, [self.grid.top_position] * 3])
        return [Cube(given(self.levels(content[self.named("vertices")])), domain)]
