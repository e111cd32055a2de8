"""The knots of a draft's shapers and curve, as variables of a descent."""

import numpy as np
from scipy.linalg import block_diag

from lutbox.optimisers.descent.coupling import Coupling
from lutbox.optimisers.descent.curvature import inverse_root
from lutbox.optimisers.drafts import loss
from lutbox.optimisers.drafts.draft import Draft
from lutbox.support.arrays import Floats
from lutbox.support.threads import in_slices

_DAMPING = 0.003
_CURVATURE_SAMPLES = 6000
# Below black, few samples hold the shaper, and many vertices are out of any input's reach. Left free, the fit pairs a
# flat shaper with far-flung vertices there, and the sliver of steep shaper beside them shows as a seam. So sharp bends
# below black are penalised.
_BEND_WEIGHT = 0.005


class Knots:
    """Rising knots as the logarithms of their steps. Both ends and knot `pin` are fixed. Flat steps stay flat."""

    def __init__(self, knots: Floats, pin: int = 0) -> None:
        self._start, self._live = knots[0], np.diff(knots) > 0
        self._sides = (np.flatnonzero(self._live) >= pin).astype(int)  # of the pin, for each live step
        self._spans = np.array([knots[pin] - knots[0], knots[-1] - knots[pin]])
        self._fixed = [pin, -1], knots[[pin, -1]]
        self.logs = np.log(np.diff(knots)[self._live])

    @property
    def bends(self) -> Floats:
        """The matrix that takes the logarithms to the differences between neighbours below the pin."""
        return np.diff(np.eye(len(self.logs))[self._sides == 0], axis=0)

    def at(self, change: Floats) -> Floats:
        """The knots after a change of the logarithms."""
        logs, steps = self.logs + change, np.zeros(len(self._live))
        sizes = np.exp(np.maximum(logs - logs.max(), -25))
        steps[self._live] = sizes * self._spans[self._sides] / np.bincount(self._sides, sizes)[self._sides]
        knots = np.minimum(self._start + np.append(0, np.cumsum(steps)), self._fixed[1][-1])
        knots[self._fixed[0]] = self._fixed[1]
        return knots

    def pull_back(self, knots: Floats, d_knots: Floats) -> Floats:
        """The chain rule through `at`, which gave `knots`. It works along the last axis of `d_knots`."""
        steps = np.diff(knots)[self._live]
        # A step lifts every knot after it, and then all the steps on its side of the pin shrink to make room.
        d_logs = steps * np.cumsum(d_knots[..., :0:-1], axis=-1)[..., ::-1][..., self._live]
        for side in np.flatnonzero(self._spans):
            own = self._sides == side
            d_logs[..., own] -= steps[own] / self._spans[side] * d_logs[..., own].sum(axis=-1, keepdims=True)
        return d_logs


class KnotVariables:
    """All the knots that may move, scaled by one dense Gauss-Newton matrix, given that the vertices follow them."""

    def __init__(self, draft: Draft, batch: Floats, coupling: Coupling, *, move: bool) -> None:
        fmt, self._draft = draft.problem.format, draft
        self._shapers = [Knots(knots, draft.black_knot) for knots in draft.shapers[: fmt.shapers]] if move else []
        self._curves = [Knots(draft.curve)] if move and fmt.curve_segments and np.ptp(draft.curve) else []
        self._groups = [*self._shapers, *self._curves]
        self._scale: Floats = np.zeros((0, 0))
        self._bends, self._bends_at_start = np.zeros((0, 0)), np.zeros(0)
        if self._groups:
            bends = np.sqrt(_BEND_WEIGHT) * block_diag(*[group.bends for group in self._groups])
            self._scale = inverse_root(self._hessian(batch, coupling) + np.einsum("ka,kb->ab", bends, bends))
            self._bends = np.einsum("ka,ab->kb", bends, self._scale)
            self._bends_at_start = np.einsum("ka,a->k", bends, np.concatenate([group.logs for group in self._groups]))
        self.count = len(self._scale)

    def penalty(self, point: Floats) -> tuple[float, Floats]:
        """Return the penalty on sharp bends below black, and its gradient."""
        bends = self._bends_at_start + np.einsum("kb,b->k", self._bends, point)
        return float(np.einsum("k,k->", bends, bends)) / 2, np.einsum("k,kb->b", bends, self._bends)

    def _hessian(self, batch: Floats, coupling: Coupling) -> Floats:
        draft, width = self._draft, self._draft.shapers.shape[1]
        rows, metric = max(len(self._shapers), 1), draft.problem.metric.constants
        starts = np.array([*(np.arange(3) % rows * width), rows * width])
        count, stride = starts[3] + len(draft.curve), max(1, len(batch) // _CURVATURE_SAMPLES)
        some = np.ascontiguousarray(batch[::stride])

        def part_hessian(part: slice) -> Floats:
            hessian, scratch = np.zeros((count, count)), (np.zeros((count, 3)), np.zeros(count, dtype=int))
            loss.knot_curvature(some[part], draft.dense_model, metric, coupling, starts, *scratch, hessian)
            return hessian

        hessian = stride * np.sum(in_slices(part_hessian, len(some), loss.PARTS), axis=0)
        moving = slice(0 if self._shapers else starts[3], count if self._curves else starts[3])
        hessian, knots = hessian[moving, moving], self._rows(draft.shapers, draft.curve)
        for _ in range(2):  # once for its rows, and once for its columns
            parts = np.split(hessian, np.cumsum([len(row) for row in knots])[:-1], axis=1)
            groups = zip(self._groups, knots, parts, strict=True)
            hessian = np.hstack([group.pull_back(row, part) for group, row, part in groups]).T
        return hessian + _DAMPING * np.eye(len(hessian))

    def _rows(self, shapers: Floats, curve: Floats) -> list[Floats]:
        """The row that belongs to each group."""
        return [*shapers[: len(self._shapers)], *[curve] * len(self._curves)]

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        """The shapers and the curve that `point` stands for."""
        changes = np.einsum("ij,j->i", self._scale, point)
        edges = np.cumsum([len(group.logs) for group in self._groups], dtype=int)
        moved = [group.at(change) for group, change in zip(self._groups, np.split(changes, edges), strict=False)]
        shapers = np.array([moved[c % len(self._shapers)] for c in range(3)]) if self._shapers else self._draft.shapers
        return shapers, moved[-1] if self._curves else self._draft.curve

    def pull_back(self, draft: Draft, d_shapers: Floats, d_curve: Floats) -> Floats:
        """The chain rule through `at`, which gave the knots of `draft`."""
        if not self._groups:
            return np.zeros(0)
        if len(self._shapers) == 1:
            d_shapers = d_shapers.sum(axis=0, keepdims=True)
        rows = zip(self._groups, self._rows(draft.shapers, draft.curve), self._rows(d_shapers, d_curve), strict=True)
        d_logs = np.concatenate([group.pull_back(knots, d_knots) for group, knots, d_knots in rows])
        return np.einsum("i,ij->j", d_logs, self._scale)
