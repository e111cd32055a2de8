"""Refining rounded vertices as integers, through the bit-accurate model.

A tetrahedron has one vertex in each bank. So all the vertices of a bank can be moved at once, and each sample's change
of error is owed to just one of them.
"""

from dataclasses import replace

import numpy as np

from lutbox.hardware import spec
from lutbox.hardware.stages.grid import BANKS, Grid, vertex_banks
from lutbox.hardware.tables import Tables
from lutbox.optimisers.drafts import loss
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.samples.minibatch import CODES
from lutbox.support.arrays import Floats, Ints

_MOVES = np.concatenate([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
_SIGNIFICANCE = 2.0  # a move must gain this many standard errors, so that it is not fitted to the luck of the samples


def refine(draft: Draft, tables: Tables, batch: Floats) -> Tables:
    """One pass over the banks. The diagonal is left to `greys`, and a vertex at its limit to the fit."""
    problem, fmt = draft.problem, tables.format
    codes = np.minimum(np.round(batch[:, CODES] * (problem.top + 1)), problem.top).astype(np.uint16)
    target, weights = problem.metric(problem.wanted(codes)), batch[:, loss.SQUARE].astype(float)

    def costs(vertices: Ints) -> Floats:
        trial = replace(tables, vertices=vertices.reshape(tables.vertices.shape))
        residual = problem.metric(problem.shown(trial, codes)) - target
        return weights * np.einsum("nc,nc->n", residual, residual)

    vertices, top = tables.vertices.reshape(-1, 3).copy(), (1 << fmt.vertex_bits) - 1
    banks = vertex_banks(fmt.size)
    banks[draft.diagonal] = -1
    for bank, owners in enumerate(_owners(tables, codes)):
        now, best, gains = costs(vertices), vertices.copy(), np.zeros(len(vertices))
        for move in _MOVES:
            moved = np.clip(vertices + move * (banks == bank)[:, None], 0, top)
            change = now - costs(moved)
            gain = np.bincount(owners, change, len(vertices))
            better = (gain > gains) & (gain**2 > _SIGNIFICANCE**2 * np.bincount(owners, change**2, len(vertices)))
            best[better], gains[better] = moved[better], gain[better]
        vertices = best
    return replace(tables, vertices=vertices.reshape(tables.vertices.shape))


def tetrahedra(grid: Grid, positions: Ints) -> tuple[Ints, Ints]:
    """The four vertices that each position reads, from its cell's first to its last, and their weights."""
    cell, fraction = grid.cells_and_fractions(positions)
    strides, order = np.array([grid.size * grid.size, grid.size, 1]), np.argsort(-fraction, axis=1)
    falling = np.take_along_axis(fraction, order, axis=1)
    weights = -np.diff(falling, axis=1, prepend=1 << grid.fraction_bits, append=0)
    return np.cumsum(np.column_stack([cell @ strides, strides[order]]), axis=1), weights


def _owners(tables: Tables, codes: Ints) -> Ints:
    """For each bank, the vertex that each sample reads from it."""
    grid = tables.format.grid
    walk = tetrahedra(grid, spec.positions(tables, codes))[0]
    first_bank = np.sum(np.unravel_index(walk[:, :1], (grid.size,) * 3), axis=0)
    return np.take_along_axis(walk, (np.arange(BANKS) - first_bank) % BANKS, axis=1).T.copy()
