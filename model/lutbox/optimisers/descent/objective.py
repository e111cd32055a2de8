"""One round of the joint fit: a change of variables that makes the loss nearly round, and a descent in them.

Left as they are, matrix, shaper, vertices and curve form a narrow valley, since moving a knot or a coefficient spoils
every vertex near it. So vertices follow those here, to first order, in the way that keeps the picture the same. What is
left of the coupling is scaled by Gauss-Newton curvature: a 3×3 block a vertex, one dense matrix for the knots, and one
for the matrix's parameters.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lutbox.optimisers.descent import curvature
from lutbox.optimisers.descent.constraints import batch_loss, enforce_grey_rules, project_to_rules, vertex_bounds
from lutbox.optimisers.descent.coupling import knot_coupling, place_vertices, pull_back
from lutbox.optimisers.descent.knots import KnotVariables
from lutbox.optimisers.descent.lbfgs import minimise
from lutbox.optimisers.drafts import axes, loss
from lutbox.optimisers.drafts.draft import Detail, Draft, diagonal, midpoints
from lutbox.optimisers.drafts.greys import GreyRules
from lutbox.optimisers.samples.minibatch import CODES, INPUTS, Minibatch, residuals
from lutbox.support.arrays import Floats
from lutbox.support.threads import in_slices

_SQUARED_WEIGHTS = 0.4  # the mean sum of the squares of a tetrahedron's weights
_MATRIX_DAMPING = 0.1  # the least curvature, for a typical change of a parameter
_PROBE_STEP = 0.02  # of a parameter's typical change: the step at which its effects are measured
_MAX_PROJECTION_LOSS = 1.1  # times a round's loss; if its new grey rules cost more, it is run again with the knots held


@dataclass(frozen=True, kw_only=True)
class RoundOptions:
    """What a round may move, and how it is regularised. Vertices move unless they are locked.

    Attributes:
        knots, matrix: The knots of the shapers and the curve; the parameters of a free matrix.
        exploring: The round may end under new grey rules that it has not paid for, and leave them to later rounds.
        caution: Holds vertices near where they were, which averages out the sampling noise of each batch.
        locked_vertices: Holds all the dense vertices.
        locked_detail: The fine vertices whose corrections are held.
        shrinking: For each fine vertex, a ridge penalty on its correction, as a share of its own curvature.
    """

    knots: bool = False
    matrix: bool = False
    exploring: bool = False
    damping: float = 0.01
    locked_vertices: bool = False
    locked_detail: NDArray[np.bool_] | None = None
    shrinkage: Floats | None = None


@dataclass
class Gradient:
    """The loss, and its derivatives by the parts of `Draft.model` and by the parameters of a free matrix."""

    value: float
    shapers: Floats
    vertices: Floats
    curve: Floats
    matrix: Floats


def loss_gradient(draft: Draft, batch: Minibatch, *, remix: bool = False) -> Gradient:
    """Return the loss and its gradient. `remix` adds that by the free matrix, and remixes the batch in place."""
    model, metric = draft.model, draft.problem.metric.constants
    parameters = draft.axes.constants if remix and isinstance(draft.axes, axes.FreeMatrix) else None

    def part_gradient(part: slice) -> tuple[Any, ...]:
        rows, d_matrix = batch.rows[part], np.zeros(len(axes.TYPICAL_CHANGES))
        d_model, d_inputs = [np.zeros_like(array) for array in model[:3]], np.zeros((len(rows) * remix, 3))
        if parameters:
            axes.mix(rows, loss.CODES, parameters, rows)
        value = loss.gradient(rows, model, metric, *d_model, d_inputs)
        if parameters:
            axes.mix_gradient(rows, loss.CODES, parameters, d_inputs, d_matrix)
        return value, *d_model, d_matrix

    surplus = batch.retarget_pairs(draft)
    parts = in_slices(part_gradient, len(batch.rows), loss.PARTS)
    totals = (sum(rest, first) for first, *rest in zip(*parts, strict=True))
    value, d_shapers, d_vertices, d_curve, d_matrix = totals
    return Gradient(value - surplus, d_shapers, d_vertices, d_curve[0], d_matrix)


class _Round:
    """The loss in scaled variables, which all start at zero.

    They are, in order: the matrix's, the knots', three a vertex, and three for each correction that may move.
    """

    def __init__(self, draft: Draft, batch: Minibatch, options: RoundOptions) -> None:
        self.rules, self.batch, self.options = GreyRules.of(draft), batch, options
        low, high = vertex_bounds(draft, self.rules)
        self.draft = draft = draft if options.locked_vertices else project_to_rules(draft, self.rules)
        coupling = knot_coupling(draft)
        self.knots = KnotVariables(draft, batch.singles, coupling, move=options.knots)

        blocks, gradient = curvature.vertex_blocks(draft, batch.rows), loss_gradient(draft, batch).vertices
        self.greys = diagonal(draft.model[3])
        self.rising = self.rules.rising.repeat(2 if draft.detail else 1)
        self.grey_curvature = curvature.grey_curvature(curvature.damped(blocks)[self.greys])
        self.moving = np.zeros(0, dtype=int)
        if draft.detail:
            self._scale_detail(draft.detail, curvature.damped(blocks), gradient)
            size = draft.problem.format.size
            blocks, gradient = midpoints(size).T @ blocks, midpoints(size).T @ gradient
        held = _at_bounds(draft.vertices, low, high, gradient) | options.locked_vertices
        scale = curvature.block_scales(curvature.damped(blocks), held, draft.diagonal[self.rules.neutral])
        self.constants = draft.vertices, low, high, scale, coupling

        self.remix = options.matrix and isinstance(draft.axes, axes.FreeMatrix)
        counts = len(axes.TYPICAL_CHANGES) * self.remix, self.knots.count, draft.vertices.size, 3 * len(self.moving)
        self.edges, self.count = np.cumsum(counts)[:-1], sum(counts)
        # What each of the matrix's variables does to its parameters, and to the vertices' variables.
        self.matrix_scale = np.diag(_PROBE_STEP * axes.TYPICAL_CHANGES)
        self.matrix_coupling = np.zeros((counts[0], counts[2]))
        if self.remix:
            self._scale_matrix()

    def _scale_detail(self, detail: Detail, blocks: Floats, gradient: Floats) -> None:
        free = detail.chosen if self.options.locked_detail is None else detail.chosen & ~self.options.locked_detail
        self.moving = np.flatnonzero(free)
        held = _at_bounds(self.draft.model[1][free], 0, 1, gradient[free])
        tied = np.flatnonzero(np.isin(self.moving, self.greys[self.rules.fine_neutral]))
        shrinkage = np.zeros(len(self.moving)) if self.options.shrinkage is None else self.options.shrinkage[free]
        self.detail_scale = curvature.block_scales(blocks[free] * (1 + shrinkage[:, None]), held, tied)
        self.detail_ridge = (blocks[free][:, [0, 3, 4, 3, 1, 5, 4, 5, 2]] * shrinkage[:, None]).reshape(-1, 3, 3)

    def _scale_matrix(self) -> None:
        """Try each parameter in turn: first to see how the vertices would follow it, then what error is left."""
        probes = np.eye(self.edges[0], self.count)
        dense = slice(*self.edges[1:])
        at_rest = self(np.zeros(self.count))[1][dense]
        self.matrix_coupling = np.array([-_SQUARED_WEIGHTS * (self(probe)[1][dense] - at_rest) for probe in probes])
        some = self.batch.singles[::4].copy()

        def weighted_residuals(point: Floats) -> Floats:
            draft = self.draft_at(point)
            some[:, INPUTS] = draft.axes.forward(some[:, CODES])
            return residuals(draft, some) * np.sqrt(2 * 4 * some[:, loss.SQUARE, None])

        changes = np.array([weighted_residuals(probe) for probe in probes]) - weighted_residuals(np.zeros(self.count))
        hessian = np.einsum("anc,bnc->ab", changes, changes) + _MATRIX_DAMPING * _PROBE_STEP**2 * np.eye(len(probes))
        root = curvature.inverse_root(hessian)
        self.matrix_scale = np.einsum("pa,ab->pb", self.matrix_scale, root)
        self.matrix_coupling = np.einsum("av,ab->bv", self.matrix_coupling, root)

    def draft_at(self, point: Floats) -> Draft:
        """The draft that `point` stands for."""
        start = self.draft
        of_matrix, of_knots, of_vertices, of_detail = np.split(point, self.edges)
        shapers, curve = self.knots.at(of_knots)
        moves = of_vertices + np.einsum("a,av->v", of_matrix, self.matrix_coupling)
        vertices = np.empty_like(start.vertices)
        place_vertices(self.constants, moves.reshape(-1, 3), shapers - start.shapers, curve - start.curve, vertices)
        draft = replace(start, shapers=shapers, vertices=vertices, curve=curve)
        if self.remix and isinstance(start.axes, axes.FreeMatrix):
            draft = replace(draft, axes=start.axes.moved(np.einsum("pa,a->p", self.matrix_scale, of_matrix)))
        if start.detail:
            corrections = start.detail.corrections.copy()
            corrections[self.moving] += np.einsum("vca,va->vc", self.detail_scale, of_detail.reshape(-1, 3))
            draft = replace(draft, detail=Detail(corrections, start.detail.chosen))
        return draft

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        draft = self.draft_at(point)
        grad = loss_gradient(draft, self.batch, remix=self.remix)
        self._keep_greys_rising(draft, grad)
        d_detail = self._pull_back_detail(draft, draft.detail, grad) if draft.detail else np.zeros(0)
        d_moves = np.empty_like(grad.vertices)
        pull_back(self.constants, draft.vertices, grad.vertices, d_moves, grad.shapers, grad.curve)
        d_matrix = np.einsum("av,v->a", self.matrix_coupling, d_moves.ravel())
        if self.remix:
            d_matrix += np.einsum("p,pa->a", grad.matrix, self.matrix_scale)
        penalty, d_knots = self.knots.penalty(point[slice(*self.edges[:2])])
        d_knots += self.knots.pull_back(draft, grad.shapers, grad.curve)
        gradient = np.concatenate([d_matrix, d_knots, d_moves.ravel(), d_detail.ravel()])

        moves, damping = point[self.edges[1] :], self.options.damping
        gradient[self.edges[1] :] += damping * moves
        return grad.value + penalty + damping / 2 * float(np.einsum("i,i->", moves, moves)), gradient

    def _keep_greys_rising(self, draft: Draft, grad: Gradient) -> None:
        """Add a penalty on any fall of the diagonal where the reference's greys rise."""
        falls = np.maximum(-np.diff(draft.model[1][self.greys].mean(axis=1)), 0) * self.rising
        push = np.minimum(self.grey_curvature[:-1], self.grey_curvature[1:]) * falls
        grad.value += (push * falls).sum()
        grad.vertices[self.greys] += 2 / 3 * (np.append(push, 0) - np.append(0, push))[:, None]

    def _pull_back_detail(self, draft: Draft, detail: Detail, grad: Gradient) -> Floats:
        """The derivatives by the corrections' variables. It leaves in `grad` those by the dense lattice."""
        moving, corrections = self.moving, detail.corrections[self.moving]
        d_fine = grad.vertices[moving] * ~_at_bounds(draft.model[1][moving], 0, 1, grad.vertices[moving])
        grad.vertices[moving] = d_fine
        grad.vertices, grad.shapers = midpoints(draft.problem.format.size).T @ grad.vertices, 2 * grad.shapers
        pull = np.einsum("vab,vb->va", self.detail_ridge, corrections)
        grad.value += float(np.einsum("vc,vc->", pull, corrections)) / 2
        return np.einsum("vca,vc->va", self.detail_scale, d_fine + pull)


def descend(draft: Draft, batch: Minibatch, evaluations: int, options: RoundOptions) -> Draft:
    """A better draft, which is black and neutral wherever its own knots ask for that, unless it is exploring."""
    objective = _Round(draft, batch, options)
    result = objective.draft_at(minimise(objective, np.zeros(objective.count), evaluations))
    if options.exploring or not (options.knots and GreyRules.of(result).stricter_than(objective.rules)):
        return result
    projected = enforce_grey_rules(result, batch)
    if batch_loss(projected, batch) <= _MAX_PROJECTION_LOSS * batch_loss(result, batch):
        return projected
    return descend(draft, batch, evaluations, replace(options, knots=False))


def _at_bounds(values: Floats, low: Floats | float, high: Floats | float, gradient: Floats) -> NDArray[np.bool_]:
    """Which values the descent would take out of their bounds."""
    return ((values <= low) & (gradient >= 0)) | ((values >= high) & (gradient <= 0))
