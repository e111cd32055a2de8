"""Finding the coarsest spectrum that holds the bounds."""

from dataclasses import replace

import numpy as np

from lutbox.colour.display import PQ_PEAK, Display, encoding, light_to_pq
from lutbox.colour.metric import LMS_TO_ITP, RGB_TO_LMS
from lutbox.compression import entropy
from lutbox.compression.keypoints import Keypoints
from lutbox.compression.spectrum import Space, Spectrum, basis, finished_table
from lutbox.compression.target import TargetTable
from lutbox.support.arrays import Floats, Ints

_ROUNDING = 0.4  # under a half, since a zero is so much cheaper than a one
_TRIALS, _NEAR_ENOUGH = 14, 0.995


def search_spectrum(target: TargetTable, blank: Keypoints) -> tuple[Spectrum, float]:
    """Return the coarsest spectrum found, and its share of the bounds: over 1 only if no step is fine enough."""
    space, exact = _decorrelated(*_in_uniform_space(target.table, target.bounds.display))
    greys = _as_stored(target.table[(np.arange(target.size),) * 3])
    finest = max(float(np.abs(exact).max()) / entropy.LARGEST, 1e-4)

    def trial(step: float) -> tuple[Ints, Space, float]:
        coefficients = _cropped(np.sign(exact) * np.floor(np.abs(exact) / step + _ROUNDING))
        scaled = replace(space, unmixing=_as_stored(space.unmixing * step))
        errors = target.errors(finished_table(coefficients, scaled, greys, target.clip))
        return coefficients, scaled, target.bounds.share(errors)

    step, passing, failing, best = max(1.0, finest), 0.0, np.inf, None
    for _ in range(_TRIALS):
        found = trial(step)
        if (share := found[2]) <= 1 or not passing:
            best = found
        passing, failing = (step, failing) if share <= 1 else (passing, step)
        if _NEAR_ENOUGH <= share <= 1 or (share > 1 and step == finest) or passing / failing > _NEAR_ENOUGH:
            break
        guess = step * np.clip(0.998 / max(share, 1e-9), 0.05, 20) ** 1.4  # the error grows more slowly than the step
        step = max(guess if passing < guess < failing else np.sqrt(passing * failing), finest)
    assert best
    coefficients, scaled, share = best
    _, red, green, blue = coefficients.shape
    look = Spectrum(
        name=blank.name,
        size=blank.size,
        clip=blank.clip,
        domain=blank.domain,
        greys=greys,
        space=scaled,
        extent=(red, green, blue),
        coded=entropy.encode(coefficients),
    )
    return look, share


def _in_uniform_space(table: Floats, display: Display | None) -> tuple[Space, Floats]:
    """The table in about the units of the bounds: 8-bit RGB, or I, T and P."""
    if display is None:
        return Space("none", np.eye(3) / 255), 255 * table
    to_cones = RGB_TO_LMS @ display.to_bt2020
    to_light = _as_stored(np.linalg.inv(to_cones * (display.peak or PQ_PEAK) / PQ_PEAK))
    cones = light_to_pq(PQ_PEAK * display.linear(table) @ np.linalg.inv(to_light).T)
    return Space(encoding(display).curve, np.linalg.inv(LMS_TO_ITP), to_light), cones @ LMS_TO_ITP.T


def _decorrelated(space: Space, values: Floats) -> tuple[Space, Floats]:
    """Return the spectrum, indexed [channel, r, g, b], with its channels rotated to their principal axes."""
    forward, spectrum = np.linalg.inv(basis(len(values)).T), np.moveaxis(values, -1, 0)
    for _ in range(3):
        spectrum = np.tensordot(spectrum, forward, (1, 1))
    rows = spectrum.reshape(3, -1)
    detail = rows / np.maximum(np.linalg.norm(rows, axis=0) / 8, 1)  # so that a few huge ones do not decide
    rotation = np.linalg.eigh(detail @ detail.T)[1][:, ::-1]
    return replace(space, unmixing=space.unmixing @ rotation), (rotation.T @ rows).reshape(spectrum.shape)


def _cropped(coefficients: Floats) -> Ints:
    """Drop the highest frequencies, where those are all zero."""
    ends = [int(places.max(initial=0)) + 1 for places in np.nonzero(coefficients)[1:]]
    return coefficients[:, : ends[0], : ends[1], : ends[2]].astype(np.int32)


def _as_stored(values: Floats) -> Floats:
    return values.astype(np.float32).astype(float)
