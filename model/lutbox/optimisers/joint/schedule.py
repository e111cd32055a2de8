"""The joint fit's schedule: find a start, descend from it, add any detail, settle, round, repair, and check."""

from dataclasses import dataclass

import numpy as np

from lutbox.hardware.tables import Tables
from lutbox.optimisers.descent.constraints import enforce_grey_rules
from lutbox.optimisers.descent.objective import RoundOptions
from lutbox.optimisers.drafts import greys
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.drafts.problem import IdleMatrixError, Problem
from lutbox.optimisers.joint import matrix_search, starts
from lutbox.optimisers.joint.detail import fit_detail
from lutbox.optimisers.joint.detail_rounding import keep_in_range, round_detail
from lutbox.optimisers.joint.refine import refine
from lutbox.optimisers.joint.seam_repair import repair_seams
from lutbox.optimisers.joint.trainer import VERTICES_ONLY, Trainer
from lutbox.optimisers.measuring.shortfall import DraftCheck
from lutbox.optimisers.samples.pool import slab_losses
from lutbox.support.arrays import Floats

# Samples at size 17. They grow with the square of the size.
_POOL, _TRIAL_BATCH, _BATCH, _LAST_BATCH, _REFINING_BATCH = 500_000, 30_000, 60_000, 250_000, 100_000
_SEARCH_POOL, _DETAIL_POOL, _DETAIL_BATCH, _LAST_DETAIL_BATCH = 320_000, 1_300_000, 130_000, 380_000
# The arguments of `starts.by_density`. Every second start is instead the best so far, respaced.
_DENSITIES = (0.2, 0.6), (0.27, 0.6), (0.12, 1.0), (0.1, 0.3), (0.3, 1.0), (0.16, 0.1), (0.22, 1.0)
_TOE = 0.2, 0.05, 0.55  # stands in for the second of those where `starts.has_plane_near_black`
_KNOTS, _EXPLORING = RoundOptions(knots=True), RoundOptions(knots=True, exploring=True)
_CHECKED = 3000  # samples of each class on which the tables are set beside their draft


@dataclass(frozen=True)
class JointFit:
    """The tables, and what their user should be told of them.

    Attributes:
        idle_matrix: They have a matrix that was found to be of no use, and so left as the identity.
        shortfall: How much worse they are than their draft, if that is much and could not be repaired.
    """

    tables: Tables
    idle_matrix: bool = False
    shortfall: float = 0.0


def fit_joint(
    problem: Problem, trainer: Trainer, headroom: float, *, start_uniform: bool = False, drop_idle_matrix: bool = False
) -> JointFit:
    """Fit the shaper, the vertices and the curve together, with any matrix and detail.

    `start_uniform` starts from the uniform LUT, which the fit can then hardly do worse than. `drop_idle_matrix` raises
    `IdleMatrixError` as soon as the matrix is found to be of no use.
    """
    schedule, curve, idle_matrix = _Schedule(problem, trainer), starts.first_curve(problem, headroom), False
    if start_uniform:
        draft = schedule.from_uniform()
    elif problem.format.matrix:
        layout = schedule.find_layout(curve)
        if drop_idle_matrix and not layout.mixes:
            raise IdleMatrixError
        draft, idle_matrix = schedule.behind_matrix(curve, layout), not layout.mixes
    else:
        draft = schedule.without_matrix(curve)
    tables, shortfall = schedule.finish(schedule.settle(draft))
    return JointFit(tables, idle_matrix, shortfall)


class _Schedule:
    """The steps of one fit. Those that give a dense draft leave a pool drawn that suits what is to follow."""

    def __init__(self, problem: Problem, trainer: Trainer) -> None:
        self.problem, self.trainer, self.effort = problem, trainer, trainer.effort
        self.detailed = problem.format.detail_vertices > 0
        self.scale = max((problem.format.size / 17) ** 2, 0.5)

    def from_uniform(self) -> Draft:
        draft = Draft.sampled(self.problem)
        self._draw_last_pool(draft)
        return self._descended(draft, _KNOTS)

    def without_matrix(self, curve: Floats | None) -> Draft:
        start = starts.by_density(self.problem, curve, *_DENSITIES[0])
        if self.detailed and (on_planes := starts.aligned(start, density=2)):
            self._draw_last_pool(on_planes)
            return self._descended(on_planes, VERTICES_ONLY)
        draft = self._descended(self._best_start(start), _KNOTS)
        if self.detailed:
            self._draw_last_pool(draft)
        return draft

    def find_layout(self, curve: Floats | None) -> matrix_search.Layout:
        plain = matrix_search.Layout(matrix_search.identity_matrix(self.problem), 0, mixes=False)
        self.trainer.draw_pool(plain.start(self.problem, curve), _SEARCH_POOL * min(max(self.scale, 0.8), 2))
        return matrix_search.search(self.problem, curve, self.trainer)

    def behind_matrix(self, curve: Floats | None, layout: matrix_search.Layout) -> Draft:
        """With detail, the search has fitted the matrix at the density that counts, and the dense lattice alone would
        only pull it away. Without, it is fitted on here. Either way the last rounds are behind the built matrix."""
        draft = layout.start(self.problem, curve)
        if not self.detailed:
            self.trainer.pool.arrange(draft)
            draft = self._improved(draft, 2, _TRIAL_BATCH, 20, VERTICES_ONLY)
            draft = self._descended(draft, RoundOptions(knots=True, matrix=layout.mixes))
        draft = draft.built()
        self._draw_last_pool(draft)
        draft = self._improved(draft, 2, _BATCH, 20, VERTICES_ONLY)
        return self._descended(draft, VERTICES_ONLY if layout.aligned else _KNOTS)

    def settle(self, draft: Draft) -> Draft:
        """The last rounds in which the knots move."""
        if self.detailed:
            return fit_detail(draft, self.trainer, _DETAIL_BATCH * self.scale)
        self.trainer.expect(1, 0.7)
        return self._improved(draft, 1, _LAST_BATCH, 25, RoundOptions(knots=True, damping=VERTICES_ONLY.damping))

    def finish(self, draft: Draft) -> tuple[Tables, float]:
        """The draft's tables, and their shortfall.

        If the first ones have any, the knots are put where the hardware and the grey rules allow, and held there while
        the vertices are fitted again. The loss then knows all that rounding will do but its noise.
        """
        check = DraftCheck(draft, self.trainer.pool.classes(_CHECKED, self.problem.top))
        tables = self._rounded(draft)
        if not (shortfall := check.shortfall(tables)):
            return tables, 0.0
        draft = enforce_grey_rules(draft.with_buildable_shapers(), self.trainer.batch(draft, _BATCH * self.scale))
        repaired = self._rounded(self._improved(draft, 2, _LAST_BATCH, 25, VERTICES_ONLY))
        return min((repaired, check.shortfall(repaired)), (tables, shortfall), key=lambda trial: trial[1])

    def _rounded(self, draft: Draft) -> Tables:
        if self.detailed:
            batch = self.trainer.batch(draft, _LAST_DETAIL_BATCH * self.scale)
            draft = round_detail(draft, self.trainer, batch)
            tables = greys.enforce(draft, keep_in_range(draft, draft.tables()))
        elif self.problem.trilinear:
            return greys.enforce(draft, draft.tables())
        else:
            batch = self.trainer.batch(draft, _REFINING_BATCH * self.scale)
            tables = refine(draft, greys.enforce(draft, draft.tables()), batch.singles)
        return repair_seams(draft, tables, batch.singles, self.trainer.seed)

    def _draw_last_pool(self, draft: Draft) -> None:
        self.trainer.draw_pool(draft, (_DETAIL_POOL if self.detailed else _POOL) * self.scale)

    def _improved(self, draft: Draft, count: int, samples: int, evaluations: int, options: RoundOptions) -> Draft:
        return self.trainer.improve(draft, count, samples * self.scale, evaluations, options)

    def _best_start(self, first: Draft) -> Draft:
        """The best of several placements of the vertices, after a few rounds each."""
        trainer, trial_rounds = self.trainer, self.effort.trial_rounds
        tries = self.effort.starts if self.problem.format.shapers else 1
        trainer.draw_pool(first, _POOL * self.scale)
        trainer.expect(tries * trial_rounds, 0.25 if trial_rounds else 0)
        best = self._improved(first, trial_rounds, _TRIAL_BATCH, 25, _EXPLORING)
        least = trainer.pool.objective(best)
        for turn in range(1, tries):
            if turn % 2:
                # Error squared goes roughly as width to the fourth, so these widths even out the slabs' losses.
                losses = slab_losses(best, trainer.batch(best, _BATCH * self.scale).singles)
                smooth = np.convolve(np.pad(losses, 1, "edge"), [0.25, 0.5, 0.25], "valid")
                start = starts.respaced(best, smooth ** (0.25 / (1 + turn // 2 % 3)))
            elif turn == 2 and starts.has_plane_near_black(best):
                start = starts.by_density(self.problem, first.curve, *_TOE)
            else:
                start = starts.by_density(self.problem, best.curve, *_DENSITIES[turn // 2])
            draft = self._improved(start, trial_rounds, _TRIAL_BATCH, 25, _EXPLORING)
            if (objective := trainer.pool.objective(draft)) < least:
                best, least = draft, objective
        return best

    def _descended(self, draft: Draft, options: RoundOptions) -> Draft:
        fmt, count = self.problem.format, 2
        if options.knots and (fmt.shapers or fmt.curve_segments):
            count = round(self.effort.rounds * min(max(fmt.size / 17, 1), 2))  # more cells take more rounds to settle
        self.trainer.expect(count, 0.25 if self.detailed else 0.55)
        return self._improved(draft, count, _BATCH, 35, options)
