"""The paper's choice of keypoints: the eight corners, then the worst vertex again and again, then deletion."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lutbox.compression.keypoints import POSITION_TOP, Keypoints
from lutbox.compression.target import TargetTable
from lutbox.support.arrays import Floats, Ints

_ONE_AT_A_TIME = 33  # the largest size at which every keypoint gets a rebuild of its own
_LARGEST_WITH_DELETION = 65
_MANY = 2048  # beyond so many keypoints, a rebuild for each would take too long


def search_diffusion(
    target: TargetTable, blank: Keypoints, most: int, progress: Callable[[float], None], *, quick: bool = False
) -> tuple[Keypoints, float]:
    """The best keypoints found, like `blank` in all else, and the share of the bounds that they use.

    `quick` adds keypoints in large groups and deletes none, to find out cheaply whether the method stands a chance.
    """
    bounds, (low, high) = target.bounds, target.clip
    tightest = min(limit for limit in (bounds.max_error, bounds.mean_error, bounds.mean3std) if limit)
    bits = 8 if tightest / (high - low) >= 1 and not bounds.display else 12 if tightest >= 0.5 else 16

    def attempt(chosen: Ints) -> tuple[Keypoints, Floats, float]:
        colours = np.round(np.clip((target.colours[chosen] - low) / (high - low), 0, 1) * ((1 << bits) - 1)).astype(int)
        positions = np.round(target.points(chosen) * POSITION_TOP).astype(int)
        keypoints = replace(blank, positions=positions, colours=colours, colour_bits=bits, colour_range=target.clip)
        errors = target.errors(keypoints.table(target.size))
        return keypoints, errors, bounds.share(errors)

    singly = target.size <= _ONE_AT_A_TIME and (most <= _MANY or not bounds.display)
    chosen, most = target.corners, min(most, len(target.colours))
    keypoints, errors, share = attempt(chosen)
    while share > 1 and len(chosen) < most:
        if len(chosen) > 100 and share > (most / len(chosen)) ** 1.5 + 2 and most < len(target.colours):
            break
        group = len(chosen) // 2 if quick else 1 if singly and len(chosen) < _MANY else 1 + len(chosen) // 12
        errors[chosen] = -1
        chosen = np.concatenate([chosen, _worst(target, errors, min(group, most - len(chosen)), len(chosen))])
        keypoints, errors, share = attempt(chosen)
        progress(0.5 / max(share, 1))

    if share <= 1 and not quick and target.size <= _LARGEST_WITH_DELETION and len(chosen) <= _MANY:
        for done, vertex in enumerate(order := chosen):
            if len(chosen) > 1 and (trial := attempt(chosen[chosen != vertex]))[2] <= 1:
                chosen, (keypoints, _, share) = chosen[chosen != vertex], trial
            progress(0.5 + 0.5 * done / len(order))
    return keypoints, share


def _worst(target: TargetTable, errors: Floats, count: int, present: int) -> Ints:
    """The worst vertex; or several, no two of them close."""
    if count == 1:
        return np.array([errors.argmax()])
    candidates = np.argsort(-errors)[: min(max(len(errors) // 20, 50 * count), len(errors) - present)]
    points = target.points(candidates)
    picked: list[int] = []
    while len(candidates) and len(picked) < count:
        picked.append(candidates[0])
        far = np.linalg.norm(points - points[0], axis=1) > 0.7 * present ** (-1 / 3)
        candidates, points = candidates[far], points[far]
    return np.array(picked)
