"""Frames to train or measure on."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from lutbox.files.folders import find_files
from lutbox.pictures.clips.reading import Overrides, open_clip
from lutbox.pictures.clips.video import CLIP_SUFFIXES, is_clip, reads_as_clip
from lutbox.pictures.pixels.codes import Picture, image_codes
from lutbox.pictures.stills.reading import IMAGE_SUFFIXES, read_image
from lutbox.pictures.stills.sequences import Pattern, find_stills
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError, warn

_MOST_PIXELS_A_FRAME = 100_000
_MOST_PIXELS = 4_000_000
_FRAMES_A_CLIP = 12


@dataclass(frozen=True, eq=False)
class Frame:
    """Pixels drawn at random from one image or one frame of a clip, and the class of footage that it belongs to.

    `name` is the file's, with the frame's number if that is a clip. `picture` reads the whole frame again.
    """

    path: Path
    kind: str
    pixels: Picture
    name: str = field(kw_only=True)
    picture: Callable[[], Picture] = field(kw_only=True, repr=False)

    def codes(self, bits: int, signal_range: str) -> Ints:
        return image_codes(self.pixels, bits, signal_range)[0]


def _kinds(names: list[Path]) -> list[str]:
    """A file's class is its sub-folder; or its name up to an underscore, if there are at most eight such names."""
    prefixes = [name.stem.split("_")[0] if "_" in name.stem else "footage" for name in names]
    if len(set(prefixes)) > 8:
        prefixes = ["footage"] * len(names)
    return [name.parts[0] if len(name.parts) > 1 else prefix for name, prefix in zip(names, prefixes, strict=True)]


def _files(path: Path) -> list[tuple[Path, Path]]:
    """As from `find_files`, with any clips in a folder that have unusual names."""
    suffixes = IMAGE_SUFFIXES + CLIP_SUFFIXES
    if not path.is_dir():
        return [(path, Path(path.name))]
    found = []
    with suppress(LutboxError):  # an empty folder is refused below
        for file, name in find_files([path], ("",), "files"):
            if file.name.lower().endswith(suffixes) or (is_clip(file) and _gives_pictures(file)):
                found.append((file, name))
    return found or find_files([path], suffixes, "images or clips")


def _gives_pictures(path: Path) -> bool:
    """Sound files and camera raw use the same containers as clips do."""
    try:
        with open_clip(path, Overrides(709, "legal")):
            return True
    except LutboxError as error:
        warn(f"{error}; it is left out of the footage")
        return False


def load_footage(
    paths: Iterable[str | Path] | str | Path, *, input_matrix: int | None = None, clip_range: str | None = None
) -> list[Frame]:
    """Sample images and clips, and folders of them. Memory stays bounded however many there are.

    A clip gives 12 frames from across its length. `input_matrix` and `clip_range` are as for `apply_clip`.
    """
    given, overrides = (
        map(Path, [paths] if isinstance(paths, str | Path) else paths),
        Overrides(input_matrix, clip_range),
    )
    named = [each for path in given for each in (find_stills(path).values() if Pattern.of(path) else [path])]
    files = [each for path in named for each in _files(path)]
    asked_for = set(named)
    stills = [(path, name) for path, name in files if not reads_as_clip(path) or path in asked_for]
    if find_spec("av") is None and 0 < len(stills) < len(files):
        warn("the clips in these folders are left out, since lutbox's `video` extra is not installed")
        files = stills
    total = sum(_FRAMES_A_CLIP if reads_as_clip(path) else 1 for path, _ in files)
    frames = []
    for (path, _), kind in zip(files, _kinds([name for _, name in files]), strict=True):
        for name, picture, read in _pictures(path, overrides):
            height, width = picture.size
            count = min(height * width, _MOST_PIXELS_A_FRAME, max(_MOST_PIXELS // total, 1000))
            rows, columns = np.divmod(np.random.default_rng(0).choice(height * width, (1, count), replace=False), width)
            frames.append(Frame(path, kind, picture.picked(rows, columns), name=name, picture=read))
    return frames


def _pictures(path: Path, overrides: Overrides) -> Iterator[tuple[str, Picture, Callable[[], Picture]]]:
    """Each picture that a file gives, with its name and a way to read it again."""
    if not reads_as_clip(path):
        yield path.name, read_image(path), partial(read_image, path)
        return
    with open_clip(path, overrides) as clip:
        seen = set()
        for share in (np.arange(_FRAMES_A_CLIP) + 0.5) / _FRAMES_A_CLIP:
            number, picture = clip.picture_at(share)
            if number not in seen:
                seen.add(number)
                yield f"{path.name}, frame {number}", picture, partial(_picture_at, path, clip.settled, share)


def _picture_at(path: Path, overrides: Overrides, share: float) -> Picture:
    with open_clip(path, overrides) as clip:
        return clip.picture_at(share)[1]
