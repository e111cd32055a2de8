"""How vertices follow the knots of shaper and curve, to first order, so that the picture stays the same."""

from typing import Any, TypeAlias

import numpy as np

from lutbox.optimisers.drafts.draft import Draft
from lutbox.support.arrays import Floats, Ints
from lutbox.support.jit import kernel

Coupling: TypeAlias = tuple[Ints, Floats, Floats, Floats]


def knot_coupling(draft: Draft) -> Coupling:
    """Work out how the vertices depend on the knots.

    Returns the shaper segment of each plane of vertices and the share of it passed, each vertex's slope along each
    axis, and how far a vertex falls when the curve rises by 1 under it.
    """
    size, segments = draft.problem.format.size, draft.shapers.shape[1] - 1
    scaled = draft.node_units * segments
    node_segments = np.minimum(scaled.astype(int), segments - 1)
    axis_slopes = np.stack(np.gradient(draft.vertices.reshape(size, size, size, 3), axis=(0, 1, 2))).reshape(3, -1, 3)
    axis_slopes[:, draft.diagonal] = np.gradient(draft.vertices[draft.diagonal], axis=0) / 3  # so that greys stay grey
    slopes = np.diff(draft.curve) * (len(draft.curve) - 1)
    slope = slopes[np.minimum((draft.vertices * len(slopes)).astype(int), len(slopes) - 1)]
    return node_segments, scaled - node_segments, axis_slopes, slope / (slope**2 + (0.05 * slopes.mean()) ** 2)


@kernel
def place_vertices(constants: Any, point: Floats, shaper_change: Floats, curve_change: Floats, out: Floats) -> None:
    """Vertices after their own scaled move, `point`, and after following the knots; kept within their bounds."""
    start, low, high, scale, (node_segments, node_shares, axis_slopes, per_rise) = constants
    size, segments = node_segments.shape[1], len(curve_change) - 1
    for v in range(len(start)):
        nodes = v // (size * size), v // size % size, v % size
        for c in range(3):
            index = min(int(start[v, c] * segments), segments - 1)
            share = start[v, c] * segments - index
            rise = (1 - share) * curve_change[index] + share * curve_change[index + 1]
            out[v, c] = start[v, c] - per_rise[v, c] * rise
        for axis in range(3):
            index, share = node_segments[axis, nodes[axis]], node_shares[axis, nodes[axis]]
            shift = (1 - share) * shaper_change[axis, index] + share * shaper_change[axis, index + 1]
            for c in range(3):
                out[v, c] += scale[v, c, axis] * point[v, axis] - axis_slopes[axis, v, c] * shift
        for c in range(3):
            out[v, c] = min(max(out[v, c], low[v, c]), high[v, c])


@kernel
def pull_back(
    constants: Any, vertices: Floats, d_vertices: Floats, d_point: Floats, d_shapers: Floats, d_curve: Floats
) -> None:
    """The chain rule through `place_vertices`."""
    start, low, high, scale, (node_segments, node_shares, axis_slopes, per_rise) = constants
    size, segments = node_segments.shape[1], len(d_curve) - 1
    for v in range(len(start)):
        nodes = v // (size * size), v // size % size, v % size
        for c in range(3):
            slope = d_vertices[v, c]
            if (vertices[v, c] <= low[v, c] and slope >= 0) or (vertices[v, c] >= high[v, c] and slope <= 0):
                d_vertices[v, c] = 0.0
            index = min(int(start[v, c] * segments), segments - 1)
            share = start[v, c] * segments - index
            d_curve[index] -= (1 - share) * per_rise[v, c] * d_vertices[v, c]
            d_curve[index + 1] -= share * per_rise[v, c] * d_vertices[v, c]
        for axis in range(3):
            d_shift = d_point[v, axis] = 0.0
            for c in range(3):
                d_point[v, axis] += scale[v, c, axis] * d_vertices[v, c]
                d_shift -= axis_slopes[axis, v, c] * d_vertices[v, c]
            index, share = node_segments[axis, nodes[axis]], node_shares[axis, nodes[axis]]
            d_shapers[axis, index] += (1 - share) * d_shift
            d_shapers[axis, index + 1] += share * d_shift
