"""Samples that keep seams out of a fit with a matrix.

Behind a matrix, one code more of a very bright channel can sweep a dark one across much of a cell. Hardly any pixel
falls in such a thin cell, so the ordinary loss cares little for it; but if the error differs between its two sides,
that shows as a line across a smooth ramp. So pairs of inputs one code apart are drawn in the thin cells, and the fit is
charged for the difference between their errors. What rounding then adds is left to `seam_repair`.
"""

import numpy as np

from lutbox.optimisers.drafts import loss
from lutbox.optimisers.drafts.axes import BLACK_UNIT, grey_units, nearest_inputs, working_axes
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.samples.low_discrepancy import quasirandom
from lutbox.optimisers.samples.minibatch import CODES, INPUTS, TARGETS, Minibatch, residuals, sample_rows, subsample
from lutbox.support.arrays import Floats

_CODE = 1 / 4096  # the distance within a pair, whatever the input's own width
_THIN = 0.02  # the share of a dense cell that a pair must cross
_BELOW_BLACK = 0.15  # the share of places that is spread over light below black
_WEIGHT = 0.02  # on the mean squared difference, before any pair's weight has grown
_TOLERATED = 0.45  # ΔICtCp, by which a step may exceed the reference's; rounding adds as much again
_GROWTH = 0.8, 5.0  # the least and the most by which a round multiplies a weight; so a closed seam stays closed
_MAX_WEIGHT = 3000.0
_MAX_LOSS = 0.15  # the most that all pairs may add to a round's loss; more would swamp the pictures


class Pairs:
    """Pairs among `count` places spread evenly over the lattice of `draft`, whose matrix must no longer move."""

    def __init__(self, draft: Draft, count: int, rng: np.random.Generator) -> None:
        problem, axes, knots, self._rng = draft.problem, draft.axes, draft.knot_units, rng
        mixer, units, cells, top = axes, knots, draft.shapers[0], problem.top
        if problem.camera:  # then the matrix that makes cells thin is the working space's
            (mixer, shares), top = working_axes(problem.camera.bare), problem.camera.problem.top
            units, cells = np.linspace(0, 1, len(shares)), np.interp(grey_units(axes, shares), knots, cells)
        # Even over the lattice, but with a share below black too, where the shaper may well be flat.
        passed = cells / cells[-1] + _BELOW_BLACK * np.minimum(units / BLACK_UNIT, 1)
        inputs = nearest_inputs(mixer, np.interp(quasirandom(count, 3, rng) * passed[-1], passed, units))

        def positions(step: Floats) -> Floats:
            return np.interp(mixer.forward(inputs + step), units, cells)

        inputs = inputs.clip(_CODE / 2, top / (top + 1) - _CODE / 2)
        steps, here = _CODE * np.eye(3), positions(np.zeros(3))
        crossed = np.array([np.abs(positions(step) - here).max(axis=1) for step in steps])
        thin = crossed.max(axis=0) > _THIN
        middles, half_steps = inputs[thin], steps[crossed.argmax(axis=0)[thin]] / 2
        pairs = np.stack([middles - half_steps, middles + half_steps], axis=1).reshape(-1, 3)
        self._rows = sample_rows(problem, problem.from_camera(np.clip(pairs * (top + 1), 0, top)))
        self._rows[:, loss.NOISE : loss.NOISE + 3] = 0
        if len(pairs):
            self._rows[:, INPUTS] = axes.forward(self._rows[:, CODES])
        self._weights = np.ones(len(middles))

    def added_to(self, batch: Minibatch, draft: Draft, count: int) -> Minibatch:
        """`batch` with about `count` pairs. A pair's weight grows in each round in which its step is too large."""
        if not len(self._rows):
            return batch
        wanted = np.diff(self._rows[:, TARGETS].reshape(-1, 2, 3), axis=1)[:, 0]
        shown = wanted + np.diff(residuals(draft, self._rows).reshape(-1, 2, 3), axis=1)[:, 0]
        excess = np.linalg.norm(shown, axis=1) - np.linalg.norm(wanted, axis=1)
        growth = np.clip((np.maximum(excess, 0) / _TOLERATED) ** 2, *_GROWTH)
        self._weights = np.clip(self._weights * growth, 1, _MAX_WEIGHT)
        cost = _WEIGHT * np.mean(self._weights * ((shown - wanted) ** 2).sum(axis=1))
        self._weights *= _MAX_LOSS / max(cost, _MAX_LOSS)
        weights = self._weights * _WEIGHT / len(excess)
        kept, chance = subsample(weights, count, self._rng)
        pairs = self._rows.reshape(-1, 2, loss.COLUMNS)[kept].reshape(-1, loss.COLUMNS)
        pairs[:, loss.SQUARE] = (weights[kept] / chance).repeat(2)
        return Minibatch(np.concatenate([batch.rows, pairs]), pairs[:, TARGETS].copy())
