"""The method of Andriani, Zabot, Calvagno and Vandenberg (Electronic Imaging, 2021).

Vertices hold the reference's own values, and only move. Each inner plane of vertices in turn is tried at evenly spaced
places between its neighbours, on a test image that covers the cube evenly, and put where the error is least. Each
channel has its own planes, and so its own piecewise linear shaper. Sweeps stop once the second-last vertex has fallen
below a threshold, which keeps the highlights from being starved.

The paper gives its thresholds only as a figure. Here the threshold is where the last cell would be `_WIDEST_LAST_CELL`
uniform cells wide. To make the baseline as strong as it can be, the sweep with the least error is the one kept, and
the error is the mean, which does better on pictures than mean3std or an equal weight for each cell.
"""

from collections.abc import Callable

import numpy as np

from lutbox.hardware.tables import Tables
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.samples.low_discrepancy import quasirandom
from lutbox.support.arrays import Floats
from lutbox.transforms.steps import Cube, grid

_PLACES = 11  # the paper's n_s; odd, so that the middle is one of them
_MOST_SWEEPS = 12
_WIDEST_LAST_CELL = 2.0


class _Search:
    """The planes of vertices, as codes, and the error that they give on the test image."""

    def __init__(self, problem: Problem, samples: int) -> None:
        self.problem, self.size = problem, problem.format.size
        self.nodes = np.tile(np.linspace(0, problem.top, self.size), (3, 1))
        self.image = quasirandom(samples, 3, np.random.default_rng(0)) * problem.top
        self.target = problem.metric(problem.wanted(self.image))
        self.errors = self._errors(list(self.nodes), self.image, self.target)

    def _errors(self, nodes: list[Floats], codes: Floats, target: Floats, table: Floats | None = None) -> Floats:
        table = self.problem.wanted(grid(*nodes)) if table is None else table
        unit = np.stack([np.interp(codes[:, c], nodes[c], np.linspace(0, 1, len(nodes[c]))) for c in range(3)], axis=-1)
        residual = self.problem.metric(Cube(table)(unit)) - target
        return np.sqrt(np.einsum("nc,nc->n", residual, residual))

    def move(self, channel: int, plane: int) -> None:
        """Put one plane where the mean error is least. Only the two slabs beside it can change."""
        before, here, after = self.nodes[channel, plane - 1 : plane + 2]
        inside = np.flatnonzero((self.image[:, channel] >= before) & (self.image[:, channel] < after))
        codes, target = self.image[inside], self.target[inside]

        # Planes stay on the shaper's knots, where the hardware's table can bend, and the present place competes too.
        pitch = (self.problem.top + 1) / self.problem.format.shaper_segments
        places = np.linspace(before, after, _PLACES + 2)[1:-1]
        places = np.unique(np.round(np.append(places, here + np.array([-pitch, 0, pitch])) / pitch) * pitch)
        places = places[(places > before + pitch / 2) & (places < after - pitch / 2)]
        nodes = list(self.nodes)
        nodes[channel] = np.array([before, *places, after])
        planes, best = self.problem.wanted(grid(*nodes)), np.inf
        for index, place in enumerate(places, 1):
            nodes[channel] = np.array([before, place, after])
            errors = self._errors(nodes, codes, target, planes.take([0, index, -1], axis=channel))
            if errors.sum() < best:
                best, self.errors[inside], self.nodes[channel, plane] = errors.sum(), errors, place


def fit_paper(problem: Problem, progress: Callable[[float], None]) -> Tables:
    fmt = problem.format
    search = _Search(problem, max(60_000, 3 * fmt.size**3))
    threshold = problem.top * (1 - _WIDEST_LAST_CELL / (fmt.size - 1))
    best, nodes = search.errors.mean(), search.nodes.copy()
    for sweep in range(_MOST_SWEEPS):
        moving = [c for c in range(3) if search.nodes[c, -2] >= threshold]
        for channel in moving:
            for plane in range(1, fmt.size - 1):
                search.move(channel, plane)
        progress((sweep + 1) / _MOST_SWEEPS)
        score, settled = search.errors.mean(), np.array_equal(nodes, search.nodes)
        if score < best:
            best, nodes = score, search.nodes.copy()
        if settled or not moving:
            break
    knots = np.linspace(0, problem.top + 1, fmt.shaper_segments + 1)
    # The last knot lies past the top code, so the last cell's line is carried on.
    beyond = nodes[:, -1] + (nodes[:, -1] - nodes[:, -2])
    shapers = [np.interp(knots, np.append(nodes[c], beyond[c]), np.arange(fmt.size + 1)) for c in range(3)]
    return Draft.sampled(problem, np.array(shapers)).tables()
