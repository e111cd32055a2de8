"""The samples that a fit trains on, and the weights that turn their errors into one loss.

The objective is a weighted sum, over classes of picture and the whole cube, of the logarithm of each class's mean3std,
averaged over its frames. The logarithm lets a class with small errors count as much as one with large errors. Some
classes take a power mean, so that each round attends to the frames on which the draft is then worst.

A large pool is drawn once. Each round weights it by the objective's slope at the current draft, and trains on a part. A
plain random part would leave rare colours with a sample or two a vertex, which the fit would match exactly and so
think cheap. The part is therefore spread over the cells by the square root of each cell's loss.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lutbox.hardware.format import Format
from lutbox.optimisers.drafts import loss
from lutbox.optimisers.drafts.axes import Axes, BuiltMatrix, Direct, grey_units
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.drafts.problem import Camera, Problem
from lutbox.optimisers.samples.low_discrepancy import quasirandom
from lutbox.optimisers.samples.minibatch import (
    CODES,
    INPUTS,
    Minibatch,
    sample_cells,
    sample_errors,
    sample_rows,
    subsample,
)
from lutbox.optimisers.samples.pairs import Pairs
from lutbox.optimisers.samples.regrading import regraded
from lutbox.optimisers.samples.scenes import FRAME_PIXELS, SCENES, Scene, augment_frame, scene_codes
from lutbox.support.arrays import Floats, Ints

_GREY_WEIGHT = 0.04
_RARE_WEIGHT, _RARE_WEIGHT_IF_PLAIN = 0.6, 0.15  # beside a common scene's
_TINT_WEIGHT = 3.0  # on the mean squared tint of the greys
_FOOTAGE_SHARE = 0.6  # of the pictures' weight and samples; the rest keeps colours that the footage lacks sound
_CUBE_SAMPLE_SHARE = 0.4
_GREY_OFFSET = 0.3  # added to the greys' error, so that shaving what is already invisible is not overvalued
_CUBE = 1  # its place among the classes
_MAX_CUBE_RATIO = 1.05  # times the goal; beyond this the cube's weight stops rising
_LEAST_CAP, _ROUGH_CUBE_SHARE = 5.0, 0.1
_GREY_SAMPLES = 4096
_WINDOW_SAMPLES, _WINDOW_WEIGHT = 0.25, 0.05  # the whole window's shares of the cube, behind a gamut compression
_PAIR_SHARE = 1 / 6  # pairs against seams, for each ordinary sample of a batch
_CHUNK = 1 << 18


class _Statistics(NamedTuple):
    errors: Floats  # of each sample
    mean: Floats  # of each frame, as are the next two
    deviation: Floats
    influence: Floats  # the derivative of its class's score by its mean3std
    scores: Floats  # of each class: the power mean of its frames' mean3std


class Pool:
    """About `count` samples with their targets.

    `footage` holds one array of the camera's codes a frame. `cube_goal` is the mean3std wanted on the whole cube:
    its weight fades quickly below that, where pictures have more use for the vertices.
    """

    def __init__(
        self, start: Draft, count: int, footage: Sequence[Ints], cube_goal: float, cube_weight: float, seed: int = 0
    ) -> None:
        problem, self._rng = start.problem, np.random.default_rng(seed)
        self._cube_goal = cube_goal
        pictures = 1 - cube_weight - _GREY_WEIGHT
        synthetic = 1 - _FOOTAGE_SHARE if footage else 1.0
        rows: list[Floats] = []
        shares: list[Floats] = []
        classes: list[tuple[float, float, int, int]] = []  # the weight, the power, the frames, and the samples of each

        def add(weight: float, codes: Floats, frames: int = 1, share: Floats | None = None, power: float = 1) -> None:
            size = len(codes) // frames
            rows.extend(sample_rows(problem, codes[first : first + _CHUNK]) for first in range(0, len(codes), _CHUNK))
            shares.append(np.full(len(codes), 1 / size) if share is None else share / share.sum())
            classes.append((weight, power, frames, size))

        add(_GREY_WEIGHT, quasirandom(_GREY_SAMPLES, 1, self._rng).repeat(3, axis=1) * problem.top)
        rows[0][:, loss.TINT] = _TINT_WEIGHT / _GREY_SAMPLES
        cube, density = _cube(start, int(count * _CUBE_SAMPLE_SHARE), self._rng)
        share: Floats = 1 / density
        if problem.camera and problem.compressed:
            cube, share = _mostly_reachable(problem, problem.camera, cube, share, self._rng)
        add(cube_weight, cube, share=share)
        scenes = _scenes_for(problem.format)
        weights = np.array([scene.weight for scene in scenes])
        for scene, weight in zip(scenes, weights / weights.sum(), strict=True):
            frames = 1 + int((count - len(cube)) * synthetic * weight / FRAME_PIXELS)
            codes = scene_codes(problem, scene, frames * FRAME_PIXELS, self._rng)
            add(pictures * synthetic * weight, self._graded(problem, codes), frames, power=scene.power)
        for frame in footage:
            variants = 1 + int((count - len(cube)) * (1 - synthetic) / len(footage) / FRAME_PIXELS)
            codes = augment_frame(problem, frame, variants, self._rng)
            add(pictures * (1 - synthetic) / len(footage), self._graded(problem, codes), variants)

        self.rows, self._shares = np.concatenate(rows), np.concatenate(shares)
        self._class_weights, self._powers, frame_counts, frame_sizes = map(np.array, zip(*classes, strict=True))
        self._classes = np.repeat(np.arange(len(classes)), frame_counts)  # of each frame
        self._frames = np.repeat(np.arange(len(self._classes)), frame_sizes[self._classes])  # of each sample
        self._axes: Axes = Direct()
        self.arrange(start)
        mixed = isinstance(start.axes, BuiltMatrix) or (problem.camera and isinstance(start.axes, Direct))
        self._pairs = Pairs(start, count // 2, self._rng) if mixed else None

    def _graded(self, problem: Problem, codes: Floats) -> Floats:
        return regraded(problem, codes, self._rng) if problem.graded else codes

    def arrange(self, draft: Draft) -> None:
        """Sort by cell, so that neighbours share cache lines, and a stride through them is an even sample."""
        self._pass_through(draft.axes)
        order = np.argsort(sample_cells(draft, self.rows), kind="stable")
        self.rows, self._shares, self._frames = self.rows[order], self._shares[order], self._frames[order]
        self._greys = np.flatnonzero(self._frames == 0)

    def _pass_through(self, axes: Axes) -> None:
        if axes is not self._axes and not isinstance(axes, Direct):
            self.rows[:, INPUTS] = axes.forward(self.rows[:, CODES])
            self._axes = axes

    def classes(self, count: int, top: int) -> list[Ints]:
        """For each class, about `count` of its samples, or all of them, as whole input codes up to `top`."""
        classes = self._classes[self._frames]
        members = [np.flatnonzero(classes == index) for index in range(len(self._class_weights))]
        samples = [self.rows[each[:: max(len(each) // count, 1)], CODES] for each in members]
        return [np.minimum(np.round(codes * (top + 1)), top).astype(int) for codes in samples]

    def _statistics(self, draft: Draft, greatest_error: float = np.inf) -> _Statistics:
        self._pass_through(draft.axes)
        errors = np.minimum(sample_errors(draft, self.rows), greatest_error)
        weighted = self._shares * errors
        mean = np.bincount(self._frames, weighted).astype(float)
        deviation = np.sqrt(np.maximum(np.bincount(self._frames, weighted * errors) - mean**2, 0))
        frames = mean + 3 * deviation + _GREY_OFFSET * (self._classes == 0)
        powers, counts = self._powers[self._classes], np.bincount(self._classes)
        scores = (np.bincount(self._classes, frames**powers) / counts) ** (1 / self._powers)
        influence = (frames / scores[self._classes]) ** (powers - 1) / counts[self._classes]
        return _Statistics(errors, mean, deviation, influence, scores)

    def objective(self, draft: Draft, *, rough: bool = False) -> float:
        """Return the value that the fit minimises.

        A `rough` draft has had few rounds, and so has wild errors in the cells that they hardly reached. Those are a
        matter of luck, and would swamp the rest. So errors are then capped, and the whole cube counts for little.
        """
        scores = self._statistics(draft, max(self._cube_goal, _LEAST_CAP) if rough else np.inf).scores
        terms, excess = np.log(scores), scores[_CUBE] / self._cube_goal
        steep = min(excess, _MAX_CUBE_RATIO)
        terms[_CUBE] = (_ROUGH_CUBE_SHARE if rough else 1) * (steep**4 / 4 + steep**4 * np.log(excess / steep))
        return float((self._class_weights * terms).sum())

    def batch(self, draft: Draft, count: int) -> Minibatch:
        """At most about `count` weighted samples, in the columns of `loss`."""
        errors, mean, deviation, influence, scores = self._statistics(draft)
        # mean3std itself would reward raising the smallest errors, which narrows the spread. Squares with these
        # weights have its slope for the large errors, and still pull the small ones down.
        slopes = self._class_weights / scores
        slopes[_CUBE] *= min(scores[_CUBE] / self._cube_goal, _MAX_CUBE_RATIO) ** 4
        scale = slopes[self._classes] * influence
        square = (scale * 1.5 / (deviation + 0.3 * mean))[self._frames] * self._shares
        cells = sample_cells(draft, self.rows)
        cell_loss, cell_weight = np.bincount(cells, square * errors**2), np.bincount(cells, square)
        chance = square * (np.sqrt(cell_loss) / np.maximum(cell_weight, 1e-300))[cells]
        chance[self._greys] *= 4
        kept, chance = subsample(chance, count, self._rng)
        rows = self.rows[kept]
        rows[:, loss.SQUARE] = square[kept] / chance
        rows[:, loss.TINT] /= chance
        batch = Minibatch(rows)
        return self._pairs.added_to(batch, draft, int(count * _PAIR_SHARE)) if self._pairs else batch


def _scenes_for(fmt: Format) -> list[Scene]:
    """Return the scenes, with the weights that they have in a fit of `fmt`.

    A matrix or detail can serve a rare scene at little cost to the others. A plain lattice must give it whole planes,
    and has none to spare for the lamps themselves.
    """

    def rare(scene: Scene) -> Scene:
        if fmt.matrix or fmt.detail_vertices:
            return replace(scene, weight=scene.weight * _RARE_WEIGHT)
        return replace(scene, weight=_RARE_WEIGHT_IF_PLAIN, sources=0)

    return [rare(scene) if scene.rare else scene for scene in SCENES.values()]


def slab_losses(draft: Draft, batch: Floats) -> Floats:
    """The loss in each slab of cells, summed over the three axes."""
    size = draft.problem.format.size
    slabs = np.concatenate(np.unravel_index(sample_cells(draft, batch), (size,) * 3))
    losses = batch[:, loss.SQUARE] * sample_errors(draft, batch) ** 2
    return np.bincount(slabs, np.tile(losses, 3), size - 1).astype(float)


def _cube(draft: Draft, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Codes from the whole cube, denser where the cells are small, and that density."""
    knots = draft.knot_units
    positions = np.interp(grey_units(draft.axes, knots), knots, draft.shapers[0])
    cumulative = (knots + (positions - positions[0]) / np.ptp(positions)) / 2
    unit = np.interp(quasirandom(count, 3, rng), cumulative, knots)
    segments = np.minimum((unit * (len(knots) - 1)).astype(int), len(knots) - 2)
    return unit * draft.problem.top, np.diff(cumulative)[segments].prod(axis=1)


def _mostly_reachable(
    problem: Problem, camera: Camera, window: Floats, share: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return samples and their shares, with most of `window` replaced by the camera's own cube under random grades.

    Behind a gamut compression, few of the window's colours can arrive. The rest keep a little weight, for wild grades.
    """
    kept = int(len(window) * _WINDOW_SAMPLES)
    codes = quasirandom(len(window) - kept, 3, rng) * camera.problem.top
    reachable = regraded(problem, problem.from_camera(codes), rng)
    shares = _WINDOW_WEIGHT * share[:kept] / share[:kept].sum(), np.full(len(codes), (1 - _WINDOW_WEIGHT) / len(codes))
    return np.concatenate([window[:kept], reachable]), np.concatenate(shares)
