"""A look as a spectrum: the cosine transform of its table, in a space where an error is as visible anywhere.

It suits LUTs that are full of creases, which would take thousands of keypoints. Decoding gives the same bits on any
machine, and all that is here is part of the .lutk format.
"""

from dataclasses import dataclass, field

import numpy as np

from lutbox.colour.display import PQ_C1, PQ_C2, PQ_C3, PQ_M1, PQ_M2
from lutbox.compression.exact_maths import exp, log, mixed, power
from lutbox.compression.keypoints import POSITION_TOP, Keypoints
from lutbox.support import limits
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError
from lutbox.transforms.lut import Lut

LARGEST_SIZE = 129
CURVES = "none", "PQ", "HLG", "gamma 2.4", "gamma 2.6", "sRGB"  # by their numbers in a file
_BASIS_ONE, _FRACTION, _MOST = 4096, 64, float(1 << 36)
_HLG_A, _HLG_B, _HLG_C = 0.17883277, 0.28466892, 0.55991073


def basis(size: int) -> Floats:
    """The orthonormal DCT-II with a row a frequency, rounded to 4096ths."""
    frequencies, places = np.ogrid[:size, :size]
    rows = np.cos(np.pi * frequencies * (2 * places + 1) / (2 * size)) * np.sqrt(np.where(frequencies, 2, 1) / size)
    return np.asarray(np.floor(rows * _BASIS_ONE + 0.5) / _BASIS_ONE)


def values_of(coefficients: Ints, size: int) -> Floats:
    """From [channel, r, g, b], of which only the lowest frequencies need be given, to [r, g, b, channel].

    Every product and sum is exact in 53 bits, so it does not matter in which order a library adds them.
    """
    values = coefficients * float(_FRACTION)
    for _ in range(3):
        values = np.tensordot(values, basis(size)[: values.shape[1]], (1, 0))
        values = np.clip(np.floor(values + 0.5), -_MOST, _MOST)
    return np.moveaxis(values, 0, -1) / _FRACTION


@dataclass(frozen=True, eq=False)
class Space:
    """How the transform's three channels become signals.

    Attributes:
        unmixing: Their matrix. With the `curve` `none`, that gives the signals, and otherwise PQ-coded cone responses.
        to_light: The matrix from the light of those to the display's linear RGB, which `curve` then encodes.
    """

    curve: str
    unmixing: Floats
    to_light: Floats = field(default_factory=lambda: np.eye(3))

    def signals(self, values: Floats) -> Floats:
        values = mixed(values, self.unmixing)
        if self.curve == "none":
            return values
        root = power(np.clip(values, 0, 1), 1 / PQ_M2)
        light = np.clip(mixed(power((root - PQ_C1) / (PQ_C2 - PQ_C3 * root), 1 / PQ_M1), self.to_light), 0, 1)
        if self.curve == "HLG":
            return np.where(light <= 1 / 12, np.sqrt(3 * light), _HLG_A * log(12 * light - _HLG_B) + _HLG_C)
        if self.curve == "PQ":
            raised = power(light, PQ_M1)
            return np.where(light > 0, exp(log((PQ_C1 + PQ_C2 * raised) / (1 + PQ_C3 * raised)) * PQ_M2), 0.0)
        if self.curve == "sRGB":
            return np.where(light <= 0.0031308, 12.92 * light, 1.055 * power(light, 1 / 2.4) - 0.055)
        return power(light, 1 / float(self.curve.removeprefix("gamma ")))


def finished_table(coefficients: Ints, space: Space, greys: Floats, clip: tuple[float, float]) -> Floats:
    values = values_of(coefficients, len(greys))
    table = np.stack([np.clip(space.signals(plane), *clip) for plane in values])  # a plane stays in the cache
    table[(np.arange(len(greys)),) * 3] = greys
    return table


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum(Keypoints):
    """A look stored as a spectrum. Its keypoints are the vertices of the grey axis, which are kept as they were.

    Attributes:
        greys: Those vertices, as 32-bit floats hold them.
        extent, coded: How many frequencies are kept along each axis, and their coefficients from `entropy`.
        file: Where it was read from, for messages.
    """

    greys: Floats
    space: Space
    extent: tuple[int, int, int]
    coded: bytes
    file: str = ""
    positions: Ints = field(init=False)
    colours: Ints = field(init=False)
    colour_bits: int = field(init=False, default=16)

    def __post_init__(self) -> None:
        places = np.round(np.linspace(0, POSITION_TOP, self.size)).astype(int)
        object.__setattr__(self, "positions", places[:, None].repeat(3, axis=1))
        object.__setattr__(self, "colours", np.round(np.clip(self.greys, 0, 1) * 0xFFFF).astype(int))

    @property
    def method(self) -> str:
        return "dct"

    def table(self, size: int | None = None) -> Floats:
        """At another size than its own, it is resampled by tetrahedral interpolation."""
        from lutbox.compression import entropy  # numba is slow to import

        size = limits.check_lattice_size(self.name, self.size if size is None else size)
        if (coefficients := entropy.decode(self.coded, (3, *self.extent))) is None:
            raise LutboxError(f"{self.file or self.name}: damaged: the coefficients of {self.name!r} do not decode")
        table = finished_table(coefficients, self.space, self.greys, self.clip)
        return table if size == self.size else Lut.from_table(table).sample(size)
