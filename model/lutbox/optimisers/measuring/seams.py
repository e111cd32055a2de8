"""Searching for seams in finished tables.

A seam is one step of a ramp that stands out, and so draws a line across a smooth picture. Its size is the ΔICtCp by
which that step exceeds both its neighbours, and the reference's own steps there. The ramps move by one code at a time,
in one channel or in all three.

There are too many inputs to try. But a step stands out only where it leaps across a thin cell, which hardly any input
falls in. So the search starts from places spread evenly over the lattice, and not over the inputs. It then closes in on
the worst place of each cell.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lutbox.colour.metric import itp
from lutbox.hardware import spec
from lutbox.hardware.format import Format
from lutbox.hardware.records import FitError
from lutbox.hardware.stages.matrix import LEVELS, level_light
from lutbox.hardware.tables import Tables
from lutbox.optimisers.drafts.axes import BLACK_UNIT, Axes, BuiltMatrix, Direct, nearest_inputs, working_axes
from lutbox.optimisers.drafts.draft import finest_size
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.samples.low_discrepancy import quasirandom
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import warn

_DIRECTIONS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]])
_REACH = np.arange(-2, 4)  # the codes of a short ramp, about its place; its three middle steps are judged
_ANYWHERE, _IN_THIN_CELLS = 3_000, 40_000  # places; a lattice of fewer than `_FULL_SIZE` planes needs fewer
_FULL_SIZE = 29
_THIN = 60  # a cell is thin where the brightest channel has this many times the light that the cell spans
_BELOW_BLACK = 0.15  # of the places, since the shaper may well be flat there
_SPREADS, _PARENTS, _CHILDREN = (0.4, 0.2, 0.08), 400, 10  # of each generation that closes in; spreads are in cells
_NEARBY, _NEIGHBOURS, _MOST_NEIGHBOURS = 1.3, 600, 25_000  # in cells; and places for each cell, and in all
_REFINE_ABOVE = 0.6  # of the bound: a step is closed in on if it is above this
_CONFIRMED = 50  # this many of the worst are measured again with the exact metric


def seam_bound(fmt: Format) -> float:
    """The largest seam that a fit may have. Rounding alone makes about half of it, and narrower words make more."""
    return 2.0 ** max(12 - min(fmt.input_bits, fmt.output_bits, fmt.vertex_bits + 2), 0)


def lattice_share(fmt: Format) -> float:
    """How many cells a face of its finest lattice has, as a share of those in 200 kbit, and at most 1."""
    return min(finest_size(fmt) / _FULL_SIZE, 1) ** 2


@dataclass(frozen=True)
class Seams:
    """Steps that stand out.

    Attributes:
        places: Where each lies in the lattice, for a later search to start from.
        ramps: The four input codes about each step, shaped (steps, 4, 3).
        sizes: By how much it stands out.
    """

    places: Floats
    ramps: Ints
    sizes: Floats

    @property
    def worst(self) -> float:
        return float(self.sizes.max(initial=0))

    def picked(self, which: Ints) -> "Seams":
        return Seams(self.places[which], self.ramps[which], self.sizes[which])

    def above(self, size: float) -> "Seams":
        return self.picked(np.flatnonzero(self.sizes > size))

    def followed_by(self, other: "Seams") -> "Seams":
        return Seams(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)))

    def worst_first(self) -> "Seams":
        return self.picked(np.argsort(-self.sizes, kind="stable"))

    def worst_of_each_cell(self, parts: int) -> "Seams":
        """Keep the first seam of each cell, with the cells cut into `parts` along each axis."""
        return self.picked(np.sort(np.unique(np.floor(parts * self.places), axis=0, return_index=True)[1]))


def find_seams(problem: Problem, tables: Tables) -> Seams:
    """Run the search that a bundle's seam figure comes from. Its seed is fixed, whatever the fit's."""
    return SeamSearch(problem, tables, np.random.default_rng(2124)).seams()


def worst_seam(problem: Problem, tables: Tables) -> float:
    """Return the worst seam that `find_seams` finds, by the exact metric."""
    ramps = find_seams(problem, tables).ramps[:_CONFIRMED]
    sizes = seam_sizes(problem, tables, ramps, lambda signal: itp(signal, problem.reference.display))
    return round(float(sizes.max(initial=0)), 4)


def warn_of_seam(name: str, fmt: Format, error: FitError) -> None:
    if error["method"] == "joint" and (seam := error.get("seam", 0.0)) > seam_bound(fmt):
        warn(
            f"{name}: a seam of {seam:.2f} ΔICtCp could not be brought under {seam_bound(fmt):g}, and may show as a "
            "line on a ramp. Another seed may do better"
        )


def seam_sizes(problem: Problem, tables: Tables, ramps: Ints, metric: Callable[[Floats], Floats]) -> Floats:
    """By how much the middle step of each ramp of four codes stands out. `metric` takes signals to ITP."""
    codes = ramps.reshape(-1, 3)
    wanted = steps_of(metric(problem.wanted(codes)), 4).max(axis=1)
    return step_excess(metric(problem.shown(tables, codes)).reshape(-1, 4, 3), wanted)


def step_excess(colours: Floats, wanted: Floats) -> Floats:
    """The seam of each ramp, from ITP shaped (..., ramps, 4, 3) and the reference's greatest step on each."""
    steps = steps_of(colours, 4).reshape(*colours.shape[:-2], 3)
    return np.asarray(steps[..., 1] - np.maximum(np.maximum(steps[..., 0], steps[..., 2]), wanted))


def steps_of(colours: Floats, length: int) -> Floats:
    """The ΔICtCp of each step, a row a ramp, from the ITP of ramps of `length` codes."""
    differences = np.diff(colours.reshape(-1, length, 3), axis=1)
    return np.sqrt(np.einsum("nsc,nsc->ns", differences, differences))


def _about(ramps: Ints, steps: Ints) -> Ints:
    """The four codes about one step of each place's ramps. `steps` counts the judged ones, a direction at a time."""
    direction, first = np.divmod(steps, len(_REACH) - 3)
    return ramps[np.arange(len(ramps))[:, None], direction[:, None], first[:, None] + np.arange(4)]


class SeamSearch:
    """A search of one set of tables. A place is three coordinates, each about the number of cells from the first."""

    def __init__(self, problem: Problem, tables: Tables, rng: np.random.Generator) -> None:
        self._problem, self._tables, self._rng = problem, tables, rng
        fmt = tables.format
        self._share = lattice_share(fmt)
        self._threshold = _REFINE_ABOVE * seam_bound(fmt)
        self._axes: Axes = Direct()
        cells = np.array([0.0, fmt.size - 1])
        if tables.shapers is not None:
            cells = tables.shapers.mean(axis=0) / (1 << fmt.fraction_bits)
        if fmt.working_space:
            self._axes, cells = working_axes(tables)
        elif tables.input_curve is not None and tables.matrix is not None:
            self._axes = BuiltMatrix(tables.input_curve, tables.matrix)
        self._units = np.linspace(0, 1, len(cells))
        self._cells = cells + 0.01 * self._units  # which must rise everywhere, to be inverted
        if isinstance(self._axes, BuiltMatrix):
            self._cells += _BELOW_BLACK * fmt.size * np.minimum(self._units / BLACK_UNIT, 1)

    def seams(self, known: Seams | None = None) -> Seams:
        """The worst steps that can be found, the worst first, from fresh places and from those of `known`."""
        places = [self._spread(_ANYWHERE), *self._behind_matrix(), *([known.places] if known else [])]
        found = self._at(np.concatenate(places))
        for spread in _SPREADS:
            if found.worst <= self._threshold:
                break
            parents = found.above(self._threshold).worst_of_each_cell(2).places[:_PARENTS].repeat(_CHILDREN, axis=0)
            children = self._at(parents + spread * self._rng.standard_normal(parents.shape))
            found = found.followed_by(children).worst_first()
        return found

    def steepest_about(self, seams: Seams) -> Ints:
        """Ramps of four codes, shaped as in `Seams`, about the steps near `seams` that cross most of the lattice."""
        places = seams.worst_of_each_cell(1).places
        places = places.repeat(min(_NEIGHBOURS, 1 + int(_MOST_NEIGHBOURS * self._share) // len(places)), axis=0)
        ramps = self._ramps(places + self._rng.uniform(-_NEARBY, _NEARBY, places.shape))
        crossed = np.abs(np.diff(spec.positions(self._tables, ramps[:, :, 1:-1]), axis=2)).sum(axis=3)
        return _about(ramps, crossed.reshape(len(ramps), -1).argmax(axis=1))

    def _ramps(self, places: Floats) -> Ints:
        """Shaped (places, directions, codes, 3)."""
        top, inputs = self._problem.top, nearest_inputs(self._axes, np.interp(places, self._cells, self._units))
        codes = np.round(inputs * (top + 1)).astype(np.int32)
        return np.clip(codes[:, None, None] + (_DIRECTIONS[:, None] * _REACH[:, None]).astype(np.int32), 0, top)

    def _spread(self, count: int) -> Floats:
        return self._cells[0] + quasirandom(count, 3, self._rng) * np.ptp(self._cells)

    def _behind_matrix(self) -> list[Floats]:
        """Places in thin cells; and places spread over the inputs, since a flat shaper gives some of those no room."""
        if isinstance(self._axes, Direct):
            return []
        count = int(_IN_THIN_CELLS * self._share)
        places = self._spread(5 * count)
        light = level_light(self._units * LEVELS)
        brightest = np.abs(np.interp(places, self._cells, light)).max(axis=1)
        narrowest = np.interp(places, self._cells, np.gradient(light, self._cells)).min(axis=1)
        inputs = quasirandom(count // 4, 3, self._rng) ** 2  # crowded towards the floor
        of_inputs = np.interp(self._axes.forward(inputs), self._units, self._cells)
        return [places[brightest > _THIN * narrowest][:count], of_inputs]

    def _at(self, places: Floats) -> Seams:
        """The worst step near each place, for those places whose worst is among the greatest."""
        problem, ramps = self._problem, self._ramps(places)
        steps = steps_of(problem.metric(problem.shown(self._tables, ramps.reshape(-1, 3))), len(_REACH))
        excess = (steps[:, 1:-1] - np.maximum(steps[:, :-2], steps[:, 2:])).reshape(len(places), -1)
        # The reference may be slow, and can only make a seam smaller. So it is asked about the suspects alone.
        worst = excess.max(axis=1)
        count = min(max(np.count_nonzero(worst > self._threshold), _CONFIRMED), _PARENTS * _CHILDREN)
        candidates = np.argsort(-worst, kind="stable")[:count]
        ramps = _about(ramps[candidates], excess[candidates].argmax(axis=1))
        sizes = seam_sizes(problem, self._tables, ramps, problem.metric)
        return Seams(places[candidates], ramps, sizes).worst_first()
