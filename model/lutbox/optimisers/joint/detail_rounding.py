"""Rounding a draft's corrections to what their words can hold, a few at a time, while the rest make up for it."""

import itertools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lutbox.hardware.stages.detail import EXPONENT_BITS, MANTISSA_BITS, DetailedLattice, shrunk
from lutbox.hardware.stages.grid import BANKS, vertex_banks
from lutbox.hardware.tables import Tables
from lutbox.optimisers.descent import curvature
from lutbox.optimisers.descent.objective import RoundOptions
from lutbox.optimisers.drafts.draft import Detail, Draft, diagonal, finest_size
from lutbox.optimisers.drafts.greys import GreyRules
from lutbox.optimisers.joint.trainer import Trainer
from lutbox.optimisers.samples.minibatch import Minibatch
from lutbox.support.arrays import Floats

_LIMIT = 1 << (MANTISSA_BITS - 1)
_EVALUATIONS = 10


def round_detail(draft: Draft, trainer: Trainer, batch: Minibatch) -> Draft:
    """Settle the draft on `batch`, and then round it.

    Large corrections round coarsely, so they go first, a bank at a time: a bank's vertices share no tetrahedron. Then
    the dense vertices are rounded, and last the small corrections, which can take up that error.
    """
    trainer.expect(BANKS + 3, 1.0)
    draft = trainer.descend(draft, batch, 2 * _EVALUATIONS, RoundOptions(damping=0.05))
    assert draft.detail is not None
    chosen, banks = draft.detail.chosen, vertex_banks(finest_size(draft.problem.format))
    blocks = curvature.damped(curvature.vertex_blocks(draft, batch.rows))
    large = np.abs(draft.detail.corrections).max(axis=1) > 2 * _LIMIT * draft.detail_step
    locked = np.zeros_like(chosen)
    for bank in range(BANKS):
        draft = _rounded(draft, blocks, large & (banks == bank))
        locked = locked | large & (banks == bank)
        draft = trainer.descend(draft, batch, _EVALUATIONS, RoundOptions(damping=0.03, locked_detail=locked))
    draft = _with_rounded_vertices(draft)
    for half in (0, 1):
        options = RoundOptions(damping=0.03, locked_detail=locked, locked_vertices=True)
        now = chosen & ~locked & (banks % 2 == half)
        draft, locked = _rounded(trainer.descend(draft, batch, _EVALUATIONS, options), blocks, now), locked | now
    return draft


def _with_rounded_vertices(draft: Draft) -> Draft:
    black, white = draft.vertex_levels(np.array([0.0, 1.0]))
    levels = draft.problem.format.lattice.widen(draft.rounded_vertices())
    return replace(draft, vertices=(levels - black) / (white - black))


def _rounded(draft: Draft, blocks: Floats, which: NDArray[np.bool_]) -> Draft:
    """Give each of `which` the word that costs least by its curvature."""
    assert draft.detail is not None
    wanted, step = draft.detail.corrections[which] / draft.detail_step, draft.detail_step
    tied = np.isin(np.flatnonzero(which), diagonal(draft.model[3])[GreyRules.of(draft).fine_neutral])
    best, least = np.zeros_like(wanted), np.full(len(wanted), np.inf)
    for exponent, ups in itertools.product(range(1 << EXPONENT_BITS), itertools.product((0, 1), repeat=3)):
        trial = np.clip(np.floor(wanted / 2**exponent) + ups, -_LIMIT, _LIMIT - 1) * 2**exponent
        cost = curvature.quadratic(blocks[which], trial - wanted)
        better = (cost < least) & ~(tied & (np.ptp(trial, axis=1) > 0))
        best[better], least[better] = trial[better], cost[better]
    corrections = draft.detail.corrections.copy()
    corrections[which] = best * step
    return replace(draft, detail=Detail(corrections, draft.detail.chosen))


def keep_in_range(draft: Draft, tables: Tables) -> Tables:
    """Shrink any correction that rounding has taken below black or above white, which a video range leaves room for."""
    stage = tables.format.lattice_stage
    assert isinstance(stage, DetailedLattice) and tables.detail is not None
    extra_bits = stage.fine.vertex_bits - stage.dense.sum_bits
    black, white = draft.vertex_levels(np.array([0.0, 1.0])) * 2**extra_bits
    detail = tables.detail
    while True:
        fine = stage.plain({"vertices": tables.vertices, "detail": detail})[1]["vertices"]
        outside = ((fine < black) & (detail < 0)) | ((fine > white) & (detail > 0))
        if not outside.any():
            return replace(tables, detail=detail)
        detail = np.where(outside, shrunk(detail), detail)
