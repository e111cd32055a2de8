"""Synthetic pixels that fall where a log camera's do, for when there is no footage.

Real pixels hug the grey axis, so the even cube alone is a poor guide. These are drawn as exposures and colours in
stops, and encoded by a generic log curve whose black and mid-grey are read off the reference's grey ramp.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from lutbox.colour.display import light_to_pq
from lutbox.colour.ranges import to_signal
from lutbox.optimisers.problem import Problem
from lutbox.support.arrays import Floats, Ints

FRAME_PIXELS = 128
_SIGNAL_PER_STOP = 0.072  # camera logs lie between 0.06 and 0.08
_SENSOR_NOISE = 0.004  # in signal
_RETAKE_EXPOSURE, _RETAKE_CAST = 0.7, 0.14  # standard deviations, in stops
_MID_GREY_NITS = 15.0
# Warm to cool, and green to magenta. Light and skin vary more along the first.
_COLOUR_AXES = np.array([[1.0, 0.0, -1.0], [-0.45, 0.6, -0.45]])


@dataclass(frozen=True)
class Scene:
    """A class of picture. All in stops: exposure about mid-grey, its spread, and the typical colourfulness."""

    exposure: float
    spread: float
    colour: float


SCENES = {
    "natural": Scene(-0.6, 1.8, 0.4),
    "saturated": Scene(0.0, 2.3, 1.2),
    "dark": Scene(-2.6, 1.8, 0.4),
    "bright": Scene(2.0, 2.2, 0.3),
}


def even_points(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Points in the unit cube that leave no clumps or gaps: Roberts's additive sequence from a random start."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    points = rng.random(dimensions) + np.arange(count)[:, None] * ratio ** -np.arange(1.0, dimensions + 1)
    return points - np.floor(points)


def _normal(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    return ndtri(np.clip(even_points(count, dimensions, rng), 1e-9, 1 - 1e-9))


def scene_codes(problem: Problem, scene: Scene, count: int, rng: np.random.Generator) -> Floats:
    """Input codes, not rounded, of `count` pixels. Each run of `FRAME_PIXELS` shares an exposure and a cast."""
    black, mid_grey = landmarks(problem)
    pixel = _normal(count, 4, rng)
    frame = _normal(-(-count // FRAME_PIXELS), 4, rng).repeat(FRAME_PIXELS, axis=0)[:count]
    # 0.6² + 0.8² = 1. The cubic term and the exponentials give the long tails that real pictures have.
    stops = 0.6 * frame[:, :1] + 0.8 * pixel[:, :1]
    exposure = scene.exposure + scene.spread * stops * (1 + 0.05 * stops**2)
    hue = 0.6 * frame[:, 2:] + 0.8 * np.exp(0.55 * pixel[:, 1:2]) * pixel[:, 2:]
    colour = scene.colour * np.exp(0.45 * frame[:, 1:2]) * (hue @ _COLOUR_AXES)
    light = np.exp2(np.minimum(exposure + colour, 60))
    toe = np.exp2((mid_grey - black) / _SIGNAL_PER_STOP) - 1
    signal = black + _SIGNAL_PER_STOP * np.log2(1 + toe * light)
    return problem.codes(signal + _SENSOR_NOISE * (rng.random(signal.shape) - 0.5) * 12**0.5)


def retaken(problem: Problem, frame: Ints, takes: int, rng: np.random.Generator) -> Floats:
    """Runs of `FRAME_PIXELS` from a real frame, each as if shot again with another exposure and white balance."""
    black, shifts = landmarks(problem)[0], _normal(takes, 3, rng).repeat(FRAME_PIXELS, axis=0)
    signal = to_signal(frame[rng.integers(0, len(frame), len(shifts))], problem.input_range, problem.format.input_bits)
    gain = np.exp2(_RETAKE_EXPOSURE * shifts[:, :1] + _RETAKE_CAST * shifts[:, 1:] @ _COLOUR_AXES)
    light = np.exp2(np.maximum(signal - black, 0) / _SIGNAL_PER_STOP) - 1
    return problem.codes(np.minimum(signal, black) + _SIGNAL_PER_STOP * np.log2(1 + gain * light))


def landmarks(problem: Problem) -> tuple[float, float]:
    """The input signals of black and mid-grey, kept within what cameras use, whatever the look does."""
    intensity = np.maximum.accumulate(problem.grey_itp[:, 0])
    levels = [intensity[0] + 2, 720 * float(light_to_pq(np.array(_MID_GREY_NITS)))]
    black, mid_grey = to_signal(np.searchsorted(intensity, levels), problem.input_range, problem.format.input_bits)
    return float(np.clip(black, 0, 0.095)), float(np.clip(mid_grey, 0.25, 0.5))
