"""Repairing the seams that are left in finished tables, most of which come from rounding.

Each pass searches for seams, and then adjusts the integers about them, one vertex or correction at a time. A move is
judged on those seams, and on many other steps nearby, so that it cannot repair one line by drawing another.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from lutbox.hardware import spec
from lutbox.hardware.stages.arithmetic import least_exponent
from lutbox.hardware.stages.detail import MANTISSA_BITS, STEP_BITS
from lutbox.hardware.tables import Tables
from lutbox.optimisers.descent import curvature
from lutbox.optimisers.drafts.draft import Draft, diagonal, finest_size, midpoints
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.joint.detail_rounding import keep_in_range
from lutbox.optimisers.joint.refine import tetrahedra
from lutbox.optimisers.measuring.seams import (
    Seams,
    SeamSearch,
    find_seams,
    lattice_share,
    seam_bound,
    step_excess,
    steps_of,
)
from lutbox.support.arrays import Floats, Ints

# As shares of the bound: a step costs from the first on, its vertices are adjusted from the second on, and repair ends
# when no step is above the third.
_PENALISED, _ADJUSTED, _ACCEPTED = 0.6, 0.8, 0.99
_LEAST_GAIN = 0.01  # so that the fit is not disturbed for nothing
_EXCESS_COST = 0.25  # the further cost of a step that is not repaired; one just under that costs 0.06
# Against those costs stand the mean squared error about a word, and the fit's own loss.
_ERROR_WEIGHT, _LOSS_UNIT = 0.03, 2e-4
# The colours that repair may work out, since tables that are all seams need a limit. A lattice with fewer than so many
# planes gets less, in proportion to its vertices.
_MAX_EVALUATIONS, _FULL_SIZE = 160_000_000, 17
_GIVE_UP_RATIO = 25  # times the bound; such a step is a fault of the whole fit, which local moves would only spread
_MAX_LOSS_RISE = 1e-3  # the most that one word may add to the loss, however bad a seam is
_SCORED_RAMPS = 250  # a move is scored on these: those with the largest steps, and those that it affects most
_MOST_PASSES, _SWEEPS = 20, 5
_FRESH_PASSES = 6  # these search in fresh places, and the later ones only where the bundle's figure comes from
# A vertex with little weight in a step needs long strides to change it. Those can draw more lines than they repair, so
# each set is tried only when the one before it is stuck, or has had so many passes.
_STRIDES, _PATIENCE = ((1,), (1, 6), (1, 6, 40)), 12
_RISES = np.array(list(itertools.product((0, 1), repeat=3)))
_MOVES = np.concatenate([_RISES, -_RISES[1:]])


def repair_seams(draft: Draft, tables: Tables, batch: Floats, seed: int) -> Tables:
    """`tables`, which were rounded from `draft` on `batch`, with their worst seam as small as it could be made."""
    if (camera := draft.problem.camera) is None:
        return _repaired(draft.problem, draft, tables, batch, seed)
    whole = _repaired(camera.problem, draft, camera.whole(tables), batch, seed)  # ramps are of the camera's codes
    return replace(tables, vertices=whole.vertices, detail=whole.detail)


def _repaired(problem: Problem, draft: Draft, tables: Tables, batch: Floats, seed: int) -> Tables:
    rng, bound = np.random.default_rng(seed), seam_bound(tables.format)
    # In a smaller lattice each word bears more of the loss, and so may cost more.
    blocks = cache(lambda: curvature.vertex_blocks(draft, batch) * lattice_share(tables.format))
    budget = int(_MAX_EVALUATIONS * min(finest_size(tables.format) / _FULL_SIZE, 1) ** 3)
    fitted = tables
    known: Seams | None = None
    trials: list[tuple[float, Tables]] = []
    for number in range(_MOST_PASSES):
        search = SeamSearch(problem, tables, rng)
        found = search.seams(known) if number < _FRESH_PASSES else None
        if found is None or found.worst <= _ACCEPTED * bound:
            found = find_seams(problem, tables)
        if found.worst <= _ACCEPTED * bound:
            return tables
        trials.append((found.worst, tables))
        if budget <= 0 or found.worst > _GIVE_UP_RATIO * bound:
            break
        faults = found.above(_ADJUSTED * bound).worst_of_each_cell(8)
        known = known.followed_by(faults) if known else faults
        ramps = np.concatenate([known.ramps, search.steepest_about(faults)])
        descent = _CoordinateSearch(problem, tables, ramps, fitted, blocks())
        attempts = (descent.run(budget, strides) for strides in _STRIDES[number // _PATIENCE :])
        if (adjusted := next((each for each in attempts if each is not None), None)) is None:
            break
        budget -= descent.spent
        tables = adjusted if adjusted.detail is None else keep_in_range(draft, adjusted)
    return min(trials, key=lambda trial: trial[0])[1]


class _CoordinateSearch:
    """The tables' words, and what each does to some ramps of four codes.

    The words are the dense vertices, and then the corrections. The lattice's sums are taken to be linear in them,
    which leaves out only the clipping of a corrected vertex. `fitted` are the tables before any repair, and `blocks`
    is the loss's curvature there, at each vertex of the plain lattice.
    """

    def __init__(self, problem: Problem, tables: Tables, ramps: Ints, fitted: Tables, blocks: Floats) -> None:
        self._problem, self._tables, self._bound = problem, tables, seam_bound(tables.format)
        fmt, codes, self.spent = tables.format, ramps.reshape(-1, 3), 0
        self._lattice, content = fmt.lattice_stage.plain(tables.content)
        corners, weights = tetrahedra(self._lattice.grid, spec.positions(tables, codes))
        vertices = self._lattice.widen(content["vertices"]).reshape(-1, 3)
        places = np.arange(corners.size) // 4, corners.ravel()
        reads = csr_array((weights.ravel(), places), (len(codes), len(vertices)))
        self._sums = (reads @ vertices).astype(float).reshape(-1, 4, 3)
        self._targets = problem.metric(problem.wanted(codes)).reshape(-1, 4, 3)
        self._wanted = steps_of(self._targets, 4).max(axis=1)
        outputs = spec.output_codes(tables, np.arange(1 << self._lattice.value_bits))
        self._signals = problem.output_signal(outputs)

        self._words, self._dense = tables.vertices.reshape(-1, 3).copy(), fmt.size**3
        self._fitted = fitted.vertices.reshape(-1, 3)
        self._range = self._words.min(), self._words.max()
        self._held = set(diagonal(fmt.size).tolist())  # for the grey rules
        effects = reads * 2.0 ** (self._lattice.sum_bits - fmt.vertex_bits)
        self._blocks = blocks / 4.0**fmt.vertex_bits  # for a change of one in each word
        if tables.detail is not None and fitted.detail is not None:
            corrections = tables.detail.reshape(-1, 3)
            self._chosen = np.setdiff1d(np.flatnonzero(corrections.any(axis=1)), diagonal(self._lattice.grid.size))
            self._words = np.concatenate([self._words, corrections[self._chosen]])
            self._fitted = np.concatenate([self._fitted, fitted.detail.reshape(-1, 3)[self._chosen]])
            of_corrections = reads[:, self._chosen] * 2.0 ** (self._lattice.sum_bits - STEP_BITS)
            effects = hstack([effects @ midpoints(fmt.size), of_corrections])
            self._blocks = np.concatenate([midpoints(fmt.size).T @ self._blocks, blocks[self._chosen] / 4.0**STEP_BITS])
        self._by_point, self._by_word = effects.tocsr(), effects.tocsc()

    def run(self, budget: int, strides: Sequence[int]) -> Tables | None:
        """Return the adjusted tables, or None if no move helps. Stop once `budget` colours are `spent`."""
        before = self._words.copy()
        for _ in range(_SWEEPS):
            faults = np.flatnonzero(step_excess(self._colours(self._sums), self._wanted) > _ADJUSTED * self._bound)
            influence = np.abs(self._by_point[4 * faults + 2] - self._by_point[4 * faults + 1]).sum(axis=0)
            words = [word for word in np.argsort(-influence)[: np.count_nonzero(influence)] if word not in self._held]
            moved = [self._adjust(word, strides) for word in words if self.spent < budget]
            if not any(moved):
                break
        if np.array_equal(before, self._words):
            return None
        tables = replace(self._tables, vertices=self._words[: self._dense].reshape(self._tables.vertices.shape))
        if tables.detail is None:
            return tables
        detail = tables.detail.reshape(-1, 3).copy()
        detail[self._chosen] = self._words[self._dense :]
        return replace(tables, detail=detail.reshape(tables.detail.shape))

    def _colours(self, sums: Floats) -> Floats:
        """The ITP that the lattice's sums come out as."""
        self.spent += sums.size // 3
        values = self._lattice.rounded(np.maximum(sums, 0).astype(np.int64))
        return self._problem.metric(self._signals[values].reshape(-1, 3)).reshape(sums.shape)

    def _adjust(self, word: Any, strides: Sequence[int]) -> bool:
        """Give the word the best of its neighbouring values. Returns whether that changed it."""
        column = slice(*self._by_word.indptr[word : word + 2])
        points = self._by_word.indices[column]
        ramps, rows = np.unique(points // 4, return_inverse=True)
        effect = np.zeros((len(ramps), 4))
        effect[rows, points % 4] = self._by_word.data[column]
        sizes = step_excess(self._colours(self._sums[ramps]), self._wanted[ramps]) / self._bound
        if sizes.max() <= _ADJUSTED:
            return False
        changes = self._changes(word, strides if sizes.max() > _ACCEPTED and word < self._dense else (1,))
        moves = self._words[word] + changes - self._fitted[word]
        losses = curvature.quadratic(self._blocks[word, None], moves[:, None].astype(float))[:, 0]
        sensitivity = np.abs(effect[:, 2] - effect[:, 1])
        scored = np.argsort(-np.minimum(sizes, 2) - sensitivity / max(sensitivity.max(), 1e-9) / 2)[:_SCORED_RAMPS]
        costs = self._costs(ramps[scored], effect[scored, :, None] * changes[:, None, None]) + losses / _LOSS_UNIT
        costs[losses > max(_MAX_LOSS_RISE, losses[0])] = np.inf
        if costs[best := int(costs.argmin())] > costs[0] - _LEAST_GAIN:
            return False
        self._sums[ramps] += effect[..., None] * changes[best]
        self._words[word] += changes[best]
        return True

    def _costs(self, ramps: Ints, added: Floats) -> Floats:
        """Return the cost of each of several sets of additions to the sums of `ramps`."""
        colours = self._colours(self._sums[ramps] + added)
        sizes = step_excess(colours, self._wanted[ramps]) / self._bound
        seams = np.maximum(sizes - _PENALISED, 0) ** 3 + _EXCESS_COST * (sizes > _ACCEPTED)
        errors = ((colours[:, :, 1] - self._targets[ramps, 1]) ** 2).sum(axis=2)
        return np.asarray(seams.sum(axis=1) + _ERROR_WEIGHT * errors.mean(axis=1))

    def _changes(self, word: Any, strides: Sequence[int]) -> Ints:
        """Return the changes that the word can hold. The first is zero."""
        now = self._words[word]
        if word < self._dense:
            step, (least, most) = 1, self._range
        else:
            step = 1 << int(least_exponent(now, MANTISSA_BITS).max())
            least, most = -step << (MANTISSA_BITS - 1), (step << (MANTISSA_BITS - 1)) - 1
        changes = np.concatenate([_MOVES[:1], *(step * stride * _MOVES[1:] for stride in strides)])
        return np.asarray(changes[((now + changes >= least) & (now + changes <= most)).all(axis=1)])
