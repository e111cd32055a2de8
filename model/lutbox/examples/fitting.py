"""A LUT from examples: pairs of colours before and after a look.

The look's difference from the identity is fitted with the radial basis functions of `rbf`, as a smoothing spline. Away
from the examples that difference levels off, so colours that were never seen stay sane. Given a base look, the
difference from that is fitted instead, and fades to nothing away from the examples.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import eigh

from lutbox.compression.rbf import ROUND_METRICS, Rbf, basis
from lutbox.examples.coverage import Coverage
from lutbox.support import limits
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError
from lutbox.transforms.look import Look
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import lattice
from lutbox.transforms.video_range import on_signals

_MOST_SAMPLES, _MOST_KEYPOINTS = 20_000, 1000
_MOST_MEASURED = 1_000_000


def fit_examples(
    before: ArrayLike, after: ArrayLike, *, size: int = 33, base: Callable[[Floats], Floats] | None = None
) -> Lut:
    """A smooth LUT over 0..1 that takes the colours `before` to `after`, both shaped (..., 3).

    How much of the difference is noise is judged by generalised cross-validation. With a `base` look, such as
    the show LUT, colours that are far from every example get just that look.
    """
    limits.check_lattice_size("the LUT", size)
    inputs, outputs = _rows(before, after)
    start = lattice(size) if base is None else np.nan_to_num(on_signals(base)(lattice(size)))
    started = inputs if base is None else Lut.from_table(start)(inputs)
    points, changes, counts = _merged(inputs, outputs - started, _MOST_SAMPLES)
    change = _spline(points, changes, counts)(lattice(size).reshape(-1, 3)).reshape(start.shape)
    if base is not None:
        change *= Coverage(points).trust(size)[..., None]
    low, high = min(outputs.min(), start.min(), 0), max(outputs.max(), start.max(), 1)
    return Lut.from_table(np.clip(start + change, low, high))


def usable_examples(inputs: Floats, outputs: Floats) -> NDArray[np.bool_]:
    return np.asarray(((inputs >= 0) & (inputs <= 1) & np.isfinite(outputs)).all(axis=-1))


def coverage_of(before: ArrayLike, after: ArrayLike) -> Coverage:
    return Coverage(_merged(*_rows(before, after), _MOST_SAMPLES)[0])


def _rows(before: ArrayLike, after: ArrayLike) -> tuple[Floats, Floats]:
    """The examples that can be used."""
    inputs, outputs = np.asarray(before), np.asarray(after)
    if inputs.shape != outputs.shape or inputs.shape[-1:] != (3,):
        raise LutboxError(
            f"the colours before and after must pair up, but are shaped {inputs.shape} and {outputs.shape}"
        )
    inputs, outputs = inputs.reshape(-1, 3), outputs.reshape(-1, 3)
    if not (usable := usable_examples(inputs, outputs)).any():
        raise LutboxError("no example has its colour before the look within 0..1")
    return inputs[usable], outputs[usable]


def _spline(points: Floats, changes: Floats, counts: Floats) -> Rbf:
    centres = _merged(points, changes, _MOST_KEYPOINTS)[0]

    root = counts[:, None] ** 0.25  # a common colour counts for more, but does not drown the rare ones
    design = basis(points, centres, ROUND_METRICS[0]) * root
    # The kernel's own matrix measures roughness. In this basis both it and the fit are diagonal.
    roughness = basis(centres, centres, ROUND_METRICS[0]) + 1e-7 * np.eye(len(centres))
    strengths, modes = eigh(design.T @ design, roughness)
    strengths, wanted = np.maximum(strengths, 1e-12)[:, None], changes * root
    pulls = modes.T @ (design.T @ wanted)

    def score(smoothing: float) -> float:
        miss = design @ (modes @ (pulls / (strengths + smoothing))) - wanted
        return float((miss**2).sum() / max(len(points) - (strengths / (strengths + smoothing)).sum(), 1e-6) ** 2)

    smoothing = min(np.logspace(-4, 0, 13) if len(points) > 8 else [1e-4], key=score)
    return Rbf(centres, modes @ (pulls / (strengths + smoothing)), ROUND_METRICS)


def example_errors(lut: Look, before: ArrayLike, after: ArrayLike) -> tuple[float, float]:
    """The mean and the largest distance by which `lut` misses the examples, in 8-bit units.

    Of more than a million examples, an even sample is measured.
    """
    inputs, outputs = np.reshape(before, (-1, 3)), np.reshape(after, (-1, 3))
    some = slice(None, None, 1 + len(inputs) // _MOST_MEASURED)
    misses = 255 * np.linalg.norm(on_signals(lut)(inputs[some]) - outputs[some], axis=1)
    misses = misses[np.isfinite(misses)]
    return float(misses.mean()), float(misses.max())


def _merged(points: Floats, values: Floats, most: int) -> tuple[Floats, Floats, Floats]:
    """Means and counts over the occupied cells of the finest grid that has at most `most` of them."""
    counts: Any = np.ones(len(points))
    cells = 128.0
    while True:
        index = (points * (cells - 1e-3)).astype(int) @ [128 * 128, 128, 1]
        totals = np.bincount(index, counts)
        taken = np.flatnonzero(totals)
        if cells == 128 or len(taken) <= most:
            points, values = (
                np.stack([np.bincount(index, counts * rows[:, c])[taken] / totals[taken] for c in range(3)], axis=1)
                for rows in (points, values)
            )
            counts = totals[taken]
        if len(taken) <= most:
            return points, values, counts
        cells = np.floor(cells * 0.88)
