"""What the parts of a joint fit share: the effort, the pool of samples, and the count of rounds done."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lutbox.optimisers.descent.objective import RoundOptions, descend
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.samples.minibatch import Minibatch
from lutbox.optimisers.samples.pool import Pool
from lutbox.support.arrays import Ints


@dataclass(frozen=True)
class Effort:
    """How hard a fit tries.

    Attributes:
        starts, trial_rounds: How many placements of the vertices are tried, and the rounds for each.
        rounds: The rounds for the best of them. Matrix and detail take rounds in proportion.
        samples: A factor on the number of samples.
    """

    starts: int
    trial_rounds: int
    rounds: int
    samples: float


EFFORTS = {"quick": Effort(1, 0, 4, 0.4), "normal": Effort(3, 3, 6, 1.0), "polish": Effort(12, 6, 24, 2.0)}
VERTICES_ONLY = RoundOptions(damping=0.1)  # vertices alone
_LARGEST_POOL = 4_000_000  # keeps a fit under 2 GB


@dataclass
class Trainer:
    """Runs rounds, and reports how far the fit has come. Counts of samples are multiplied by the effort's factor.

    Attributes:
        footage: The input codes of each frame.
        cube_goal, cube_weight, seed: See `Pool`.
    """

    effort: Effort
    footage: Sequence[Ints]
    cube_goal: float
    cube_weight: float
    progress: Callable[[float], None]
    seed: int = 0

    def __post_init__(self) -> None:
        self._done = self._until = self._step = 0.0

    def expect(self, count: int, share: float) -> None:
        """The next `count` rounds are so great a share of what is left of the fit."""
        self._done = self._until
        self._until += share * (1 - self._until)
        self._step = (self._until - self._done) / max(count, 1)

    def draw_pool(self, draft: Draft, count: float) -> None:
        count = min(int(count * self.effort.samples), _LARGEST_POOL)
        self.pool = Pool(draft, count, self.footage, self.cube_goal, self.cube_weight, self.seed)

    def batch(self, draft: Draft, samples: float) -> Minibatch:
        return self.pool.batch(draft, int(samples * self.effort.samples))

    def descend(self, draft: Draft, batch: Minibatch, evaluations: int, options: RoundOptions) -> Draft:
        draft = descend(draft, batch, evaluations, options)
        self._done = min(self._done + self._step, self._until)
        self.progress(self._done)
        return draft

    def improve(self, draft: Draft, count: int, samples: float, evaluations: int, options: RoundOptions) -> Draft:
        """`count` rounds, each on a fresh batch."""
        for _ in range(count):
            draft = self.descend(draft, self.batch(draft, samples), evaluations, options)
        return draft
