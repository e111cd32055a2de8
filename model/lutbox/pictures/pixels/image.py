"""An RGB picture in memory, with what its file held besides."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lutbox.colour.display import Display
from lutbox.pictures.pixels.facts import ShotFacts
from lutbox.support.arrays import Floats, Ints


def as_sixteen_bits(values: Floats) -> Ints:
    """Floats as `uint16` at full scale. They are clipped to 0..1, and NaN is 0."""
    return np.round(np.clip(np.nan_to_num(values), 0, 1) * 65535).astype(np.uint16)


@dataclass(frozen=True)
class Layer:
    """Where the colour lies: its part of the file, and its channels there. A grey image has one channel three times."""

    name: str
    part: int
    colour: tuple[int, ...]
    alpha: int | None = None


@dataclass(frozen=True, eq=False)
class Origin:
    """What a file held besides its colour.

    Attributes:
        format: As OpenImageIO names it, such as `openexr`.
        spec: The OpenImageIO description of the part that has the colour.
        images: How many parts or pages the file has.
        other_parts: The description and pixels of each other part of an OpenEXR file.
    """

    path: Path
    format: str
    spec: Any
    layer: Layer
    images: int = 1
    other_parts: tuple[tuple[Any, NDArray[Any]], ...] = ()

    @property
    def others(self) -> list[int]:
        """The channels that are not the colour."""
        return [index for index in range(self.spec.nchannels) if index not in self.layer.colour]


@dataclass(frozen=True, eq=False)
class Image:
    """Pixels shaped (height, width, channels), as `float32`, or as `uint16` at full scale whatever the file's depth.

    Attributes:
        rgb: The colour. A grey file's one channel is repeated.
        extra: Alpha and any further channels.
        bits: The integer depth of the file, or None for floats.
        display, signal_range: What a file that is written from this image is tagged with.
        facts: What its file says of the shot, with its own time code. A file that is written from it says the same.
    """

    rgb: NDArray[Any]
    extra: NDArray[Any] | None = None
    bits: int | None = None
    origin: Origin | None = field(default=None, repr=False)
    display: Display | None = None
    signal_range: str = "full"
    facts: ShotFacts = field(default_factory=ShotFacts)

    @property
    def size(self) -> tuple[int, int]:
        """The height and the width."""
        return self.rgb.shape[0], self.rgb.shape[1]

    @property
    def timecode(self) -> str | None:
        return self.facts.timecode

    @property
    def alpha(self) -> NDArray[Any] | None:
        """The alpha channel as `uint16` at full scale, or None if the image has none."""
        if self.extra is None or (self.origin and self.origin.layer.alpha not in self.origin.others):
            return None
        alpha = self.extra[..., self.origin.others.index(self.origin.layer.alpha or 0) if self.origin else 0]
        return as_sixteen_bits(alpha) if alpha.dtype.kind == "f" else alpha

    def lines(self, which: slice) -> "Image":
        return Image(self.rgb[which], bits=self.bits)

    def picked(self, rows: Ints, columns: Ints) -> "Image":
        return Image(self.rgb[rows, columns], bits=self.bits)

    @property
    def unit(self) -> Floats:
        """The colour as floats, with full scale at 1."""
        return self.rgb if self.rgb.dtype.kind == "f" else self.rgb / 65535

    def thumbnail(self, longest: int = 640) -> "Image":
        """Return the colour at every so many pixels. They are not blended, so each is one that the camera gave."""
        stride = -(-max(self.rgb.shape[:2]) // longest)
        return Image(self.rgb[::stride, ::stride], bits=self.bits)

    def note(self, name: str) -> str:
        """The text that its file has under `name`, or nothing."""
        return str(self.origin.spec.get_string_attribute(name)) if self.origin else ""
