"""Choosing the matrix that a fit starts from, and how many of its planes of vertices lie below black."""

from dataclasses import dataclass, replace

import numpy as np

from lutbox.colour.display import BT2020_LUMINANCE
from lutbox.optimisers.descent.objective import RoundOptions
from lutbox.optimisers.drafts.axes import FreeMatrix
from lutbox.optimisers.drafts.draft import Draft, finest_size
from lutbox.optimisers.drafts.greys import last_black_code
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.joint import starts
from lutbox.optimisers.joint.clamps import clamping_matrix
from lutbox.optimisers.joint.trainer import VERTICES_ONLY, Trainer
from lutbox.optimisers.samples.scenes import black_and_grey
from lutbox.support.arrays import Floats

# The steepness and cut of the input curve for a typical camera log, and for a signal with a gamma.
_LOG_CURVE, _GAMMA_CURVE = (9.5, 0.14), (2.0, 0.05)
_WIDE_TRACE = 3.24  # about that of the matrix from any wide camera gamut to one like BT.2020
_PROBE_STEP = 0.01  # in signal
_SMALL, _LARGER, _LARGEST_TRIAL = 7, 10, 25  # sizes
_SMALL_BATCH, _TRIAL_BATCH = 15_000, 50_000
_BELOW_BLACK = 0.05, 0.2  # the shares of the planes that are tried there
_MIN_GAIN = 0.02  # the least fall in the objective, about 2% of the error, for which a matrix is kept
_CLEAR_GAIN = 0.15  # a matrix that lowers the objective by so much has found the creases, and no weaker one is tried
_WEAK_MIXING, _WEAK_CURVE = 0.65, 0.65  # shares of the coefficients, and of the steepness
_KNOTS_AND_MATRIX = RoundOptions(knots=True, matrix=True)


@dataclass(frozen=True)
class Layout:
    """How a fit with a matrix starts.

    Attributes:
        matrix: The matrix.
        black_plane: The plane of dense vertices that black lies on. Those below it are for light below zero.
        mixes: False if the matrix is the identity, and is to stay so.
        aligned: The fine planes lie on those of the reference's own table.
    """

    matrix: FreeMatrix
    black_plane: int
    mixes: bool = True
    aligned: bool = False

    def start(self, problem: Problem, curve: Floats | None) -> Draft:
        draft = starts.by_density_with_matrix(problem, curve, self.matrix, self.black_plane)
        density = 2 if problem.format.detail_vertices else 1
        return (starts.aligned(draft, density) if self.aligned else None) or draft


def identity_matrix(problem: Problem, curve: tuple[float, float] = _LOG_CURVE) -> FreeMatrix:
    """The identity matrix."""
    black = min(last_black_code(problem) / (problem.top + 1), 0.25)
    return FreeMatrix.of(np.eye(3), *curve, black)


def search(problem: Problem, curve: Floats | None, trainer: Trainer) -> Layout:
    """Fit several matrices on small lattices, where that is cheap. Then try the best at the real density."""
    fmt, guesses, quick = problem.format, _guesses(problem), trainer.effort.starts == 1
    trainer.expect(20 if quick else 36, 0.35)
    others = [] if quick and guesses else [identity_matrix(problem), identity_matrix(problem, _GAMMA_CURVE)]
    descended, curve = _descended(problem, curve, [*guesses, *others], trainer, 1 if quick else 3)

    # Light below black needs planes of its own, unless the matrix is just the one in which the look clamps it.
    planes = {min(max(round(fmt.size * share), 1), fmt.size - 2) for share in _BELOW_BLACK[quick:]}
    layouts = [Layout(descended, plane) for plane in sorted(planes)]
    if guesses and (clamping := clamping_matrix(problem, guesses[0])):
        layouts.append(Layout(clamping, 0))
    plain = Layout(identity_matrix(problem), 0, mixes=False)
    aligned = fmt.detail_vertices > 0 and starts.aligned(plain.start(problem, curve), density=2) is not None
    # Unless it is aligned, it keeps the codes below black apart, as a fit without a matrix would.
    layouts.append(replace(plain, aligned=True) if aligned else replace(plain, matrix=replace(plain.matrix, black=0.0)))

    # A plain lattice of twice the density stands in for one with detail.
    size = finest_size(fmt) if aligned else min(finest_size(fmt), _LARGEST_TRIAL)
    trials = [_tried(problem, curve, layout, size, trainer) for layout in layouts]
    if not aligned and min(objective for _, objective in trials) > trials[-1][1] - _CLEAR_GAIN:
        weak = [Layout(_weakened(descended), min(plane, fmt.size - 2)) for plane in (1, 2)[: 2 - quick]]
        trials += [_tried(problem, curve, layout, size, trainer) for layout in weak]
    return min(trials, key=lambda trial: trial[1] + _MIN_GAIN * trial[0].mixes)[0]


def _weakened(matrix: FreeMatrix) -> FreeMatrix:
    """Keep the strongest part of `matrix`, weakened, behind a flatter curve that keeps codes below black apart.

    A look made in log bends the creases, and no matrix can then lay them along its planes. This one stops short of
    them, and so spreads them over more cells. The small lattices of the first descent cannot see that gain.
    """
    mixing, (steepness, cut) = matrix.parameters[:6], matrix.parameters[6:]
    strongest = np.where(np.abs(mixing) >= np.abs(mixing).max() / 2, mixing, 0)
    return FreeMatrix(np.append(_WEAK_MIXING * strongest, [max(_WEAK_CURVE * steepness, 0.5), cut]), 0.0)


def _descended(
    problem: Problem, curve: Floats | None, matrices: list[FreeMatrix], trainer: Trainer, count: int
) -> tuple[FreeMatrix, Floats]:
    """The matrix that the best of `matrices` leads to in `count` rounds at each of two sizes, and its output curve."""

    def fitted(matrix: FreeMatrix, size: int, count: int) -> Draft:
        size = min(size, problem.format.size)
        draft = Layout(matrix, min(size - 2, 1)).start(_resized(problem, size), curve)
        draft = trainer.improve(draft, 1, _SMALL_BATCH, 20, VERTICES_ONLY)
        return trainer.improve(draft, count, _SMALL_BATCH, 40, _KNOTS_AND_MATRIX)

    best = min((fitted(matrix, _SMALL, 2) for matrix in matrices), key=trainer.pool.objective)
    best = trainer.improve(best, count - 1, _SMALL_BATCH, 40, _KNOTS_AND_MATRIX)
    return fitted(best.free_matrix, _LARGER, count).free_matrix, best.curve


def _tried(problem: Problem, curve: Floats | None, layout: Layout, size: int, trainer: Trainer) -> tuple[Layout, float]:
    """The layout after a short fit of a plain lattice of `size`, and the objective that it reached."""
    plane = round(layout.black_plane * (size - 1) / (problem.format.size - 1))
    draft = replace(layout, black_plane=plane).start(_resized(problem, size), curve)
    samples = _TRIAL_BATCH * max(size / _LARGEST_TRIAL, 0.5) ** 2
    draft = trainer.improve(draft, 1, samples, 15, VERTICES_ONLY)
    draft = trainer.improve(draft, 3, samples, 25, RoundOptions(knots=True, matrix=layout.mixes, damping=0.03))
    return replace(layout, matrix=draft.free_matrix), trainer.pool.objective(draft, rough=True)


def _resized(problem: Problem, size: int) -> Problem:
    return replace(problem, format=replace(problem.format, size=size, detail_vertices=0))


def _guesses(problem: Problem) -> list[FreeMatrix]:
    """Matrices read off the reference. A descent alone finds it hard to take a coefficient away from zero.

    Near grey, a look acts like its camera-to-display matrix with the saturation changed by an unknown amount. So the
    first guess is the reference's slopes at mid-grey, with the saturation that a wide working gamut would need. For a
    narrower display, the second carries that on to the display's own gamut. A look with no colour gives none.
    """
    display, steps = problem.reference.display, _PROBE_STEP * np.concatenate([np.eye(3), -np.eye(3)])
    light = display.light(problem.wanted(problem.codes(black_and_grey(problem)[1] + steps)))
    slopes = (light[:3] - light[3:]).T
    if slopes.sum(axis=1).min() <= 0:
        return []
    slopes /= slopes.sum(axis=1, keepdims=True)
    grey = np.tile(BT2020_LUMINANCE @ slopes, (3, 1))
    if (saturation := np.trace(slopes - grey)) < 0.2:
        return []
    found = [grey + (slopes - grey) * (_WIDE_TRACE - 1) / saturation]
    if not np.allclose(display.to_bt2020, np.eye(3)):
        found.append(np.linalg.solve(display.to_bt2020, found[0]))
    return [FreeMatrix.of(rows, *_LOG_CURVE, identity_matrix(problem).black) for rows in found]
