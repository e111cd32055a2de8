"""Checking finished tables against the float draft that they were made from.

The loss knows the noise that rounding adds, but not all that happens after the descent: the limits of a word, the grey
rules in integers, refinement. So the two are measured on the same pixels, and the tables may be only a little worse.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from lutbox.colour.metric import mean3std
from lutbox.hardware.records import FitError
from lutbox.hardware.tables import Tables
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.samples.minibatch import CODES, INPUTS, TARGETS, sample_errors, sample_rows
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import warn

# A class is much worse when its mean3std is above this many times the draft's, plus so many ΔICtCp.
_MOST_RATIO, _MARGIN = 1.25, 0.3


def shortfall(finished: Iterable[float], expected: Iterable[float]) -> float:
    """The most by which a class's mean3std has risen, among those that are much worse; or 0 if none is."""
    pairs = zip(finished, expected, strict=True)
    return max((ours - theirs for ours, theirs in pairs if ours > _MOST_RATIO * theirs + _MARGIN), default=0.0)


def warn_of_shortfall(name: str, error: FitError) -> None:
    if "shortfall" in error:
        warn(
            f"{name}: the finished tables are worse than the fit that they were rounded from, by up to "
            f"{error['shortfall']:.2f} ΔICtCp mean3std. The errors given are theirs. Another seed may do better"
        )


class DraftCheck:
    """What a draft promises on `classes`, which holds whole input codes for each class of pixels."""

    def __init__(self, draft: Draft, classes: Sequence[Ints]) -> None:
        self._problem = problem = draft.problem
        self._codes, self._edges = np.concatenate(classes), np.cumsum([len(codes) for codes in classes])[:-1]
        rows = sample_rows(problem, self._codes)
        rows[:, INPUTS] = draft.axes.forward(rows[:, CODES])
        self._target = rows[:, TARGETS]
        # No tables can do better than the output's own codes, which the loss takes to be fine.
        nearest = np.round(problem.levels(problem.wanted(self._codes)))
        unavoidable = self._errors(problem.output_signal(nearest))
        self.expected = self._by_class(np.hypot(sample_errors(draft, rows), unavoidable))

    def shortfall(self, tables: Tables) -> float:
        """Measure `tables` through the bit-accurate model, and return their shortfall against the draft."""
        return shortfall(self._by_class(self._errors(self._problem.shown(tables, self._codes))), self.expected)

    def _errors(self, signal: Floats) -> Floats:
        return np.asarray(np.linalg.norm(self._problem.metric(signal) - self._target, axis=1))

    def _by_class(self, errors: Floats) -> list[float]:
        return [mean3std(part) for part in np.split(errors, self._edges)]
