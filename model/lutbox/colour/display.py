"""Displays: what light an output signal stands for."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError

PQ_M1, PQ_M2 = 2610 / 16384, 2523 / 32
PQ_C1, PQ_C2, PQ_C3 = 3424 / 4096, 2413 / 128, 2392 / 128
PQ_PEAK = 10000.0
BT2020_LUMINANCE = np.array([0.2627, 0.6780, 0.0593])

_BT2020 = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_BT709 = ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060))
_D65 = (0.3127, 0.3290)

# Name: primaries, and the default peak in cd/m² (None for PQ, which is absolute).
_DISPLAYS = {
    "pq": (_BT2020, None),
    "pq-p3": (_P3, None),
    "hlg": (_BT2020, 1000.0),
    "bt1886": (_BT709, 100.0),
    "srgb": (_BT709, 80.0),
}
_ALIASES = {"pq-bt2020": "pq", "pq-p3d65": "pq-p3", "pq-p3-d65": "pq-p3", "rec709": "bt1886", "bt709": "bt1886"}
DISPLAY_NAMES = tuple(_DISPLAYS)


def pq_to_light(signal: Floats) -> Floats:
    """The SMPTE ST 2084 EOTF: signal in 0..1 to cd/m²."""
    root = signal ** (1 / PQ_M2)
    return PQ_PEAK * (np.maximum(root - PQ_C1, 0) / (PQ_C2 - PQ_C3 * root)) ** (1 / PQ_M1)


def light_to_pq(light: Floats) -> Floats:
    """The inverse of `pq_to_light`. Negative light counts as none."""
    power = (np.maximum(light, 0) / PQ_PEAK) ** PQ_M1
    return ((PQ_C1 + PQ_C2 * power) / (1 + PQ_C3 * power)) ** PQ_M2


def _hlg_to_scene(signal: Floats) -> Floats:
    a = 0.17883277
    b, c = 1 - 4 * a, 0.5 - a * math.log(4 * a)
    return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - c) / a) + b) / 12)


def _to_xyz(primaries: tuple[tuple[float, float], ...]) -> Floats:
    columns = np.array([[x / y, 1, (1 - x - y) / y] for x, y in (*primaries, _D65)]).T
    return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3])


@dataclass(frozen=True)
class Display:
    """A display with a black level of zero and a D65 white.

    `name` is `pq` (BT.2020 primaries), `pq-p3`, `hlg`, `bt1886` (BT.709 primaries) or `srgb`. `peak` is the
    luminance of white in cd/m², by default 1000 for HLG, 100 for BT.1886 and 80 for sRGB. PQ takes none.

    >>> Display("bt1886").light([1, 1, 1]).round(6).tolist()
    [100.0, 100.0, 100.0]
    """

    name: str
    peak: float | None = None

    def __post_init__(self) -> None:
        name = self.name.lower().replace(".", "")
        name = _ALIASES.get(name, name)
        if name not in _DISPLAYS:
            raise LutboxError(f"unknown display {self.name!r}: choose from {', '.join(DISPLAY_NAMES)}")
        default = _DISPLAYS[name][1]
        if self.peak is not None and default is None:
            raise LutboxError(f"display {name} takes no peak luminance: a PQ signal states its own")
        if self.peak is not None and not 10 <= self.peak <= PQ_PEAK:
            raise LutboxError(f"peak luminance must be from 10 to {PQ_PEAK:g} cd/m², not {self.peak:g}")
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "peak", default if self.peak is None else float(self.peak))

    def __str__(self) -> str:
        return self.name if self.peak is None else f"{self.name} at {self.peak:g} cd/m²"

    @property
    def to_xyz(self) -> Floats:
        """The matrix from this display's linear RGB to CIE XYZ."""
        return _to_xyz(_DISPLAYS[self.name][0])

    @property
    def to_bt2020(self) -> Floats:
        """The matrix from this display's linear RGB to BT.2020's."""
        primaries = _DISPLAYS[self.name][0]
        return np.eye(3) if primaries == _BT2020 else np.linalg.solve(_to_xyz(_BT2020), self.to_xyz)

    @property
    def system_gamma(self) -> float:
        """The exponent that the display applies to luminance: BT.2100's for HLG, else 1."""
        if self.name != "hlg" or self.peak is None:
            return 1.0
        if 400 <= self.peak <= 2000:
            return 1.2 + 0.42 * math.log10(self.peak / 1000)
        return 1.2 * 1.111 ** math.log2(self.peak / 1000)

    def linear(self, signal: ArrayLike) -> Floats:
        """Each channel's signal, clipped to 0..1, as a linear fraction of full scale, before the system gamma."""
        clipped = np.clip(np.asarray(signal, dtype=float), 0, 1)
        match self.name:
            case "hlg":
                return _hlg_to_scene(clipped)
            case "bt1886":
                return clipped**2.4
            case "srgb":
                return np.where(clipped <= 0.04045, clipped / 12.92, ((clipped + 0.055) / 1.055) ** 2.4)
            case _:
                return pq_to_light(clipped) / PQ_PEAK

    def light(self, signal: ArrayLike) -> Floats:
        """RGB signals, shaped (..., 3), as linear BT.2020 RGB in cd/m²."""
        rgb = self.linear(signal) @ self.to_bt2020.T
        if self.system_gamma != 1:
            rgb *= np.maximum(rgb @ BT2020_LUMINANCE, 1e-30)[..., None] ** (self.system_gamma - 1)
        return rgb * (self.peak or PQ_PEAK)


def is_sdr(display: Display) -> bool:
    return display.name in ("bt1886", "srgb")


def preview(signal: Floats, display: Display) -> Floats:
    """Signals tone-mapped to sRGB for an ordinary screen. It shows what a picture is of, and no more."""
    rgb = np.maximum(display.light(signal) @ np.linalg.inv(Display("srgb").to_bt2020).T, 0)
    if is_sdr(display):
        rgb /= display.peak
    else:
        rgb /= 80 + rgb.max(axis=-1, keepdims=True)
    rgb = np.clip(rgb, 0, 1)
    return np.where(rgb <= 0.0031308, 12.92 * rgb, 1.055 * rgb ** (1 / 2.4) - 0.055)
