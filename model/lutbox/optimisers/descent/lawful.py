"""Bringing a draft within the grey rules, at the least cost.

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


def obeying(draft: Draft, rules: GreyRules) -> Draft:
    """The nearest draft with the same knots that is black and neutral where it must be."""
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


def lawful(draft: Draft, batch: Minibatch) -> Draft:
    """`draft` under its own rules. A lit vertex among the blacks is darkened or moved out, whichever costs less."""
    rules = GreyRules.of(draft)
    lit = (draft.vertices > vertex_bounds(draft, rules)[1])[draft.diagonal].any(axis=1)
    strays = [plane for plane in np.flatnonzero(lit & rules.black) if plane > draft.black_plane]
    if not (strays and draft.problem.format.shapers):
        return obeying(draft, rules)
    moved = _with_plane_above_black(draft, int(strays[0]))
    return min(obeying(draft, rules), obeying(moved, GreyRules.of(moved)), key=lambda trial: cost(trial, batch))


def cost(draft: Draft, batch: Minibatch) -> float:
    """The weighted squared error of the batch's ordinary samples."""
    rows = batch.singles
    return float(np.einsum("n,n->", rows[:, loss.SQUARE], sample_errors(draft, rows) ** 2))


def _with_plane_above_black(draft: Draft, plane: int) -> Draft:
    """Lower the foot of each shaper just so far that it reaches `plane` at the first grey that is not black."""
    problem, shapers, floor = draft.problem, draft.shapers.copy(), draft.black_plane
    first_lit = grey_units(draft.axes, np.array([(last_black_code(problem) + 1) / (problem.top + 1)]))[0]
    units = draft.knot_units
    foot = slice(draft.black_knot, min(int(np.searchsorted(units, first_lit)) + 1, len(units) - 1))
    for knots in shapers:
        reached = max(np.interp(first_lit, units, knots), plane)
        knots[foot] = floor + (knots[foot] - floor) * (plane - floor) / (reached - floor)
    return replace(draft, shapers=shapers)
