"""The picture guarantees: black stays black, neutral greys stay neutral, and the grey ramp does not run backwards.

With one shaper for all channels, a grey is a blend of two vertices on the cube's diagonal, so rules for those
vertices hold for every grey.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lutbox.hardware import spec
from lutbox.hardware.stages.detail import DetailedLattice, shrunk
from lutbox.hardware.stages.lattice import Lattice
from lutbox.hardware.tables import Tables
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.drafts.problem import Problem
from lutbox.support.arrays import Floats, Ints

SAME_SIGNAL = 0.25 / 4095  # closer than this is the same: the rest is a LUT file's rounding
_SAME_INTENSITY = 0.05  # ΔICtCp


@dataclass(frozen=True)
class GreyRules:
    """What the reference's grey ramp asks of each vertex on the diagonal.

    Attributes:
        black: The reference has not yet left its black here.
        neutral: The reference is neutral all through a cell beside this vertex.
        rising: The reference does not fall between this vertex and the next; one entry a cell.
    """

    black: NDArray[np.bool_]
    neutral: NDArray[np.bool_]
    rising: NDArray[np.bool_]

    @classmethod
    def of(cls, draft: Draft) -> "GreyRules":
        problem = draft.problem
        nodes = np.minimum(np.round(draft.nodes.mean(axis=0)).astype(int), problem.top)
        intensity = problem.grey_itp[:, 0]
        tinted = np.ptp(problem.greys, axis=1) > SAME_SIGNAL
        black = (nodes <= last_black_code(problem)) | (np.arange(len(nodes)) <= draft.black_plane)
        cells = [slice(start, stop + 1) for start, stop in pairwise(nodes)]
        neutral = np.array([not tinted[cell].any() for cell in cells])
        rising = np.array([reversal(intensity[cell]) <= _SAME_INTENSITY for cell in cells])
        return cls(black, np.append(neutral, False) | np.append(False, neutral), rising)

    def stricter_than(self, other: "GreyRules") -> bool:
        """Return whether these rules make some vertex black or neutral that `other` leaves free."""
        return bool(((self.black & ~other.black) | (self.neutral & ~other.neutral)).any())

    @property
    def fine_black(self) -> NDArray[np.bool_]:
        """`black` for the diagonal of the lattice of twice the density."""
        return _with_midpoints(self.black)

    @property
    def fine_neutral(self) -> NDArray[np.bool_]:
        """`neutral` for the diagonal of the lattice of twice the density."""
        return _with_midpoints(self.neutral)


def _with_midpoints(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A midpoint is flagged where both its neighbours are."""
    doubled = flags.repeat(2)
    return doubled[:-1] & doubled[1:]


def last_black_code(problem: Problem) -> int:
    """The greatest grey input up to which the reference stays at its black."""
    lifted = np.abs(problem.greys - problem.greys[0]).max(axis=1) > SAME_SIGNAL
    return int(np.count_nonzero(np.cumsum(lifted) == 0)) - 1


def reversal(intensity: Floats) -> float:
    """The furthest that a ramp falls below its highest point so far."""
    return float((np.maximum.accumulate(intensity) - intensity).max())


def enforce(draft: Draft, tables: Tables) -> Tables:
    """Make the rules hold exactly in `tables`, which were rounded from `draft`."""
    problem, rules = draft.problem, GreyRules.of(draft)
    vertices = tables.vertices.reshape(-1, 3).copy()
    greys = vertices[draft.diagonal]
    outputs = _vertex_outputs(tables, tables.format.lattice)
    distance = np.abs(outputs[:, None] - problem.levels(problem.greys[0]))
    for channel in range(3):
        black = np.flatnonzero(distance[:, channel] <= distance[:, channel].min() + 1e-3)
        greys[rules.black, channel] = np.clip(greys[rules.black, channel], black[0], black[-1])
    greys[rules.neutral] = np.sort(greys[rules.neutral], axis=1)[:, 1:2]
    for cell in np.flatnonzero(rules.rising):
        if _falls(problem, outputs, greys[cell], greys[cell + 1]):
            raised = np.maximum(greys[cell], greys[cell + 1])
            greys[cell + 1] = raised.max() if rules.neutral[cell + 1] else raised
    vertices[draft.diagonal] = greys
    tables = replace(tables, vertices=vertices.reshape(tables.vertices.shape))
    stage = tables.format.lattice_stage
    return _enforce_detail(problem, rules, stage, tables) if isinstance(stage, DetailedLattice) else tables


def _enforce_detail(problem: Problem, rules: GreyRules, stage: DetailedLattice, tables: Tables) -> Tables:
    """The dense diagonal keeps the rules already, so a correction that breaks one is shrunk until it does not."""
    assert tables.detail is not None
    detail, on_diagonal = tables.detail.copy(), (np.arange(stage.fine.grid.size),) * 3
    corrections, dense = detail[on_diagonal], stage.uncorrected(tables.vertices)[on_diagonal]
    corrections[rules.fine_black] = 0
    corrections[rules.fine_neutral] = np.sort(corrections[rules.fine_neutral], axis=1)[:, 1:2]
    outputs, cells = _vertex_outputs(tables, stage.fine), np.flatnonzero(rules.rising.repeat(2)).tolist()

    def first_fall() -> int | None:
        greys = stage.corrected(dense, corrections)
        corrected = (cell for cell in cells if corrections[cell : cell + 2].any())
        return next((cell for cell in corrected if _falls(problem, outputs, greys[cell], greys[cell + 1])), None)

    while (cell := first_fall()) is not None:
        too_high, too_low = corrections[cell].sum() > 0, corrections[cell + 1].sum() < 0
        blamed = [cell] if too_high else [cell + 1] if too_low else [cell, cell + 1]
        corrections[blamed] = shrunk(corrections[blamed])
    detail[on_diagonal] = corrections
    return replace(tables, detail=detail)


def _vertex_outputs(tables: Tables, lattice: Lattice) -> Ints:
    """The output code that each value of a vertex of `lattice` gives, for an input right on that vertex."""
    totals = lattice.widen(np.arange(1 << lattice.vertex_bits)) << lattice.grid.fraction_bits
    return spec.output_codes(tables, lattice.rounded(totals))


def _falls(problem: Problem, outputs: Ints, start: Ints, end: Ints) -> bool:
    codes = outputs[np.round(np.linspace(start, end, 33)).astype(int)]
    intensity = problem.metric(problem.output_signal(codes))[:, 0]
    return bool(intensity[-1] < intensity[0] or reversal(intensity) > 2 * _SAME_INTENSITY)
