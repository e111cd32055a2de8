"""The public ways to fit a bundle, and the promise that a matrix or detail never makes one worse."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lutbox.hardware.bundle import Bundle
from lutbox.looks.reference import Reference
from lutbox.optimisers.fitting import Progress, fit_bundle
from lutbox.optimisers.measuring.seams import warn_of_seam
from lutbox.optimisers.measuring.shortfall import warn_of_shortfall
from lutbox.optimisers.measuring.validation import error_ratio
from lutbox.optimisers.settings import Settings, settings_for
from lutbox.optimisers.sizing import candidates
from lutbox.optimisers.sizing.candidates import Budget
from lutbox.optimisers.sizing.like import settings_like
from lutbox.optimisers.sizing.search import fit_sized
from lutbox.pictures.footage import Frame
from lutbox.support.errors import gathered_warnings, warn
from lutbox.transforms.look import Look

# A quick plain fit errs by a little more than a thorough one. A bundle that has this share of its error, or less, is
# better than either.
_CLEARLY_BETTER = 0.75


def optimise(
    reference: Look,
    settings: Settings | None = None,
    *,
    footage: Sequence[Frame] = (),
    progress: Progress = lambda done: None,
    like: Bundle | str | Path | None = None,
) -> Bundle:
    """Fit tables to `reference`, and measure them through the bit-accurate model beside the uniform LUT of that size.

    On one kind of processor, the same arguments give the same bundle. A `joint` result is never worse than the uniform
    LUT on any measured set: where a fit cannot beat it, the uniform LUT is the result. Likewise, where a matrix or
    detail does worse than the same bits without them, the result is that plain fit, with a warning.
    `Settings.keep_format` keeps the stages anyway.

    Args:
        footage: From `load_footage`. `joint` trains on half of each frame's pixels, and the other half is measured.
        progress: Called with the share done, 0 to 1.
        like: A bundle, or the folder of a core or a board. The result always has its format and its ranges, and so
            loads into that core.
    """
    reference, settings = Reference.of(reference), settings or Settings()
    if like is not None:
        settings = settings_like(like, settings)
    settings = settings_for(reference, settings)
    bundle = fit_bundle(reference, settings, footage, progress)
    # A matrix alone adds few bits, so its rival is the same lattice without it.
    rival = settings if settings.detail else replace(settings, vertex_bits=settings.format.vertex_bits)
    return _with_warnings(reference.name, _or_plain(bundle, reference, rival, footage))


def optimise_within(
    reference: Look,
    settings: Settings | None = None,
    *,
    budget: Budget | None = None,
    max_error: float | None = None,
    footage: Sequence[Frame] = (),
    progress: Progress = lambda done: None,
) -> Bundle:
    """Like `optimise`, but it chooses the size, and the widths, stages and room for detail that `settings` leaves open.

    Args:
        budget: Alone, it asks for the least error that fits. A matrix that gains nothing is then left out, with a
            warning, unless `Settings.keep_format` pins it.
        max_error: Asks for the fewest table bits whose `error["mean3std"]`, the worst class of picture, is within it.

    Raises:
        LutboxError: If nothing will do; the message gives the nearest.
    """
    reference = Reference.of(reference)
    settings = settings_for(reference, settings or Settings())
    bundle = fit_sized(reference, settings, budget, max_error, footage, progress)
    return _with_warnings(reference.name, _or_plain(bundle, reference, settings, footage, budget, max_error))


def _with_warnings(name: str, bundle: Bundle) -> Bundle:
    warn_of_shortfall(name, bundle.error)
    warn_of_seam(name, bundle.format, bundle.error)
    return bundle


def _or_plain(
    bundle: Bundle,
    reference: Reference,
    settings: Settings,
    footage: Sequence[Frame],
    budget: Budget | None = None,
    max_error: float | None = None,
) -> Bundle:
    """`bundle`, or the best fit in the same bits without a matrix or detail if that is better and within the limits."""
    if settings.fixed_format or not (bundle.format.matrix or bundle.format.detail_vertices):
        return bundle
    plain = replace(settings, matrix=False, detail=False, detail_vertices=None, keep_format=False)
    bits = bundle.format.table_bits
    same_bits = Budget(bits, cost=lambda fmt: fmt.table_bits if candidates.fits(fmt, budget) else bits + 1)
    if not (largest := candidates.largest(plain, same_bits)):
        return bundle
    with gathered_warnings():  # they would repeat those of the first fit
        rival = fit_bundle(reference, replace(largest[0], effort="quick"), footage, lambda done: None)
        if error_ratio(bundle.error, rival.error) > _CLEARLY_BETTER:
            rival = fit_sized(reference, plain, same_bits, None, footage, lambda done: None)
    if error_ratio(bundle.error, rival.error) <= 1 or (max_error is not None and rival.error["mean3std"] > max_error):
        return bundle
    stages = " and ".join(["the matrix"] * bundle.format.matrix + ["detail"] * settings.detail)
    outcome = "The format is kept all the same, as was asked" if settings.keep_format else "The bundle holds that fit"
    warn(f"{reference.name}: a plain {rival.format.size}³ in the same bits does better without {stages}. {outcome}")
    return bundle if settings.keep_format else rival
