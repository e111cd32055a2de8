"""Quasirandom points, which are spread more evenly than random ones."""

import numpy as np

from lutbox.support.arrays import Floats


def quasirandom(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Points in the unit cube that leave no clumps or gaps: Roberts's additive sequence from a random start."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    points = rng.random(dimensions) + np.arange(count)[:, None] * ratio ** -np.arange(1.0, dimensions + 1)
    return points - np.floor(points)
