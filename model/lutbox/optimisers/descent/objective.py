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
from lutbox.optimisers.descent.follow import follow, place_vertices, pull_back
from lutbox.optimisers.descent.knots import KnotVariables
from lutbox.optimisers.descent.lawful import cost, lawful, obeying, vertex_bounds
from lutbox.optimisers.descent.lbfgs import minimise
from lutbox.optimisers.drafts import axes, loss
from lutbox.optimisers.drafts.draft import Detail, Draft, diagonal, midpoints
from lutbox.optimisers.drafts.greys import GreyRules
from lutbox.optimisers.samples.minibatch import CODES, INPUTS, Minibatch, misses
from lutbox.support.arrays import Floats
from lutbox.support.threads import in_slices

_SQUARED_WEIGHTS = 0.4  # the mean sum of the squares of a tetrahedron's weights
_MATRIX_DAMPING = 0.1  # the least curvature, for a typical change of a parameter
_PROBE = 0.02  # of a parameter's typical change: the step at which its effects are measured
_DEAREST_MENDING = 1.1  # times a round's loss; if its new grey rules cost more, it is run again with the knots held


@dataclass(frozen=True, kw_only=True)
class Freedom:
    """What a round may move. Vertices always may, unless they are locked.

    Attributes:
        knots, matrix: Those of the shapers and the curve; the parameters of a free matrix.
        exploring: The round may end under new grey rules that it has not paid for, and leave them to later rounds.
        caution: Holds vertices near where they were, which averages out the luck of each batch.
        locked_vertices: Holds all the dense vertices.
        locked_detail: The fine vertices whose corrections are held.
        shrinking: For each fine vertex, a pull of its correction towards zero, as a share of its own curvature.
    """

    knots: bool = False
    matrix: bool = False
    exploring: bool = False
    caution: float = 0.01
    locked_vertices: bool = False
    locked_detail: NDArray[np.bool_] | None = None
    shrinking: Floats | None = None


@dataclass
class Slopes:
    """The loss, and its derivatives by the parts of `Draft.model` and by the parameters of a free matrix."""

    value: float
    shapers: Floats
    vertices: Floats
    curve: Floats
    matrix: Floats


def slopes_of(draft: Draft, batch: Minibatch, *, remix: bool = False) -> Slopes:
    """`remix` first takes the batch through the draft's free matrix, in place, and adds the derivatives by it."""
    model, metric = draft.model, draft.problem.metric.constants
    parameters = draft.axes.constants if remix and isinstance(draft.axes, axes.FreeMatrix) else None

    def part_slopes(part: slice) -> tuple[Any, ...]:
        rows, by_matrix = batch.rows[part], np.zeros(len(axes.TYPICAL_CHANGES))
        by_model, by_inputs = [np.zeros_like(array) for array in model[:3]], np.zeros((len(rows) * remix, 3))
        if parameters:
            axes.mix(rows, loss.CODES, parameters, rows)
        value = loss.gradient(rows, model, metric, *by_model, by_inputs)
        if parameters:
            axes.mix_slopes(rows, loss.CODES, parameters, by_inputs, by_matrix)
        return value, *by_model, by_matrix

    surplus = batch.aim_pairs(draft)
    parts = in_slices(part_slopes, len(batch.rows), loss.PARTS)
    totals = (sum(rest, first) for first, *rest in zip(*parts, strict=True))
    value, by_shapers, by_vertices, by_curve, by_matrix = totals
    return Slopes(value - surplus, by_shapers, by_vertices, by_curve[0], by_matrix)


class _Round:
    """The loss in scaled variables, which all start at zero.

    They are, in order: the matrix's, the knots', three a vertex, and three for each correction that may move.
    """

    def __init__(self, draft: Draft, batch: Minibatch, freedom: Freedom) -> None:
        self.rules, self.batch, self.freedom = GreyRules.of(draft), batch, freedom
        low, high = vertex_bounds(draft, self.rules)
        self.draft = draft = draft if freedom.locked_vertices else obeying(draft, self.rules)
        following = follow(draft)
        self.knots = KnotVariables(draft, batch.singles, following, move=freedom.knots)

        blocks, slope = curvature.vertex_blocks(draft, batch.rows), slopes_of(draft, batch).vertices
        self.greys = diagonal(draft.model[3])
        self.rising = self.rules.rising.repeat(2 if draft.detail else 1)
        self.stiffness = curvature.grey_stiffness(curvature.damped(blocks)[self.greys])
        self.moving = np.zeros(0, dtype=int)
        if draft.detail:
            self._scale_detail(draft.detail, curvature.damped(blocks), slope)
            size = draft.problem.format.size
            blocks, slope = midpoints(size).T @ blocks, midpoints(size).T @ slope
        held = _at_bounds(draft.vertices, low, high, slope) | freedom.locked_vertices
        scale = curvature.block_scales(curvature.damped(blocks), held, draft.diagonal[self.rules.neutral])
        self.setting = draft.vertices, low, high, scale, following

        self.remix = freedom.matrix and isinstance(draft.axes, axes.FreeMatrix)
        counts = len(axes.TYPICAL_CHANGES) * self.remix, self.knots.count, draft.vertices.size, 3 * len(self.moving)
        self.edges, self.count = np.cumsum(counts)[:-1], sum(counts)
        # What each of the matrix's variables does to its parameters, and to the vertices' variables.
        self.matrix_scale, self.matrix_follow = np.diag(_PROBE * axes.TYPICAL_CHANGES), np.zeros((counts[0], counts[2]))
        if self.remix:
            self._scale_matrix()

    def _scale_detail(self, detail: Detail, blocks: Floats, slope: Floats) -> None:
        free = detail.chosen if self.freedom.locked_detail is None else detail.chosen & ~self.freedom.locked_detail
        self.moving = np.flatnonzero(free)
        held = _at_bounds(self.draft.model[1][free], 0, 1, slope[free])
        tied = np.flatnonzero(np.isin(self.moving, self.greys[self.rules.fine_neutral]))
        shrinking = np.zeros(len(self.moving)) if self.freedom.shrinking is None else self.freedom.shrinking[free]
        self.detail_scale = curvature.block_scales(blocks[free] * (1 + shrinking[:, None]), held, tied)
        self.detail_pull = (blocks[free][:, [0, 3, 4, 3, 1, 5, 4, 5, 2]] * shrinking[:, None]).reshape(-1, 3, 3)

    def _scale_matrix(self) -> None:
        """Try each parameter in turn: first to see how the vertices would follow it, then what error is left."""
        probes = np.eye(self.edges[0], self.count)
        dense = slice(*self.edges[1:])
        at_rest = self(np.zeros(self.count))[1][dense]
        self.matrix_follow = np.array([-_SQUARED_WEIGHTS * (self(probe)[1][dense] - at_rest) for probe in probes])
        some = self.batch.singles[::4].copy()

        def weighted_misses(point: Floats) -> Floats:
            draft = self.draft_at(point)
            some[:, INPUTS] = draft.axes.forward(some[:, CODES])
            return misses(draft, some) * np.sqrt(2 * 4 * some[:, loss.SQUARE, None])

        changes = np.array([weighted_misses(probe) for probe in probes]) - weighted_misses(np.zeros(self.count))
        hessian = np.einsum("anc,bnc->ab", changes, changes) + _MATRIX_DAMPING * _PROBE**2 * np.eye(len(probes))
        root = curvature.inverse_root(hessian)
        self.matrix_scale = np.einsum("pa,ab->pb", self.matrix_scale, root)
        self.matrix_follow = np.einsum("av,ab->bv", self.matrix_follow, root)

    def draft_at(self, point: Floats) -> Draft:
        """The draft that `point` stands for."""
        start = self.draft
        of_matrix, of_knots, of_vertices, of_detail = np.split(point, self.edges)
        shapers, curve = self.knots.at(of_knots)
        moves = of_vertices + np.einsum("a,av->v", of_matrix, self.matrix_follow)
        vertices = np.empty_like(start.vertices)
        place_vertices(self.setting, moves.reshape(-1, 3), shapers - start.shapers, curve - start.curve, vertices)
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
        by = slopes_of(draft, self.batch, remix=self.remix)
        self._keep_greys_rising(draft, by)
        by_detail = self._pull_back_detail(draft, draft.detail, by) if draft.detail else np.zeros(0)
        by_moves = np.empty_like(by.vertices)
        pull_back(self.setting, draft.vertices, by.vertices, by_moves, by.shapers, by.curve)
        by_matrix = np.einsum("av,v->a", self.matrix_follow, by_moves.ravel())
        if self.remix:
            by_matrix += np.einsum("p,pa->a", by.matrix, self.matrix_scale)
        penalty, by_knots = self.knots.penalty(point[slice(*self.edges[:2])])
        by_knots += self.knots.pull_back(draft, by.shapers, by.curve)
        slope = np.concatenate([by_matrix, by_knots, by_moves.ravel(), by_detail.ravel()])

        moves, caution = point[self.edges[1] :], self.freedom.caution
        slope[self.edges[1] :] += caution * moves
        return by.value + penalty + caution / 2 * float(np.einsum("i,i->", moves, moves)), slope

    def _keep_greys_rising(self, draft: Draft, by: Slopes) -> None:
        """Add a penalty on any fall of the diagonal where the reference's greys rise."""
        falls = np.maximum(-np.diff(draft.model[1][self.greys].mean(axis=1)), 0) * self.rising
        push = np.minimum(self.stiffness[:-1], self.stiffness[1:]) * falls
        by.value += (push * falls).sum()
        by.vertices[self.greys] += 2 / 3 * (np.append(push, 0) - np.append(0, push))[:, None]

    def _pull_back_detail(self, draft: Draft, detail: Detail, by: Slopes) -> Floats:
        """The derivatives by the corrections' variables. It leaves in `by` those by the dense lattice."""
        moving, corrections = self.moving, detail.corrections[self.moving]
        by_fine = by.vertices[moving] * ~_at_bounds(draft.model[1][moving], 0, 1, by.vertices[moving])
        by.vertices[moving] = by_fine
        by.vertices, by.shapers = midpoints(draft.problem.format.size).T @ by.vertices, 2 * by.shapers
        pull = np.einsum("vab,vb->va", self.detail_pull, corrections)
        by.value += float(np.einsum("vc,vc->", pull, corrections)) / 2
        return np.einsum("vca,vc->va", self.detail_scale, by_fine + pull)


def descend(draft: Draft, batch: Minibatch, evaluations: int, freedom: Freedom) -> Draft:
    """A better draft, which is black and neutral wherever its own knots ask for that, unless it is exploring."""
    objective = _Round(draft, batch, freedom)
    result = objective.draft_at(minimise(objective, np.zeros(objective.count), evaluations))
    if freedom.exploring or not (freedom.knots and GreyRules.of(result).bind_more_than(objective.rules)):
        return result
    mended = lawful(result, batch)
    if cost(mended, batch) <= _DEAREST_MENDING * cost(result, batch):
        return mended
    return descend(draft, batch, evaluations, replace(freedom, knots=False))


def _at_bounds(values: Floats, low: Floats | float, high: Floats | float, slope: Floats) -> NDArray[np.bool_]:
    """Which values the descent would take out of their bounds."""
    return ((values <= low) & (slope >= 0)) | ((values >= high) & (slope <= 0))
