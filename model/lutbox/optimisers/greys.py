"""The picture guarantees: black stays black, neutral greys stay neutral, and the grey ramp does not run backwards.

With one shaper for all channels, a grey is a blend of two vertices on the cube's diagonal, so rules for those
vertices hold for every grey.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lutbox.colour.ranges import to_signal
from lutbox.hardware import spec
from lutbox.hardware.tables import Tables
from lutbox.optimisers.draft import Draft
from lutbox.optimisers.problem import Problem
from lutbox.support.arrays import Floats, Ints

_SAME_SIGNAL = 0.25 / 4095  # closer than this is the same: the rest is a LUT file's rounding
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
        tinted = np.ptp(problem.greys, axis=1) > _SAME_SIGNAL
        lifted = np.abs(problem.greys - problem.greys[0]).max(axis=1) > _SAME_SIGNAL
        cells = [slice(start, stop + 1) for start, stop in pairwise(nodes)]
        neutral = np.array([not tinted[cell].any() for cell in cells])
        rising = np.array([reversal(intensity[cell]) <= _SAME_INTENSITY for cell in cells])
        return cls(np.cumsum(lifted)[nodes] == 0, np.append(neutral, False) | np.append(False, neutral), rising)


def reversal(intensity: Floats) -> float:
    """The furthest that a ramp falls below its highest point so far."""
    return float((np.maximum.accumulate(intensity) - intensity).max())


def enforce(draft: Draft, tables: Tables) -> Tables:
    """Make the rules hold exactly in `tables`, which were rounded from `draft`."""
    problem, rules = draft.problem, GreyRules.of(draft)
    vertices = tables.vertices.reshape(-1, 3).copy()
    greys = vertices[draft.diagonal]
    outputs = _vertex_outputs(tables)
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
    return replace(tables, vertices=vertices.reshape(tables.vertices.shape))


def _vertex_outputs(tables: Tables) -> Ints:
    """The output code that each value of a vertex gives, for an input right on that vertex."""
    lattice = tables.format.lattice
    totals = lattice.widen(np.arange(1 << lattice.vertex_bits)) << lattice.grid.fraction_bits
    return spec.output_codes(tables, lattice.rounded(totals))


def _falls(problem: Problem, outputs: Ints, start: Ints, end: Ints) -> bool:
    codes = outputs[np.round(np.linspace(start, end, 33)).astype(int)]
    intensity = problem.metric(to_signal(codes, problem.output_range, problem.format.output_bits))[:, 0]
    return bool(intensity[-1] < intensity[0] or reversal(intensity) > 2 * _SAME_INTENSITY)
