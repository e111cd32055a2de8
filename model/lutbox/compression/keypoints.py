"""A look as keypoints: what a .lutk file holds."""

from dataclasses import dataclass, field

import numpy as np

from lutbox.support import limits
from lutbox.support.arrays import Floats, Ints
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import UNIT_DOMAIN, Cube, lattice

POSITION_TOP = 255
MOST_KEYPOINTS = 65535
MOST_RBF_KEYPOINTS = 2048  # decoding solves a system of this size


@dataclass(frozen=True, eq=False, kw_only=True)
class Keypoints:
    """Positions in the RGB cube, each with a colour, from which a whole LUT is rebuilt.

    Attributes:
        name: The look's name.
        size: The size of the LUT that they were taken from.
        positions: Rows of RGB, 0 to 255.
        colours: Rows of RGB codes, `colour_bits` wide, which span `colour_range`.
        metrics: For radial basis functions, each output channel's six numbers; None for diffusion.
        clip: The least and greatest output.
        domain: The inputs that positions 0 and 255 stand for, as two rows of RGB.
    """

    name: str
    size: int
    positions: Ints
    colours: Ints
    colour_bits: int = 8
    colour_range: tuple[float, float] = (0.0, 1.0)
    metrics: Floats | None = None
    clip: tuple[float, float] = (0.0, 1.0)
    domain: Floats = field(default_factory=UNIT_DOMAIN.copy)
    _KIND = "a set of keypoints, whose `decode` gives a LUT"  # what `Look.of` calls it

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def method(self) -> str:
        return "diffusion" if self.metrics is None else "rbf"

    @property
    def values(self) -> Floats:
        """The colours as outputs."""
        low, high = self.colour_range
        return low + self.colours * ((high - low) / ((1 << self.colour_bits) - 1))

    def decode(self, size: int | None = None) -> Lut:
        """Rebuild the LUT, by default at its original size."""
        return Lut((Cube(self.table(size), self.domain),), self.name)

    def table(self, size: int | None = None) -> Floats:
        """The table of `decode`, indexed [r, g, b, channel]."""
        size = limits.check_lattice_size(self.name, self.size if size is None else size)
        if self.metrics is None:
            from lutbox.compression.diffusion import diffuse

            table = diffuse(self.positions / POSITION_TOP, self.values, size)
        else:
            from lutbox.compression.rbf import Rbf

            function = Rbf.through(self.positions / POSITION_TOP, self.values, self.metrics)
            table = function(lattice(size).reshape(-1, 3)).reshape(size, size, size, 3)
        return np.clip(table, *self.clip, out=table)
