"""Drafts to start a fit from.

Once a shaper has bent to suit its cells, the vertices are pinned where they are: sliding one would spoil its bends. So
where they start matters, and the fit tries several starts.
"""

import numpy as np

from lutbox.colour.display import light_to_pq, pq_to_light
from lutbox.colour.lut import lattice
from lutbox.optimisers.draft import Draft
from lutbox.optimisers.problem import Problem
from lutbox.optimisers.scenes import SCENES, landmarks, scene_codes
from lutbox.support.arrays import Floats

_STORED_GAMMA = 2.4  # a PQ output starts out stored as light to the power of 1 over this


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


def crowded(problem: Problem, curve: Floats | None, crowding: float, below_black: float) -> Draft:
    """Vertices whose density is that of typical pixels to the power `crowding`, times `below_black` under black."""
    fmt, rng = problem.format, np.random.default_rng(0)
    if not fmt.shapers:
        return Draft.sampled(problem, None, curve)
    codes = np.concatenate([scene_codes(problem, scene, 8192, rng) for scene in SCENES.values()])
    counts, edges = np.histogram(codes, fmt.shaper_segments, (0, problem.top + 1))
    density = (counts / counts.mean() + 0.05) ** crowding
    density[edges[1:] <= problem.codes(np.array(landmarks(problem)[0]))] *= below_black
    shaper = np.append(0, np.cumsum(density))
    return Draft.sampled(problem, np.tile(shaper / shaper[-1] * (fmt.size - 1), (3, 1)), curve)


def respaced(draft: Draft, widths: Floats) -> Draft:
    """A fresh start with the same curve, in which each slab of cells gets vertices in proportion to `widths`."""
    size, nodes = draft.problem.format.size, draft.nodes.mean(axis=0)
    nodes = np.interp(np.linspace(0, widths.sum(), size), np.append(0, np.cumsum(widths)), nodes)
    shaper = np.interp(np.linspace(0, draft.problem.top + 1, draft.shapers.shape[1]), nodes, np.arange(size))
    return Draft.sampled(draft.problem, np.tile(shaper, (3, 1)), draft.curve)
