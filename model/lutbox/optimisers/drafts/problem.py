"""A reference as one piece of hardware sees it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lutbox.colour.metric import itp
from lutbox.colour.ranges import to_levels, to_signal
from lutbox.colour.working import WINDOWS, encoded
from lutbox.hardware.format import Format
from lutbox.hardware.tables import Tables
from lutbox.hardware.working_space import with_working_space
from lutbox.looks.reference import Reference
from lutbox.optimisers.drafts.fast_itp import FastItp
from lutbox.support.arrays import Floats, Ints
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import UNIT_DOMAIN, Cube, Curves, Step, lattice

_FLAT = 1e-3  # a change of display signal that is put down to the reference's own rounding


class IdleMatrixError(Exception):
    """The problem's matrix is of no use. This ends a fit early, for a caller who can spend those bits otherwise."""


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be fitted. Inputs are in the hardware's codes, whole or not; outputs are display signals.

    `graded` says that a grade stage will come ahead of `format`, which has none itself. If that grade is in a working
    space, then this problem starts from that space, and `camera` is the way there.
    """

    reference: Reference
    format: Format
    input_range: str = "full"
    output_range: str = "full"
    trilinear: bool = False
    graded: bool = False
    camera: "Camera | None" = None

    @property
    def top(self) -> int:
        """The greatest input code."""
        return (1 << self.format.input_bits) - 1

    @property
    def compressed(self) -> bool:
        """Whether a gamut compression stage comes ahead of `format`."""
        return bool(self.camera and self.camera.uncompressed)

    @cached_property
    def metric(self) -> FastItp:
        return FastItp(self.reference.display)

    @cached_property
    def floor(self) -> float:
        """The input, over 2^bits, below which a matrix's input curve is to be flat; or 0.

        The gamut compression gathers saturated colours about zero light, which is just where ACES clamps each channel.
        That crease lies across the lattice's cells, but an input curve that clamps there too follows it exactly.
        """
        if not (self.camera and self.compressed and self.format.matrix):
            return 0.0
        black, segments = self.camera.window(encoded(self.camera.space, 0)), self.format.shaper_segments
        floor = float(np.floor(black * segments) / segments)  # on a knot
        codes = lattice(9).reshape(-1, 3) * self.top
        change = self.wanted(np.maximum(codes, floor * (self.top + 1))) - self.wanted(codes)
        return floor if np.percentile(np.abs(change), 99) < _FLAT else 0.0

    def codes(self, signal: Floats) -> Floats:
        """Camera signals as input codes, clipped but not rounded."""
        return np.clip(to_levels(signal, self.input_range, self.format.input_bits), 0, self.top)

    def input_signal(self, codes: Floats | Ints) -> Floats:
        return to_signal(codes, self.input_range, self.format.input_bits)

    def output_signal(self, codes: Floats | Ints) -> Floats:
        return to_signal(codes, self.output_range, self.format.output_bits)

    def from_camera(self, codes: Floats | Ints) -> Floats:
        """The camera's codes as input codes, not rounded. They differ only behind a working space."""
        if self.camera is None:
            return np.asarray(codes, dtype=float)
        return self.codes(self.camera.window(self.camera.into(self.camera.problem.input_signal(codes))))

    def wanted(self, codes: Floats | Ints) -> Floats:
        """The reference's output for input codes."""
        return self.reference(self.input_signal(codes))

    def levels(self, signal: Floats) -> Floats:
        """Display signals as output codes, not rounded."""
        return to_levels(signal, self.output_range, self.format.output_bits)

    def shown(self, tables: Tables, codes: Ints) -> Floats:
        """What the bit-accurate model gives for input codes. Trilinear has no such model, so floats stand in."""
        fmt = tables.format
        if self.trilinear:
            cube = Cube(fmt.lattice.levels(tables.vertices), trilinear=True)
            out = np.floor(Lut((cube,))(codes / self.top) + 0.5)
        else:
            out = tables(codes)
        return to_signal(out, self.output_range, fmt.output_bits)

    @cached_property
    def grey_codes(self) -> Ints:
        """Every grey input."""
        return np.arange(self.top + 1)[:, None].repeat(3, axis=1)

    @cached_property
    def greys(self) -> Floats:
        """The reference's output for every grey input."""
        return self.wanted(self.grey_codes)

    @cached_property
    def grey_itp(self) -> Floats:
        return itp(self.greys, self.reference.display)


@dataclass(frozen=True, eq=False)
class Camera:
    """What lies ahead of a fit in a working space.

    Attributes:
        problem: The whole chain, from the camera's codes. Pictures are drawn there, and the result is judged there.
        space, into: The working space, and the transform from the camera's signals to its own.
        uncompressed: `into` without its gamut compression, if the core has a stage for that.
    """

    problem: Problem
    space: str
    into: Lut
    uncompressed: Lut | None = None

    def window(self, signals: Floats) -> Floats:
        """Signals of the working space as those that the fit takes."""
        low, high = WINDOWS[self.space]
        return (signals - low) / (high - low)

    def whole(self, tables: Tables) -> Tables:
        """A fit's tables behind the working space, with a neutral grade."""
        outer = self.problem
        into, compressing = (self.uncompressed, self.into) if self.uncompressed else (self.into, None)
        return with_working_space(
            tables, into, self.space, outer.format.input_bits, outer.input_range, compressing=compressing
        )

    @cached_property
    def bare(self) -> Tables:
        """`whole` for a lattice of one cell, so that its positions are shares of the window."""
        fmt = replace(self.problem.format, grade=True, working_space=True).fitted
        return self.whole(Tables(Format(size=2, input_bits=fmt.input_bits), np.zeros((2, 2, 2, 3), dtype=int)))


def _uncompressed(steps: tuple[Step, ...]) -> Lut:
    from lutbox.transforms.ocio import GamutCompression  # a fit of a plain LUT file needs no OpenColorIO

    return Lut(tuple(step for step in steps if not isinstance(step, GamutCompression)))


def problem_of(reference: Reference, fmt: Format, input_range: str, output_range: str) -> Problem:
    """What there is to fit in `fmt`, which is all that comes after its grade."""
    whole = Problem(reference, fmt.ungraded, input_range, output_range)
    if not fmt.working_space:
        return replace(whole, graded=fmt.grade)
    chain = reference.lut.chain
    assert chain and chain.space
    from_window = Curves(UNIT_DOMAIN, np.array(WINDOWS[chain.space])[:, None].repeat(3, axis=1))
    onward = Reference(Lut((from_window, *chain.onward)), reference.display, name=reference.name)
    camera = Camera(whole, chain.space, Lut(chain.into), _uncompressed(chain.into) if fmt.gamut_compress else None)
    return Problem(onward, fmt.fitted, "full", output_range, graded=True, camera=camera)
