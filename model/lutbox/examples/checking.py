"""How far a LUT that was built from examples can be trusted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lutbox.examples.coverage import Coverage
from lutbox.examples.fitting import coverage_of, example_errors, fit_examples, usable_examples
from lutbox.examples.pair_faults import why_unexplained
from lutbox.pictures.footage import Frame
from lutbox.support.arrays import Floats, Ints
from lutbox.transforms.look import Look
from lutbox.transforms.lut import Lut

_FOLDS, _TILES = 5, 10  # one fold is held out; and a picture has so many tiles along each side
_FEW = 2000  # of so few examples, every fold is held out in turn
_MOST_EXAMPLES = 1_000_000


@dataclass(frozen=True)
class ExampleCheck:
    """Errors are distances in 8-bit units, and shares run from 0 to 1.

    Attributes:
        held_out: The mean and the largest error on examples that a second fit was not shown. None if there are too few.
        reach: How near to an example, in 8-bit units, a colour must be to count as covered.
        cube_covered, frames_covered: The share of the cube that is covered, and of each frame's pixels.
        unexplained: Why no LUT can explain the examples, if that is so.
    """

    held_out: tuple[float, float] | None
    reach: float
    cube_covered: float
    frames_covered: list[tuple[str, float]]
    unexplained: str | None
    _coverage: Coverage = field(repr=False)

    @property
    def footage_covered(self) -> float | None:
        """The mean over the frames."""
        return float(np.mean([share for _, share in self.frames_covered])) if self.frames_covered else None

    def covers(self, rgb: ArrayLike) -> Ints:
        """Whether each colour, shaped (..., 3), is covered."""
        return np.asarray(self._coverage.covers(rgb))


def check_examples(
    lut: Look,
    before: ArrayLike,
    after: ArrayLike,
    *,
    base: Callable[[Floats], Floats] | None = None,
    footage: Sequence[Frame] = (),
) -> ExampleCheck:
    """Check what `fit_examples` made of these examples and this base.

    Give pictures as (height, width, 3). Whole tiles of those are held out, since a pixel's neighbours would give it
    away, and they are searched for a shift, a vignette or a window.
    """
    lut, before, after = Lut.of(lut), np.asarray(before), np.asarray(after)
    coverage = coverage_of(before, after)
    frames = [(frame.name, float(coverage.covers(frame.codes(16, "full") / 65535).mean())) for frame in footage]
    held_out, cause = _held_out(before, after, lut.size or 33, base), why_unexplained(lut, before, after)
    return ExampleCheck(held_out, 255 * coverage.reach, coverage.cube_share, frames, cause, coverage)


def _held_out(
    before: Floats, after: Floats, size: int, base: Callable[[Floats], Floats] | None
) -> tuple[float, float] | None:
    some = slice(None, None, 1 + before.size // 3 // _MOST_EXAMPLES)
    folds, inputs, outputs = (
        _folds(before.shape[:-1]).ravel()[some],
        *(each.reshape(-1, 3)[some] for each in (before, after)),
    )
    usable = usable_examples(inputs, outputs)
    folds, inputs, outputs = folds[usable], inputs[usable], outputs[usable]
    if len(present := np.unique(folds)) < 2:
        return None
    counts, errors = [], []
    for held in (folds == fold for fold in present[: _FOLDS if len(folds) <= _FEW else 1]):
        lut = fit_examples(inputs[~held], outputs[~held], size=size, base=base)
        counts.append(held.sum())
        errors.append(example_errors(lut, inputs[held], outputs[held]))
    return float(np.average([mean for mean, _ in errors], weights=counts)), max(most for _, most in errors)


def _folds(shape: tuple[int, ...]) -> Ints:
    if len(shape) != 2 or min(shape) < _TILES:
        return np.random.default_rng(0).permutation(int(np.prod(shape))) % _FOLDS
    rows, columns = (np.arange(side) * _TILES // side for side in shape)
    return np.asarray((2 * rows[:, None] + columns) % _FOLDS)  # a knight's move apart, and so spread evenly
