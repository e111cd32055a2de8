"""The smooth ramp on which a LUT comes nearest to drawing a line, for a report to show."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lutbox.colour.metric import itp
from lutbox.hardware.tables import Tables
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.measuring.seams import step_excess, steps_of
from lutbox.support.arrays import Floats, Ints

_DIRECTIONS = {"red": (1, 0, 0), "green": (0, 1, 0), "blue": (0, 0, 1), "all": (1, 1, 1)}
_MOST_RAMPS = 400
_MOST_PIXELS = _MOST_RAMPS * 4096  # so an input of more than 12 bits has fewer ramps


@dataclass(frozen=True, eq=False)
class Ramp:
    """Inputs that rise by one code at a time, and the LUT's worst step along them.

    Attributes:
        moving: The channel that rises: `red`, `green`, `blue` or `all`.
        place: The worst step is the one from `codes[place]` to the next.
        step: The ΔICtCp by which that step exceeds the LUT's steps on either side, and the reference's at all three.
        among: The number of ramps of which this is the worst.
    """

    codes: Ints
    moving: str
    place: int
    step: float
    among: int


def worst_ramp(problem: Problem, tables: Tables, colours: Ints) -> Ramp:
    """Of ramps across the whole input range, each through one of `colours`, the one with the worst step."""
    count, names = min(_MOST_RAMPS, _MOST_PIXELS // (problem.top + 1)), list(_DIRECTIONS)
    starts = colours[np.random.default_rng(0).integers(0, len(colours), count)]
    worst = Ramp(problem.grey_codes, "all", 0, -np.inf, count)
    for number, start in enumerate(starts):
        moving = names[number % len(names)]
        codes = _through(start, np.array(_DIRECTIONS[moving]), problem.top)
        ours = _in_fours(problem, problem.shown(tables, codes))
        if step_excess(ours, np.zeros(1)).max() <= worst.step:  # the reference could only excuse more
            continue
        excess = step_excess(ours, steps_of(_in_fours(problem, problem.wanted(codes)), 4).max(axis=1))
        if excess.max() > worst.step:
            worst = Ramp(codes, moving, int(excess.argmax()) + 1, max(float(excess.max()), 0.0), count)
    return worst


def _through(colour: Ints, direction: Ints, top: int) -> Ints:
    """The brightest of the channels that move takes every code. Any others keep their distance from it."""
    shifts = np.arange(top + 1) - (colour * direction).max()
    return np.clip(colour + shifts[:, None] * direction, 0, top)


def _in_fours(problem: Problem, signal: Floats) -> Floats:
    """The ITP of every run of four codes along a ramp."""
    return sliding_window_view(itp(signal, problem.reference.display), 4, axis=0).swapaxes(1, 2)
