"""The grey rules as constraints: projecting a draft onto them, at the least loss.

Which rules bind a vertex depends on where the shaper puts it, so a round that moves the knots can end under other rules
than it began with. That is a cliff that no gradient sees: a vertex that slips one code down, to where the reference is
still black, must itself turn black, and takes the shadows above it along.
"""

from dataclasses import replace

import numpy as np

from lutbox.optimisers.drafts import loss
from lutbox.optimisers.drafts.axes import grey_units
from lutbox.optimisers.drafts.draft import Detail, Draft, diagonal
from lutbox.optimisers.drafts.greys import GreyRules, last_black_code
from lutbox.optimisers.samples.minibatch import Minibatch, sample_errors
from lutbox.support.arrays import Floats


def vertex_bounds(draft: Draft, rules: GreyRules) -> tuple[Floats, Floats]:
    """The least and the greatest value that each vertex may take."""
    low, high = np.zeros_like(draft.vertices), np.ones_like(draft.vertices)
    black = draft.diagonal[rules.black]
    low[black], high[black] = draft.vertex_range(draft.problem.greys[0])
    return low, high


def project_to_rules(draft: Draft, rules: GreyRules) -> Draft:
    """Return the nearest draft with the same knots that is black and neutral where it must be."""
    vertices, tied = np.clip(draft.vertices, *vertex_bounds(draft, rules)), draft.diagonal[rules.neutral]
    vertices[tied] = vertices[tied].mean(axis=1, keepdims=True)
    if draft.detail is None:
        return replace(draft, vertices=vertices)
    corrections, chosen = draft.detail.corrections.copy(), draft.detail.chosen.copy()
    greys = diagonal(2 * draft.problem.format.size - 1)
    tied, black = greys[rules.fine_neutral], greys[rules.fine_black]
    corrections[tied] = corrections[tied].mean(axis=1, keepdims=True)
    corrections[black], chosen[black] = 0, False
    return replace(draft, vertices=vertices, detail=Detail(corrections, chosen))


def enforce_grey_rules(draft: Draft, batch: Minibatch) -> Draft:
    """Make `draft` keep its grey rules. A vertex that must be black is darkened or moved out, whichever costs less."""
    rules = GreyRules.of(draft)
    above_black = (draft.vertices > vertex_bounds(draft, rules)[1])[draft.diagonal].any(axis=1)
    violating = [plane for plane in np.flatnonzero(above_black & rules.black) if plane > draft.black_plane]
    if not (violating and draft.problem.format.shapers):
        return project_to_rules(draft, rules)
    moved = _with_plane_above_black(draft, int(violating[0]))
    trials = project_to_rules(draft, rules), project_to_rules(moved, GreyRules.of(moved))
    return min(trials, key=lambda trial: batch_loss(trial, batch))


def batch_loss(draft: Draft, batch: Minibatch) -> float:
    """Return the weighted squared error of the batch's ordinary samples."""
    rows = batch.singles
    return float(np.einsum("n,n->", rows[:, loss.SQUARE], sample_errors(draft, rows) ** 2))


def _with_plane_above_black(draft: Draft, plane: int) -> Draft:
    """Lower the foot of each shaper just so far that it reaches `plane` at the first grey that is not black."""
    problem, shapers, floor = draft.problem, draft.shapers.copy(), draft.black_plane
    first_above = grey_units(draft.axes, np.array([(last_black_code(problem) + 1) / (problem.top + 1)]))[0]
    units = draft.knot_units
    foot = slice(draft.black_knot, min(int(np.searchsorted(units, first_above)) + 1, len(units) - 1))
    for knots in shapers:
        reached = max(np.interp(first_above, units, knots), plane)
        knots[foot] = floor + (knots[foot] - floor) * (plane - floor) / (reached - floor)
    return replace(draft, shapers=shapers)
