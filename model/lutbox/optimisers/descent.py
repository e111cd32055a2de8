"""One round of the joint fit: a change of variables that makes the loss nearly round, and a descent in them.

Left as they are, shaper, vertices and curve form a narrow valley, since moving a knot spoils every vertex near it. So
vertices follow the knots here, to first order, in the way that keeps the picture the same. What is left of the coupling
is scaled by Gauss-Newton curvature: a 3×3 block a vertex, and one dense matrix for the knots.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from lutbox.optimisers import loss
from lutbox.optimisers.draft import Draft
from lutbox.optimisers.follow import follow, place_vertices, pull_back
from lutbox.optimisers.greys import GreyRules
from lutbox.optimisers.lbfgs import minimise
from lutbox.support.arrays import Floats, Ints
from lutbox.support.jit import kernel
from lutbox.support.threads import in_slices

# Floors under the curvature. They shape the path of the descent, not where it leads. Without them, a channel that the
# metric barely sees, or that the curve has flattened, would take huge steps.
_LEAST_SLOPE = 0.3  # of the curve's mean slope
_LEAST_GAIN = 300.0  # ΔICtCp for a vertex channel's whole range
_BLOCK_DAMPING = 0.003
_KNOT_DAMPING = 0.003
_CURVATURE_SAMPLES = 6000
_PARTS = 4  # fixed, so that sums do not depend on the number of threads


class _Knots:
    """Rising knots between fixed ends, as the logarithms of their steps. Flat segments stay flat."""

    def __init__(self, knots: Floats) -> None:
        self.start, self.span = knots[0], knots[-1] - knots[0]
        self.live = np.diff(knots) > 0
        self.logs = np.log(np.diff(knots)[self.live])

    def at(self, change: Floats) -> tuple[Floats, Floats]:
        """The knots after a change of the logarithms, and their derivatives by it."""
        logs = self.logs + change
        steps = np.zeros(len(self.live))
        steps[self.live] = np.exp(np.maximum(logs - logs.max(), -25))
        steps /= steps.sum()
        passed = np.append(0, np.cumsum(steps))
        slopes = self.span * steps * (np.tri(len(passed), len(steps), -1) - passed[:, None])
        return self.start + self.span * np.minimum(passed, 1), slopes[:, self.live]


class _Round:
    """The variables are the knots' changes, and then three a vertex. All start at zero."""

    def __init__(self, draft: Draft, batch: Floats, move_knots: bool, caution: float) -> None:
        fmt = draft.problem.format
        self.rules = GreyRules.of(draft)
        self.low, self.high = _bounds(draft, self.rules)
        vertices = np.clip(draft.vertices, self.low, self.high)
        tied = draft.diagonal[self.rules.neutral]
        vertices[tied] = vertices[tied].mean(axis=1, keepdims=True)
        self.draft, self.batch, self.caution = replace(draft, vertices=vertices), batch, caution
        self.metric = draft.problem.metric.constants
        self.shapers = [_Knots(knots) for knots in draft.shapers[: fmt.shapers]] if move_knots else []
        self.curves = [_Knots(draft.curve)] if move_knots and fmt.curve_segments and np.ptp(draft.curve) else []
        self.follow = follow(self.draft)
        self.vertex_scale = self._vertex_scale(tied)
        self.setting = vertices, self.low, self.high, self.vertex_scale, self.follow
        self.knot_scale = self._knot_scale()
        self.count = len(self.knot_scale) + vertices.size

    def _vertex_scale(self, tied: Ints) -> Floats:
        """For each vertex, a matrix S such that S·Sᵀ is its inverse curvature, within the moves that it may make."""
        draft = self.draft
        least_slope = _LEAST_SLOPE * (draft.curve[-1] - draft.curve[0])

        def part_blocks(part: slice) -> Floats:
            blocks = np.zeros((len(draft.vertices), 7))
            loss.vertex_curvature(self.batch[part], draft.model, self.metric, least_slope, blocks)
            return blocks

        blocks = np.sum(in_slices(part_blocks, len(self.batch), _PARTS), axis=0)
        weight = blocks[:, 6:] + 0.05 * np.percentile(blocks[:, 6], 10) + 1e-30
        blocks[:, :3] += _BLOCK_DAMPING * blocks[:, :3].sum(axis=1, keepdims=True) + _LEAST_GAIN**2 * weight
        slope = self._gradient(draft)[2]
        held = ((draft.vertices <= self.low) & (slope >= 0)) | ((draft.vertices >= self.high) & (slope <= 0))
        scale = np.zeros((len(blocks), 3, 3))
        _inverse_roots(blocks, held, scale)
        self.stiffness = blocks[draft.diagonal, :3].sum(axis=1) + 2 * blocks[draft.diagonal, 3:6].sum(axis=1)
        scale[tied] = 0
        scale[tied, :, 0] = self.stiffness[self.rules.neutral, None] ** -0.5
        return scale

    def _knot_scale(self) -> Floats:
        groups = [*self.shapers, *self.curves]
        if not groups:
            return np.zeros((0, 0))
        draft, width = self.draft, self.draft.shapers.shape[1]
        rows = max(len(self.shapers), 1)
        starts = np.array([*(np.arange(3) % rows * width), rows * width])
        count, stride = starts[3] + len(draft.curve), max(1, len(self.batch) // _CURVATURE_SAMPLES)
        some = np.ascontiguousarray(self.batch[::stride])

        def part_hessian(part: slice) -> Floats:
            hessian, scratch = np.zeros((count, count)), (np.zeros((count, 3)), np.zeros(count, dtype=int))
            loss.knot_curvature(some[part], draft.model, self.metric, self.follow, starts, *scratch, hessian)
            return hessian

        hessian = stride * np.sum(in_slices(part_hessian, len(some), _PARTS), axis=0)
        moving = slice(0 if self.shapers else starts[3], count if self.curves else starts[3])
        slopes = block_diag(*[group.at(np.zeros(len(group.logs)))[1] for group in groups])
        hessian = np.einsum("ia,ib->ab", slopes, np.einsum("ij,jb->ib", hessian[moving, moving], slopes))
        return _inverse_root(hessian + _KNOT_DAMPING * np.eye(len(hessian)))

    def draft_at(self, point: Floats) -> tuple[Draft, list[Floats]]:
        """The draft that `point` stands for, and the derivatives of each group of knots."""
        draft, split = self.draft, len(self.knot_scale)
        changes = np.einsum("ij,j->i", self.knot_scale, point[:split])
        groups = [*self.shapers, *self.curves]
        edges = np.cumsum([len(group.logs) for group in groups], dtype=int)
        moved = [group.at(change) for group, change in zip(groups, np.split(changes, edges), strict=False)]
        shapers = np.array([moved[c % len(self.shapers)][0] for c in range(3)]) if self.shapers else draft.shapers
        curve = moved[-1][0] if self.curves else draft.curve
        vertices = np.empty_like(draft.vertices)
        moves = point[split:].reshape(-1, 3)
        place_vertices(self.setting, moves, shapers - draft.shapers, curve - draft.curve, vertices)
        return Draft(draft.problem, shapers, vertices, curve), [slopes for _, slopes in moved]

    def _gradient(self, draft: Draft) -> tuple[Any, ...]:
        def part_gradient(part: slice) -> tuple[Any, ...]:
            slopes = np.zeros_like(draft.shapers), np.zeros_like(draft.vertices), np.zeros((1, len(draft.curve)))
            return loss.gradient(self.batch[part], draft.model, self.metric, *slopes), *slopes

        parts = in_slices(part_gradient, len(self.batch), _PARTS)
        return tuple(sum(rest, first) for first, *rest in zip(*parts, strict=True))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        draft, knot_slopes = self.draft_at(point)
        value, by_shapers, by_vertices, (by_curve,) = self._gradient(draft)

        # A penalty keeps the diagonal rising where the reference's greys do.
        falls = np.maximum(-np.diff(draft.vertices[draft.diagonal].mean(axis=1)), 0) * self.rules.rising
        push = np.minimum(self.stiffness[:-1], self.stiffness[1:]) * falls
        value += (push * falls).sum()
        by_vertices[draft.diagonal] += 2 / 3 * (np.append(push, 0) - np.append(0, push))[:, None]

        split, slope = len(self.knot_scale), np.empty(self.count)
        pull_back(self.setting, draft.vertices, by_vertices, slope[split:].reshape(-1, 3), by_shapers, by_curve)
        if split:
            by_knots = [by_shapers[c :: len(self.shapers)].sum(axis=0) for c in range(len(self.shapers))] + [by_curve]
            by_logs = [np.einsum("k,ka->a", *pair) for pair in zip(by_knots, knot_slopes, strict=False)]
            slope[:split] = np.einsum("i,ij->j", np.concatenate(by_logs), self.knot_scale)
        slope[split:] += self.caution * point[split:]
        return value + self.caution / 2 * float(np.einsum("i,i->", point[split:], point[split:])), slope


def descend(draft: Draft, batch: Floats, evaluations: int, *, move_knots: bool, caution: float) -> Draft:
    """A better draft. `caution` holds vertices near where they were, which averages out the luck of each batch."""
    objective = _Round(draft, batch, move_knots, caution)
    return objective.draft_at(minimise(objective, np.zeros(objective.count), evaluations))[0]


def _bounds(draft: Draft, rules: GreyRules) -> tuple[Floats, Floats]:
    low, high = np.zeros_like(draft.vertices), np.ones_like(draft.vertices)
    black = draft.diagonal[rules.black]
    low[black], high[black] = draft.vertex_range(draft.problem.greys[0])
    return low, high


def _inverse_root(matrix: Floats) -> Floats:
    """The transposed inverse of the Cholesky factor. Not LAPACK, whose sums depend on its thread count."""
    factor, inverse = np.zeros_like(matrix), np.eye(len(matrix))
    for j in range(len(matrix)):
        column = matrix[j:, j] - np.einsum("ik,k->i", factor[j:, :j], factor[j, :j])
        factor[j:, j] = column / np.sqrt(column[0])
        inverse[j] = (inverse[j] - np.einsum("k,ki->i", factor[j, :j], inverse[:j])) / factor[j, j]
    return inverse.T.copy()


@kernel
def _inverse_roots(blocks: Floats, held: Any, scale: Floats) -> None:
    """`_inverse_root` of each 3×3 block, with held channels left out."""
    for v in range(len(blocks)):
        r = 0.0 if held[v, 0] else blocks[v, 0] ** -0.5
        gr, br = blocks[v, 3] * r, blocks[v, 4] * r
        g = 0.0 if held[v, 1] else (blocks[v, 1] - gr * gr) ** -0.5
        bg = (blocks[v, 5] - br * gr) * g
        b = 0.0 if held[v, 2] else (blocks[v, 2] - br * br - bg * bg) ** -0.5
        scale[v, 0, 0], scale[v, 1, 1], scale[v, 2, 2] = r, g, b
        scale[v, 0, 1], scale[v, 1, 2], scale[v, 0, 2] = -gr * r * g, -bg * g * b, (gr * bg * g - br) * r * b
