"""CIELAB from sRGB, and CIEDE2000 (CIE 142-2001).

colour-science has both, and the tests compare with it. Importing it takes longer than smoothing a whole LUT.
"""

import numpy as np

from lutbox.colour.display import Display
from lutbox.support.arrays import Floats


def srgb_to_lab(signal: Floats) -> Floats:
    display = Display("srgb")
    relative = display.linear(signal) @ (display.to_xyz / display.to_xyz.sum(axis=1, keepdims=True)).T
    f = np.where(relative > (6 / 29) ** 3, np.cbrt(relative), relative * (29 / 6) ** 2 / 3 + 4 / 29)
    return np.stack([116 * f[..., 1] - 16, 500 * (f[..., 0] - f[..., 1]), 200 * (f[..., 1] - f[..., 2])], axis=-1)


def _chroma_weight(chroma: Floats) -> Floats:
    seventh = (chroma * chroma * chroma) ** 2 * chroma
    return np.sqrt(seventh / (seventh + 25.0**7))


def delta_e_2000(first: Floats, second: Floats) -> Floats:
    """Between CIELAB colours shaped (..., 3)."""
    (l1, a1, b1), (l2, a2, b2) = np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0)
    stretch = 1.5 - _chroma_weight((np.sqrt(a1 * a1 + b1 * b1) + np.sqrt(a2 * a2 + b2 * b2)) / 2) / 2
    z1, z2 = stretch * a1 + 1j * b1, stretch * a2 + 1j * b2
    c1, c2 = np.abs(z1), np.abs(z2)
    hue_angle = np.angle(z2 * z1.conj())
    hue, chroma, light = (np.angle(z1) + hue_angle / 2) % (2 * np.pi), (c1 + c2) / 2, ((l1 + l2) / 2 - 50) ** 2

    waves = (-0.17, 1, -30), (0.24, 2, 0), (0.32, 3, 6), (-0.20, 4, -63)
    tolerance = 1 + sum(gain * np.cos(order * hue + np.radians(phase)) for gain, order, phase in waves)
    lightness_term = (l2 - l1) / (1 + 0.015 * light / np.sqrt(20 + light))
    chroma_term = (c2 - c1) / (1 + 0.045 * chroma)
    hue_term = 2 * np.sqrt(c1 * c2) * np.sin(hue_angle / 2) / (1 + 0.015 * chroma * tolerance)
    rotation = -2 * _chroma_weight(chroma) * np.sin(np.pi / 3 * np.exp(-(((np.degrees(hue) - 275) / 25) ** 2)))
    return np.sqrt(lightness_term**2 + chroma_term**2 + hue_term**2 + rotation * chroma_term * hue_term)
