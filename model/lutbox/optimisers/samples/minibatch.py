"""The samples of one round."""

from dataclasses import dataclass, field

import numpy as np

from lutbox.optimisers.drafts import loss
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.drafts.greys import SAME_SIGNAL
from lutbox.optimisers.drafts.problem import Problem
from lutbox.support.arrays import Floats, Ints
from lutbox.support.threads import in_slices

TARGETS = slice(loss.TARGET, loss.TARGET + 3)
INPUTS = slice(loss.INPUT, loss.INPUT + 3)
CODES = slice(loss.CODES, loss.CODES + 3)


@dataclass(frozen=True, eq=False)
class Minibatch:
    """Weighted samples, in the columns of `loss`.

    Attributes:
        rows: The samples. The last of them may be pairs of neighbours, for which it is not each one's error that
            counts, but the difference between the two errors. `pairs` says why.
        pair_targets: The reference's ITP for those last rows.
    """

    rows: Floats
    pair_targets: Floats = field(default_factory=lambda: np.zeros((0, 3)))

    @property
    def singles(self) -> Floats:
        return self.rows[: len(self.rows) - len(self.pair_targets)]

    def retarget_pairs(self, draft: Draft) -> float:
        """Move each pair's targets by its partner's error, so that the ordinary loss has the right derivatives.

        That loss then counts each pair twice. Returns the surplus.
        """
        if not len(self.pair_targets):
            return 0.0
        pairs = self.rows[-len(self.pair_targets) :]
        pairs[:, TARGETS] = self.pair_targets
        own = residuals(draft, pairs)
        partners = own.reshape(-1, 2, 3)[:, ::-1].reshape(-1, 3)
        pairs[:, TARGETS] += partners
        return float(np.einsum("n,nc->", pairs[:, loss.SQUARE], (own - partners) ** 2)) / 2


def sample_rows(problem: Problem, codes: Floats | Ints) -> Floats:
    """Samples at input codes, with their targets but no weights yet."""
    rows = np.zeros((len(codes), loss.COLUMNS), dtype=np.float32)
    wanted = problem.wanted(codes)
    colours = problem.metric.with_gains(wanted)
    rows[:, INPUTS] = rows[:, CODES] = np.maximum(codes / (problem.top + 1), problem.floor)
    rows[:, TARGETS] = colours[:, :3]
    # Rounding errs by step²/12, and the squares of a tetrahedron's weights sum to 0.4 on average.
    # Detail takes up much of that error where it matters, which is worth about a bit.
    bits = problem.format.vertex_bits + bool(problem.format.detail_vertices)
    # Black is exact. To charge it would also make the loss jump as a black vertex passed the curve's foot.
    lit = wanted > problem.greys[0] + SAME_SIGNAL
    rows[:, loss.NOISE : loss.NOISE + 3] = lit * colours[:, 3:] * (0.4 / 12 / 4**bits)
    return rows


def subsample(chance: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Draw about `count` indices by systematic sampling, in proportion to `chance`. Also return their chances."""
    for _ in range(3):
        chance = np.minimum(chance * (count / chance.sum()), 1)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(np.append(rng.random(), chance)))))
    return kept, chance[kept]


def residuals(draft: Draft, rows: Floats) -> Floats:
    """Each sample's result less its target, in ITP."""
    out, model, metric = np.empty((len(rows), 3)), draft.model, draft.problem.metric.constants
    in_slices(lambda part: loss.residuals(rows[part], model, metric, out[part]), len(rows))
    return out


def sample_errors(draft: Draft, rows: Floats) -> Floats:
    """Each sample's ΔICtCp, with the noise that rounding will add."""
    out, model, metric = np.empty(len(rows)), draft.model, draft.problem.metric.constants
    in_slices(lambda part: loss.errors(rows[part], model, metric, out[part]), len(rows))
    return out


def sample_cells(draft: Draft, rows: Floats) -> Ints:
    """The first vertex of each sample's cell in `draft.model`."""
    out, (shapers, _, _, size, _) = np.empty(len(rows), dtype=np.intp), draft.model
    in_slices(lambda part: loss.cells(rows[part], shapers, size, out[part]), len(rows))
    return out
