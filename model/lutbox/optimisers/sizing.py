"""Choosing the size and widths: the best within a budget, or the smallest within an error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from lutbox.hardware.bundle import Bundle
from lutbox.hardware.format import Format
from lutbox.looks.reference import Reference
from lutbox.optimisers.run import Progress, optimise
from lutbox.optimisers.settings import Settings
from lutbox.pictures.footage import Frame
from lutbox.support.errors import LutboxError

_SIZES = range(2, 66)


def _table_bits(fmt: Format) -> int:
    return fmt.table_bits


@dataclass(frozen=True)
class Budget:
    """At most `amount` of what `cost` counts, which messages call `unit`."""

    amount: int
    unit: str = "bits"
    cost: Callable[[Format], int] = _table_bits


def optimise_within(
    reference: Reference,
    settings: Settings | None = None,
    *,
    budget: Budget | None = None,
    max_error: float | None = None,
    footage: Sequence[Frame] = (),
    progress: Progress = lambda done: None,
) -> Bundle:
    """Like `optimise`, but it chooses the size, and the vertex width and stages where `settings` leaves them open.

    Args:
        budget: Alone, it asks for the least error that fits.
        max_error: Asks for the fewest table bits whose `error["mean3std"]`, the worst class of picture, is within it.

    Raises:
        LutboxError: If nothing will do; the message gives the nearest.
    """
    settings = settings or Settings()
    if max_error is not None and not 0 < max_error < math.inf:
        raise LutboxError(f"the error to reach must be above 0, not {max_error}")

    @cache
    def fitted(trial: Settings) -> Bundle:
        return optimise(reference, trial, footage=footage, progress=progress)

    def error(trial: Settings) -> float:
        return float(fitted(trial).error["mean3std"])

    def fits(trial: Settings) -> bool:
        return budget is None or budget.cost(trial.format) <= budget.amount

    families = [[replace(variant, size=size) for size in _SIZES] for variant in _variants(settings)]
    affordable = [family for family in (list(filter(fits, family)) for family in families) if family]
    if budget and not affordable:
        least = min((family[0] for family in families), key=lambda trial: budget.cost(trial.format))
        raise LutboxError(
            f"nothing fits in {budget.amount} {budget.unit}: the nearest is {_describe(least.format)}, "
            f"which takes {budget.cost(least.format)}"
        )

    def best() -> Settings:
        largest = [family[-1] for family in affordable]
        tops = [trial for trial in largest if not any(_outdoes(other, trial) for other in largest)]
        return min(tops, key=lambda trial: error(replace(trial, effort="quick"))) if len(tops) > 1 else tops[0]

    if max_error is None:
        return fitted(best())
    found = _smallest(affordable[0], error, max_error)
    if found is None:
        found = best()
        if error(found) > max_error:
            within = f" in {budget.amount} {budget.unit}" if budget else ""
            raise LutboxError(
                f"{reference.name}: nothing reaches a mean3std of {max_error:g}{within}: "
                f"the nearest is {_describe(fitted(found).format)}, at {error(found):.2f}"
            )
    for family in affordable[1:]:
        # The largest of the family that would be a saving comes first: if it fails, so do the smaller ones.
        for trial in reversed([t for t in family if t.format.table_bits < fitted(found).format.table_bits]):
            if (trial.shapers == 0 and trial.size > 9 and settings.shapers is None) or error(trial) > max_error:
                break
            found = trial
    return fitted(found)


def _variants(settings: Settings) -> list[Settings]:
    """The settings as given; then other vertex widths, and fewer stages, where the user has not fixed them."""
    usual = settings.format.vertex_bits
    widths = [usual] if settings.vertex_bits else [bits for bits in (usual, usual - 2, usual + 2) if bits <= 16]
    variants = [replace(settings, vertex_bits=bits) for bits in widths]
    if (
        settings.method == "joint"
        and settings.shapers is None
        and settings.output_curve is None
        and not settings.headroom
    ):
        variants.append(replace(variants[0], shapers=0))
    return variants


def _outdoes(a: Settings, b: Settings) -> bool:
    """Whether `a` has at least as much as `b` of everything, so that `b` is not worth a trial."""
    ours, theirs = a.format, b.format
    return ours != theirs and (
        ours.size >= theirs.size and ours.vertex_bits >= theirs.vertex_bits and ours.shapers >= theirs.shapers
    )


def _describe(fmt: Format) -> str:
    return f"{fmt.size}³ with {fmt.vertex_bits}-bit vertices ({fmt.table_bits} bits)"


def _smallest(family: list[Settings], error: Callable[[Settings], float], limit: float) -> Settings | None:
    """Narrow down the sizes, guessing each next one from error falling about as size^-1.4."""
    if family[0].method != "joint":  # error is too bumpy to bisect
        family = family if family[0].method == "uniform" else [t for t in family if t.size < 17 or t.size % 2]
        return next((trial for trial in family if error(trial) <= limit), None)
    found, size = None, 13.0
    while family:
        trial = min(family, key=lambda candidate: abs(candidate.size - size))
        size = 1 + (trial.size - 1) * (max(error(trial), 1e-3) / limit) ** (1 / 1.4)
        if error(trial) <= limit:
            found, family = trial, [other for other in family if other.size < trial.size]
        else:
            family = [other for other in family if other.size > trial.size]
    return found
