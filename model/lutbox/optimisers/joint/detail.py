"""Fitting the detail: choosing which fine vertices get a correction, and fitting those with everything else.

The fit starts with several times as many corrections as there is room for, and drops the least useful round by round.
Meanwhile those near the cut are pulled towards zero, so that their neighbours learn to do without them. Every round
chooses afresh, so a vertex that was dropped can come back.
"""

from dataclasses import replace

import numpy as np

from lutbox.hardware.stages.grid import BANKS, vertex_banks
from lutbox.optimisers.descent import curvature
from lutbox.optimisers.descent.objective import RoundOptions, loss_gradient
from lutbox.optimisers.drafts.draft import Detail, Draft, diagonal, midpoints
from lutbox.optimisers.drafts.greys import GreyRules
from lutbox.optimisers.joint.trainer import Trainer
from lutbox.optimisers.samples.minibatch import Minibatch
from lutbox.support.arrays import Floats

_OVERSELECTION = 3.0  # times the room, at the start
_SHRINKAGE = 0.3  # the pull on a correction that is just at the cut, as a share of its own curvature
_EVALUATIONS = 25


def fit_detail(draft: Draft, trainer: Trainer, samples: float) -> Draft:
    """A draft with as many corrections as its format has room for, not yet rounded."""
    room, third = draft.problem.format.detail_vertices, min(trainer.effort.rounds * 2 // 3, 8)
    factors = [_OVERSELECTION] * third + list(np.geomspace(_OVERSELECTION, 1, third + 3)[1:-1]) + [1.0] * third
    trainer.expect(len(factors), 0.8)
    for turn, factor in enumerate(factors):
        batch = trainer.batch(draft, samples)
        draft, saliency = _chosen(draft, batch, int(factor * room))
        cut = np.sort(saliency)[-min(room, len(saliency))]
        shrinkage = _SHRINKAGE / (0.1 + saliency / cut) if 1 < factor < _OVERSELECTION and cut > 0 else None
        draft = trainer.descend(draft, batch, _EVALUATIONS, RoundOptions(knots=True, shrinkage=shrinkage))
        if turn == 0:
            trainer.pool.arrange(draft)
    return draft


def _chosen(draft: Draft, batch: Minibatch, count: int) -> tuple[Draft, Floats]:
    """The draft with corrections at the `count` fine vertices where they save most, a quarter in each bank.

    Also returns each vertex's saliency: the loss that its best correction would save, with all others held still.
    """
    size, rules = draft.problem.format.size, GreyRules.of(draft)
    dense, banks = midpoints(size) @ draft.vertices, vertex_banks(2 * size - 1)
    if draft.detail is None:
        draft = replace(draft, detail=Detail(np.zeros_like(dense), np.zeros(len(dense), dtype=bool)))
    greys = diagonal(2 * size - 1)
    corrections, tied = draft.model[1] - dense, greys[rules.fine_neutral]
    corrections[tied] = corrections[tied].mean(axis=1, keepdims=True)

    blocks = curvature.damped(curvature.vertex_blocks(draft, batch.rows))
    scale = curvature.block_scales(blocks, np.zeros(dense.shape, dtype=bool), tied)
    newton_step = -np.einsum("vca,va->vc", scale, np.einsum("vca,vc->va", scale, loss_gradient(draft, batch).vertices))
    saliency = curvature.quadratic(blocks, np.clip(dense + corrections + newton_step, 0, 1) - dense)
    saliency[greys[rules.fine_black]] = 0

    chosen = np.zeros(len(saliency), dtype=bool)
    for bank in range(BANKS):
        members = np.flatnonzero((banks == bank) & (saliency > 0))
        chosen[members[np.argsort(-saliency[members], kind="stable")[: count // BANKS]]] = True
    return replace(draft, detail=Detail(corrections * chosen[:, None], chosen)), saliency
