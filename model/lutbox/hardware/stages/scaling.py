"""Codes to positions in a uniform lattice."""

from dataclasses import dataclass

import numpy as np

from lutbox.hardware.stages.base import Content, Meaning, Stage
from lutbox.hardware.stages.grid import Grid
from lutbox.support.arrays import Ints
from lutbox.transforms.steps import Step


@dataclass(frozen=True)
class Scaling(Stage):
    """Stands where a shaper would. Code 0 lands on the first vertex, and the top code on the last."""

    input_bits: int
    grid: Grid

    kind = "Shaper"

    @property
    def summary(self) -> str:
        return "none"

    @property
    def top_code(self) -> int:
        return (1 << self.input_bits) - 1

    def evaluate(self, content: Content, values: Ints) -> Ints:
        return values * self.grid.top_position // self.top_code

    def meaning(self, taken: Meaning) -> Meaning:
        return lambda position: taken(np.asarray(position) * self.top_code / self.grid.top_position)

    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        """No step is needed: a position means what its code meant, and so the scaling becomes the cube's domain."""
        return []
