"""Reading images through OpenImageIO with their values untouched by colour management."""

from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio
from numpy.typing import NDArray

from lutbox.files.originals import note_input
from lutbox.pictures.pixels.image import Image, Origin
from lutbox.pictures.stills import dpx
from lutbox.pictures.stills.facts import read_facts
from lutbox.pictures.stills.layers import choose_layer
from lutbox.support import limits
from lutbox.support.errors import LutboxError

IMAGE_SUFFIXES = ".tif", ".tiff", ".dpx", ".png", ".exr", ".jpg", ".jpeg"


def read_image(path: str | Path, most_pixels: int = limits.IMAGE_PIXELS, *, layer: str | None = None) -> Image:
    """`layer` names the layer or part of an OpenEXR file that holds the colour."""
    path = Path(path)
    if not path.is_file():
        raise LutboxError(f"{path}: {'is a folder, not an image' if path.is_dir() else 'no such file'}")
    note_input(path)
    hints = oiio.ImageSpec()
    hints.attribute("oiio:UnassociatedAlpha", 1)
    try:
        with dpx.readable(path) as file:
            source = oiio.ImageInput.open(str(file), hints)
            if source is None:
                cause = first_line(oiio.geterror()).replace(str(file), path.name)
                raise LutboxError(f"{path}: not an image that can be read: {cause}")
            try:
                return _read_open(path, source, most_pixels, layer)
            finally:
                source.close()
    except OSError as error:
        raise LutboxError(f"{path}: cannot read: {error.strerror or error}") from error


def _read_open(path: Path, source: Any, most_pixels: int, wanted: str | None) -> Image:
    specs = [source.spec()]
    while source.seek_subimage(len(specs), 0):
        specs.append(source.spec())
    source.geterror()  # some readers count the end of the parts as an error
    parts = specs if source.format_name() == "openexr" else specs[:1]
    _check_size(path, parts, most_pixels)
    layer = choose_layer(path, parts, wanted)
    spec = parts[layer.part]
    floating = source.format_name() == "openexr" or spec.format.basetype in (oiio.HALF, oiio.FLOAT, oiio.DOUBLE)

    def read(part: int, kind: Any) -> NDArray[Any]:
        pixels = source.read_image(part, 0, 0, parts[part].nchannels, kind)
        if pixels is None or source.has_error:
            raise LutboxError(f"{path}: damaged or cut off: {first_line(source.geterror())}")
        return pixels

    pixels = dpx.read_plain(path) if source.format_name() == "dpx" else None
    if pixels is None:
        pixels = read(layer.part, oiio.FLOAT if floating else oiio.UINT16)
    other_parts = tuple((other, read(n, other.format)) for n, other in enumerate(parts) if n != layer.part)
    rgb = pixels if spec.nchannels == 3 and layer.colour == (0, 1, 2) else np.take(pixels, layer.colour, axis=2)
    if floating and np.isnan(rgb).any():
        rows, columns = np.nonzero(np.isnan(rgb).any(axis=2))
        raise LutboxError(f"{path}: {len(rows)} pixels hold NaN, the first at x={columns[0]}, y={rows[0]}")
    bits = None if floating else min(spec.get_int_attribute("oiio:BitsPerSample", 8 * spec.format.size()), 16)
    origin = Origin(path, source.format_name(), spec, layer, len(specs), other_parts)
    return Image(rgb, pixels[..., origin.others] if origin.others else None, bits, origin, facts=read_facts(spec))


def _check_size(path: Path, parts: list[Any], most_pixels: int) -> None:
    samples = sum(spec.width * spec.height * spec.nchannels for spec in parts)
    for spec in parts:
        if spec.width * spec.height > most_pixels or samples > limits.IMAGE_SAMPLES:
            raise LutboxError(
                f"{path}: {spec.width}×{spec.height} pixels of {spec.nchannels} channels is over the limit of "
                f"{most_pixels} pixels and {limits.IMAGE_SAMPLES} samples"
            )
        if spec.deep or spec.depth > 1 or "RY" in spec.channelnames:
            raise LutboxError(f"{path}: deep, volume and luminance-chroma images are not supported")


def first_line(text: str) -> str:
    return text.strip().split("\n")[0] or "no cause given"
