"""The pipeline in floats, as it is while being fitted, and its rounding to tables."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from lutbox.hardware.format import Format
from lutbox.hardware.stages.curve import GUARD_BITS
from lutbox.hardware.stages.detail import STEP_BITS
from lutbox.hardware.stages.grid import edge_ends
from lutbox.hardware.tables import Tables
from lutbox.optimisers.drafts.axes import BLACK_UNIT, Axes, BuiltMatrix, Direct, FreeMatrix, free_units, grey_inputs
from lutbox.optimisers.drafts.problem import Problem
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError
from lutbox.transforms.steps import grid


@dataclass(frozen=True, eq=False)
class Detail:
    """Corrections, a row a fine vertex and in the vertices' own units. They are zero where `chosen` is not set."""

    corrections: Floats
    chosen: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Draft:
    """Tables before rounding. A shaper or curve that the format lacks is a straight line.

    Attributes:
        shapers: Three rows of rising knots, in cells, evenly spaced over all that `axes` gives.
        vertices: In 0..1, a row a vertex, in [r, g, b] order.
        curve: Rising knots, in display signal, evenly spaced over vertex values 0..1.
        axes: What comes ahead of the shaper.
        detail: None until the fit has come to it.
    """

    problem: Problem
    shapers: Floats
    vertices: Floats
    curve: Floats
    axes: Axes = field(default_factory=Direct)
    detail: Detail | None = None

    @classmethod
    def sampled(
        cls, problem: Problem, shapers: Floats | None = None, curve: Floats | None = None, axes: Axes | None = None
    ) -> "Draft":
        """Vertices that hold the reference's values. By default they are evenly spaced, and the curve is straight."""
        fmt = problem.format
        if axes is None:
            axes = BuiltMatrix.of(FreeMatrix.of(np.eye(3), 0.5, 0, 0), fmt.shaper_segments) if fmt.matrix else Direct()
        if shapers is None:
            end = (fmt.size - 1) * (problem.top + 1) / problem.top
            shapers = np.tile(end * knot_inputs(fmt, axes), (3, 1))
        if curve is None:
            curve = np.linspace(0, 1, max(fmt.curve_segments, 1) + 1)
        draft = cls(problem, shapers, np.empty(0), curve, axes)
        inputs = axes.backward(grid(*draft.node_units).reshape(-1, 3))
        least, most = draft.vertex_range(_wanted_anywhere(problem, inputs * (problem.top + 1)))
        return replace(draft, vertices=np.where(least > 0, least, most))

    @property
    def knot_units(self) -> Floats:
        """Where each knot lies along a shaper, in 0..1."""
        return np.linspace(0, 1, self.shapers.shape[1])

    @property
    def node_units(self) -> Floats:
        """Where each plane of vertices lies along its shaper, in 0..1, a row a channel."""
        planes = np.arange(self.problem.format.size)
        return np.array([np.interp(planes, knots, self.knot_units) for knots in self.shapers])

    @property
    def nodes(self) -> Floats:
        """The input code of the grey that lies on each plane of vertices, a row a channel."""
        return np.array([grey_inputs(self.axes, units) for units in self.node_units]) * (self.problem.top + 1)

    @property
    def black_knot(self) -> int:
        """The shaper's knot that a fit holds on a plane of vertices, so that black can be exact."""
        return 0 if isinstance(self.axes, Direct) else round(BLACK_UNIT * (self.shapers.shape[1] - 1))

    @property
    def black_plane(self) -> int:
        return int(self.shapers[0, self.black_knot])

    @property
    def diagonal(self) -> Ints:
        """The rows of `vertices` that lie on the cube's diagonal."""
        return diagonal(self.problem.format.size)

    @property
    def dense_model(self) -> tuple[Any, ...]:
        """`model` without the detail."""
        return self.shapers, self.vertices, self.curve[None], self.problem.format.size, self.problem.trilinear

    @cached_property
    def model(self) -> tuple[Any, ...]:
        """What the kernels of `loss` take. They know nothing of detail, and get the fine lattice that it amounts to."""
        if self.detail is None:
            return self.dense_model
        size = self.problem.format.size
        fine = np.clip(midpoints(size) @ self.vertices + self.detail.corrections, 0, 1)
        return 2 * self.shapers, fine, self.curve[None], 2 * size - 1, False

    @property
    def free_matrix(self) -> FreeMatrix:
        assert isinstance(self.axes, FreeMatrix)
        return self.axes

    def built(self) -> "Draft":
        """Return a draft that gives this picture behind the hardware's form of the free matrix."""
        free, floor, knots = self.free_matrix, self.problem.floor, self.knot_units
        axes = BuiltMatrix.of(free, self.problem.format.shaper_segments, floor)
        shapers = np.array([np.interp(free_units(free, axes, knots, floor), knots, row) for row in self.shapers])
        shapers[:, self.black_knot] = self.shapers[:, self.black_knot]
        return replace(self, axes=axes, shapers=shapers)

    def with_buildable_shapers(self) -> "Draft":
        """Limit each rise of the shapers to what its word holds, passing the rest to the next, as rounding will."""
        fmt = self.problem.format
        if not fmt.shapers:
            return self
        return replace(self, shapers=_slope_limited(self.shapers, _greatest_rise(fmt) / (1 << fmt.fraction_bits)))

    def vertex_range(self, signal: Floats) -> tuple[Floats, Floats]:
        """The least and greatest vertex values that the curve takes to `signal`. They differ where it is flat."""
        values = np.linspace(0, 1, len(self.curve))
        first = int(np.searchsorted(self.curve, self.curve[0], side="right")) - 1
        last = int(np.searchsorted(self.curve, self.curve[-1]))
        inside = np.interp(signal, self.curve[first : last + 1], values[first : last + 1])
        return np.where(signal <= self.curve[0], 0, inside), np.where(signal >= self.curve[-1], 1, inside)

    def vertex_levels(self, vertices: Floats) -> Floats:
        """Vertices on the scale of the hardware's sum, not rounded."""
        fmt = self.problem.format
        if fmt.curve_segments:
            return vertices * (1 << fmt.vertex_bits)
        return self.problem.levels(vertices) * (1 << (fmt.sum_bits - fmt.output_bits))

    @property
    def detail_step(self) -> float:
        """The hardware's finest step of a correction, in the vertices' units."""
        span = np.ptp(self.vertex_levels(np.array([0.0, 1.0])))
        return float(2.0 ** (self.problem.format.sum_bits - STEP_BITS) / span)

    def rounded_vertices(self) -> Ints:
        """The integers that come nearest to the vertices."""
        fmt = self.problem.format
        levels = fmt.lattice.widen(np.arange(1 << fmt.vertex_bits))
        # Ties must go up, even when a file's six decimals have put them a hair low: an identity's exactness needs it.
        return np.searchsorted((levels[:-1] + levels[1:]) / 2, self.vertex_levels(self.vertices) + 1 / 256)

    def tables(self) -> Tables:
        """A matrix must have been built, and any corrections rounded to what their words can hold."""
        fmt = self.problem.format
        content = {"vertices": self.rounded_vertices().reshape(fmt.size, fmt.size, fmt.size, 3)}
        if fmt.shapers:
            content["shapers"] = _rounded_shapers(fmt, self.shapers[: fmt.shapers], self.black_plane)
        if fmt.curve_segments:
            curve = self.problem.levels(self.curve) * (1 << GUARD_BITS)
            # The greatest vertex stops one step short of the last knot, so that knot is raised to let it reach the end.
            curve[-1] += (curve[-1] - curve[-2]) / max((1 << fmt.vertex_bits) / (len(curve) - 1) - 1, 1)
            content["curve"] = np.round(curve).astype(int)
        if isinstance(self.axes, BuiltMatrix):
            content |= {"input_curve": self.axes.input_curve, "matrix": self.axes.matrix}
        if fmt.detail_vertices:
            shape = (2 * fmt.size - 1,) * 3 + (3,)
            steps = np.zeros(shape) if self.detail is None else self.detail.corrections / self.detail_step
            content["detail"] = np.round(steps).astype(int).reshape(shape)
        return Tables(fmt, **content)


def uniform_tables(problem: Problem) -> Tables:
    """The reference's own values on an even lattice, with no other stage."""
    plain = replace(problem.format, shapers=0, curve_segments=0, fraction_bits=0, matrix=False, detail_vertices=0)
    return Draft.sampled(replace(problem, format=plain)).tables()


def _wanted_anywhere(problem: Problem, codes: Floats) -> Floats:
    """Behind a matrix, many vertices lie outside the input's range. They start best with what the reference gives
    there; but it need not give a number, and then the nearest real input stands in."""
    try:
        with np.errstate(all="ignore"):
            return problem.wanted(codes)
    except LutboxError:
        return problem.wanted(np.clip(codes, 0, problem.top))


def knot_inputs(fmt: Format, axes: Axes) -> Floats:
    """The grey input, over 2^bits, at each knot of the shaper."""
    segments = fmt.shaper_segments * 3 // 2 if fmt.matrix else fmt.shaper_segments
    return grey_inputs(axes, np.linspace(0, 1, (segments if fmt.shapers else 1) + 1))


def finest_size(fmt: Format) -> int:
    return 2 * fmt.size - 1 if fmt.detail_vertices else fmt.size


def diagonal(size: int) -> Ints:
    return np.arange(size) * (size * size + size + 1)


@cache
def midpoints(size: int) -> Any:
    """The sparse matrix that takes a lattice's rows of vertices to those of the lattice of twice the density."""
    ends = np.stack([end.ravel() for end in edge_ends(np.arange(size**3).reshape(size, size, size))], axis=1)
    return csr_array((np.full(ends.size, 0.5), (np.arange(ends.size) // 2, ends.ravel())))


def _rounded_shapers(fmt: Format, shapers: Floats, black_plane: int) -> Ints:
    # The model rounds positions down, so half a step is added.
    knots = np.floor(shapers * (1 << fmt.fraction_bits) + np.where(shapers > black_plane, 1, 0)).astype(int)
    knots[:, :-1] = np.minimum(knots[:, :-1], fmt.top_position)
    return _slope_limited(knots, _greatest_rise(fmt))


def _greatest_rise(fmt: Format) -> int:
    return (1 << fmt.shaper_step_bits) - 1


def _slope_limited(knots: Any, greatest_rise: float) -> Any:
    """Rows of knots in which what a rise has above `greatest_rise` is passed on to the next."""
    allowance = np.arange(knots.shape[1]) * greatest_rise
    limits = np.minimum.accumulate(knots - allowance, axis=1)
    return np.where(limits < knots - allowance, limits + allowance, knots)
