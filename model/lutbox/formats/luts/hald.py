"""Hald CLUT images: a cube of size L², red changing fastest, folded into a square of side L³.

Images in the other layouts of `image_layouts` are read too.
"""

import math
import tempfile
from pathlib import Path

import numpy as np

from lutbox.files.source import ARCHIVE_SUFFIXES, Source
from lutbox.formats.luts.image_layouts import cube_of
from lutbox.formats.luts.quantise import quantise
from lutbox.formats.text import red_fastest
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.stills.reading import read_image
from lutbox.pictures.stills.writing import write_image
from lutbox.support import limits
from lutbox.support.errors import LutboxError
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Cube

_LAYOUT_NOTE = "LutLayout"


def read(source: Source, layout: str | None, layout_setting: str) -> Lut:
    """`layout_setting` is what messages call `layout`."""
    if source.path.suffix.lower() in ARCHIVE_SUFFIXES:
        raise LutboxError(f"{source.path}: unzip this image first")
    image = read_image(source.path, most_pixels=limits.LATTICE_SIZE**3)
    if not np.isfinite(image.rgb).all():
        raise LutboxError(f"{source.path}: holds infinite values")
    layout = layout or image.note(_LAYOUT_NOTE) or None
    return Lut((Cube(cube_of(source.path, image.unit, layout, layout_setting)),))


def size_for(size: int) -> int:
    """The smallest Hald size that is at least `size`."""
    return max(math.isqrt(size - 1) + 1, 2) ** 2


def write(cube: Cube, path: Path) -> bytes:
    """16 bits."""
    side = math.isqrt(len(cube.table)) ** 3
    pixels = quantise(red_fastest(cube.table), 16, path).astype(np.uint16).reshape(side, side, 3)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, path.name)
        try:
            write_image(file, Image(pixels, bits=16), {_LAYOUT_NOTE: "hald"})
        except LutboxError as error:
            raise LutboxError(str(error).replace(str(file), str(path))) from error
        return file.read_bytes()
