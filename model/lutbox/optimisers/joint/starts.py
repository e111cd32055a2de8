"""Drafts to start a fit from.

Once a shaper has bent to suit its cells, the vertices are pinned where they are: sliding one would spoil its bends. So
where they start matters, and the fit tries several starts.
"""

import numpy as np

from lutbox.colour.display import light_to_pq, pq_to_light
from lutbox.looks.reference import signals_at
from lutbox.optimisers.drafts.axes import FreeMatrix
from lutbox.optimisers.drafts.draft import Draft, knot_inputs
from lutbox.optimisers.drafts.greys import last_black_code
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.samples.scenes import SCENES, black_and_grey, scene_codes
from lutbox.support.arrays import Floats
from lutbox.transforms.steps import Cube, lattice

_STORED_GAMMA = 2.4  # a PQ output starts out stored as light to the power of 1 over this
_MOST_PLANES = 1.35  # of a table's, for each of a lattice's, for the two to be worth aligning
_TOE_WIDTH, _NEAR_BLACK = 0.055, 0.02  # of the input range
_SMALL_LATTICE = 17  # the largest such size
# The arguments of `by_density` behind a matrix, and behind one whose black is code 0.
_BEHIND_A_MATRIX, _BLACK_AT_ZERO = (0.17, 0.3), (0.17, 1.2)


def first_curve(problem: Problem, headroom: float) -> Floats | None:
    """A curve over just the signals that the reference gives, flat for the lowest `headroom` of vertex values."""
    segments = problem.format.curve_segments
    if not segments:
        return None
    outputs = problem.wanted(lattice(33) * problem.top)
    low, high = min(outputs.min(), problem.greys.min()), max(outputs.max(), problem.greys.max())
    flat = round(headroom * segments)
    ramp: Floats = np.maximum(np.arange(segments + 1) - flat, 0) / (segments - flat)
    if problem.reference.display.name.startswith("pq") and high - low > 0.01:
        ends = pq_to_light(np.array([low, high])) ** (1 / _STORED_GAMMA)
        ramp = light_to_pq((ends[0] + ramp * (ends[1] - ends[0])) ** _STORED_GAMMA)
        ramp = (ramp - ramp[0]) / (ramp[-1] - ramp[0])
    return low + ramp * (high - low)


def by_density(problem: Problem, curve: Floats | None, exponent: float, below_black: float, toe: float = 0) -> Draft:
    """Start with a vertex density of that of typical pixels to the `exponent`, times `below_black` under black.

    `toe` is a further share of the density under black, which is given to the deepest shadows above it.
    """
    if not problem.format.shapers:
        return Draft.sampled(problem, None, curve)
    spare = min(problem.format.size / 17, 1) ** 2  # a small lattice cannot spare as much
    shaper = np.append(0, np.cumsum(_density(problem, exponent, below_black * spare, toe * spare)))
    return Draft.sampled(problem, np.tile(shaper / shaper[-1] * (problem.format.size - 1), (3, 1)), curve)


def has_plane_near_black(draft: Draft) -> bool:
    """Whether the second plane lies just above where the reference leaves black.

    A shaper can follow that bend by itself, so the plane may do more higher up; but no descent would take it there.
    A large lattice can spare the plane, and has a use for it in firelight.
    """
    above = draft.nodes[0, 1] - last_black_code(draft.problem)
    return bool(draft.problem.format.size <= _SMALL_LATTICE and 0 < above < _NEAR_BLACK * draft.problem.top)


def by_density_with_matrix(problem: Problem, curve: Floats | None, matrix: FreeMatrix, black_plane: int) -> Draft:
    """Start as `by_density` does, but behind a matrix, and with black on the plane `black_plane` of vertices."""
    fmt, density = problem.format, _density(problem, *(_BEHIND_A_MATRIX if matrix.black else _BLACK_AT_ZERO))
    passed = np.interp(knot_inputs(fmt, matrix), np.linspace(0, 1, len(density) + 1), np.append(0, np.cumsum(density)))
    black_knot = len(passed) - 1 - fmt.shaper_segments
    steps = np.maximum(np.diff(passed[black_knot:]), 0.3 * density[-1])  # which leaves a little room above white
    below = black_plane * np.linspace(0, 1, black_knot + 1) ** 2
    above = black_plane + np.cumsum(steps) / steps.sum() * (fmt.size - 1 - black_plane)
    return Draft.sampled(problem, np.tile(np.append(below, above), (3, 1)), curve, matrix)


def _density(problem: Problem, exponent: float, below_black: float, toe: float = 0) -> Floats:
    """The vertices wanted in each of `shaper_segments` equal runs of input codes, in any unit."""
    rng = np.random.default_rng(0)
    broad = [scene for scene in SCENES.values() if scene.light in ("white", "mixed")]
    codes = np.concatenate([scene_codes(problem, scene, 4096, rng) for scene in broad])
    counts, edges = np.histogram(codes, problem.format.shaper_segments, (0, problem.top + 1))
    density = (counts / counts.mean() + 0.05) ** exponent
    under = edges[1:] <= problem.codes(np.array(black_and_grey(problem)[0]))
    shadows = np.exp(-edges[1:] / (problem.top + 1) / _TOE_WIDTH) * ~under
    return np.where(under, density * below_black, density + toe * density[under].sum() * shadows / shadows.sum())


def aligned(draft: Draft, density: int) -> Draft | None:
    """A fresh start whose planes, `density` to a cell, lie on those of the reference's own table.

    A table has a crease along each of its planes, so a lattice that shares nearly all of them can match it almost
    exactly. Returns None unless the reference is a plain table with about that many planes.
    """
    problem, lut = draft.problem, draft.problem.reference.lut
    fmt, size = problem.format, lut.size or 0
    fine = np.arange(density * (fmt.size - 1) + 1)
    plain = len(lut.stages) == 1 and isinstance(lut.stages[0], Cube)
    if not (plain and fmt.shapers and len(fine) <= size <= _MOST_PLANES * len(fine)):
        return None
    signals = signals_at(problem.reference, np.linspace(lut.domain[0, 0], lut.domain[1, 0], size))
    planes = problem.codes(signals) / (problem.top + 1)
    if np.diff(planes).min() <= 0:
        return None
    # Leave out planes where the draft's own are furthest apart.
    positions = np.interp(planes, draft.nodes[0] / (problem.top + 1), np.arange(fmt.size))
    kept = list(range(size))
    while len(kept) > len(fine):
        merged = positions[kept[2:]] - positions[kept[:-2]]
        del kept[1 + int(merged.argmin())]
    shaper = np.interp(knot_inputs(fmt, draft.axes), np.append(planes[kept[:-1]], 1), fine / density)
    shaper[: draft.black_knot + 1] = 0
    return Draft.sampled(problem, np.tile(shaper, (3, 1)), draft.curve, draft.axes)


def respaced(draft: Draft, widths: Floats) -> Draft:
    """A fresh start with the same curve, in which each slab of cells gets vertices in proportion to `widths`."""
    size, nodes = draft.problem.format.size, draft.nodes.mean(axis=0)
    nodes = np.interp(np.linspace(0, widths.sum(), size), np.append(0, np.cumsum(widths)), nodes)
    shaper = np.interp(np.linspace(0, draft.problem.top + 1, draft.shapers.shape[1]), nodes, np.arange(size))
    return Draft.sampled(draft.problem, np.tile(shaper, (3, 1)), draft.curve)
