"""Applying a look to a clip or a sequence of stills."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from lutbox.applying.delivery import Delivery, deliver
from lutbox.applying.grader import Grader
from lutbox.colour.display import Display
from lutbox.files.originals import protecting_inputs
from lutbox.pictures.cards import warn_of_clips
from lutbox.pictures.clips.codecs import parse_size
from lutbox.pictures.clips.reading import Overrides
from lutbox.pictures.clips.video import reads_as_clip
from lutbox.pictures.pixels.timecodes import as_rate
from lutbox.pictures.shots import open_shot
from lutbox.support.errors import LutboxError, setting
from lutbox.transforms.levels import warn_of_levels
from lutbox.transforms.look import Look


@dataclass(frozen=True)
class AppliedClip:
    """How many frames were graded, and in how many seconds."""

    frames: int
    seconds: float


@protecting_inputs()
def apply_clip(
    look: Look,
    source: str | Path,
    destination: str | Path,
    *,
    input_matrix: int | None = None,
    clip_range: str | None = None,
    output_matrix: int | None = None,
    codec: str | None = None,
    size: str | None = None,
    rate: Fraction | float | str | None = None,
    bits: int | None = None,
    layer: str | None = None,
    display: Display | None = None,
    progress: Callable[[int, int | None], None] = lambda done, total: None,
) -> AppliedClip:
    """Like `apply_image`, for many frames. Y′CbCr goes through the core's own integer stages.

    `source` and `destination` are each a clip, a folder of stills, or a pattern such as `shot.%04d.dpx`. Clips need
    the `video` extra. Nothing is written unless every frame is.

    Args:
        input_matrix, clip_range: 601, 709 or 2020, and `legal` or `full`, in place of a Y′CbCr source's tags.
        output_matrix: By default that of the display, or if that is not known, the source's.
        codec: `ffv1`, `v210`, `prores`, `prores-lt`, `prores-proxy`, `dnxhr`, `h264` or `hevc`. By default .mkv is
            FFV1, .mov is ProRes unless the source is v210, and .mp4 is H.264, or HEVC for HDR.
        size: Shrink a clip to fit `1920x1080`, a width such as `1280`, or a height such as `720p`.
        rate: The frames a second of a clip that is made from stills. As a number or as text, 23.976 means 24000/1001.
        bits: The depth of stills that are written.
        progress: Called with the frames done, and their total if that is known.
    """
    source, began = Path(source), time.perf_counter()
    display = Look.of(look).display or display
    delivery = Delivery(
        destination=Path(destination),
        display=display,
        output_matrix=output_matrix,
        codec=codec,
        rate=as_rate(rate),
        bits=bits,
        room=parse_size(size) if size else None,
    )
    if rate is not None and reads_as_clip(source):
        raise LutboxError(
            f"{source}: a clip keeps its own frame rate; {setting('rate')} is for one that is made from stills"
        )
    with open_shot(source, Overrides(input_matrix, clip_range), layer) as shot:
        if shot.storage.sampling == "rgb" and (input_matrix or clip_range):
            raise LutboxError(
                f"{source}: it is RGB, and {setting('input_matrix')} and {setting('clip_range')} are for Y′CbCr"
            )
        if shot.storage.sampling != "rgb" and not shot.storage.full_range:
            warn_of_levels(look, source)
        if source.is_dir():
            warn_of_clips(source)
        frames = deliver(Grader(look), shot, delivery, progress)
    return AppliedClip(frames, time.perf_counter() - began)
