"""From a LUT to keypoints or a spectrum that are known to hold the bounds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lutbox.colour.metric import ErrorStats
from lutbox.compression import encoding
from lutbox.compression.diffusion_search import search_diffusion
from lutbox.compression.keypoints import MOST_KEYPOINTS, MOST_RBF_KEYPOINTS, Keypoints
from lutbox.compression.rbf_search import search_rbf
from lutbox.compression.spectrum import LARGEST_SIZE
from lutbox.compression.spectrum_search import search_spectrum
from lutbox.compression.target import Bounds, TargetTable
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.look import Look
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Cube, lattice
from lutbox.transforms.video_range import with_stated_ranges

_METHODS = "auto", "rbf", "diffusion", "dct"
_KEYPOINT_BYTES = 6  # at least
_PROBE_SIZE = 17
_FEW = 16  # keypoints: diffusion spends eight on the corners, so below this it is not worth a trial


@dataclass(frozen=True)
class Compression:
    """Keypoints, and the error of what their file decodes to.

    Attributes:
        keypoints: For the method `dct`, those of the grey axis. The rest of that look is a spectrum.
        psnr: Over the RGB values, in dB; None if exact.
        worst_input: The input of the vertex with the largest error.
    """

    keypoints: Keypoints
    error: ErrorStats
    psnr: float | None
    worst_input: tuple[float, float, float] | None = None


def compress(
    lut: Look,
    bounds: Bounds | None = None,
    *,
    name: str = "look",
    method: str = "auto",
    max_keypoints: int | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> Compression:
    """Find a small form of `lut` that decodes to within `bounds` at every vertex of the original.

    Args:
        method: `rbf` or `diffusion`, which store keypoints; `dct`, which stores a spectrum; or `auto`, for whichever
            gives the smallest file.
        max_keypoints: By default 2048. HDR bounds are far harder, so with a display it is 65535, up to size 65.
            Giving it keeps `auto` to keypoints.

    Raises:
        LutboxError: If the bounds cannot be met; the message gives the nearest result.
    """
    lut, bounds = Lut.of(lut), bounds or Bounds()
    if method not in _METHODS:
        raise LutboxError(f"unknown method {method!r}: choose from {', '.join(_METHODS)}")
    if method == "dct" and max_keypoints is not None:
        raise LutboxError(f"{setting('max_keypoints')} is for the methods that store keypoints, and not for dct")
    tries_spectrum = method in ("auto", "dct") and max_keypoints is None
    if max_keypoints is None:
        max_keypoints = MOST_KEYPOINTS if bounds.display and (lut.size or 0) <= 65 else MOST_RBF_KEYPOINTS
    if not 12 <= max_keypoints <= MOST_KEYPOINTS:
        raise LutboxError(f"the most keypoints must be from 12 to {MOST_KEYPOINTS}, not {max_keypoints}")
    lut = with_stated_ranges(lut, name)
    size, domain = lut.size or 33, lut.domain.astype(np.float32).astype(float)
    if not (len(lut.stages) == 1 and isinstance(lut.stages[0], Cube)):
        size = max(size, 33)
        warn(f"{name}: this is not one plain cube, so it is sampled at {size}³ first; the bounds hold at those samples")
    if method == "dct" and size > LARGEST_SIZE:
        raise LutboxError(f"{name}: dct takes sizes up to {LARGEST_SIZE}, not {size}; `convert()` makes it smaller")
    table = lut(lattice(size, domain))
    if not np.isfinite(table).all():
        raise LutboxError(f"{name}: gives NaN or infinity for some inputs")
    target = TargetTable(table, bounds)
    nothing = np.zeros((0, 3), dtype=int)
    blank = Keypoints(name=name, size=size, positions=nothing, colours=nothing, clip=target.clip, domain=domain)

    found: list[tuple[Keypoints, float]] = []
    if tries_spectrum and size <= LARGEST_SIZE:
        found.append(search_spectrum(target, blank))
    if method != "dct":
        rivalled = bool(found) and found[0][1] <= 1
        most = min(max_keypoints, len(encoding.encode([found[0][0]])) // _KEYPOINT_BYTES) if rivalled else max_keypoints
        found += _search_keypoints(target, blank, method, most, progress, rivalled=rivalled)
    best, _ = min(found, key=lambda result: (max(result[1], 1), len(encoding.encode([result[0]]))))

    (stored,) = encoding.decode(encoding.encode([best]), name)
    decoded = stored.table()
    errors = target.errors(decoded)
    stats = ErrorStats.of(errors)
    if bounds.share(errors) > 1:
        gave_up = f" within {max_keypoints} keypoints. The search gave up at {len(stored)}"
        if stored.method == "dct":
            gave_up = ". The search gave up at the finest spectrum"
        raise LutboxError(
            f"{name}: the bounds cannot be met{gave_up}, with a maximum error of {stats.max:.3g}, "
            f"a mean of {stats.mean:.3g} and a mean3std of {stats.mean3std:.3g}"
        )
    squared = float(np.mean((decoded - table) ** 2))
    red, green, blue = (domain[0] + target.points(errors.argmax()) * np.ptp(domain, axis=0)).tolist()
    return Compression(stored, stats, float(-10 * np.log10(squared)) if squared else None, (red, green, blue))


def _search_keypoints(
    target: TargetTable, blank: Keypoints, method: str, most: int, progress: Callable[[float], None], *, rivalled: bool
) -> list[tuple[Keypoints, float]]:
    found = []
    if method != "diffusion":
        found.append(search_rbf(target, blank, min(most, MOST_RBF_KEYPOINTS), progress, give_up_early=rivalled))
        most = len(found[0][0]) - 1 if found[0][1] <= 1 else most
    if method == "diffusion" or (method == "auto" and most >= _FEW and _diffusion_may_win(target, blank, most)):
        found.append(search_diffusion(target, blank, most, progress))
    return found


def _diffusion_may_win(target: TargetTable, blank: Keypoints, most: int) -> bool:
    """A hasty search on a few of the vertices, which is an easier task, must come near the bounds."""
    size = min(target.size, _PROBE_SIZE)
    picks = np.round(np.linspace(0, target.size - 1, size)).astype(int)
    probe = TargetTable(target.colours.reshape((target.size,) * 3 + (3,))[np.ix_(picks, picks, picks)], target.bounds)
    keypoints, share = search_diffusion(probe, replace(blank, size=size), most, lambda done: None, quick=True)
    return share <= 1 and (target.size <= 33 or most > MOST_RBF_KEYPOINTS or 4 * len(keypoints) < most)
