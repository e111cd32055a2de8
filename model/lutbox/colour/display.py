"""Displays: what light an output signal stands for."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError

PQ_M1, PQ_M2 = 2610 / 16384, 2523 / 32
PQ_C1, PQ_C2, PQ_C3 = 3424 / 4096, 2413 / 128, 2392 / 128
PQ_PEAK = 10000.0
BT2020_LUMINANCE = np.array([0.2627, 0.6780, 0.0593])

_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_P3 = (0.680, 0.320), (0.265, 0.690), (0.150, 0.060)
_D65 = 0.3127, 0.3290
# The chromaticities of red, green, blue and white.
_GAMUTS = {
    "BT.2020": ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), _D65),
    "BT.709": ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), _D65),
    "P3-D65": (*_P3, _D65),
    "DCI-P3": (*_P3, (0.314, 0.351)),
}


@dataclass(frozen=True)
class DisplayEncoding:
    """What a display's name stands for. Code that treats displays differently goes by this, and not by the name."""

    gamut: str
    curve: str
    default_peak: float | None  # in cd/m². PQ is absolute, and has none


_DISPLAYS = {
    "pq": DisplayEncoding("BT.2020", "PQ", None),
    "pq-p3": DisplayEncoding("P3-D65", "PQ", None),
    "hlg": DisplayEncoding("BT.2020", "HLG", 1000.0),
    "hlg-p3": DisplayEncoding("P3-D65", "HLG", 1000.0),
    "bt1886": DisplayEncoding("BT.709", "gamma 2.4", 100.0),
    "rec2020": DisplayEncoding("BT.2020", "gamma 2.4", 100.0),
    "srgb": DisplayEncoding("BT.709", "sRGB", 80.0),
    "display-p3": DisplayEncoding("P3-D65", "sRGB", 80.0),
    "p3-d65": DisplayEncoding("P3-D65", "gamma 2.6", 48.0),
    "dci-p3": DisplayEncoding("DCI-P3", "gamma 2.6", 48.0),
}
DISPLAY_NAMES = tuple(_DISPLAYS)
# Every name and alias, in lower case and without punctuation.
_SPELLINGS = {name.replace("-", ""): name for name in _DISPLAYS} | {
    "pqbt2020": "pq",
    "pqp3d65": "pq-p3",
    "hlgbt2020": "hlg",
    "hlgp3d65": "hlg-p3",
    "rec709": "bt1886",
    "bt709": "bt1886",
    "bt2020": "rec2020",
    "p3dci": "dci-p3",
}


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


def _to_xyz(gamut: str) -> Floats:
    columns = np.array([[x / y, 1, (1 - x - y) / y] for x, y in _GAMUTS[gamut]]).T
    return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3])


def adaptation(white: Floats, new_white: Floats) -> Floats:
    """Bradford's matrix from XYZ seen under one white to the XYZ that looks the same under another."""
    cone_gains = _BRADFORD @ new_white / (_BRADFORD @ white)
    return np.linalg.solve(_BRADFORD, cone_gains[:, None] * _BRADFORD)


# The displays of the ACES configs whose names state an encoding that `Display` has.
_OCIO_DISPLAYS = {
    "Rec.2100-PQ - Display": "pq",
    "ST2084-P3-D65 - Display": "pq-p3",
    "Rec.2100-HLG - Display": "hlg",
    "Rec.1886 Rec.709 - Display": "bt1886",
    "Rec.1886 Rec.2020 - Display": "rec2020",
    "sRGB - Display": "srgb",
    "Display P3 - Display": "display-p3",
    "P3-D65 - Display": "p3-d65",
    "Gamma 2.6 P3-D65 - Display": "p3-d65",
    "P3-DCI - Display": "dci-p3",
}


@dataclass(frozen=True)
class Display:
    """A display with a black level of zero.

    `name` is `pq` or `hlg` (BT.2020 primaries), `pq-p3`, `hlg-p3`, `bt1886` (BT.709 primaries), `rec2020` (gamma 2.4),
    `srgb`, `display-p3`, or `p3-d65` or `dci-p3` (gamma 2.6). `peak` is the luminance of white in cd/m², by default
    1000 for HLG, 100 for gamma 2.4, 80 for sRGB's curve and 48 for gamma 2.6. PQ takes none.

    >>> Display("bt1886").light([1, 1, 1]).round(6).tolist()
    [100.0, 100.0, 100.0]
    """

    name: str
    peak: float | None = None

    def __post_init__(self) -> None:
        name = _SPELLINGS.get(re.sub(r"[-_. ]", "", self.name.lower()))
        if name is None:
            raise LutboxError(f"unknown display {self.name!r}: choose from {', '.join(DISPLAY_NAMES)}")
        default = _DISPLAYS[name].default_peak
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
        """The matrix from this display's linear RGB to CIE XYZ, as a meter would read it."""
        return _to_xyz(encoding(self).gamut)

    @property
    def to_bt2020(self) -> Floats:
        """The matrix from this display's linear RGB to BT.2020's, for a viewer who has adapted to its white."""
        gamut, own, wide = encoding(self).gamut, self.to_xyz, _to_xyz("BT.2020")
        if _GAMUTS[gamut][3] != _D65:
            own = adaptation(own.sum(axis=1), wide.sum(axis=1)) @ own
        return np.eye(3) if gamut == "BT.2020" else np.linalg.solve(wide, own)

    @property
    def system_gamma(self) -> float:
        """The exponent that the display applies to luminance: BT.2100's for HLG, else 1."""
        if encoding(self).curve != "HLG" or self.peak is None:
            return 1.0
        if 400 <= self.peak <= 2000:
            return 1.2 + 0.42 * math.log10(self.peak / 1000)
        return 1.2 * 1.111 ** math.log2(self.peak / 1000)

    def linear(self, signal: ArrayLike) -> Floats:
        """Each channel's signal, clipped to 0..1, as a linear fraction of full scale, before the system gamma."""
        clipped = np.clip(np.asarray(signal, dtype=float), 0, 1)
        match encoding(self).curve:
            case "HLG":
                return _hlg_to_scene(clipped)
            case "gamma 2.4":
                return clipped**2.4
            case "gamma 2.6":
                return clipped**2.6
            case "sRGB":
                return np.where(clipped <= 0.04045, clipped / 12.92, ((clipped + 0.055) / 1.055) ** 2.4)
            case _:
                return pq_to_light(clipped) / PQ_PEAK

    def light(self, signal: ArrayLike) -> Floats:
        """RGB signals, shaped (..., 3), as linear BT.2020 RGB in cd/m²."""
        rgb = self.linear(signal) @ self.to_bt2020.T
        if self.system_gamma != 1:
            rgb *= np.maximum(rgb @ BT2020_LUMINANCE, 1e-30)[..., None] ** (self.system_gamma - 1)
        return rgb * (self.peak or PQ_PEAK)


def encoding(display: Display) -> DisplayEncoding:
    return _DISPLAYS[display.name]


def is_sdr(display: Display) -> bool:
    return encoding(display).curve not in ("PQ", "HLG")


def usual_matrix(display: Display) -> int:
    """The matrix with which a signal for `display` is sent. P3 has none of its own."""
    return 709 if is_sdr(display) and encoding(display).gamut != "BT.2020" else 2020


def preview(signal: Floats, display: Display) -> Floats:
    """Signals tone-mapped to sRGB for an ordinary screen. It shows what a picture is of, and no more."""
    rgb = np.maximum(display.light(signal) @ np.linalg.inv(Display("srgb").to_bt2020).T, 0)
    if is_sdr(display):
        rgb /= display.peak
    else:
        rgb /= 80 + rgb.max(axis=-1, keepdims=True)
    rgb = np.clip(rgb, 0, 1)
    return np.where(rgb <= 0.0031308, 12.92 * rgb, 1.055 * rgb ** (1 / 2.4) - 0.055)


def display_in_config(name: str | None) -> Display | None:
    """Return the display that the ACES configs call `name`, if lutbox knows its encoding."""
    return Display(_OCIO_DISPLAYS[name]) if name in _OCIO_DISPLAYS else None
