"""Where a LUT that was built from examples is known, and where it is a guess."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from lutbox.support.arrays import Floats
from lutbox.transforms.steps import lattice

_LEAST_REACH, _MOST_REACH = 0.05, 0.15  # distances in the unit cube, as is this
_FADE = 0.12
_CUBE_SAMPLES = 40  # along each side


class Coverage:
    """A colour is covered if it lies within `reach` of an example. Sparse examples, as of a chart, reach further."""

    def __init__(self, points: Floats) -> None:
        self._tree = KDTree(points)
        spacing = float(np.median(self._tree.query(points, 2)[0][:, 1])) if len(points) > 1 else 0
        self.reach = float(np.clip(0.9 * spacing, _LEAST_REACH, _MOST_REACH))

    def _distances(self, rgb: ArrayLike, most: float) -> Floats:
        """Infinite beyond `most`."""
        return np.asarray(self._tree.query(np.clip(np.nan_to_num(rgb), 0, 1), distance_upper_bound=most)[0])

    def covers(self, rgb: ArrayLike) -> NDArray[np.bool_]:
        return np.isfinite(self._distances(rgb, self.reach))

    @property
    def cube_share(self) -> float:
        return float(self.covers((lattice(_CUBE_SAMPLES) * (_CUBE_SAMPLES - 1) + 0.5) / _CUBE_SAMPLES).mean())

    def trust(self, size: int) -> Floats:
        """For each vertex of a lattice: 1 if an example may lie in its cells, falling smoothly to 0 away from them."""
        sure = max(self.reach, np.sqrt(3) / (size - 1))
        away = np.clip((self._distances(lattice(size), sure + _FADE) - sure) / _FADE, 0, 1)
        return np.asarray(1 - away**2 * (3 - 2 * away))
