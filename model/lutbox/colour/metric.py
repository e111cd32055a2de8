"""ΔICtCp (ITU-R BT.2124, where it is called ΔE ITP), and the statistics that sum it up."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike

from lutbox.colour.display import Display, light_to_pq
from lutbox.support.arrays import Floats

RGB_TO_LMS = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
# BT.2100's ICtCp matrix, with BT.2124's halving of Ct and its factor of 720 folded in.
LMS_TO_ITP = np.array([[2048, 2048, 0], [6610, -13613, 7003], [17933, -17390, -543]]) / 4096 * [[720], [360], [720]]


def itp(signal: ArrayLike, display: Display) -> Floats:
    """RGB signals on `display` as I, T and P, scaled so that Euclidean distance is ΔICtCp."""
    return light_to_pq(display.light(signal) @ RGB_TO_LMS.T) @ LMS_TO_ITP.T


def delta_itp(a: ArrayLike, b: ArrayLike, display: Display) -> Floats:
    """ΔICtCp between RGB signals in 0..1, shaped (..., 3), on `display`. 1 is a just-noticeable difference."""
    return np.linalg.norm(itp(a, display) - itp(b, display), axis=-1)


def mean3std(errors: ArrayLike) -> float:
    """The mean plus three standard deviations (Vandenberg and Andriani, SMPTE Motion Imaging Journal, 2020).

    >>> mean3std([1, 3])
    5.0
    """
    values = np.asarray(errors, dtype=float)
    return float(values.mean() + 3 * values.std())


@dataclass(frozen=True)
class ErrorStats:
    """A set of colour differences, summed up."""

    mean: float
    mean3std: float
    p99: float
    max: float

    @classmethod
    def of(cls, errors: Floats) -> "ErrorStats":
        return cls(float(errors.mean()), mean3std(errors), float(np.percentile(errors, 99)), float(errors.max()))

    @classmethod
    def over(cls, frames: "list[ErrorStats]") -> "ErrorStats":
        """A class of footage: the mean of its frames' figures, and the greatest of their maxima."""
        mean, spread, p99, _ = np.mean([astuple(frame) for frame in frames], axis=0).tolist()
        return cls(mean, spread, p99, max(frame.max for frame in frames))
