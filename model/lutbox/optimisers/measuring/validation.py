"""Measuring a result, on whole input codes that no fit has trained on."""

import statistics
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lutbox.colour.metric import ErrorStats, itp
from lutbox.hardware.records import Figures, SetFigures
from lutbox.optimisers.drafts.greys import reversal
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.samples.regrading import regraded
from lutbox.optimisers.samples.scenes import SCENES, scene_codes
from lutbox.support.arrays import Floats, Ints
from lutbox.support.threads import in_slices

CUBE = "cube"
_CUBE_SAMPLES, _SCENE_SAMPLES = 65536, 16384
_RAMPS, _RAMP_STEPS = 768, 64


class ValidationSet:
    """Test pixels and the reference's answer to them.

    `frames` holds (class, input codes) for each frame of footage. Without any, the classes are the synthetic scenes.
    """

    def __init__(self, problem: Problem, frames: Sequence[tuple[str, Ints]] = ()) -> None:
        self.problem, self.synthetic = problem, not frames
        rng = np.random.default_rng(2124)  # training uses another seed, and codes that are not whole
        drawn = {name: scene_codes(problem, scene, _SCENE_SAMPLES, rng) for name, scene in SCENES.items()}
        scenes = {name: np.round(codes).astype(int) for name, codes in drawn.items()}
        if problem.graded:
            common = np.concatenate([scenes[name][: _SCENE_SAMPLES // 2] for name in ("natural", "dark", "bright")])
            scenes["graded"] = np.round(regraded(problem, common.astype(float), rng)).astype(int)
        pictures = [(f"{kind} (footage)" if kind == CUBE else kind, codes) for kind, codes in frames or scenes.items()]
        self.frames = [*pictures, (CUBE, _cube_codes(problem, rng))]
        self._ramps = _ramps(problem, np.concatenate(list(scenes.values())), rng)
        parts = [*(codes for _, codes in self.frames), problem.grey_codes, self._ramps.reshape(-1, 3)]
        self._codes, self._edges = np.concatenate(parts), np.cumsum([len(part) for part in parts])[:-1]
        self._target = self._itp(problem.wanted(self._codes))

    def _itp(self, signal: Floats) -> Floats:
        display = self.problem.reference.display
        return np.concatenate(in_slices(lambda rows: itp(signal[rows], display), len(signal), 1 + len(signal) // 32768))

    def residuals(self, shown: Callable[[Ints], Floats]) -> list[Floats]:
        """Result minus reference in ITP, for each of `frames`, then for every grey, then for the colour ramps."""
        return np.split(self._itp(shown(self._codes)) - self._target, self._edges)

    def measure(self, shown: Callable[[Ints], Floats]) -> Figures:
        return self.figures(self.residuals(shown))

    def figures(self, residuals: list[Floats]) -> Figures:
        *frames, grey, ramps = residuals
        classes: dict[str, list[ErrorStats]] = {}
        for (kind, _), residual in zip(self.frames, frames, strict=True):
            classes.setdefault(kind, []).append(ErrorStats.of(np.linalg.norm(residual, axis=1)))
        sets = {kind: _set_figures(ErrorStats.over(rows)) for kind, rows in classes.items()}
        wanted = self.problem.grey_itp[:, 0]
        steps = np.diff(wanted + grey[:, 0]) * (np.diff(wanted) > -1e-3)  # but for where the reference itself falls
        bends = np.diff(ramps.reshape(self._ramps.shape), 2, axis=1)
        worst = max((kind for kind in sets if kind != CUBE), key=lambda kind: sets[kind]["mean3std"])
        return {
            "mean3std": sets[worst]["mean3std"],
            "worst_class": worst,
            "sets": sets,
            "black": _rounded(np.linalg.norm(grey[0])),
            "grey_error": _rounded(np.linalg.norm(grey, axis=1).max()),
            "grey_tint": _rounded(np.linalg.norm(grey[:, 1:], axis=1).max()),
            "grey_reversal": _rounded(reversal(np.cumsum(np.append(0, steps)))),
            "ripple": _rounded(np.sqrt((bends**2).sum(axis=2).mean())),
        }


def error_ratio(ours: Figures, theirs: Figures) -> float:
    """The greater of two ratios of mean3std: that of the worst classes, and the geometric mean over all sets."""

    def ratio(a: float, b: float) -> float:
        return (a + 1e-3) / (b + 1e-3)

    sets = [ratio(figures["mean3std"], theirs["sets"][kind]["mean3std"]) for kind, figures in ours["sets"].items()]
    return max(ratio(ours["mean3std"], theirs["mean3std"]), statistics.geometric_mean(sets))


def _cube_codes(problem: Problem, rng: np.random.Generator) -> Ints:
    """Return any codes at all. Behind a gamut compression they are the camera's, since few others can arrive."""
    if not (problem.camera and problem.compressed):
        return rng.integers(0, problem.top + 1, (_CUBE_SAMPLES, 3))
    codes = problem.from_camera(_cube_codes(problem.camera.problem, rng))
    return np.round(regraded(problem, codes, rng)).astype(int)


def _set_figures(stats: ErrorStats) -> SetFigures:
    return SetFigures(
        mean=_rounded(stats.mean), mean3std=_rounded(stats.mean3std), p99=_rounded(stats.p99), max=_rounded(stats.max)
    )


def _rounded(value: Any) -> float:
    return round(float(value), 4)


def _ramps(problem: Problem, colours: Ints, rng: np.random.Generator) -> Ints:
    """Through typical colours: exposure ramps, ramps out from grey, and ramps to any colour of the cube."""
    a = colours[rng.integers(0, len(colours), _RAMPS // 3)].astype(float)
    grey, anywhere = a.mean(axis=1, keepdims=True).repeat(3, axis=1), rng.random(a.shape) * problem.top
    starts = np.concatenate([a - a.min(axis=1, keepdims=True), grey, a])
    ends = np.concatenate([a + problem.top - a.max(axis=1, keepdims=True), grey + 4 * (a - grey), anywhere])
    # Steps are whole codes, so that the ramps themselves are straight.
    steps = np.trunc((np.clip(ends, 0, problem.top) - starts) / _RAMP_STEPS)
    ramps = np.round(starts)[:, None] + np.arange(_RAMP_STEPS + 1)[:, None] * steps[:, None]
    return np.clip(ramps, 0, problem.top).astype(int)
