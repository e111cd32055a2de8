"""What a compression must match, and how closely."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from lutbox.colour.display import Display
from lutbox.colour.metric import delta_itp, itp, mean3std
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """Limits on the error at the LUT's vertices; None sets no limit.

    Errors are Euclidean distances in 8-bit RGB units, or with a `display`, ΔICtCp.
    """

    max_error: float | None = 8.0
    mean_error: float | None = 2.0
    mean3std: float | None = None
    display: Display | None = None

    def __post_init__(self) -> None:
        limits = {f.name: getattr(self, f.name) for f in fields(self)[:3] if getattr(self, f.name) is not None}
        if not limits:
            raise LutboxError("at least one bound is needed")
        for name, limit in limits.items():
            if not 0 < limit < math.inf:
                raise LutboxError(f"the bound on {name.replace('_', ' ')} must be above 0, not {limit}")

    def average_share(self, errors: Floats) -> float:
        """The greater of the mean and the mean3std, each as a share of its limit."""
        return max(errors.mean() / (self.mean_error or math.inf), mean3std(errors) / (self.mean3std or math.inf))

    def share(self, errors: Floats) -> float:
        """The greatest share of any limit that `errors` use, with a little kept back for a LUT file's rounding."""
        return 1.0001 * float(max(self.average_share(errors), errors.max() / (self.max_error or math.inf)))


class TargetTable:
    """A table's vertices as rows, in [r, g, b] order."""

    def __init__(self, table: Floats, bounds: Bounds) -> None:
        self.table, self.size, self.colours, self.bounds = table, len(table), table.reshape(-1, 3), bounds
        self.clip = float(np.float32(min(table.min(), 0))), float(np.float32(max(table.max(), 1)))
        self.corners = np.arange(self.size**3).reshape(table.shape[:3])[np.ix_(*[[0, -1]] * 3)].ravel()

    def points(self, index: Any) -> Floats:
        return np.stack(np.unravel_index(index, (self.size,) * 3), axis=-1) / (self.size - 1)

    def errors(self, table: Floats) -> Floats:
        """The exact error at every vertex of a decoded table."""
        rows = table.reshape(-1, 3)
        if self.bounds.display:
            return delta_itp(rows, self.colours, self.bounds.display)
        miss = rows - self.colours
        return 255 * np.sqrt(np.einsum("nc,nc->n", miss, miss))

    def gains(self, wanted: Floats) -> Floats:
        """How a change of each channel shows, indexed [point, channel, component of the error].

        ΔICtCp is far from linear: a dark channel beside a bright one can wander unseen, and then suddenly shows. So
        this takes the secant up to the point where it shows, which keeps a fit's problem convex.
        """
        display = self.bounds.display
        if display is None:
            return np.broadcast_to(255 * np.eye(3), (len(wanted), 3, 3))
        here, gains = itp(wanted, display), np.empty((len(wanted), 3, 3))
        for channel, direction in enumerate(np.eye(3)):
            step = np.full((len(wanted), 1), 0.004)
            for _ in range(8):
                inwards = np.where(wanted[:, channel, None] < 0.9, step, -step)
                change = itp(wanted + inwards * direction, display) - here
                gains[:, channel] = change / inwards
                growth = np.clip(2 / (np.linalg.norm(change, axis=1, keepdims=True) + 1e-9), 0.5, 2) ** 0.8
                step = np.minimum(step * growth, 0.3)
        return gains

    def free(self, values: Floats, wanted: Floats) -> Any:
        """Which values count: not those past a clip that the wanted value is at too."""
        low, high = self.clip
        return ~(((values <= low) & (wanted <= low)) | ((values >= high) & (wanted >= high)))
