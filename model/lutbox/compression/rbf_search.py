"""Finding few keypoints for radial basis functions: add them until the bounds hold, then take away what can go."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lutbox.compression.keypoints import POSITION_TOP, Keypoints
from lutbox.compression.rbf import Rbf, basis
from lutbox.compression.rbf_fit import Fitter
from lutbox.compression.target import TargetTable
from lutbox.support.arrays import Floats
from lutbox.transforms.lut import Lut

_FIT_GOAL = 0.985  # of the bounds: what a fit must reach, to leave room for rounding
_MOST_PRUNED = 160  # above this many keypoints, each trial removal takes too long
_PRUNING_FAILURES = 2
_MOST_ROUNDINGS = 30  # a bound finer than 16-bit colours can hold would be tried for ever


def search_rbf(
    target: TargetTable, blank: Keypoints, most: int, progress: Callable[[float], None], *, give_up_early: bool = False
) -> tuple[Keypoints, float]:
    """The best keypoints found, like `blank` in all else, and the share of the bounds that they use.

    `give_up_early` stops as soon as meeting the bounds is unlikely, for when another method has met them already.
    """
    fitter = Fitter(target)
    function = _start(target)
    goal, last_checked, roundings = _FIT_GOAL, np.inf, 0
    while True:
        count = len(function.centres)
        min_gain = 0.01 if count > _MOST_PRUNED else 0.0
        function, errors = fitter.improve(function, 8, move=count < 300, goal=goal, min_gain=min_gain)
        share = max(fitter.shares(errors))
        progress(0.8 / max(share, 1))
        # Error falls no faster than this with more keypoints, so there is no use in going on.
        give_up = count >= min(most, 2 * len(target.colours)) or (count > 100 and share > 1 + most / count)
        give_up |= give_up_early and _is_far_behind(count, share, most)
        # A large LUT is decoded in full now and then, to find the bad vertices that the fitter's pool still lacks.
        check_due = (share < last_checked / 1.5 or share < 1.5) and len(errors) < len(target.colours)
        if share < goal or give_up or check_due:
            keypoints, used, function = _rounded(fitter, function, blank)
            roundings += 1
            if used <= 1 or give_up or roundings == _MOST_ROUNDINGS:
                break
            # The fitter's ΔICtCp is only a stand-in, so there the real miss says how much lower to aim.
            tighter = 0.99 / (min(used, 1.5) if target.bounds.display else 1)
            goal, last_checked, errors = goal * (tighter if share < goal else 1), share, fitter.errors(function)
        more = max(1, round(count * float(np.clip(0.6 * (share / goal - 1), 0.04, 0.35))))
        # Detail that so many keypoints lack needs sharper cones.
        if more > 8 and share > 1.2 and np.abs(function.metrics).max() < 12:
            function = fitter.refit(function, function.centres, 1.35 * function.metrics)
        function = _grown(function, fitter.points, errors, min(more, most - count))

    failures, goal = 0, goal if target.bounds.display else _FIT_GOAL
    while used <= 1 and failures < _PRUNING_FAILURES and 4 < len(function.centres) <= _MOST_PRUNED:
        trial, errors = fitter.improve(_pruned(function, fitter.points, failures), 8, goal=goal)
        if goal <= max(fitter.shares(errors)) < 1.1 * goal:
            trial, errors = fitter.improve(trial, 16, goal=goal)
        if max(fitter.shares(errors)) < 1 and (result := _rounded(fitter, trial, blank))[1] <= 1:
            (keypoints, used, function), failures = result, 0
        else:
            failures += 1
    return keypoints, used


def _is_far_behind(count: int, share: float, most: int) -> bool:
    """Smooth looks that win have a share under 8 by twenty keypoints, and under 3 by a hundred. HDR has far more."""
    return (count > 20 and share > 10 and count * share**1.5 > most) or (count > 90 and count * share**2 > most)


def _start(target: TargetTable) -> Rbf:
    """The corners and a few greys, with each channel's metric stretched along the directions in which it bends."""
    table = Lut.from_table(target.table)
    coarse, metrics = table.sample(11), []
    for channel in range(3):
        slopes = np.gradient(coarse[..., channel])
        bends = np.array([np.gradient(slope) for slope in slopes]).reshape(3, -1)
        strengths, axes = np.linalg.eigh(bends @ bends.T)
        strengths = np.sqrt(np.maximum(strengths, 0) / max(strengths[-1], 1e-20)) + 0.02
        metrics.append(np.linalg.cholesky(axes * strengths @ axes.T).T[np.triu_indices(3)])
    centres = np.vstack([target.points(target.corners), np.linspace([0.0] * 3, [1.0] * 3, 6)[1:-1]])
    return Rbf.through(centres, table(centres), np.array(metrics))


def _grown(function: Rbf, points: Floats, errors: Floats, more: int) -> Rbf:
    """New keypoints, of no weight yet, at bad vertices that are apart from each other and from the old keypoints."""
    worst = np.argsort(-errors)[: 3000 + 40 * more]
    points, scores, reach = points[worst], errors[worst], 0.6 * len(function.centres) ** (-1 / 3)

    def falloff(centre: Floats, radius: float) -> Floats:
        return np.minimum(np.linalg.norm(points - centre, axis=1) / radius, 1)

    for centre in function.centres:
        scores = scores * falloff(centre, 3 / POSITION_TOP)
    added = []
    for _ in range(more):
        added.append(points[scores.argmax()])
        scores = scores * falloff(added[-1], reach)
    return Rbf(np.vstack([function.centres, added]), np.pad(function.weights, ((0, more), (0, 0))), function.metrics)


def _pruned(function: Rbf, points: Floats, rank: int) -> Rbf:
    """Remove the keypoint that the others can best make up for; or the next best, by `rank`."""
    inverses = []
    for metric in function.metrics:
        design = basis(points[:3000], function.centres, metric)
        inverses.append(np.linalg.inv(design.T @ design + 1e-8 * np.eye(design.shape[1])))
    diagonals = np.stack([np.diag(inverse) for inverse in inverses], axis=1)
    gone = np.argsort((function.weights**2 / diagonals).sum(axis=1))[rank]
    columns = np.stack([inverse[gone] for inverse in inverses], axis=1)
    weights = function.weights - columns * function.weights[gone] / diagonals[gone]
    return Rbf(np.delete(function.centres, gone, axis=0), np.delete(weights, gone, axis=0), function.metrics)


def _rounded(fitter: Fitter, function: Rbf, blank: Keypoints) -> tuple[Keypoints, float, Rbf]:
    """Keypoints with the fewest colour bits that will do, their share of the bounds when decoded, and the function."""
    positions = np.unique(np.round(function.centres * POSITION_TOP).astype(int), axis=0)
    centres, metrics = positions / POSITION_TOP, function.metrics.astype(np.float16).astype(float)
    function, errors = fitter.improve(fitter.refit(function, centres, metrics), 4, move=False, goal=_FIT_GOAL)
    values = function(centres)
    span = float(np.floor(values.min() * 256) / 256), float(np.floor(values.max() * 256 + 1) / 256)
    placed = replace(blank, positions=positions, colour_range=span, metrics=metrics)
    for bits in (8, 10, 12, 16):
        colours = np.round((values - span[0]) / (span[1] - span[0]) * ((1 << bits) - 1)).astype(int)
        keypoints = replace(placed, colours=colours, colour_bits=bits)
        share = max(fitter.shares(fitter.errors(Rbf.through(centres, keypoints.values, metrics))))
        if share < (0.999 if len(errors) == len(fitter.target.colours) else max(fitter.shares(errors)) + 0.005):
            break
    errors = fitter.target.errors(keypoints.table())
    fitter.add_worst(errors)
    return keypoints, fitter.bounds.share(errors), function
