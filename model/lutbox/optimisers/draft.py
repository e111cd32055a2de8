"""The pipeline in floats, as it is while being fitted, and its rounding to tables."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lutbox.colour.lut import grid
from lutbox.hardware.format import Format
from lutbox.hardware.stages.curve import GUARD_BITS
from lutbox.hardware.tables import Tables
from lutbox.optimisers.problem import Problem
from lutbox.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Draft:
    """Tables before rounding. A stage that the format lacks is a straight line.

    Attributes:
        shapers: Three rows of rising knots, in cells, evenly spaced from code 0 to one past the top code.
        vertices: In 0..1, a row a vertex, in [r, g, b] order.
        curve: Rising knots, in display signal, evenly spaced over vertex values 0..1.
    """

    problem: Problem
    shapers: Floats
    vertices: Floats
    curve: Floats

    @classmethod
    def sampled(cls, problem: Problem, shapers: Floats | None = None, curve: Floats | None = None) -> "Draft":
        """Vertices that hold the reference's values. By default shapers and curve are straight: a uniform LUT."""
        fmt = problem.format
        if shapers is None:
            end = (fmt.size - 1) * (problem.top + 1) / problem.top
            shapers = np.tile(np.linspace(0, end, (fmt.shaper_segments if fmt.shapers else 1) + 1), (3, 1))
        if curve is None:
            curve = np.linspace(0, 1, max(fmt.curve_segments, 1) + 1)
        draft = cls(problem, shapers, np.empty(0), curve)
        least, most = draft.vertex_range(problem.wanted(grid(*draft.nodes).reshape(-1, 3)))
        return replace(draft, vertices=np.where(least > 0, least, most))

    @property
    def nodes(self) -> Floats:
        """The input code of each plane of vertices, a row a channel."""
        codes = np.linspace(0, self.problem.top + 1, self.shapers.shape[1])
        return np.array([np.interp(np.arange(self.problem.format.size), knots, codes) for knots in self.shapers])

    @property
    def diagonal(self) -> Ints:
        """The rows of `vertices` that lie on the cube's diagonal."""
        size = self.problem.format.size
        return np.arange(size) * (size * size + size + 1)

    @property
    def model(self) -> tuple[Any, ...]:
        """What the kernels of `loss` take."""
        return self.shapers, self.vertices, self.curve[None], self.problem.format.size, self.problem.trilinear

    def vertex_range(self, signal: Floats) -> tuple[Floats, Floats]:
        """The least and greatest vertex values that the curve takes to `signal`. They differ where it is flat."""
        values = np.linspace(0, 1, len(self.curve))
        first = int(np.searchsorted(self.curve, self.curve[0], side="right")) - 1
        last = int(np.searchsorted(self.curve, self.curve[-1]))
        inside = np.interp(signal, self.curve[first : last + 1], values[first : last + 1])
        return np.where(signal <= self.curve[0], 0, inside), np.where(signal >= self.curve[-1], 1, inside)

    def _vertex_levels(self, vertices: Floats) -> Floats:
        fmt = self.problem.format
        if fmt.curve_segments:
            return vertices * (1 << fmt.vertex_bits)
        return self.problem.levels(vertices) * (1 << (fmt.sum_bits - fmt.output_bits))

    def rounded_vertices(self, vertices: Floats) -> Ints:
        """The integers that come nearest to `vertices`."""
        fmt = self.problem.format
        levels = fmt.lattice.widen(np.arange(1 << fmt.vertex_bits))
        # Ties must go up, even when a file's six decimals have put them a hair low: an identity's exactness needs it.
        return np.searchsorted((levels[:-1] + levels[1:]) / 2, self._vertex_levels(vertices) + 1 / 256)

    def tables(self) -> Tables:
        fmt = self.problem.format
        shapers = _rounded_shapers(fmt, self.shapers[: fmt.shapers]) if fmt.shapers else None
        curve = self.problem.levels(self.curve) * (1 << GUARD_BITS)
        # The greatest vertex stops one step short of the last knot, so that knot is raised to let it reach the end.
        curve[-1] += (curve[-1] - curve[-2]) / max((1 << fmt.vertex_bits) / (len(curve) - 1) - 1, 1)
        vertices = self.rounded_vertices(self.vertices).reshape(fmt.size, fmt.size, fmt.size, 3)
        return Tables(fmt, vertices, shapers, np.round(curve).astype(int) if fmt.curve_segments else None)


def _rounded_shapers(fmt: Format, shapers: Floats) -> Ints:
    # The model rounds positions down, so half a step is added. A rise too steep for its word spills into the next.
    knots = np.floor(shapers * (1 << fmt.fraction_bits) + np.where(shapers > 0, 1, 0)).astype(int)
    knots[:, :-1] = np.minimum(knots[:, :-1], fmt.top_position)
    allowance = np.arange(knots.shape[1]) * ((1 << fmt.shaper_step_bits) - 1)
    return np.minimum.accumulate(knots - allowance, axis=1) + allowance
