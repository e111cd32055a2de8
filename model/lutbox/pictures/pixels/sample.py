"""A test picture, drawn from formulas: a night set under coloured lamps, as a log camera would record it."""

import numpy as np

from lutbox.pictures.pixels.image import Image
from lutbox.support.arrays import Floats

_WIDTH, _HEIGHT = 640, 360
_SIGNAL_PER_STOP = 0.0745
_HORIZON = 0.36  # places are in picture widths, from the top left
# Each lamp's place, and its light with mid-grey at 1: a flame, three LED lamps, and a bulb.
_LAMPS = (
    ((0.10, 0.19), (1.0, 0.33, 0.02)),
    ((0.31, 0.09), (1.0, 0.05, 0.30)),
    ((0.52, 0.13), (0.10, 0.16, 1.0)),
    ((0.72, 0.08), (0.14, 1.0, 0.40)),
    ((0.91, 0.16), (1.0, 0.72, 0.42)),
)
# The colours of a row of balls: light skin, dark skin, grey, leaf, sky and a red cloth.
_BALLS = (2.4, 1.7, 1.3), (0.65, 0.42, 0.3), (1, 1, 1), (0.6, 0.85, 0.35), (0.8, 1.15, 1.9), (1.9, 0.4, 0.3)
_BALL_RADIUS = 0.062


def sample_picture(black: float = 0.093, mid_grey: float = 0.39) -> Image:
    """`black` and `mid_grey` are the camera's signals for those. The defaults are near those of most log curves."""
    y, x = np.indices((_HEIGHT, _WIDTH)) / _WIDTH
    light = _room(x, y)
    for number, colour in enumerate(_BALLS):
        light = _with_ball(light, x, y, (number + 0.5) / len(_BALLS), np.array(colour))
    strip = y > 0.525  # a grey ramp over fourteen stops
    light[strip] = np.exp2(14 * x[strip] - 7)[:, None]
    signal = black + _SIGNAL_PER_STOP * np.log2(1 + (np.exp2((mid_grey - black) / _SIGNAL_PER_STOP) - 1) * light)
    return Image(np.clip(signal, 0, 1).astype(np.float32))


def _room(x: Floats, y: Floats) -> Floats:
    """A wall with the lamps' glow on it, and a floor that mirrors it dimly."""
    floor = y > _HORIZON
    height = np.where(floor, _HORIZON - 1.6 * (y - _HORIZON), y)
    light = np.zeros((*x.shape, 3)) + np.array([0.012, 0.014, 0.02])
    for (lamp_x, lamp_y), colour in _LAMPS:
        squared = (x - lamp_x) ** 2 + (height - lamp_y) ** 2
        glow = 60 * np.exp(-squared / 0.012**2) * ~floor + 9 / (1 + squared / 0.04**2) ** 1.8
        light += glow[..., None] * colour
    return light * np.where(floor, 0.22, 1)[..., None]


def _with_ball(light: Floats, x: Floats, y: Floats, centre: float, colour: Floats) -> Floats:
    """The ball has a white key light from the front, and a rim of light from each lamp."""
    across, down = (x - centre) / _BALL_RADIUS, (y - _HORIZON - 0.03) / _BALL_RADIUS
    inside = 1 - across**2 - down**2
    normal = np.stack([across, down, np.sqrt(np.maximum(inside, 0))], axis=-1)
    key = np.clip(normal @ [-0.45, -0.55, 0.7], 0, 1)[..., None]
    shade = colour * (0.03 + key**1.5) + 6 * key**120
    for (lamp_x, lamp_y), lamp in _LAMPS:
        towards = np.array([lamp_x - centre, lamp_y - _HORIZON, -0.05])
        shade += colour * lamp * np.maximum(normal @ towards, 0)[..., None] * 0.02 / np.linalg.norm(towards) ** 3
    cover = np.clip(inside * _BALL_RADIUS * _WIDTH / 2, 0, 1)[..., None]  # softens the edge over a pixel
    return light + cover * (shade - light)
