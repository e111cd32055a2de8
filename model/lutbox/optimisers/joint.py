"""The joint fit's schedule: try several starts, descend from the best, settle the vertices, round, and refine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lutbox.hardware.tables import Tables
from lutbox.optimisers import greys, starts
from lutbox.optimisers.descent import descend
from lutbox.optimisers.draft import Draft
from lutbox.optimisers.problem import Problem
from lutbox.optimisers.refine import refine
from lutbox.optimisers.training import Pool, slab_losses
from lutbox.support.arrays import Ints


@dataclass(frozen=True)
class Effort:
    """How many starts are tried, the rounds for each and then for the best, and a factor on the number of samples."""

    starts: int
    trial_rounds: int
    rounds: int
    samples: float


EFFORTS = {"quick": Effort(1, 0, 4, 0.4), "normal": Effort(3, 3, 6, 1.0), "polish": Effort(12, 6, 24, 2.0)}
# Samples at size 17; they grow with the square of the size.
_POOL, _TRIAL_BATCH, _BATCH, _LAST_BATCH, _REFINING_BATCH = 500_000, 30_000, 60_000, 250_000, 100_000
_LARGEST_POOL = 5_000_000  # keeps the fit under 2 GB
# The arguments of `starts.crowded`. Every second start is instead the best so far, respaced.
_CROWDINGS = (0.2, 0.3), (0.12, 1.0), (0.3, 0.3), (0.1, 0.3), (0.3, 1.0), (0.16, 0.1), (0.22, 1.0)


def fit_joint(
    problem: Problem,
    footage: Sequence[Ints],
    effort: Effort,
    headroom: float,
    cube_goal: float,
    progress: Callable[[float], None],
    *,
    careful: bool = False,
) -> Tables:
    """`footage` holds the input codes of each frame. `careful` starts from uniform and favours the cube."""
    fmt = problem.format
    scale = effort.samples * max((fmt.size / 17) ** 2, 0.5)
    tries = effort.starts if fmt.shapers else 1
    # More cells take more rounds to settle.
    rounds = round(effort.rounds * min(max(fmt.size / 17, 1), 2)) if fmt.shapers or fmt.curve_segments else 2
    work, done = tries * effort.trial_rounds * _TRIAL_BATCH + rounds * _BATCH + 1.5 * _LAST_BATCH, 0.0

    def improve(draft: Draft, count: int, samples: int, evaluations: int, *, last: bool = False) -> Draft:
        nonlocal done
        for _ in range(count):
            batch = pool.batch(draft, int(samples * scale))
            draft = descend(draft, batch, evaluations, move_knots=not last, caution=0.1 if last else 0.01)
            done += samples
            progress(done / work)
        return draft

    if careful:
        best = Draft.sampled(problem)
    else:
        best = starts.crowded(problem, starts.first_curve(problem, headroom), *_CROWDINGS[0])
    pool = Pool(best, min(int(_POOL * scale), _LARGEST_POOL), footage, cube_goal, 0.5 if careful else 0.15)
    best = improve(best, effort.trial_rounds, _TRIAL_BATCH, 25)
    least = pool.aim(best)
    for turn in range(1, tries):
        if turn % 2:
            # Error squared goes roughly as width to the fourth, so these widths even out the slabs' losses.
            losses = slab_losses(best, pool.batch(best, int(_BATCH * scale)))
            smooth = np.convolve(np.pad(losses, 1, "edge"), [0.25, 0.5, 0.25], "valid")
            start = starts.respaced(best, smooth ** (0.25 / (1 + turn // 2 % 3)))
        else:
            start = starts.crowded(problem, best.curve, *_CROWDINGS[turn // 2])
        draft = improve(start, effort.trial_rounds, _TRIAL_BATCH, 25)
        if (aim := pool.aim(draft)) < least:
            best, least = draft, aim
    best = improve(best, rounds, _BATCH, 35)
    best = improve(best, 1, _LAST_BATCH, 25, last=True)

    tables = greys.enforce(best, best.tables())
    if not problem.trilinear:
        tables = refine(best, tables, pool.batch(best, int(_REFINING_BATCH * scale)))
    return tables
