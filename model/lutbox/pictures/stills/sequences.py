"""Sequences of stills: a folder, or a pattern such as `shot.%04d.dpx` or `shot.####.dpx`."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from lutbox.pictures.stills.reading import IMAGE_SUFFIXES
from lutbox.support.errors import LutboxError, warn

# A lone `#` or `%d` needs a file's suffix after it, and the `#` of `take #3.tif` is a word.
_PLACE = re.compile(r"%(\d+)d|##+|(?:%d|#(?! ?\d))(?=.*\.[A-Za-z]\w*$)")
# A name's last number. A hyphen is a minus sign only where something else sets the number off, as in `shot.-001.dpx`.
NUMBERED = re.compile(r"(.*?)((?:(?<![^._-])-)?[0-9]+)([^0-9]*)")


@dataclass(frozen=True)
class Pattern:
    """File names in `folder` that differ only in a number, which is written with at least `digits` characters."""

    folder: Path
    head: str
    digits: int
    tail: str

    @classmethod
    def of(cls, path: Path) -> "Pattern | None":
        """None for a name without a place for a number, or one that a file really has."""
        if path.exists() or not (places := list(_PLACE.finditer(path.name))):
            return None
        place = places[-1]
        digits = len(place[0]) if place[0].startswith("#") else int(place[1] or 1)
        return cls(path.parent, path.name[: place.start()], digits, path.name[place.end() :])

    def name(self, number: int) -> str:
        return f"{self.head}{number:0{self.digits}d}{self.tail}"

    def existing(self) -> dict[Path, int]:
        """Each file with its number, however that is padded. Those that are padded as `name` pads come first."""
        shape = re.compile(rf"{re.escape(self.head)}(-?[0-9]+){re.escape(self.tail)}")
        files = self.folder.iterdir() if self.folder.is_dir() else ()
        numbers = {path: int(match[1]) for path in files if (match := shape.fullmatch(path.name))}
        return dict(sorted(numbers.items(), key=lambda each: (each[0].name != self.name(each[1]), each[1], each[0])))


@dataclass(frozen=True)
class Stills:
    """The images of a folder or a pattern.

    Attributes:
        frames: In order, each with its frame number. Unless they are one sequence, they count from 1.
        strays: A folder's other images, such as a thumbnail, or a second file with a frame's number.
        mixed: The pattern of each sequence, if the frames are more than one sequence alone.
    """

    frames: dict[int, Path]
    strays: list[Path] = field(default_factory=list)
    mixed: list[str] = field(default_factory=list)


def is_sequence(path: Path) -> bool:
    return path.is_dir() or Pattern.of(path) is not None


def find_stills(source: Path) -> dict[int, Path]:
    """A sequence's files in order, each with its frame number. If the names have none, they count from 1."""
    return sort_stills(source).frames


def sort_stills(source: Path) -> Stills:
    pattern = Pattern.of(source)
    stills = _of_pattern(source, pattern) if pattern else _of_folder(source)
    if gaps := [(number + 1, later - 1) for number, later in pairwise(stills.frames) if later > number + 1]:
        missing = sum(last - first + 1 for first, last in gaps)
        warn(f"{source}: frame {gaps[0][0]} is missing" + (f", and so are {missing - 1} more" if missing > 1 else ""))
    return stills


def some_names(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths[:3]) + (f" and {len(paths) - 3} more" if len(paths) > 3 else "")


def _of_pattern(source: Path, pattern: Pattern) -> Stills:
    frames, doubles = _one_for_each_number(pattern.existing())
    if not frames:
        raise LutboxError(f"{source}: no file has a name of this pattern")
    if unlike := [path for number, path in frames.items() if path.name != pattern.name(number)]:
        warn(f"{source}: taken as frames, though padded otherwise: {some_names(unlike)}")
    if doubles:
        warn(f"{source}: passed over, since another file has the same frame number: {some_names(doubles)}")
    return Stills(frames)


def _of_folder(folder: Path) -> Stills:
    files = [path for path in folder.iterdir() if path.suffix.lower() in IMAGE_SUFFIXES and path.is_file()]
    files = sorted((path for path in files if not path.name.startswith(".")), key=_in_number_order)
    if not files:
        raise LutboxError(f"{folder}: no images in this folder ({', '.join(IMAGE_SUFFIXES)})")
    alike: dict[str, dict[Path, int]] = {}
    for path in files:
        if parts := NUMBERED.fullmatch(path.name):
            alike.setdefault(f"{parts[1]}%d{parts[3]}", {})[path] = int(parts[2])
    runs = {name: run for name, run in alike.items() if len(run) > 1 or len(files) == 1}
    if len(runs) == 1:
        (run,) = runs.values()
        others, suffix = [path for path in files if path not in run], next(iter(run)).suffix
        if sum(path.suffix == suffix for path in others) < len(run):  # or else it is a pair among unrelated stills
            frames, doubles = _one_for_each_number(run)
            return Stills(frames, others + doubles)
    return Stills(dict(enumerate(files, 1)), mixed=list(runs))


def _one_for_each_number(numbers: dict[Path, int]) -> tuple[dict[int, Path], list[Path]]:
    """The first file with each number, in order of number; and the files that are left."""
    frames = {number: path for path, number in reversed(numbers.items())}
    return dict(sorted(frames.items())), [path for path, number in numbers.items() if frames[number] != path]


def _in_number_order(path: Path) -> tuple[list[str | int], str]:
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"([0-9]+)", path.name))], path.name
