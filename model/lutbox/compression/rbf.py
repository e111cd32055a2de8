"""Radial basis functions over the unit cube.

Output channel c at x is the sum over keypoints p of w·k(x, p), with d = x − p and

    k(x, p) = AFFINE·(1 + (x − ½)·(p − ½)) − sqrt(SOFTNESS² + ROUNDNESS²·|d|² + |L·d|²)

The first term gives any affine map nearly for free. The second is a multiquadric, stretched by an upper triangular L
of that channel's own, since a look's red output changes far faster along some directions than along others. The three
constants are part of the .lutk format.
"""

from dataclasses import dataclass

import numba
import numpy as np

from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError
from lutbox.support.jit import cached, kernel
from lutbox.support.threads import in_slices

AFFINE, SOFTNESS, ROUNDNESS = 4.0, 0.1, 0.05
ROUND_METRICS = np.tile([1.0, 0.0, 0.0, 1.0, 0.0, 1.0], (3, 1))  # L row by row, for each channel


@dataclass(frozen=True, eq=False)
class Rbf:
    """`centres` and `weights` have a row a keypoint; `metrics` has a row an output channel."""

    centres: Floats
    weights: Floats
    metrics: Floats

    @classmethod
    def through(cls, centres: Floats, values: Floats, metrics: Floats) -> "Rbf":
        """The function that has `values` at `centres`."""
        try:
            weights = [np.linalg.solve(basis(centres, centres, metrics[c]), values[:, c]) for c in range(3)]
        except np.linalg.LinAlgError as error:
            raise LutboxError("these keypoints do not define a LUT: two may be in one place") from error
        return cls(centres, np.stack(weights, axis=1), metrics)

    def __call__(self, points: Floats) -> Floats:
        out, centres, weights = np.empty((len(points), 3)), self.centres.T.copy(), self.weights.T.copy()
        in_slices(lambda part: _evaluate(points[part], centres, weights, self.metrics, out[part]), len(points))
        return out

    def refit(self, centres: Floats, metrics: Floats, points: Floats) -> "Rbf":
        """The function with other centres and metrics that comes nearest to this one, there and at `points`."""
        points = np.vstack([centres, points])
        values = self(points)
        weights = [least_squares(basis(points, centres, metrics[c]), values[:, c], 1e-6) for c in range(3)]
        return Rbf(centres, np.stack(weights, axis=1), metrics)

    def slopes(self, points: Floats, channel: int, moving: Ints) -> Floats:
        """One channel's derivatives at `points`: by each weight, by each `moving` centre's RGB, and by its metric."""
        out = np.empty((len(points), len(self.centres) + 3 * len(moving) + 6))
        column = np.full(len(self.centres), -1)
        column[moving] = len(self.centres) + 3 * np.arange(len(moving))
        weights = self.weights[:, channel].copy()
        _slopes(np.ascontiguousarray(points), self.centres, weights, self.metrics[channel], column, out)
        return out

    def gradient(self, points: Floats, d_values: Floats, channel: int, moving: Ints) -> Floats:
        """`d_values @ slopes(points, channel, moving)`, without ever holding that matrix."""
        if not len(moving):  # k is symmetric, so this is a sum of the same kind with the roles exchanged
            out = np.empty((len(self.centres), 1))
            _evaluate(self.centres, points.T.copy(), d_values[None].copy(), self.metrics[channel, None], out)
            return np.append(out, np.zeros(6))
        blocks = (slice(start, start + 512) for start in range(0, len(points), 512))
        parts = [np.einsum("n,nk->k", d_values[b], self.slopes(points[b], channel, moving)) for b in blocks]
        return np.sum(parts, axis=0)


def least_squares(design: Floats, wanted: Floats, ridge: float) -> Floats:
    normal = design.T @ design
    normal[np.diag_indices(len(normal))] += ridge + 1e-14 * normal.trace()
    return np.linalg.solve(normal, design.T @ wanted)


def basis(points: Floats, centres: Floats, metric: Floats) -> Floats:
    """k(x, p), with a row a point and a column a centre."""
    stretch = np.zeros((3, 3))
    stretch[np.triu_indices(3)] = metric
    a, b = (np.column_stack([rows @ stretch.T, ROUNDNESS * rows]) for rows in (points, centres))
    cones = np.column_stack([a, (a * a).sum(axis=1), np.ones(len(a))]) @ np.vstack(
        [-2 * b.T, np.ones(len(b)), (b * b).sum(axis=1) + SOFTNESS**2]
    )
    planes = np.column_stack([points - 0.5, np.ones(len(a))]) @ (AFFINE * np.vstack([centres.T - 0.5, np.ones(len(b))]))
    return np.subtract(planes, np.sqrt(cones, out=cones), out=planes)


# Unlike `kernel`, this may reorder its sum, which lets it use vector instructions.
@cached
@numba.njit(nogil=True, fastmath=True)
def _evaluate(points: Floats, centres: Floats, weights: Floats, metrics: Floats, out: Floats) -> None:
    for c in range(len(metrics)):
        m0, m1, m2, m3, m4, m5 = metrics[c]
        for n in range(len(points)):
            r, g, b = points[n, 0], points[n, 1], points[n, 2]
            total = 0.0
            for k in range(centres.shape[1]):
                pr, pg, pb = centres[0, k], centres[1, k], centres[2, k]
                x, y, z = r - pr, g - pg, b - pb
                stretched = (m0 * x + m1 * y + m2 * z) ** 2 + (m3 * y + m4 * z) ** 2 + (m5 * z) ** 2
                plane = 1 + (r - 0.5) * (pr - 0.5) + (g - 0.5) * (pg - 0.5) + (b - 0.5) * (pb - 0.5)
                cone = np.sqrt(SOFTNESS**2 + ROUNDNESS**2 * (x * x + y * y + z * z) + stretched)
                total += weights[c, k] * (AFFINE * plane - cone)
            out[n, c] = total


@kernel
def _slopes(points: Floats, centres: Floats, weights: Floats, m: Floats, column: Ints, out: Floats) -> None:
    last = out.shape[1] - 6
    for n in range(len(points)):
        r, g, b = points[n, 0] - 0.5, points[n, 1] - 0.5, points[n, 2] - 0.5
        m0 = m1 = m2 = m3 = m4 = m5 = 0.0
        for k in range(len(centres)):
            pr, pg, pb = centres[k, 0] - 0.5, centres[k, 1] - 0.5, centres[k, 2] - 0.5
            x, y, z = r - pr, g - pg, b - pb
            u, v, w = m[0] * x + m[1] * y + m[2] * z, m[3] * y + m[4] * z, m[5] * z
            cone = np.sqrt(SOFTNESS**2 + ROUNDNESS**2 * (x * x + y * y + z * z) + u * u + v * v + w * w)
            out[n, k] = AFFINE * (1 + r * pr + g * pg + b * pb) - cone
            pull, plane, at = weights[k] / cone, weights[k] * AFFINE, column[k]
            if at >= 0:
                out[n, at] = plane * r + pull * (ROUNDNESS**2 * x + m[0] * u)
                out[n, at + 1] = plane * g + pull * (ROUNDNESS**2 * y + m[1] * u + m[3] * v)
                out[n, at + 2] = plane * b + pull * (ROUNDNESS**2 * z + m[2] * u + m[4] * v + m[5] * w)
            m0, m1, m2 = m0 - pull * u * x, m1 - pull * u * y, m2 - pull * u * z
            m3, m4, m5 = m3 - pull * v * y, m4 - pull * v * z, m5 - pull * w * z
        out[n, last], out[n, last + 1], out[n, last + 2] = m0, m1, m2
        out[n, last + 3], out[n, last + 4], out[n, last + 5] = m3, m4, m5
