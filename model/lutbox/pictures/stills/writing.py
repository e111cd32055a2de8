"""Writing image files through OpenImageIO, with all that still holds of the file that an image came from."""

from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio
from numpy.typing import NDArray

from lutbox.files.atomic import atomic_file, require_room
from lutbox.pictures.pixels import tags
from lutbox.pictures.pixels.facts import report_losses
from lutbox.pictures.pixels.geometry import framed, upright
from lutbox.pictures.pixels.image import Image, Origin, as_sixteen_bits
from lutbox.pictures.stills import dpx
from lutbox.pictures.stills.facts import CAMERA_KEY, write_facts
from lutbox.pictures.stills.notes import description_without_notes, text_of
from lutbox.pictures.stills.reading import first_line
from lutbox.support.errors import LutboxError, warn

# The integer depths that each format is written at, and whether it takes floats.
_WRITABLE = {
    ".tif": ((8, 16), True),
    ".tiff": ((8, 16), True),
    ".dpx": ((8, 10, 12, 16), False),
    ".png": ((8, 16), False),
    ".exr": ((), True),
}
# Metadata that still holds after a LUT, besides the shot's facts. The rest describes the old colours or the old layout.
_KEPT = "smpte:KeyCode", "dpx:FramePosition", "Copyright", "Artist"
# OpenEXR refuses a file whose parts differ in these.
_SHARED_BY_PARTS = "PixelAspectRatio", "smpte:TimeCode", "chromaticities"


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


def laid_out_for(path: Path, image: Image) -> Image:
    """The pixels that the file `path` will show. Only OpenEXR has a data window besides its frame."""
    return image if path.suffix.lower() == ".exr" else framed(image)


def _keeps_orientation(suffix: str, origin: Origin | None) -> bool:
    """Only TIFF's tag is widely obeyed. A DPX or an EXR that came with one is for programs that obey it."""
    return suffix in (".tif", ".tiff") or (suffix, origin and origin.format) in ((".dpx", "dpx"), (".exr", "openexr"))


def write_image(path: str | Path, image: Image, notes: dict[str, str] | None = None) -> None:
    """Write at `image.bits`, which `output_depth` must allow. The file appears whole or not at all."""
    path, suffix = Path(path), Path(path).suffix.lower()
    stated, image = image.facts, laid_out_for(path, image)
    if not _keeps_orientation(suffix, image.origin):
        image = upright(image)
    spec, pixels = _described(path, image)
    kept = write_facts(spec, suffix, image.facts, image.origin.spec if image.origin else None)
    report_losses(path, stated, kept if image.facts.field_order else kept - {"field_order"})
    tags.tag(spec, suffix, image.display, image.signal_range)
    for name, text in (notes or {}).items():
        spec.attribute(name, text)
    plain_dpx = suffix == ".dpx" and image.bits == 10 and spec.nchannels == 3
    if plain_dpx:
        spec.height = 1
    parts = [(spec, pixels[: spec.height])]
    if image.origin and image.origin.other_parts and suffix == ".exr":
        parts = [(_with_shared_attributes(other, spec), values) for other, values in image.origin.other_parts]
        parts.insert(image.origin.layer.part, (spec, pixels))
    elif image.origin and image.origin.images > 1:
        warn(f"{path}: holds only one of the {image.origin.images} images that its source has")
    with atomic_file(path) as scratch:
        if cause := _write_parts(scratch, parts):
            if scratch.exists():
                require_room(scratch)  # a full disk is the likeliest cause, and the system words it best
            raise LutboxError(f"{path}: cannot write: {cause.replace(str(scratch), path.name)}")
        if suffix == ".dpx":
            require_room(scratch)
            if plain_dpx:
                dpx.fill_plain(scratch, pixels)
            fields = tags.dpx_fields(image.display, image.signal_range, image.bits or 16)
            wide, high = image.facts.pixel_aspect.limit_denominator(1 << 20).as_integer_ratio()
            dpx.finish(scratch, image.facts.orientation, pixel_width=wide, pixel_height=high, **fields)


def _with_shared_attributes(other: Any, spec: Any) -> Any:
    """Another part's description, changed to agree with `spec` where the parts of a file must."""
    other = oiio.ImageSpec(other)
    for name in _SHARED_BY_PARTS:
        other.erase_attribute(name)
    for attribute in spec.extra_attribs:
        if attribute.name in _SHARED_BY_PARTS:
            other.attribute(attribute.name, attribute.type, attribute.value)
    return other


def _write_parts(file: Path, parts: list[tuple[Any, NDArray[Any]]]) -> str | None:
    """Returns the cause if it fails."""
    sink = oiio.ImageOutput.create(str(file))
    done = sink.open(str(file), tuple(spec for spec, _ in parts) if len(parts) > 1 else parts[0][0])
    for index, (spec, pixels) in enumerate(parts):
        done = done and (index == 0 or sink.open(str(file), spec, "AppendSubimage"))
        done = done and sink.write_image(np.ascontiguousarray(pixels))
    closed = sink.close()
    return None if done and closed else first_line(sink.geterror())


def _described(path: Path, image: Image) -> tuple[Any, NDArray[Any]]:
    """The OpenImageIO description of the file to write, and all its channels."""
    suffix, origin, pixels = path.suffix.lower(), image.origin, image.rgb
    extra, kept = image.extra, origin.others if origin else []
    if origin and extra is not None and suffix in (".png", ".dpx"):
        kept = [index for index in origin.others if index == origin.layer.alpha]
        if lost := [origin.spec.channelnames[index] for index in origin.others if index not in kept]:
            warn(f"{path}: this format has no place for the channels {', '.join(lost)}; .exr would keep them")
        extra = extra[..., [origin.others.index(index) for index in kept]]
    if extra is not None:
        pixels = np.concatenate([pixels, _as_type(extra, pixels.dtype)], axis=2)
    kind = oiio.FLOAT if image.bits is None else oiio.UINT8 if image.bits == 8 else oiio.UINT16
    spec = oiio.ImageSpec(pixels.shape[1], pixels.shape[0], pixels.shape[2], kind)
    if image.bits in (10, 12):
        spec.attribute("oiio:BitsPerSample", image.bits)
    if suffix in (".tif", ".tiff"):
        spec.attribute("compression", "none")  # zipping a frame takes far longer than grading it
    if origin:
        _inherit(spec, origin, kept, suffix)
    elif extra is not None:
        spec.attribute("oiio:UnassociatedAlpha", 1)
    return spec, pixels


def _as_type(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    if values.dtype == dtype:
        return values
    return (values / 65535).astype(dtype) if dtype.kind == "f" else as_sixteen_bits(values)


def _inherit(spec: Any, origin: Origin, others: list[int], suffix: str) -> None:
    old, layer = origin.spec, origin.layer
    colour = [old.channelnames[index] for index in layer.colour] if suffix == ".exr" and layer.name else "RGB"
    spec.channelnames = (*colour, *(old.channelnames[index] for index in others))
    spec.alpha_channel = 3 + others.index(layer.alpha) if layer.alpha in others else -1
    # PNG's alpha is always straight. Saying so stops OpenImageIO from dividing the colours by it.
    if suffix == ".png" or old.get_int_attribute("oiio:UnassociatedAlpha"):
        spec.attribute("oiio:UnassociatedAlpha", 1)
    between_exrs = suffix == ".exr" and origin.format == "openexr"
    if between_exrs or (suffix == ".exr" and old.get_int_attribute("Orientation", 1) == 1):
        window = old.roi.xbegin, old.roi.xend, old.roi.ybegin, old.roi.yend, 0, 1
        spec.roi, spec.roi_full = oiio.ROI(*window, 0, spec.nchannels), old.roi_full
    kept = _KEPT + (("name", "oiio:subimagename", "view") if suffix == ".exr" and origin.other_parts else ())
    for attribute in old.extra_attribs:
        camera_figure = between_exrs and CAMERA_KEY.fullmatch(attribute.name) and attribute.type != oiio.TypeString
        if attribute.name in kept or camera_figure:
            value = text_of(old, attribute.name) if attribute.type == oiio.TypeString else attribute.value
            spec.attribute(attribute.name, attribute.type, value)
    if description := description_without_notes(old):
        spec.attribute("ImageDescription", description)
