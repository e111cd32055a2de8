"""Fitting radial basis functions: colours, positions and metrics together, by Levenberg-Marquardt.

Least squares alone stalls on a bound on the maximum. So the loss is the average error over the vertices, plus a
high-power norm of all the errors, whose weight is steered until both bounds are equally tight.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from lutbox.compression.rbf import Rbf, basis, least_squares
from lutbox.compression.target import TargetTable
from lutbox.support.arrays import Floats, Ints
from lutbox.support.threads import thread_map

_POOL = 36_000  # vertices that are fitted to; of a larger LUT, a sample and those found to be bad
_MOST_MOVING = 96  # keypoints whose positions are variables at one time
_RIDGE = 1e-5  # on the weights, against close pairs that cancel and would not survive rounding


class Fitter:
    """Improves functions against one target. It remembers the penalty's weight from call to call."""

    def __init__(self, target: TargetTable) -> None:
        self.target, self.bounds, self._rng = target, target.bounds, np.random.default_rng(0)
        count = len(target.colours)
        self._even = min(count, _POOL)  # the first of the pool, which stand for the whole
        even = self._rng.choice(count, self._even, replace=False)
        # Fits stray most at the cube's edges, where a sample is thin.
        on_face = np.indices((target.size,) * 3, dtype=np.uint8) % (target.size - 1) == 0
        edges = np.flatnonzero(on_face.sum(axis=0) > 1)
        self._set_pool(np.concatenate([even, np.setdiff1d(edges, even)]))
        self._penalty, self._power = 0.5, 6.0

    @property
    def _ridge(self) -> float:
        return _RIDGE * (1 + self._penalty)

    def _set_pool(self, index: Ints) -> None:
        self._index, self.points, self._wanted = index, self.target.points(index), self.target.colours[index]
        self._gains = self.target.gains(self._wanted)

    def _residuals(self, values: Floats) -> Floats:
        change = (values - self._wanted) * self.target.free(values, self._wanted)
        return np.einsum("nc,ncm->nm", change, self._gains) if self.bounds.display else 255 * change

    def add_worst(self, errors: Floats) -> None:
        """Add to the pool the worst vertex of each small block that is near the bound, given every vertex's error."""
        if self.bounds.max_error and len(errors) > self._even:
            bad = np.flatnonzero(errors > 0.75 * self.bounds.max_error)
            bad = bad[np.argsort(-errors[bad], kind="stable")]
            blocks = (self.target.points(bad) * 47.99).astype(int) @ [48 * 48, 48, 1]
            worst = bad[np.sort(np.unique(blocks, return_index=True)[1])[: _POOL // 4]]
            self._set_pool(np.concatenate([self._index, np.setdiff1d(worst, self._index)]))

    def refit(self, function: Rbf, centres: Floats, metrics: Floats) -> Rbf:
        return function.refit(centres, metrics, self.points[:: 1 + len(self.points) // (2000 + 8 * len(centres))])

    def errors(self, function: Rbf) -> Floats:
        """Return the function's error at each of the pool's vertices."""
        residuals = self._residuals(function(self.points))
        return np.sqrt(np.einsum("nc,nc->n", residuals, residuals))

    def shares(self, errors: Floats) -> tuple[float, float]:
        """How much of the bounds on the average, and of that on the maximum, the pool's errors use."""
        return self.bounds.average_share(errors[: self._even]), errors.max() / (self.bounds.max_error or np.inf)

    def improve(
        self, function: Rbf, steps: int, *, move: bool = True, goal: float = 0.0, min_gain: float = 0.0
    ) -> tuple[Rbf, Floats]:
        """The function after up to `steps` steps, and its errors.

        It stops once they use under `goal` of the bounds, or a step gains less than `min_gain` of the loss.
        """
        count = len(function.centres)
        errors, damping = self.errors(function), 1e-3
        best = max(self.shares(errors)), function, errors
        moving = self._moving(function, errors) if move else np.zeros(0, dtype=int)
        for _ in range(steps):
            average, peak = self.shares(errors)
            if best[0] < goal:
                break
            self._penalty = float(np.clip(self._penalty * np.clip(peak / max(average, 1e-3), 0.8, 1.25) ** 2, 0.2, 10))
            self._power = float(np.interp(peak, [1.05, 1.3, 2], [24, 12, 6]))  # a high power moves slowly
            hessian, gradient, rows = self._normal_equations(function, errors, moving)
            before, scale = self._loss(function, errors), self._scale(hessian, count, move)
            hessian[np.diag_indices(len(scale))] += damping * scale + 1e-14 * hessian.trace()
            step = -cho_solve(cho_factor(hessian.T, overwrite_a=True, check_finite=False), gradient, check_finite=False)
            start, after, length = function, before, 1.0
            for _ in range(4):
                trial = _stepped(start, length * step, moving, rows)
                trial_errors = self.errors(trial)
                if (loss := self._loss(trial, trial_errors)) < after:
                    function, errors, after = trial, trial_errors, loss
                    if length < 1 or peak < 1.1 * average:
                        break
                    length *= 2.5  # a Newton step on a high power falls far short
                elif after < before:
                    break
                else:
                    length /= 3
            damping = max(damping / 4, 1e-7) if length >= 1 else damping / length**1.5
            if (share := max(self.shares(errors))) < best[0]:
                best = share, function, errors
            if after > (1 - min_gain) * before and min_gain and not move:
                break
        return best[1:] if best[0] < 1 else (function, errors)

    def _moving(self, function: Rbf, errors: Floats) -> Ints:
        """The keypoints nearest to the worst vertices."""
        worst = self.points[np.argsort(-errors)[:400:4]]
        distance = np.linalg.norm(function.centres[:, None] - worst, axis=2).min(axis=1)
        return np.argsort(distance * self._rng.uniform(0.3, 1, len(distance)))[:_MOST_MOVING]

    @staticmethod
    def _scale(hessian: Floats, count: int, move: bool) -> Floats:
        """What damping is measured against. Weights enter linearly, so they need hardly any."""
        scale = np.diag(hessian).copy()
        scale[: 3 * count] = 1e-9 * scale[: 3 * count].mean() + 1e-9
        scale[3 * count : -18], scale[-18:] = count**-1 * 1e4, 1e3
        if not move:
            scale[3 * count :] = 1e30
        return scale

    def _average_terms(self, errors: Floats) -> tuple[Floats, Floats]:
        """Each error's cost, and the weight on its square that has the same slope."""
        if self.bounds.mean_error and not self.bounds.mean3std:
            soft = np.sqrt((errors / self.bounds.mean_error) ** 2 + 0.1)
            return soft, 0.5 / (soft * self.bounds.mean_error**2)
        unit = (self.bounds.mean3std or self.bounds.max_error or 1) / 2.5
        return (errors / unit) ** 2, np.full(len(errors), unit**-2)

    def _peak_term(self, errors: Floats) -> tuple[float, Floats]:
        """The cost of the largest errors, and each error's part in it."""
        top = errors.max() + 1e-30
        parts = np.zeros(len(errors))
        large = errors > 0.3 * top
        parts[large] = (errors[large] / top) ** self._power
        total = parts.sum() + 1e-30
        return self._penalty * top * total ** (1 / self._power) / (self.bounds.max_error or np.inf), parts / total

    def _loss(self, function: Rbf, errors: Floats) -> float:
        ridge = self._ridge * (function.weights**2).sum()
        return float(self._average_terms(errors[: self._even])[0].mean() + self._peak_term(errors)[0] + ridge)

    def _normal_equations(self, function: Rbf, errors: Floats, moving: Ints) -> tuple[Floats, Floats, "_StepSample"]:
        """The unknowns are each channel's weights, then the moving centres, then each channel's metric."""
        count, shifts = len(function.centres), 3 * len(moving)
        errors, values = errors + 1e-9, function(self.points)
        slopes = self._gains * self.target.free(values, self._wanted)[..., None]
        d_squared = np.einsum("ncm,nm->nc", slopes, self._residuals(values))
        # The weights on each squared error that have the loss's slope.
        average, (cost, parts) = self._average_terms(errors)[1] / self._even, self._peak_term(errors)
        peak = cost / 2 * parts / errors**2
        d_values = (average * (np.arange(len(errors)) < self._even) + peak)[:, None] * d_squared

        # The gradient is exact. The curvature comes from a draw of the vertices that favours those that matter.
        priority = 1 / len(errors) + np.sqrt(parts) / (np.sqrt(parts).sum() + 1e-30) / 2
        chance = np.minimum(priority * (800 + 10 * min(count, 100) + 4 * count), 1)
        rows = np.flatnonzero(self._rng.random(len(errors)) < chance)
        points, slopes, average, peak = self.points[rows], slopes[rows], (average / chance)[rows], (peak / chance)[rows]
        # Overstating the average's curvature stops a step aimed at the worst vertices from spoiling all the others.
        coupling = np.einsum("n,ncm,ndm->cdn", average * (1 + self._penalty) + peak, slopes, slopes)
        # The norm's own curvature lies along each error. This bounds it without coupling the channels.
        along = np.abs(d_squared[rows]) / errors[rows, None]
        coupling[range(3), range(3)] += ((self._power - 2) * peak * along.sum(axis=1)) * along.T

        unknowns = 3 * count + shifts + 18
        hessian, gradient = np.zeros((unknowns, unknowns)), np.zeros(unknowns)
        shared, metrics = 3 * count + np.arange(shifts), unknowns - 18 + np.arange(18).reshape(3, 6)
        places = [np.r_[c * count + np.arange(count), shared, metrics[c]] for c in range(3)]
        importance = np.sqrt(coupling[range(3), range(3)].T)

        def channel_terms(c: int) -> tuple[Floats, Floats, Floats]:
            jacobian = function.slopes(points, c, moving)
            scaled = jacobian * importance[:, c, None]
            return jacobian, scaled.T @ scaled, function.gradient(self.points, d_values[:, c], c, moving)

        jacobians, blocks, gradients = map(list, zip(*thread_map(channel_terms, range(3)), strict=True))
        for c, (place, jacobian) in enumerate(zip(places, jacobians, strict=True)):
            hessian[np.ix_(place, place)] += blocks[c]
            gradient[place] += gradients[c]
            for d in range(c if self.bounds.display else 0):
                block = (jacobian * coupling[c, d, :, None]).T @ jacobians[d]
                hessian[np.ix_(place, places[d])] += block
                hessian[np.ix_(places[d], place)] += block.T
        hessian[np.diag_indices(3 * count)] += self._ridge
        gradient[: 3 * count] += self._ridge * function.weights.T.ravel()
        return hessian, gradient, _StepSample(points, values[rows], importance, jacobians, places)


class _StepSample(NamedTuple):
    """The vertices that a step was worked out on. The last two members have an entry a channel."""

    points: Floats
    values: Floats
    importance: Floats
    jacobians: list[Floats]
    unknowns: list[Ints]


def _stepped(function: Rbf, step: Floats, moving: Ints, rows: _StepSample) -> Rbf:
    """Weights depend far from linearly on centres and metrics, so they are solved again, for the predicted values."""
    count, centres = len(function.centres), function.centres.copy()
    weights = function.weights + step[: 3 * count].reshape(3, count).T
    if not len(moving):
        return Rbf(centres, weights, function.metrics)
    centres[moving] = np.clip(centres[moving] + step[3 * count : -18].reshape(-1, 3), 0, 1)
    metrics = np.clip(function.metrics + step[-18:].reshape(3, 6), -1000, 1000)

    def correction(c: int) -> Floats:
        predicted = (rows.values[:, c] + rows.jacobians[c] @ step[rows.unknowns[c]]) * rows.importance[:, c]
        design = basis(rows.points, centres, metrics[c]) * rows.importance[:, c, None]
        return least_squares(design, predicted - design @ weights[:, c], _RIDGE)

    return Rbf(centres, weights + np.stack(thread_map(correction, range(3)), axis=1), metrics)
