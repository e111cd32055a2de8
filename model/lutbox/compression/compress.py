"""From a LUT to keypoints that are known to hold the bounds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lutbox.colour.lut import Cube, Lut, lattice
from lutbox.colour.metric import ErrorStats
from lutbox.colour.video_range import with_stated_ranges
from lutbox.compression import encoding
from lutbox.compression.diffusion_search import search_diffusion
from lutbox.compression.keypoints import MOST_KEYPOINTS, MOST_RBF_KEYPOINTS, Keypoints
from lutbox.compression.rbf_search import search_rbf
from lutbox.compression.target import Bounds, Target
from lutbox.support.errors import LutboxError, warn

_METHODS = "auto", "rbf", "diffusion"
_PROBE_SIZE = 17
_FEW = 16  # keypoints: diffusion spends eight on the corners, so below this it is not worth a trial


@dataclass(frozen=True)
class Compression:
    """Keypoints, and the error of what their file decodes to. `psnr` is over the RGB values, in dB; None if exact."""

    keypoints: Keypoints
    error: ErrorStats
    psnr: float | None


def compress(
    lut: Lut,
    bounds: Bounds | None = None,
    *,
    name: str = "look",
    method: str = "auto",
    max_keypoints: int | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> Compression:
    """Find few keypoints whose decoded LUT is within `bounds` at every vertex of the original.

    Args:
        method: `rbf`, `diffusion`, or `auto`, which is `rbf` unless diffusion needs fewer keypoints.
        max_keypoints: By default 2048. HDR bounds are far harder, so with a display it is 65535, up to size 65.

    Raises:
        LutboxError: If the bounds cannot be met; the message gives the nearest result.
    """
    bounds = bounds or Bounds()
    if method not in _METHODS:
        raise LutboxError(f"unknown method {method!r}: choose from {', '.join(_METHODS)}")
    if max_keypoints is None:
        max_keypoints = MOST_KEYPOINTS if bounds.display and (lut.size or 0) <= 65 else MOST_RBF_KEYPOINTS
    if not 12 <= max_keypoints <= MOST_KEYPOINTS:
        raise LutboxError(f"the most keypoints must be from 12 to {MOST_KEYPOINTS}, not {max_keypoints}")
    lut = with_stated_ranges(lut, name)
    size, domain = lut.size or 33, lut.domain.astype(np.float32).astype(float)
    if not (len(lut.stages) == 1 and isinstance(lut.stages[0], Cube)):
        size = max(size, 33)
        warn(f"{name}: this is not one plain cube, so it is sampled at {size}³ first; the bounds hold at those samples")
    table = lut(lattice(size, domain))
    if not np.isfinite(table).all():
        raise LutboxError(f"{name}: gives NaN or infinity for some inputs")
    target = Target(table, bounds)
    nothing = np.zeros((0, 3), dtype=int)
    blank = Keypoints(name=name, size=size, positions=nothing, colours=nothing, clip=target.clip, domain=domain)

    found = (
        [] if method == "diffusion" else [search_rbf(target, blank, min(max_keypoints, MOST_RBF_KEYPOINTS), progress)]
    )
    most = len(found[0][0]) - 1 if found and found[0][1] <= 1 else max_keypoints
    if method == "diffusion" or (method == "auto" and most >= _FEW and _diffusion_may_win(target, blank, most)):
        found.append(search_diffusion(target, blank, most, progress))
    best, _ = min(found, key=lambda result: (max(result[1], 1), len(result[0])))

    (stored,) = encoding.decode(encoding.encode([best]), name)
    decoded = stored.table()
    errors = target.errors(decoded)
    stats = ErrorStats.of(errors)
    if bounds.share(errors) > 1:
        raise LutboxError(
            f"{name}: the bounds cannot be met within {max_keypoints} keypoints. The search gave up at "
            f"{len(stored)}, with a maximum error of {stats.max:.3g}, a mean of {stats.mean:.3g} "
            f"and a mean3std of {stats.mean3std:.3g}"
        )
    squared = float(np.mean((decoded - table) ** 2))
    return Compression(stored, stats, float(-10 * np.log10(squared)) if squared else None)


def _diffusion_may_win(target: Target, blank: Keypoints, most: int) -> bool:
    """A hasty search on a few of the vertices, which is an easier task, must come near the bounds."""
    size = min(target.size, _PROBE_SIZE)
    picks = np.round(np.linspace(0, target.size - 1, size)).astype(int)
    probe = Target(target.colours.reshape((target.size,) * 3 + (3,))[np.ix_(picks, picks, picks)], target.bounds)
    keypoints, share = search_diffusion(probe, replace(blank, size=size), most, lambda done: None, hasty=True)
    return share <= 1 and (target.size <= 33 or most > MOST_RBF_KEYPOINTS or 4 * len(keypoints) < most)
