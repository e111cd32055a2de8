"""Smoothing that chooses its own strength, from the noise that it finds in the table.

With the noise known, Stein's unbiased risk estimate tells how far each radius would leave the table from the clean one,
without that being known. The estimate is averaged over a few cells, and the radii are blended by it. So a flat stretch
gets a long radius, and a crease none.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lutbox.support.arrays import Floats

_RADII = 1, 2, 3, 4, 6, 8, 12, 16
_NEIGHBOURHOOD = 9  # vertices along each side
_SOFTMAX_GAIN = 80.0  # a radius that removes an eightieth more of the noise's power gets e times the weight
_NORMAL_MEDIAN = 0.6745  # of the size of a standard normal value
_LEAST_NOISE = 1e-9

# Takes a radius. Gives the table smoothed by that, and the weight that each vertex has in its own result.
Filter = Callable[[int], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Strength:
    """What was found: the noise's standard deviation in 8-bit units, and the radius, as a mean over the vertices."""

    noise: float
    radius: float


def estimate_noise(table: Floats) -> float:
    """Estimate the noise's deviation from second differences along all three axes, which a smooth look lacks.

    Their median passes over creases. Values that are clipped have lost their noise, and are left out.
    """
    if min(table.shape[:3]) < 3:
        return 0.0
    ends = (table == table.min(axis=(0, 1, 2))) | (table == table.max(axis=(0, 1, 2)))
    bends = np.where(ends, np.nan, table)
    for axis in range(3):
        bends = np.diff(bends, 2, axis=axis) / np.sqrt(6)
    sizes = np.abs(bends[np.isfinite(bends)])
    return float(np.median(sizes)) / _NORMAL_MEDIAN if sizes.size else 0.0


def smooth_adaptively(table: Floats, smoothed_by: Filter) -> tuple[Floats, Strength]:
    from scipy.ndimage import uniform_filter  # which is slow to import

    if (noise := estimate_noise(table)) < _LEAST_NOISE:
        return table, Strength(255 * noise, 0.0)
    change, weights, radii = np.zeros_like(table), np.ones(table.shape[:3]), np.zeros(table.shape[:3])
    for radius in (each for each in _RADII if 2 * each < max(table.shape[:3]) + 4):
        smoothed, own_weight = smoothed_by(radius)
        # The share of the noise's power that this radius removes, less the harm that it does.
        gain = 2 * (1 - own_weight) - np.minimum(((smoothed - table) ** 2).mean(axis=3) / noise**2, 1e4)
        weight = np.exp(_SOFTMAX_GAIN * uniform_filter(gain, _NEIGHBOURHOOD))
        change += weight[..., None] * (smoothed - table)
        weights, radii = weights + weight, radii + radius * weight
    return table + change / weights[..., None], Strength(255 * noise, float((radii / weights).mean()))
