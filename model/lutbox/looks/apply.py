"""Applying a look to an image file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from lutbox.colour.display import Display
from lutbox.colour.lut import Lut
from lutbox.hardware.bundle import Bundle
from lutbox.pictures.codes import ROWS, image_codes, rescale, with_codes
from lutbox.pictures.images import Image, read_image
from lutbox.pictures.writing import output_depth, write_image
from lutbox.support.arrays import Floats
from lutbox.support.errors import warn
from lutbox.support.originals import protecting_inputs


def _through_floats(image: Image, look: Callable[[Floats], Floats], depth: int | None, name: Path) -> Image:
    out, clipped = np.empty(image.rgb.shape, dtype=np.float32 if depth is None else np.uint16), 0
    for row in range(0, len(out), ROWS):
        values = look(Image(image.rgb[row : row + ROWS]).unit)
        if depth is not None:
            codes = np.floor(np.nan_to_num(values) * ((1 << depth) - 1) + 0.5)
            clipped += int(np.count_nonzero((codes < 0) | (codes >= 1 << depth)))
            out[row : row + ROWS] = rescale(np.maximum(codes, 0), depth, 16, shift=False)
        else:
            out[row : row + ROWS] = values
    if clipped:
        warn(f"{name}: {clipped} values lay outside 0..1 and were clipped; .exr would keep them")
    return replace(image, rgb=out, bits=depth)


@protecting_inputs()
def apply_image(
    look: Bundle | Lut,
    source: str | Path,
    destination: str | Path,
    *,
    bits: int | None = None,
    layer: str | None = None,
    display: Display | None = None,
) -> None:
    """Write `source` with a look applied: a bundle through the bit-accurate model, a LUT through floats.

    Float images stay float, and others are written with 16 bits unless `bits` says otherwise. Alpha and further
    channels are carried over, and take no part. If `destination` is `source`, the original is kept beside it.

    Args:
        layer: The layer of an OpenEXR file to grade, where that is unclear.
        display: What to tag a LUT's output with. A bundle knows its own.
    """
    image, destination = read_image(source, layer=layer), Path(destination)
    depth = output_depth(destination, image.bits is None, bits)
    if isinstance(look, Bundle):
        codes = look.tables(image_codes(image, look.format.input_bits, look.input_range))
        image, display = with_codes(image, codes, look.format.output_bits, look.output_range, depth), look.display
    else:
        image = _through_floats(image, look, depth, destination)
    write_image(destination, replace(image, display=display))
