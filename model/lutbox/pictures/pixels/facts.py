"""What a shot says of itself besides its pixels. Every reader fills this, and every writer keeps or reports it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from pathlib import Path
from typing import Literal, TypeAlias

from lutbox.support.errors import warn

# Which field of an interlaced frame is shown first.
FieldOrder: TypeAlias = Literal["top", "bottom"]


@dataclass(frozen=True)
class Aperture:
    """The part of the stored frame that is meant to be seen, in stored pixels from its top left corner."""

    left: Fraction
    top: Fraction
    width: Fraction
    height: Fraction

    def scaled(self, down: Fraction, across: Fraction) -> "Aperture":
        return Aperture(self.left * across, self.top * down, self.width * across, self.height * down)


@dataclass(frozen=True, kw_only=True)
class ShotFacts:
    """Each default means that the file says nothing, or nothing unusual.

    Attributes:
        rate: Frames a second.
        timecode: That of the first frame, as a clip writes it: `10:00:00:44`, or with `;` for drop-frame. It counts
            every frame, even above 30 a second.
        pixel_aspect: A stored pixel's width over its height.
        orientation: How to turn the stored frame to show it, by EXIF's numbers: 1 is as it is, and 6 is a quarter turn
            clockwise.
        field_order: None for progressive frames.
        reel: The name by which post conforms the shot.
        keys: The camera's own metadata, such as `com.apple.quicktime.make`.
    """

    rate: Fraction | None = None
    timecode: str | None = None
    pixel_aspect: Fraction = Fraction(1)
    orientation: int = 1
    field_order: FieldOrder | None = None
    aperture: Aperture | None = None
    reel: str | None = None
    keys: Mapping[str, str] = field(default_factory=dict)


_IN_WORDS = {
    "rate": "frame rate",
    "timecode": "time code",
    "pixel_aspect": "pixel aspect ratio",
    "orientation": "rotation",
    "field_order": "field order",
    "aperture": "clean aperture",
    "reel": "reel name",
    "keys": "camera's keys",
}


def report_losses(path: Path, facts: ShotFacts, kept: Collection[str]) -> None:
    """Warn of each fact that the shot has and the file `path` does not. `kept` names fields of `ShotFacts`."""
    stated = [each.name for each in fields(facts) if getattr(facts, each.name) != getattr(ShotFacts(), each.name)]
    if lost := [_IN_WORDS[name] for name in stated if name not in kept]:
        warn(f"{path}: cannot hold, and so has lost, the {', the '.join(lost)}")
