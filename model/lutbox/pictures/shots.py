"""A shot is a run of frames, in a clip or in stills. Either kind can be read, and written as either kind."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path

from lutbox.pictures.clips.reading import Clip, Overrides, open_clip
from lutbox.pictures.clips.video import Storage, reads_as_clip
from lutbox.pictures.pixels import timecodes
from lutbox.pictures.pixels.codes import Picture
from lutbox.pictures.pixels.facts import ShotFacts
from lutbox.pictures.pixels.geometry import frame_size
from lutbox.pictures.pixels.image import Image, Origin
from lutbox.pictures.stills.facts import read_timecode
from lutbox.pictures.stills.reading import read_image
from lutbox.pictures.stills.sequences import Stills, is_sequence, some_names, sort_stills
from lutbox.support.errors import warn


@dataclass(frozen=True)
class Take:
    """One frame. `load` may be called on any thread. A still has a `path`, and a clip's frame a time."""

    number: int
    load: Callable[[], Picture]
    path: Path | None = None
    seconds: Fraction | None = None


@dataclass(frozen=True)
class Shot:
    """Frames to be read once, and what the first of them says of them all.

    Attributes:
        stills: The files, unless it is a clip. Their strays are the last of the takes.
        origin: That of the first still.
    """

    source: Path
    takes: Iterator[Take]
    count: int | None
    size: tuple[int, int]
    storage: Storage
    facts: ShotFacts
    clip: Clip | None = None
    stills: Stills | None = None
    origin: Origin | None = None

    def as_one_sequence(self) -> "Shot":
        """For an output in which stills lose their names. Warns of those that are left out, or numbered afresh."""
        if not self.stills:
            return self
        if mixed := self.stills.mixed:
            warn(
                f"{self.source}: its images are not one sequence, so all are taken in order of name and counted "
                f"from 1; for one sequence, name its pattern ({', '.join(mixed[:3])})"
            )
        if strays := self.stills.strays:
            warn(f"{self.source}: passed over, since they are not frames of its sequence: {some_names(strays)}")
        count = min(len(self.stills.frames), self.count or 0)
        return replace(self, takes=islice(self.takes, count), count=count)

    def facts_at(self, rate: Fraction) -> ShotFacts:
        """Its facts if it is played at `rate`. Warns if that rate has no such time code as the shot's."""
        stated = self.facts.timecode
        if self.origin and not self.facts.rate:  # only the rate tells whether a still's time code counts pairs
            stated = read_timecode(self.origin.spec, rate)
        timecode = stated
        if stated and rate != self.facts.rate:
            timecode = timecodes.at_another_rate(stated, self.facts.rate, rate)
        if timecode != stated:
            warn(
                f"{self.source}: there is no time code {stated} at {float(rate):g} frames a second, so it is {timecode}"
            )
        return replace(self.facts, rate=rate, timecode=timecode)


@contextmanager
def open_shot(source: Path, overrides: Overrides, layer: str | None = None) -> Iterator[Shot]:
    """`source` is a clip, a folder, a numbered pattern, or a single still."""
    if not reads_as_clip(source):
        yield _of_stills(source, layer)
        return
    with open_clip(source, overrides) as clip:
        takes = (
            Take(number, partial(clip.storage.picture, frame), None, frame.pts and frame.pts * frame.time_base)
            for number, frame in enumerate(clip.frames(), 1)
        )
        size = clip.first.height, clip.first.width
        yield Shot(source, takes, clip.frame_count, size, clip.storage, clip.facts, clip)


def _of_stills(source: Path, layer: str | None) -> Shot:
    stills = sort_stills(source) if is_sequence(source) else Stills({1: source})
    numbered = [*stills.frames.items(), *enumerate(stills.strays, max(stills.frames) + 1)]
    takes = [Take(number, partial(read_image, path, layer=layer), path) for number, path in numbered]
    first = takes[0].load()
    assert isinstance(first, Image) and first.origin
    takes[0] = replace(takes[0], load=lambda: first)
    storage = Storage(sampling="rgb", bits=first.bits or 16, alpha=first.alpha is not None)
    return Shot(source, iter(takes), len(takes), frame_size(first), storage, first.facts, None, stills, first.origin)
