""".vlt: Panasonic's format for its cameras. It is a 17³ of 12-bit integers, with red changing fastest."""

import numpy as np

from lutbox.files.source import Source
from lutbox.formats.luts import cube
from lutbox.formats.luts.quantise import quantise
from lutbox.formats.text import format_rows, red_fastest
from lutbox.support.errors import LutboxError
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Cube

SIZE = 17
_BITS = 12


def read(source: Source) -> Lut:
    """Its lines are those of a .cube. One that holds fractions, or nothing above 1, is a .cube under another name."""
    lut = cube.read(source)
    only = lut.stages[0]
    if len(lut.stages) > 1 or not isinstance(only, Cube) or only.table.max() <= 1 or np.mod(only.table, 1).any():
        return lut
    if only.table.max() > 1 << _BITS:
        raise LutboxError(f"{source.path}: a .vlt's values run to 4095, but this one has {only.table.max():.0f}")
    return Lut((Cube(only.table / ((1 << _BITS) - 1)),), lut.title)


def write(table: Cube, name: object) -> bytes:
    header = f'# panasonic vlt file version 1.0\n# source vlt file ""\nLUT_3D_SIZE {SIZE}\n\n'
    return (header + format_rows(quantise(red_fastest(table.table), _BITS, name), "%d")).encode()
