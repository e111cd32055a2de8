"""Hald CLUT images: a cube of size L², red changing fastest, folded into a square of side L³."""

import math
import tempfile
from pathlib import Path

import numpy as np

from lutbox.colour.lut import Cube, Lut
from lutbox.formats.quantise import quantise
from lutbox.formats.text import from_red_fastest, red_fastest
from lutbox.pictures.images import Image, read_image, write_image
from lutbox.support import limits
from lutbox.support.errors import LutboxError
from lutbox.support.source import Source


def read(source: Source) -> Lut:
    if source.path.suffix.lower() != source.suffix:
        raise LutboxError(f"{source.path}: unzip this image first")
    image = read_image(source.path, most_pixels=limits.LATTICE_SIZE**3)
    height, width, _ = image.rgb.shape
    level = round(width ** (1 / 3))
    if width != height or level**3 != width or level < 2:
        hint = "; `lutbox decompress` reads keypoint images" if 2 in (width, height) else ""
        raise LutboxError(f"{source.path}: {width}×{height} is not a Hald CLUT, whose side is 8, 27, 64 … 4096{hint}")
    if not np.isfinite(image.rgb).all():
        raise LutboxError(f"{source.path}: holds infinite values")
    return Lut((Cube(from_red_fastest(image.unit, *[level**2] * 3)),))


def size_for(size: int) -> int:
    """The smallest Hald size that is at least `size`."""
    return max(math.isqrt(size - 1) + 1, 2) ** 2


def write(cube: Cube, path: Path) -> bytes:
    """16 bits."""
    side = math.isqrt(len(cube.table)) ** 3
    pixels = quantise(red_fastest(cube.table), 16, path).astype(np.uint16).reshape(side, side, 3)
    with tempfile.TemporaryDirectory() as folder:
        write_image(file := Path(folder, f"hald{path.suffix}"), Image(pixels, bits=16))
        return file.read_bytes()
