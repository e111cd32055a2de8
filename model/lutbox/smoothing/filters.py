"""Smoothing a table, indexed [first, second, third, channel], and measuring its roughness."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lutbox.smoothing.automatic import Strength, smooth_adaptively
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, setting

Direction = tuple[int, int, int]
AXES: tuple[Direction, ...] = (1, 0, 0), (0, 1, 0), (0, 0, 1)
# The step along which lightness changes most, by what the table is indexed with.
LIGHTNESS_PATHS: dict[str, Direction] = {"rgb": (1, 1, 1), "lab": AXES[0]}


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    """How to smooth.

    Attributes:
        method: `lpath` averages along lightness paths; `3d` over a whole neighbourhood.
        radius: Neighbours on each side.
        weights: `equal`, or `falling` in a straight line with distance.
        max_change: The most that the colour of any vertex may change, in the units that the result reports.
        auto: Estimate the table's noise, and choose the radius from that, place by place.
    """

    method: str = "lpath"
    radius: int = 1
    weights: str = "equal"
    max_change: float | None = None
    auto: bool = False

    def __post_init__(self) -> None:
        for name, choices in (("method", ("lpath", "3d")), ("weights", ("equal", "falling"))):
            if getattr(self, name) not in choices:
                raise LutboxError(f"unknown {name} {getattr(self, name)!r}: choose from {', '.join(choices)}")
        if not 1 <= self.radius <= 32:
            raise LutboxError(f"the radius must be from 1 to 32, not {self.radius}")
        if self.auto and self.radius != 1:
            raise LutboxError(f"{setting('auto', True)} chooses the radius, so leave out {setting('radius')}")
        if self.max_change is not None and not 0 <= self.max_change < math.inf:
            raise LutboxError(f"the greatest change must be 0 or more, not {self.max_change}")

    def apply(self, table: Floats, path: Direction) -> Floats:
        return smoothed(table, path, self)[0]


def smoothed(table: Floats, path: Direction, how: Smoothing) -> tuple[Floats, Strength | None]:
    """Return the smoothed table, and the strength that was chosen if that is automatic."""
    averaged = partial(_averaged, table, [path] if how.method == "lpath" else AXES, how.weights)
    return smooth_adaptively(table, averaged) if how.auto else (averaged(how.radius)[0], None)


def _averaged(table: Floats, directions: Sequence[Direction], weights: str, radius: int) -> tuple[Floats, Floats]:
    """Along each direction in turn; and the weight that each vertex has in its own result.

    Near a face the window shrinks on both sides alike. So a linear table stays as it is, and so do the ends.
    """
    own_weight = np.ones(table.shape[:3])
    for direction in directions:
        total, weight = np.zeros_like(table), np.ones((*table.shape[:3], 1))
        for distance in range(1, radius + 1):
            behind, here, ahead = _windows(table, direction, distance)
            share = 1 - distance / (radius + 1) if weights == "falling" else 1
            total[here] += share * (table[behind] + table[ahead] - 2 * table[here])
            weight[here] += 2 * share
        table, own_weight = table + total / weight, own_weight / weight[..., 0]
    return table, own_weight


def _windows(table: Floats, direction: Direction, distance: int) -> list[tuple[slice, ...]]:
    """The vertices that have both neighbours at that distance, between the two sets of those neighbours."""
    reaches = [(distance * step, size) for step, size in zip(direction, table.shape, strict=False)]
    return [tuple(slice(k * r, k * r + max(size - 2 * r, 0)) for r, size in reaches) for k in range(3)]


def roughness(table: Floats, directions: tuple[Direction, ...]) -> float:
    """The RMS length of second differences along `directions`, in 8-bit units of the table's values."""
    squares, count = 0.0, 0
    for direction in directions:
        behind, here, ahead = _windows(table, direction, 1)
        bends = table[behind] + table[ahead] - 2 * table[here]
        squares, count = squares + float((bends**2).sum()), count + bends[..., 0].size
    return 255 * math.sqrt(squares / max(count, 1))


def limit_change(
    old: Floats, new: Floats, limit: float, difference: Callable[[Floats, Floats], Floats], steps: int | None = None
) -> Floats:
    """Draw each vertex back towards `old` until it is within `limit`; with `steps`, once rounded to so many."""
    result = new.copy()
    over = difference(old, new) > limit
    start, change = old[over], (new - old)[over]
    best, reached = start.copy(), np.zeros((len(start), 1))
    for halving in range(1, 11):
        trial = start + (reached + 0.5**halving) * change
        trial = trial if steps is None else np.round(trial * steps) / steps
        within = difference(start, trial) <= limit
        best[within] = trial[within]
        reached[within] += 0.5**halving
    result[over] = best
    return result
