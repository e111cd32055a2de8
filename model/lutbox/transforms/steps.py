"""The steps of a floating-point LUT: 1D curves, matrices and 3D cubes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from lutbox.support.arrays import Floats
from lutbox.support.threads import in_slices

# One of a `Lut`'s stages. It takes rows of RGB, shaped (n, 3), and returns new ones. It must pickle, to reach a worker.
Step: TypeAlias = Callable[[Floats], Floats]
# A domain has two rows: the least and the greatest input of each channel.
UNIT_DOMAIN = np.array([[0.0] * 3, [1.0] * 3])
_RESAMPLED_ENTRIES = 65536  # the most that a .cube may have


def lattice(size: int, domain: Floats = UNIT_DOMAIN) -> Floats:
    """The inputs at a uniform cube's vertices, indexed [r, g, b, channel]."""
    return grid(*np.linspace(domain[0], domain[1], size).T)


def grid(red: Floats, green: Floats, blue: Floats) -> Floats:
    """Every combination of the given channel values, indexed [r, g, b, channel]."""
    return np.stack(np.meshgrid(red, green, blue, indexing="ij"), axis=-1)


@dataclass(frozen=True, eq=False)
class Curves:
    """A piecewise linear curve a channel, through `inputs` and `outputs`, both (n, 3). Flat beyond its ends."""

    inputs: Floats
    outputs: Floats

    def __call__(self, rgb: Floats) -> Floats:
        return np.stack([np.interp(rgb[:, c], self.inputs[:, c], self.outputs[:, c]) for c in range(3)], axis=-1)

    @classmethod
    def even(cls, outputs: Floats, domain: Floats = UNIT_DOMAIN) -> "Curves":
        return cls(np.linspace(domain[0], domain[1], len(outputs)), outputs)

    @property
    def domain(self) -> Floats:
        return self.inputs[[0, -1]]

    def evened(self, *, same_domain: bool = False) -> "Curves":
        """Return curves whose inputs are evenly spaced, and if asked alike for each channel, resampling if need be."""
        domain = np.array([[self.inputs.min()] * 3, [self.inputs.max()] * 3]) if same_domain else self.domain
        if np.abs(self.inputs - Curves.even(self.outputs, domain).inputs).max() <= 1e-7 * np.ptp(domain):
            return self
        inputs = np.linspace(domain[0], domain[1], _RESAMPLED_ENTRIES)
        return Curves(inputs, self(inputs))


@dataclass(frozen=True, eq=False)
class Matrix:
    """A 3×3 matrix, a row an output channel."""

    rows: Floats

    def __call__(self, rgb: Floats) -> Floats:
        return np.einsum("nc,oc->no", rgb, self.rows)


@dataclass(frozen=True, eq=False)
class Cube:
    """A 3D table indexed [r, g, b, channel]. Inputs are clamped to `domain`."""

    table: Floats
    domain: Floats = field(default_factory=UNIT_DOMAIN.copy)
    trilinear: bool = False

    def to_unit(self, rgb: Floats) -> Floats:
        """Inputs as shares of the domain, not clamped."""
        return rgb if (self.domain == UNIT_DOMAIN).all() else (rgb - self.domain[0]) / (self.domain[1] - self.domain[0])

    def __call__(self, rgb: Floats) -> Floats:
        from lutbox.transforms.interpolate import tetrahedral, trilinear  # reading and writing files needs no numba

        unit = np.ascontiguousarray(self.to_unit(rgb), dtype=float)
        flat, out = np.ascontiguousarray(self.table, dtype=float).reshape(-1, 3), np.empty_like(unit)
        interpolate = trilinear if self.trilinear else tetrahedral
        in_slices(lambda rows: interpolate(flat, self.table.shape, unit[rows], out[rows]), len(unit))
        return out


def describe_step(step: Step) -> str:
    if isinstance(step, Cube):
        return f"3D, {'×'.join(map(str, step.table.shape[:3]))}, {'trilinear' if step.trilinear else 'tetrahedral'}"
    if isinstance(step, Matrix):
        return "3×3 matrix"
    return f"1D, {len(step.outputs)} entries" if isinstance(step, Curves) else "OpenColorIO transform"
