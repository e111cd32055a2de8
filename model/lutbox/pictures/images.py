"""Image files, through OpenImageIO, with their values untouched by colour management."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio
from numpy.typing import NDArray

from lutbox.support import limits
from lutbox.support.arrays import Floats
from lutbox.support.atomic import atomic_file
from lutbox.support.errors import LutboxError, warn

# The integer depths that each format is written at, and whether it takes floats.
_WRITABLE = {
    ".tif": ((8, 16), True),
    ".tiff": ((8, 16), True),
    ".dpx": ((8, 10, 12, 16), False),
    ".png": ((8, 16), False),
    ".exr": ((), True),
}
IMAGE_SUFFIXES = (*_WRITABLE, ".jpg", ".jpeg")
# Metadata that still holds after a LUT. The rest describes the old colours or the old file's layout.
_KEPT = (
    "smpte:TimeCode", "smpte:KeyCode", "dpx:TimeCode", "dpx:FrameRate", "dpx:FramePosition", "FramesPerSecond",
    "PixelAspectRatio", "Orientation", "Copyright", "Artist", "ImageDescription",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Image:
    """Pixels shaped (height, width, channels), as `float32`, or as `uint16` at full scale whatever the file's depth.

    Attributes:
        rgb: The colour. A grey file's one channel is repeated.
        extra: Alpha and any further channels.
        bits: The integer depth of the file, or None for floats.
        spec: The OpenImageIO description of the file that it came from.
    """

    rgb: NDArray[Any]
    extra: NDArray[Any] | None = None
    bits: int | None = None
    spec: Any = field(default=None, repr=False)

    @property
    def unit(self) -> Floats:
        """The colour as floats, with full scale at 1."""
        return self.rgb if self.rgb.dtype.kind == "f" else self.rgb / 65535


def _colour_channels(spec: Any) -> tuple[list[int], list[int]]:
    names = list(spec.channelnames)
    if {"R", "G", "B"} <= set(names):
        colour = [names.index(name) for name in "RGB"]
    else:
        colour = [0, 1, 2] if len(names) >= 3 else [0, 0, 0]
    return colour, [index for index in range(len(names)) if index not in colour]


def read_image(path: str | Path, most_pixels: int = limits.IMAGE_PIXELS) -> Image:
    path = Path(path)
    if not path.is_file():
        raise LutboxError(f"{path}: {'is a folder, not an image' if path.is_dir() else 'no such file'}")
    hints = oiio.ImageSpec()
    hints.attribute("oiio:UnassociatedAlpha", 1)
    source = oiio.ImageInput.open(str(path), hints)
    if source is None:
        raise LutboxError(f"{path}: not an image that can be read: {_first_line(oiio.geterror())}")
    try:
        spec = source.spec()
        count = spec.width * spec.height
        if count > most_pixels or count * spec.nchannels > limits.IMAGE_SAMPLES:
            raise LutboxError(
                f"{path}: {spec.width}×{spec.height} pixels of {spec.nchannels} channels is over the limit of "
                f"{most_pixels} pixels and {limits.IMAGE_SAMPLES} samples"
            )
        if spec.deep or spec.depth > 1 or "RY" in spec.channelnames:
            raise LutboxError(f"{path}: deep, volume and luminance-chroma images are not supported")
        floating = spec.format.basetype in (oiio.HALF, oiio.FLOAT, oiio.DOUBLE)
        pixels = source.read_image(0, 0, 0, spec.nchannels, oiio.FLOAT if floating else oiio.UINT16)
        if pixels is None or source.has_error:
            raise LutboxError(f"{path}: damaged or cut off: {_first_line(source.geterror())}")
    finally:
        source.close()
    colour, others = _colour_channels(spec)
    rgb = pixels if spec.nchannels == 3 and colour == [0, 1, 2] else np.take(pixels, colour, axis=2)
    if floating and np.isnan(rgb).any():
        rows, columns = np.nonzero(np.isnan(rgb).any(axis=2))
        raise LutboxError(f"{path}: {len(rows)} pixels hold NaN, the first at x={columns[0]}, y={rows[0]}")
    bits = None if floating else min(spec.get_int_attribute("oiio:BitsPerSample", 8 * spec.format.size()), 16)
    return Image(rgb, pixels[..., others] if others else None, bits, spec)


def _first_line(text: str) -> str:
    return text.strip().split("\n")[0] or "no cause given"


def output_depth(path: Path, floating: bool, bits: int | None = None) -> int | None:
    """The integer depth to write `path` at, or None for floats. Floats stay floats where the format has them."""
    if path.suffix.lower() not in _WRITABLE:
        raise LutboxError(f"{path}: images are written as {', '.join(_WRITABLE)}")
    depths, has_floats = _WRITABLE[path.suffix.lower()]
    if bits is not None and bits not in depths:
        offered = f"{', '.join(map(str, depths))} bits" if depths else "floats only"
        raise LutboxError(f"{path}: this format is written with {offered}, not {bits} bits")
    if bits is None and floating and not has_floats:
        warn(f"{path}: this format holds no floats, so the values are clipped to 0..1 and rounded to 16 bits")
    return bits or (None if not depths or (floating and has_floats) else 16)


def write_image(path: str | Path, image: Image, notes: dict[str, str] | None = None) -> None:
    """Write at `image.bits`, which `output_depth` must allow. The file appears whole or not at all."""
    path, pixels = Path(path), image.rgb
    height, width, _ = pixels.shape
    if image.extra is not None:
        pixels = np.concatenate([pixels, _as_type(image.extra, pixels.dtype)], axis=2)
    kind = oiio.FLOAT if image.bits is None else oiio.UINT8 if image.bits == 8 else oiio.UINT16
    spec = oiio.ImageSpec(width, height, pixels.shape[2], kind)
    if image.bits in (10, 12):
        spec.attribute("oiio:BitsPerSample", image.bits)
    if path.suffix.lower() in (".tif", ".tiff"):
        spec.attribute("compression", "none")  # zipping a frame takes far longer than grading it
    if image.spec is not None:
        _inherit(spec, image.spec, path.suffix.lower())
    for name, text in (notes or {}).items():
        spec.attribute(name, text)
    with atomic_file(path) as scratch:
        sink = oiio.ImageOutput.create(str(scratch))
        if not (sink.open(str(scratch), spec) and sink.write_image(np.ascontiguousarray(pixels)) and sink.close()):
            raise LutboxError(f"{path}: cannot write: {_first_line(sink.geterror())}")


def _as_type(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    if values.dtype == dtype:
        return values
    return (values / 65535 if dtype.kind == "f" else np.round(np.clip(np.nan_to_num(values), 0, 1) * 65535)).astype(
        dtype
    )


def _inherit(spec: Any, old: Any, suffix: str) -> None:
    others = _colour_channels(old)[1]
    spec.channelnames = ("R", "G", "B", *(old.channelnames[index] for index in others))
    spec.alpha_channel = 3 + others.index(old.alpha_channel) if old.alpha_channel in others else -1
    # PNG's alpha is always straight. Saying so stops OpenImageIO from dividing the colours by it.
    if suffix == ".png" or old.get_int_attribute("oiio:UnassociatedAlpha"):
        spec.attribute("oiio:UnassociatedAlpha", 1)
    if suffix == ".exr":
        spec.roi, spec.roi_full = oiio.ROI(*_window(old.roi), 0, spec.nchannels), old.roi_full
    for attribute in old.extra_attribs:
        if attribute.name in _KEPT:
            spec.attribute(attribute.name, attribute.type, attribute.value)


def _window(roi: Any) -> tuple[int, ...]:
    return roi.xbegin, roi.xend, roi.ybegin, roi.yend, 0, 1
