"""The ACES Reference Gamut Compression, on linear AP1 light.

A channel's *distance* is how far it lies below the largest channel, as a share of that one's magnitude. It is 0 for a
grey, and 1 at the edge of AP1. The compression leaves short distances alone, and bends the others towards a ceiling.
"""

from collections.abc import Callable

import numpy as np

from lutbox.support.arrays import Floats

# For red, green and blue: the distance at which the compression starts, and the one that it brings to AP1's edge.
THRESHOLDS, LIMITS = np.array([0.815, 0.803, 0.880]), np.array([1.147, 1.264, 1.312])
POWER = 1.2
_SCALES = (LIMITS - THRESHOLDS) / (((LIMITS - THRESHOLDS) / (1 - THRESHOLDS)) ** POWER - 1) ** (1 / POWER)
_FURTHEST = 2.0  # the greatest distance that `expanded` gives; cameras exceed it only in the noise about black


def compressed_distances(distances: Floats) -> Floats:
    """Return what the compression makes of distances, shaped (..., 3).

    >>> compressed_distances(LIMITS).round(6).tolist()
    [1.0, 1.0, 1.0]
    """
    past = np.maximum(distances - THRESHOLDS, 0) / _SCALES
    return np.asarray(np.minimum(distances, THRESHOLDS) + _SCALES * past / (1 + past**POWER) ** (1 / POWER))


def compressed(light: Floats) -> Floats:
    """Return light, shaped (..., 3) and in any unit, after the compression."""
    return _with_distances(light, compressed_distances)


def expanded(light: Floats) -> Floats:
    """Undo `compressed`. Light that it cannot give is treated as the nearest that a camera's colours do give."""

    def undone(distances: Floats) -> Floats:
        distances = np.minimum(distances, compressed_distances(np.full(3, _FURTHEST)))
        past = np.maximum(distances - THRESHOLDS, 0) / _SCALES
        return np.asarray(np.minimum(distances, THRESHOLDS) + _SCALES * past / (1 - past**POWER) ** (1 / POWER))

    return _with_distances(light, undone)


def _with_distances(light: Floats, change: Callable[[Floats], Floats]) -> Floats:
    largest = light.max(axis=-1, keepdims=True)
    size = np.abs(largest)
    return np.asarray(largest - size * change((largest - light) / np.where(size > 0, size, 1)))
