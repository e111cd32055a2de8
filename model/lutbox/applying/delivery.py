"""Grading a shot into a clip or into stills. Only a few frames are in memory at a time."""

import re
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from lutbox.applying.grader import Grader
from lutbox.colour.display import Display, usual_matrix
from lutbox.files.atomic import atomic_files, check_writable, without_scratch
from lutbox.files.output_folder import output_folder
from lutbox.files.ownership import source_name
from lutbox.hardware.ycbcr import LUMA_WEIGHTS
from lutbox.pictures.clips.codecs import choose_codec, fitted_size, storage_for
from lutbox.pictures.clips.video import names_clip
from lutbox.pictures.clips.writing import ClipFormat, writing_clip
from lutbox.pictures.pixels import timecodes
from lutbox.pictures.pixels.facts import ShotFacts
from lutbox.pictures.pixels.geometry import framed
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.shots import Shot, Take
from lutbox.pictures.stills.reading import IMAGE_SUFFIXES
from lutbox.pictures.stills.sequences import Pattern, is_sequence
from lutbox.pictures.stills.writing import laid_out_for, output_depth, write_image
from lutbox.support.errors import LutboxError, gathered_warnings, setting, warn
from lutbox.support.threads import ordered_map


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """Where graded frames go, and how. The options are those of `apply_clip`, but `room` is its `size`, parsed."""

    destination: Path
    display: Display | None
    output_matrix: int | None = None
    codec: str | None = None
    rate: Fraction | None = None
    bits: int | None = None
    room: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        path = self.destination
        if self.output_matrix not in (None, *LUMA_WEIGHTS):
            raise LutboxError(f"the output matrix must be 601, 709 or 2020, not {self.output_matrix!r}")
        if names_clip(path):
            choose_codec(path, self.codec, self.display)
            check_writable(path)
            if self.bits is not None:
                raise LutboxError(
                    f"{path}: {setting('bits')} is for stills; a clip's depth follows its source and its codec"
                )
        elif self.codec or self.output_matrix or self.rate or self.room:
            raise LutboxError(
                f"{path}: {setting('codec')}, {setting('rate')}, {setting('size')} and {setting('output_matrix')} are "
                "for a clip, and not for stills"
            )
        elif not is_sequence(path) and path.suffix.lower() in IMAGE_SUFFIXES:
            example = path.with_name(f"{path.stem}.%04d{path.suffix}")
            raise LutboxError(f"{path}: one image cannot hold many frames; name a clip, a folder, or {example}")
        elif not is_sequence(path) and re.fullmatch(r"\.[A-Za-z]{3,4}", path.suffix):
            raise LutboxError(
                f"{path}: clips are written as .mkv, .mov or .mp4; for a folder of this name, make it first"
            )

    def rate_of(self, shot: Shot) -> Fraction:
        return self.rate or shot.facts.rate or timecodes.USUAL_RATE

    def size_of(self, shot: Shot) -> tuple[int, int]:
        return fitted_size(shot.size, self.room, turned=shot.facts.orientation > 4) if self.room else shot.size


def deliver(grader: Grader, shot: Shot, delivery: Delivery, progress: Callable[[int, int | None], None]) -> int:
    """Write every frame or none, and return their number."""
    if names_clip(delivery.destination) or Pattern.of(delivery.destination):
        shot = shot.as_one_sequence()
    frames, steps = 0, (_to_clip if names_clip(delivery.destination) else _to_stills)(grader, shot, delivery)
    with _one_warning_of_each_kind(), closing(steps):
        for frames, _ in enumerate(steps, 1):
            progress(frames, shot.count)
    return frames


def _clip_format(shot: Shot, delivery: Delivery, rgb_range: str) -> ClipFormat:
    path, display, rate, size = delivery.destination, delivery.display, delivery.rate_of(shot), delivery.size_of(shot)
    codec = choose_codec(path, delivery.codec, display, shot.clip.stream.codec_context.name if shot.clip else "")
    storage = storage_for(path, codec, shot.storage, size, display)
    matrix = delivery.output_matrix or (usual_matrix(display) if display else storage.matrix)
    storage = replace(storage, matrix=matrix, full_range=storage.sampling == "rgb" and rgb_range != "legal")
    if not (delivery.rate or shot.facts.rate):
        warn(f"{path}: the stills state no frame rate, so it is {rate} a second; {setting('rate')} sets another")
    if display is None:
        warn(f"{path}: it is not tagged with a display, since the look names none; {setting('display')} does")
    facts = shot.facts_at(rate)
    if facts.aperture:
        facts = replace(facts, aperture=facts.aperture.scaled(*map(Fraction, size, shot.size)))
    return ClipFormat(codec, storage, shot.size, size, display, facts)


def _to_clip(grader: Grader, shot: Shot, delivery: Delivery) -> Generator[None, None, None]:
    """Yields after each frame."""
    path, fmt = delivery.destination, _clip_format(shot, delivery, grader.output_range)
    with writing_clip(path, fmt, shot.clip) as writer:

        def grade(take: Take) -> tuple[Any, Fraction | None]:
            picture = take.load()
            if take.path and isinstance(picture, Image):
                _check_like_the_first(take.path, picture := framed(picture), fmt)
            if fmt.storage.sampling == "rgb":
                return writer.frame(grader.image(picture, fmt.storage.bits, path)), take.seconds
            return writer.frame(grader.ycbcr(picture, fmt.storage.encoding)), take.seconds

        with ordered_map(grade, shot.takes) as graded:
            for frame, seconds in graded:
                writer.write(frame, seconds)
                yield


def _check_like_the_first(path: Path, still: Image, fmt: ClipFormat) -> None:
    if still.size != fmt.given_size:
        raise LutboxError(f"{path}: its size is not that of the first still, so they cannot share a clip")
    if (still.facts.orientation, still.facts.pixel_aspect) != (fmt.facts.orientation, fmt.facts.pixel_aspect):
        warn(f"{path}: has lost its rotation or its pixel aspect ratio, since a clip has only the first still's")


def _to_stills(grader: Grader, shot: Shot, delivery: Delivery) -> Generator[None, None, None]:
    """Yields after each frame."""
    pattern = Pattern.of(delivery.destination)
    folder = pattern.folder if pattern else delivery.destination
    check_writable(folder, folder=True)
    if shot.clip and shot.clip.container.streams.audio:
        warn(f"{delivery.destination}: stills have no place for the audio of {shot.source.name}")
    earlier = pattern.existing() if pattern else {}
    with _writing_stills(folder, shot, named_by_user=pattern is not None) as write:

        def grade(take: Take) -> None:
            name = pattern.name(take.number) if pattern else _still_name(shot.source, take)
            picture = take.load()
            if isinstance(picture, Image):
                picture = laid_out_for(folder / name, picture)
            depth = output_depth(folder / name, isinstance(picture, Image) and picture.bits is None, delivery.bits)
            image = replace(grader.image(picture, depth, folder / name), display=delivery.display)
            if shot.clip:
                image = replace(image, facts=_facts_of_frame(shot.facts, take.number))
            write(name, image)
            earlier.pop(folder / name, None)

        with ordered_map(grade, shot.takes) as written:
            yield from written
    if earlier:
        warn(f"{delivery.destination}: older files have this pattern too, such as {min(earlier)}")


@contextmanager
def _writing_stills(path: Path, shot: Shot, *, named_by_user: bool) -> Iterator[Callable[[str, Image], object]]:
    """Yield a function that writes a still. All appear in the folder `path` together, when the block succeeds."""
    if named_by_user:
        with atomic_files(path) as scratch:
            yield lambda name, image: write_image(scratch / name, image)
        return
    source = source_name(shot.source if shot.clip or shot.source.is_dir() else shot.source.parent, path)
    with output_folder(path) as folder:

        def write(name: str, image: Image) -> None:
            write_image(folder.scratch / name, image)
            folder.check_made(name, source)

        yield write
        folder.commit_all(source)


def _facts_of_frame(facts: ShotFacts, number: int) -> ShotFacts:
    """`number` counts a clip's frames from 1."""
    if not (facts.timecode and facts.rate):
        return facts
    return replace(facts, timecode=timecodes.later(facts.timecode, number - 1, facts.rate))


def _still_name(source: Path, take: Take) -> str:
    """In a folder a still keeps its name, unless it is of a kind that lutbox does not write."""
    if take.path is None:
        return f"{source.stem}.{take.number:06d}.tif"
    return take.path.name + (".tif" if take.path.suffix.lower() in (".jpg", ".jpeg") else "")


@contextmanager
def _one_warning_of_each_kind() -> Iterator[None]:
    """A warning that suits one frame mostly suits a thousand."""
    try:
        with gathered_warnings() as caught:
            yield
    finally:
        messages = list(map(without_scratch, caught))
        kinds = [re.sub(r"\d+| as .*", "", message.partition(": ")[2]) for message in messages]
        for kind, count in Counter(kinds).items():
            warn(messages[kinds.index(kind)] + (f" (and likewise for {count - 1} more)" if count > 1 else ""))
