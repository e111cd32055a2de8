"""Sequences of stills: a folder, or a pattern such as `shot.%04d.dpx` or `shot.####.dpx`."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from lutbox.pictures.images import IMAGE_SUFFIXES
from lutbox.support.errors import LutboxError, warn

_NUMBER = re.compile(r"%(\d*)d|#+")


@dataclass(frozen=True)
class Pattern:
    """File names in `folder` that differ only in a number of at least `digits` digits."""

    folder: Path
    head: str
    digits: int
    tail: str

    @classmethod
    def of(cls, path: Path) -> "Pattern | None":
        """None for a name without a place for a number, or one that a file really has."""
        if path.exists() or not (places := list(_NUMBER.finditer(path.name))):
            return None
        place = places[-1]
        digits = len(place[0]) if place[0].startswith("#") else int(place[1] or 1)
        return cls(path.parent, path.name[: place.start()], digits, path.name[place.end() :])

    def name(self, number: int) -> str:
        return f"{self.head}{number:0{self.digits}d}{self.tail}"

    def existing(self) -> dict[int, Path]:
        shape = re.compile(rf"{re.escape(self.head)}([0-9]+){re.escape(self.tail)}")
        matches = (shape.fullmatch(path.name) for path in (self.folder.iterdir() if self.folder.is_dir() else ()))
        numbers = sorted(int(match[1]) for match in matches if match and match[0] == self.name(int(match[1])))
        return {number: self.folder / self.name(number) for number in numbers}


def is_sequence(path: Path) -> bool:
    return path.is_dir() or Pattern.of(path) is not None


def find_stills(source: Path) -> dict[int, Path]:
    """A sequence's files in order, each with its frame number. If the names have none, they count from 1."""
    if pattern := Pattern.of(source):
        if not (stills := pattern.existing()):
            raise LutboxError(f"{source}: no file has a name of this pattern")
    else:
        files = [path for path in source.iterdir() if path.suffix.lower() in IMAGE_SUFFIXES and path.is_file()]
        files = sorted((path for path in files if not path.name.startswith(".")), key=_in_number_order)
        if not files:
            raise LutboxError(f"{source}: no images in this folder ({', '.join(IMAGE_SUFFIXES)})")
        parts = [re.fullmatch(r"(.*?)([0-9]+)([^0-9]*)", path.name) for path in files]
        stills = {int(each[2]): path for each, path in zip(parts, files, strict=True) if each}
        if len(stills) < len(files) or len({(each[1], each[3]) for each in parts if each}) > 1:
            return dict(enumerate(files, 1))
    if gaps := [(number + 1, later - 1) for number, later in pairwise(stills) if later > number + 1]:
        missing = sum(last - first + 1 for first, last in gaps)
        warn(f"{source}: frame {gaps[0][0]} is missing" + (f", and so are {missing - 1} more" if missing > 1 else ""))
    return stills


def _in_number_order(path: Path) -> list[str | int]:
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"([0-9]+)", path.name))]
