"""Finding the gamut in which a look clamps negative light.

Many looks take the camera's light through a matrix and clamp it at zero. That leaves three sharp creases, and a fit
does far better with its own matrix exactly on them than anywhere nearby. A descent seldom finds that narrow optimum,
but the clamp gives itself away: where it acts, adding light of the clamped primary changes nothing. The three
directions in which that holds are the columns of the matrix's inverse.
"""

import numpy as np
from scipy.optimize import least_squares

from lutbox.hardware.stages.matrix import full_matrix
from lutbox.optimisers.drafts.axes import FreeMatrix
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.samples.low_discrepancy import quasirandom
from lutbox.support.arrays import Floats, Ints

_SAMPLES, _LEAST_SAMPLES = 600, 20  # for each primary
# The matrix is only a guess at first. So samples come from deep in a clamped region, and move a part of the way out.
_DEEP_PERCENTILE, _STEP_SHARE = 60, 0.3
_TOLERANCES = 1.0, 0.3, 0.1, 0.02  # ΔICtCp: in each pass, a change well beyond this is put down to something else
_SCALES = np.array([0.05] * 6 + [1.0, 0.03])  # of the matrix's parameters


def clamping_matrix(problem: Problem, start: FreeMatrix) -> FreeMatrix | None:
    """The matrix near `start` that best explains the look's flat regions, or None if it leads nowhere.

    A look without a clamp may give some matrix all the same, so the result is only a candidate for a trial.
    """
    inputs = 0.05 + 0.7 * quasirandom(30_000, 3, np.random.default_rng(0))
    found = start
    for tolerance in _TOLERANCES:
        depths = _depths(found, inputs)
        picks = [_deepest(depths[:, channel]) for channel in range(3)]
        if min(map(len, picks)) < _LEAST_SAMPLES:
            return None
        rows, channels = np.concatenate(picks), np.repeat(np.arange(3), list(map(len, picks)))
        found = _refined(problem, found, inputs[rows], channels, _STEP_SHARE * depths[rows, channels], tolerance)
    return found


def _depths(matrix: FreeMatrix, inputs: Floats) -> Floats:
    """How far below zero the matrix takes each channel, over the brightest; zero unless just one channel is below."""
    light = matrix.to_linear(inputs) - matrix.to_linear(np.array(matrix.black))
    mixed = np.einsum("nc,oc->no", light, full_matrix(matrix.coefficients))
    alone = (mixed < 0).sum(axis=1, keepdims=True) == 1
    return np.maximum(-mixed, 0) * alone / np.maximum(light.max(axis=1, keepdims=True), 1e-9)


def _deepest(depths: Floats) -> Ints:
    clamped = np.flatnonzero(depths)
    if len(clamped) == 0:
        return clamped
    return clamped[depths[clamped] > np.percentile(depths[clamped], _DEEP_PERCENTILE)][:_SAMPLES]


def _refined(
    problem: Problem, start: FreeMatrix, inputs: Floats, channels: Ints, shares: Floats, tolerance: float
) -> FreeMatrix:
    """Give each input more of its primary in `channels`, by `shares` of its brightest. Nothing should change."""

    def colours(units: Floats) -> Floats:
        return problem.metric(problem.wanted(np.clip(units, 0, 1) * (problem.top + 1)))

    def matrix_at(point: Floats) -> FreeMatrix:
        return start.moved((point - 1) * _SCALES)  # from 1, since the solver's trial steps are relative

    def changes(point: Floats) -> Floats:
        trial = matrix_at(point)
        light, primaries = trial.to_linear(inputs), np.linalg.pinv(full_matrix(trial.coefficients)).T
        added = shares * (light.max(axis=1) - trial.to_linear(np.array(trial.black)))
        directions = primaries / np.abs(primaries).max(axis=1, keepdims=True)
        return (colours(trial.from_linear(light + added[:, None] * directions[channels])) - before).ravel()

    before = colours(inputs)
    solved = least_squares(changes, np.ones(8), loss="cauchy", f_scale=tolerance, diff_step=0.02, max_nfev=25)
    return matrix_at(solved.x)
