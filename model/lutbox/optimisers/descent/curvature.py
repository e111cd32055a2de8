"""Scaling variables by their curvature, so that a descent finds the loss nearly round."""

from typing import Any

import numpy as np

from lutbox.optimisers.drafts import loss
from lutbox.optimisers.drafts.draft import Draft
from lutbox.support.arrays import Floats, Ints
from lutbox.support.jit import kernel
from lutbox.support.threads import in_slices

# Floors under the curvature. They shape the path of the descent, not where it leads. Without them, a channel that the
# metric barely sees, or that the curve has flattened, would take huge steps.
_LEAST_SLOPE = 0.3  # of the curve's mean slope
_LEAST_GAIN = 300.0  # ΔICtCp for a vertex channel's whole range
_BLOCK_DAMPING = 0.003


def vertex_blocks(draft: Draft, batch: Floats) -> Floats:
    """The Gauss-Newton block of each vertex of `draft.model`, in the columns of `loss.vertex_curvature`."""
    model, metric = draft.model, draft.problem.metric.constants
    least_slope = _LEAST_SLOPE * (draft.curve[-1] - draft.curve[0])

    def part_blocks(part: slice) -> Floats:
        blocks = np.zeros((len(model[1]), 7))
        loss.vertex_curvature(batch[part], model, metric, least_slope, blocks)
        return blocks

    return np.sum(in_slices(part_blocks, len(batch), loss.PARTS), axis=0)


def damped(blocks: Floats) -> Floats:
    """The blocks with floors under their diagonals, so that each can be inverted."""
    reached = blocks[:, 6] > 0
    weight = blocks[:, 6:] + 0.05 * np.percentile(blocks[reached, 6], 10) + 1e-30
    floors = _BLOCK_DAMPING * blocks[:, :3].sum(axis=1, keepdims=True) + _LEAST_GAIN**2 * weight
    return np.column_stack([blocks[:, :3] + floors, blocks[:, 3:]])


def quadratic(blocks: Floats, moves: Floats) -> Floats:
    """The rise in the loss, from a minimum, when each vertex alone makes its move. `moves` is shaped (..., n, 3)."""
    r, g, b = np.moveaxis(moves, -1, 0)
    rr, gg, bb, rg, rb, gb = blocks[:, :6].T
    return (rr * r * r + gg * g * g + bb * b * b) / 2 + rg * r * g + rb * r * b + gb * g * b


def grey_curvature(blocks: Floats) -> Floats:
    """The curvature of moving all three channels together."""
    return blocks[:, :3].sum(axis=1) + 2 * blocks[:, 3:6].sum(axis=1)


def block_scales(blocks: Floats, held: Any, tied: Ints) -> Floats:
    """For each block, a matrix S such that S·Sᵀ is its inverse curvature, within the moves that it may make.

    Channels that are `held` do not move. At the rows `tied`, the three move together, or not at all if all are held.
    """
    scale = np.zeros((len(blocks), 3, 3))
    _inverse_roots(blocks, held, scale)
    scale[tied] = 0
    scale[tied, :, 0] = (grey_curvature(blocks[tied]) ** -0.5 * ~held[tied].all(axis=1))[:, None]
    return scale


def inverse_root(matrix: Floats) -> Floats:
    """The transposed inverse of the Cholesky factor. Not LAPACK, whose sums depend on its thread count."""
    factor, inverse = np.zeros_like(matrix), np.eye(len(matrix))
    for j in range(len(matrix)):
        column = matrix[j:, j] - np.einsum("ik,k->i", factor[j:, :j], factor[j, :j])
        factor[j:, j] = column / np.sqrt(column[0])
        inverse[j] = (inverse[j] - np.einsum("k,ki->i", factor[j, :j], inverse[:j])) / factor[j, j]
    return inverse.T.copy()


@kernel
def _inverse_roots(blocks: Floats, held: Any, scale: Floats) -> None:
    """`inverse_root` of each 3×3 block, with held channels left out."""
    for v in range(len(blocks)):
        r = 0.0 if held[v, 0] else blocks[v, 0] ** -0.5
        gr, br = blocks[v, 3] * r, blocks[v, 4] * r
        g = 0.0 if held[v, 1] else (blocks[v, 1] - gr * gr) ** -0.5
        bg = (blocks[v, 5] - br * gr) * g
        b = 0.0 if held[v, 2] else (blocks[v, 2] - br * br - bg * bg) ** -0.5
        scale[v, 0, 0], scale[v, 1, 1], scale[v, 2, 2] = r, g, b
        scale[v, 0, 1], scale[v, 1, 2], scale[v, 0, 2] = -gr * r * g, -bg * g * b, (gr * bg * g - br) * r * b
