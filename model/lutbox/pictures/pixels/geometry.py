"""Putting an image's pixels where they are shown, for a file that cannot say so itself."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import OpenImageIO as oiio
from numpy.typing import NDArray

from lutbox.pictures.pixels.facts import Aperture, ShotFacts
from lutbox.pictures.pixels.image import Image
from lutbox.support import limits
from lutbox.support.errors import LutboxError

# For each of Exif's orientations: whether to reverse the rows, to reverse the columns, and then to exchange the two.
_ORIENTATIONS = {
    2: (False, True, False),
    3: (True, True, False),
    4: (True, False, False),
    5: (False, False, True),
    6: (True, False, True),
    7: (True, True, True),
    8: (False, True, True),
}


def frame_size(image: Image) -> tuple[int, int]:
    """The height and the width that `framed` gives."""
    if not image.origin or image.origin.format != "openexr":
        return image.size
    return image.origin.spec.full_height, image.origin.spec.full_width


def framed(image: Image) -> Image:
    """An OpenEXR image as its display window shows it. Overscan is cropped, and the rest is black and transparent."""
    origin = image.origin
    if not origin or origin.format != "openexr":
        return image
    spec, (height, width) = oiio.ImageSpec(origin.spec), frame_size(image)
    top, left = spec.y - spec.full_y, spec.x - spec.full_x
    if (top, left, *image.size) == (0, 0, height, width):
        return image
    if height * width > limits.IMAGE_PIXELS or height * width * spec.nchannels > limits.IMAGE_SAMPLES:
        raise LutboxError(
            f"{origin.path}: its display window of {width}×{height} is over the limit of "
            f"{limits.IMAGE_PIXELS} pixels and {limits.IMAGE_SAMPLES} samples"
        )

    def placed(pixels: NDArray[Any]) -> NDArray[Any]:
        frame = np.zeros((height, width, pixels.shape[2]), pixels.dtype)
        room, shown = frame[max(top, 0) :, max(left, 0) :], pixels[max(-top, 0) :, max(-left, 0) :]
        rows, columns = min(room.shape[0], shown.shape[0]), min(room.shape[1], shown.shape[1])
        room[:rows, :columns] = shown[:rows, :columns]
        return frame

    spec.x, spec.y, spec.width, spec.height = spec.full_x, spec.full_y, width, height
    extra = None if image.extra is None else placed(image.extra)
    return replace(image, rgb=placed(image.rgb), extra=extra, origin=replace(origin, spec=spec))


def upright(image: Image) -> Image:
    """Turn the pixels as the orientation says. A quarter turn makes columns of the fields, so they are lost."""
    if image.facts.orientation not in _ORIENTATIONS:
        return image
    flip, mirror, transpose = _ORIENTATIONS[image.facts.orientation]

    def turned(pixels: NDArray[Any]) -> NDArray[Any]:
        pixels = pixels[:: -1 if flip else 1, :: -1 if mirror else 1]
        return pixels.swapaxes(0, 1) if transpose else pixels

    extra = None if image.extra is None else turned(image.extra)
    return replace(image, rgb=turned(image.rgb), extra=extra, facts=_upright_facts(image.facts, *image.size))


def _upright_facts(facts: ShotFacts, height: int, width: int) -> ShotFacts:
    flip, mirror, transpose = _ORIENTATIONS[facts.orientation]
    order, aperture = facts.field_order, facts.aperture
    if order and flip and height % 2 == 0:
        order = "bottom" if order == "top" else "top"
    if aperture:
        left = width - aperture.left - aperture.width if mirror else aperture.left
        top = height - aperture.top - aperture.height if flip else aperture.top
        wide, high = aperture.width, aperture.height
        aperture = Aperture(top, left, high, wide) if transpose else Aperture(left, top, wide, high)
    aspect = Fraction(1) / facts.pixel_aspect if transpose else facts.pixel_aspect
    order = None if transpose else order
    return replace(facts, orientation=1, pixel_aspect=aspect, field_order=order, aperture=aperture)
