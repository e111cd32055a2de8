"""Applying a look to an image file."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from pathlib import Path

from lutbox.applying.grader import Grader
from lutbox.colour.display import Display
from lutbox.files.originals import protecting_inputs
from lutbox.pictures.stills.reading import read_image
from lutbox.pictures.stills.writing import laid_out_for, output_depth, write_image
from lutbox.transforms.look import Look


@protecting_inputs()
def apply_image(
    look: Look,
    source: str | Path,
    destination: str | Path,
    *,
    bits: int | None = None,
    layer: str | None = None,
    display: Display | None = None,
) -> None:
    """Write `source` with a look applied: a bundle or a device's look through its model, a LUT through floats.

    Float images stay float, and others are written with 16 bits unless `bits` says otherwise. Alpha and further
    channels are carried over, and take no part. If `destination` is `source`, the original is kept beside it.

    Args:
        layer: The layer of an OpenEXR file to grade, where that is unclear.
        display: What to tag a LUT's output with. Any other look knows its own.
    """
    destination, display = Path(destination), Look.of(look).display or display
    with ThreadPoolExecutor(1) as reader:
        reading = reader.submit(copy_context().run, partial(read_image, source, layer=layer))
        grader = Grader(look)
        grader.warm_up()
    image = laid_out_for(destination, reading.result())
    graded = grader.image(image, output_depth(destination, image.bits is None, bits), destination)
    write_image(destination, replace(graded, display=display))
