"""The settings worth trying when lutbox is to choose the size, and which of them fit a budget."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace

from lutbox.hardware.format import Format, most_detail_vertices
from lutbox.hardware.stages.detail import LARGEST_SIZE
from lutbox.hardware.stages.grid import BANKS
from lutbox.optimisers.settings import Settings

# The least room for detail, as a share of the dense vertices, for which a size is better than the one below it.
_LEAST_DETAIL = 0.6


def _table_bits(fmt: Format) -> int:
    return fmt.table_bits


@dataclass(frozen=True)
class Budget:
    """At most `amount` of what `cost` counts, which messages call `unit`."""

    amount: int
    unit: str = "bits"
    cost: Callable[[Format], int] = _table_bits


def fits(fmt: Format, budget: Budget | None) -> bool:
    return budget is None or budget.cost(fmt) <= budget.amount


def families(settings: Settings) -> list[list[Settings]]:
    """Each variant of `settings` at every size that it can have, from the smallest up."""
    sizes = range(2, (LARGEST_SIZE if settings.detail else 65) + 1)
    if settings.detail_vertices:
        sizes = range(next(n for n in sizes if most_detail_vertices(n) >= settings.detail_vertices), sizes.stop)
    return [[replace(variant, size=size) for size in sizes] for variant in _variants(settings)]


def affordable(settings: Settings, budget: Budget | None) -> list[list[Settings]]:
    """Return `families` without the settings that exceed `budget`, and without any family that is then empty."""
    within = [[trial for trial in family if fits(trial.format, budget)] for family in families(settings)]
    return [family for family in within if family]


def _variants(settings: Settings) -> list[Settings]:
    """The settings as given; then other vertex widths, and fewer stages, where the user has not fixed them."""
    usual = settings.format.vertex_bits
    if settings.detail:  # corrections take up the dense vertices' rounding, so those can be narrower
        return [replace(settings, vertex_bits=settings.vertex_bits or usual - 2)]
    widths = [usual] if settings.vertex_bits else [bits for bits in (usual, usual - 2, usual + 2) if bits <= 16]
    variants = [replace(settings, vertex_bits=bits) for bits in widths]
    stages_open = settings.shapers is None and settings.output_curve is None and not settings.headroom
    if settings.method == "joint" and stages_open and not settings.matrix:
        variants.append(replace(variants[0], shapers=0))
    return variants


def largest(settings: Settings, budget: Budget | None) -> list[Settings]:
    """The candidates for the least error within `budget`: the most of each family, less any that are dominated."""
    if settings.detail and not settings.detail_vertices and budget:
        return _split(settings, budget)
    tops = [family[-1] for family in affordable(settings, budget)]
    return [trial for trial in tops if not any(_dominates(other.format, trial.format) for other in tops)]


def smallest(settings: Settings, budget: Budget) -> Settings:
    """What would cost least."""
    trials = [family[0] for family in families(settings)]
    if settings.detail and not settings.detail_vertices:
        trials = [replace(trial, detail_vertices=2 * BANKS) for trial in trials]
    return min(trials, key=lambda trial: budget.cost(trial.format))


def _dominates(a: Format, b: Format) -> bool:
    """Return whether `a` has at least as much as `b` of everything, so that `b` is not worth a trial."""
    return a != b and a.size >= b.size and a.vertex_bits >= b.vertex_bits and a.shapers >= b.shapers


def _split(settings: Settings, budget: Budget) -> list[Settings]:
    """The largest dense lattice that leaves enough for detail, with all the rest spent on detail."""
    (family,) = families(settings)
    filled = [trial for trial in (_filled(trial, budget) for trial in family) if trial]
    balanced = [trial for trial in filled if trial.format.detail_vertices >= _LEAST_DETAIL * trial.size**3]
    if not balanced:
        return filled[:1]
    # Block RAMs come in whole widths, so there the usual vertices may cost no more than the narrow ones.
    wider = replace(balanced[-1], vertex_bits=settings.format.vertex_bits)
    return [wider if fits(wider.format, budget) else balanced[-1]]


def _filled(trial: Settings, budget: Budget) -> Settings | None:
    """`trial` with as much room for detail as the budget allows, or None if it allows none."""
    rooms = range(2 * BANKS, most_detail_vertices(trial.size) + 1, BANKS)
    count = bisect_right(rooms, False, key=lambda room: not fits(replace(trial, detail_vertices=room).format, budget))
    return replace(trial, detail_vertices=rooms[count - 1]) if count else None
