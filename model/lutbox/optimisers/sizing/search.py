"""Choosing the size and widths: the best within a budget, or the smallest within an error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from lutbox.hardware.bundle import Bundle
from lutbox.hardware.format import Format
from lutbox.looks.reference import Reference
from lutbox.optimisers.drafts.problem import IdleMatrixError
from lutbox.optimisers.fitting import Progress, fit_bundle
from lutbox.optimisers.measuring.validation import error_ratio
from lutbox.optimisers.settings import Settings
from lutbox.optimisers.sizing import candidates
from lutbox.optimisers.sizing.candidates import Budget
from lutbox.pictures.footage import Frame
from lutbox.support.errors import LutboxError, warn

_CLEARLY_WORSE = 1.1


def fit_sized(
    reference: Reference,
    settings: Settings,
    budget: Budget | None,
    max_error: float | None,
    footage: Sequence[Frame],
    progress: Progress,
) -> Bundle:
    """The search behind `optimise_within`. Under a budget, it starts again without a matrix that turns out idle."""
    if settings.fixed_format:
        raise LutboxError("the format is fixed, so there is no size to choose")
    if max_error is not None and not 0 < max_error < math.inf:
        raise LutboxError(f"the error to reach must be above 0, not {max_error}")
    name, drop_idle_matrix = reference.name, budget is not None and not settings.keep_format

    @cache
    def fitted(trial: Settings) -> Bundle:
        return fit_bundle(reference, trial, footage, progress, drop_idle_matrix=drop_idle_matrix)

    try:
        return _search(name, settings, budget, max_error, fitted)
    except IdleMatrixError:
        warn(f"{name}: a matrix gains nothing on this look, so it is left out, and its bits go to the lattice")
        return _search(name, replace(settings, matrix=False), budget, max_error, fitted)


def _search(
    name: str, settings: Settings, budget: Budget | None, max_error: float | None, fitted: Callable[[Settings], Bundle]
) -> Bundle:
    def error(trial: Settings) -> float:
        return float(fitted(trial).error["mean3std"])

    tops = candidates.largest(settings, budget)
    if budget and not tops:
        least = candidates.smallest(settings, budget).format
        raise LutboxError(
            f"nothing fits in {budget.amount} {budget.unit}: the nearest is {_describe(least)}, "
            f"which takes {budget.cost(least)}"
        )

    def best() -> Settings:
        """Quick fits choose the shape. The full one must then bear out the quick one that won."""
        if len(tops) == 1:
            return tops[0]
        quick = min((replace(trial, effort="quick") for trial in tops), key=error)
        thorough = replace(quick, effort=settings.effort)
        return quick if error_ratio(fitted(thorough).error, fitted(quick).error) > _CLEARLY_WORSE else thorough

    if max_error is None:
        return fitted(best())
    first, *others = candidates.affordable(settings, budget) or [tops]
    found = _smallest(first, error, max_error)
    if found is None:
        found = best()
        if error(found) > max_error:
            within = f" in {budget.amount} {budget.unit}" if budget else ""
            raise LutboxError(
                f"{name}: nothing reaches a mean3std of {max_error:g}{within}: "
                f"the nearest is {_describe(fitted(found).format)}, at {error(found):.2f}"
            )
    for family in others:
        # The largest of the family that would be a saving comes first: if it fails, so do the smaller ones.
        for trial in reversed([t for t in family if t.format.table_bits < fitted(found).format.table_bits]):
            if (trial.shapers == 0 and trial.size > 9 and settings.shapers is None) or error(trial) > max_error:
                break
            found = trial
    return fitted(found)


def _describe(fmt: Format) -> str:
    return f"{fmt.size}³ with {fmt.vertex_bits}-bit vertices ({fmt.table_bits} bits)"


def _smallest(family: list[Settings], error: Callable[[Settings], float], limit: float) -> Settings | None:
    """Narrow down the sizes, guessing each next one from error falling about as size^-1.4."""
    if family[0].method != "joint":  # error is too bumpy to bisect
        family = family if family[0].method == "uniform" else [t for t in family if t.size < 17 or t.size % 2]
        return next((trial for trial in family if error(trial) <= limit), None)
    found, size = None, 9.0 if family[0].detail else 13.0
    while family:
        trial = min(family, key=lambda candidate: abs(candidate.size - size))
        size = 1 + (trial.size - 1) * (max(error(trial), 1e-3) / limit) ** (1 / 1.4)
        if error(trial) <= limit:
            found, family = trial, [other for other in family if other.size < trial.size]
        else:
            family = [other for other in family if other.size > trial.size]
    return found
