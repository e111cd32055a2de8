"""Synthetic pixels that fall where a log camera's do, for when there is no footage.

Real pixels hug the grey axis, so the even cube alone is a poor guide. These are drawn as exposures and colours in
stops, and encoded by a generic log curve whose black and mid-grey are read off the reference's grey ramp.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from lutbox.colour.display import light_to_pq
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.samples.lamps import lamps
from lutbox.optimisers.samples.low_discrepancy import quasirandom
from lutbox.support.arrays import Floats, Ints

FRAME_PIXELS = 128
_SIGNAL_PER_STOP = 0.072  # camera logs lie between 0.06 and 0.08
_SENSOR_NOISE = np.array([0.004, 0.003, 0.006])  # in signal, at black
_SPEED_SPREAD = 0.5
_JITTER_EXPOSURE, _JITTER_CAST = 0.7, 0.14  # standard deviations, in stops
_MID_GREY_NITS = 15.0
_MOST_OVERSHOOT = 0.08  # of red and green: how much too much a camera's matrix may take from blue
_LEAST_GREEN = 0.05  # of blue: no light is so blue that a camera records less green
_SOURCE_STOPS = 1.0, 9.0  # above mid-grey: a lamp or a flame in the picture, or its glint
_FILL_STOPS = np.linspace(-0.5, -6.5, 25)  # of white light beside a lamp's, along which a crease is sought
_CREASE_EXPOSURES = 0.3, 8.0  # times mid-grey; below and above, every look is too flat to show where its creases are
_CREASE_SPREAD = 0.25  # in stops of that white light, from frame to frame and from pixel to pixel
# Warm to cool, and green to magenta. Light and skin vary more along the first.
_COLOUR_AXES = np.array([[1.0, 0.0, -1.0], [-0.45, 0.6, -0.45]])


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A class of picture. Unless they say otherwise, figures are in stops.

    Attributes:
        exposure, spread: The typical exposure about mid-grey, and its standard deviation.
        colour: The typical colourfulness of surfaces and their light.
        warmth: How much redder than the camera's white balance the light is, and how much less blue.
        cast: The standard deviation of the white balance's error, from frame to frame.
        light: `white`; that of two `mixed` lamps and some white; nearly all from one `narrow` band; or a lamp with
            just as much white as puts it on a `crease` of the reference.
        sources: The share of pixels that show the light's source.
        noise: The sensor's noise, as a multiple of what it is at the camera's rated speed.
        rare: Whether it is a hard case that shoots meet only now and then, and so has less weight in a fit.
        weight: A further factor on that weight.
        power: A fit lowers the mean of the frames' errors to this power. Above 1, it attends to the worst frames.
    """

    exposure: float
    spread: float
    colour: float
    warmth: float = 0.0
    cast: float = 0.0
    light: Literal["white", "mixed", "narrow", "crease"] = "white"
    sources: float = 0.0
    noise: float = 1.0
    rare: bool = False
    weight: float = 1.0
    power: float = 1.0


SCENES = {
    "natural": Scene(exposure=-0.6, spread=1.8, colour=0.4),
    "saturated": Scene(exposure=0.0, spread=2.3, colour=1.2),
    "dark": Scene(exposure=-2.6, spread=1.8, colour=0.4),
    "bright": Scene(exposure=2.0, spread=2.2, colour=0.3, weight=1.5),  # to balance the rare ones, which are dim
    "firelight": Scene(exposure=-3.0, spread=2.6, colour=0.3, warmth=1.4, cast=0.5, sources=0.05, noise=2.5, rare=True),
    "stage": Scene(exposure=0.0, spread=2.6, colour=0.3, light="mixed", rare=True),
    "leds": Scene(exposure=0.8, spread=2.4, colour=0.25, light="narrow", rare=True, power=2.5),
    "creases": Scene(exposure=0.3, spread=2.2, colour=0.12, light="crease", sources=0.15, rare=True, weight=2, power=4),
    "night": Scene(exposure=-4.5, spread=2.0, colour=0.4, cast=0.6, noise=3.0, rare=True),
    "misjudged": Scene(exposure=0.5, spread=3.2, colour=0.4, cast=0.8, rare=True),  # in exposure and white balance
}


def _normal(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    return ndtri(np.clip(quasirandom(count, dimensions, rng), 1e-9, 1 - 1e-9))


def for_each_pixel(of_frames: Floats, count: int) -> Floats:
    return of_frames.repeat(FRAME_PIXELS, axis=0)[:count]


def scene_codes(problem: Problem, scene: Scene, count: int, rng: np.random.Generator) -> Floats:
    """Input codes, not rounded, of `count` pixels. Each run of `FRAME_PIXELS` shares an exposure and a cast."""
    if problem.camera:
        return problem.from_camera(scene_codes(problem.camera.problem, scene, count, rng))
    pixel = _normal(count, 6, rng)
    frame = for_each_pixel(_normal(-(-count // FRAME_PIXELS), 7, rng), count)
    # 0.6² + 0.8² = 1. The cubic term and the exponentials give the long tails that real pictures have.
    stops = 0.6 * frame[:, :1] + 0.8 * pixel[:, :1]
    usual = scene.exposure + scene.spread * stops * (1 + 0.05 * stops**2)
    is_source = rng.random(count) < scene.sources
    exposure = np.where(is_source[:, None], rng.uniform(*_SOURCE_STOPS, (count, 1)), usual)
    hue = 0.6 * frame[:, 2:4] + 0.8 * np.exp(0.55 * pixel[:, 1:2]) * pixel[:, 2:4]
    colour = scene.colour * np.exp(0.45 * frame[:, 1:2]) * hue + scene.cast * frame[:, 4:6] * [1, 0.4]
    colour[:, 0] += scene.warmth * (1 + is_source / 2)  # a flame is warmer than what it lights
    light = np.exp2(np.minimum(exposure + colour @ _COLOUR_AXES, 60))
    if scene.light == "white":
        light[:, 1] += _LEAST_GREEN * (light[:, 2] - light[:, 1]).clip(min=0)
    elif scene.light == "crease":
        light *= _light_on_creases(problem, np.exp2(usual[::FRAME_PIXELS]), pixel[:, 4:5], rng)
    else:
        light *= _lamplight(pixel[:, 4:6], rng, narrow=scene.light == "narrow")
    if scene.warmth:
        # A camera's matrix subtracts red and green from blue, to undo its filters' overlap. It is tuned on daylight
        # colours, and takes away too much from light that has next to no blue.
        light[:, 2] -= _MOST_OVERSHOOT * ndtr(frame[:, 6]) * light[:, :2].mean(axis=1)
    return _recorded(problem, light, scene.noise, rng)


def _lamplight(mixing: Floats, rng: np.random.Generator, *, narrow: bool) -> Floats:
    """The light on each pixel, with its strongest channel at 1: that of its frame's two lamps, and a little white."""
    both = lamps(-(-len(mixing) // FRAME_PIXELS), 2, rng, narrow=narrow)
    first, second = for_each_pixel(both, len(mixing)).swapaxes(0, 1)
    others = np.exp2(3 * mixing[:, :1] - 2) * second + np.exp2(2.5 * mixing[:, 1:] - 4)
    light = first + others * (0.09 if narrow else 1)
    return light / light.max(axis=1, keepdims=True)


def _light_on_creases(problem: Problem, exposures: Floats, scatter: Floats, rng: np.random.Generator) -> Floats:
    """Like `_lamplight`, for one lamp a frame and as much white as makes the reference bend most sharply.

    That is mostly where it clips a channel, since LEDs lie at the edge of a display's gamut.
    """
    frames = len(exposures)
    lamp = lamps(frames, 1, rng, narrow=False)[:, 0]

    def filled(lamp: Floats, stops: Floats) -> Floats:
        light = lamp + np.exp2(stops) * (1 - lamp)
        return light / light.max(axis=-1, keepdims=True)

    ramps = exposures[:, None].clip(*_CREASE_EXPOSURES) * filled(lamp[:, None], _FILL_STOPS[:, None])
    shown = problem.wanted(_recorded(problem, ramps.reshape(-1, 3), 0, rng)).reshape(ramps.shape)
    bends = np.cumsum((np.diff(shown, 2, axis=1) ** 2).sum(axis=2) + 1e-12, axis=1)
    chosen = _FILL_STOPS[1 + (bends < rng.random((frames, 1)) * bends[:, -1:]).sum(axis=1), None]
    stops = for_each_pixel(chosen + _CREASE_SPREAD * rng.standard_normal((frames, 1)), len(scatter))
    return filled(for_each_pixel(lamp, len(scatter)), stops + _CREASE_SPREAD * scatter)


def _recorded(problem: Problem, light: Floats, noise: float, rng: np.random.Generator) -> Floats:
    """Light, with mid-grey at 1, as input codes. Below black a log curve carries on as a straight line."""
    black, mid_grey = black_and_grey(problem)
    lifted = (np.exp2((mid_grey - black) / _SIGNAL_PER_STOP) - 1) * light
    # Noise is added to the light, so it shows most near black. It varies with the speed at which each frame was shot,
    # and is worst in blue, which white balance amplifies most.
    speed = for_each_pixel(np.exp(_SPEED_SPREAD * _normal(-(-len(light) // FRAME_PIXELS), 1, rng)), len(light))
    lifted += noise * speed * _SENSOR_NOISE * rng.standard_normal(light.shape) / _SIGNAL_PER_STOP
    stops = np.where(lifted > 0, np.log2(1 + np.maximum(lifted, 0)), lifted)
    return problem.codes(black + _SIGNAL_PER_STOP * stops)


def augment_frame(problem: Problem, frame: Ints, variants: int, rng: np.random.Generator) -> Floats:
    """Runs of `FRAME_PIXELS` from a real frame, each as if shot again with another exposure and white balance."""
    if problem.camera:
        return problem.from_camera(augment_frame(problem.camera.problem, frame, variants, rng))
    black, shifts = black_and_grey(problem)[0], _normal(variants, 3, rng).repeat(FRAME_PIXELS, axis=0)
    signal = problem.input_signal(frame[rng.integers(0, len(frame), len(shifts))])
    gain = np.exp2(_JITTER_EXPOSURE * shifts[:, :1] + _JITTER_CAST * shifts[:, 1:] @ _COLOUR_AXES)
    light = np.exp2(np.maximum(signal - black, 0) / _SIGNAL_PER_STOP) - 1
    return problem.codes(np.minimum(signal, black) + _SIGNAL_PER_STOP * np.log2(1 + gain * light))


def black_and_grey(problem: Problem) -> tuple[float, float]:
    """The input signals of black and mid-grey, kept within what cameras use, whatever the look does."""
    if camera := problem.camera:
        greys = camera.into(np.array(black_and_grey(camera.problem))[:, None].repeat(3, axis=1))
        return float(camera.window(greys)[0, 0]), float(camera.window(greys)[1, 0])
    intensity = np.maximum.accumulate(problem.grey_itp[:, 0])
    levels = [intensity[0] + 2, 720 * float(light_to_pq(np.array(_MID_GREY_NITS)))]
    black, mid_grey = problem.input_signal(np.searchsorted(intensity, levels))
    return float(np.clip(black, 0, 0.095)), float(np.clip(mid_grey, 0.25, 0.5))
