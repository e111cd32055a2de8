"""Frames to train or measure on."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lutbox.pictures.codes import image_codes
from lutbox.pictures.images import IMAGE_SUFFIXES, Image, read_image
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError

_MOST_PIXELS_A_FRAME = 100_000
_MOST_PIXELS = 4_000_000


@dataclass(frozen=True, eq=False)
class Frame:
    """Pixels drawn at random from one image file, and the class of footage that the file belongs to."""

    path: Path
    kind: str
    pixels: Image

    def codes(self, bits: int, signal_range: str) -> Ints:
        return image_codes(self.pixels, bits, signal_range)[0]


def find_files(paths: Iterable[str | Path], suffixes: tuple[str, ...], what: str) -> list[tuple[Path, Path]]:
    """Each file given or found below a folder given, with its path from that folder. Hidden files are passed over."""
    found = []
    for path in map(Path, paths):
        if not path.is_dir():
            found.append((path, Path(path.name)))
            continue
        inside = [(file, file.relative_to(path)) for file in sorted(path.rglob("*")) if file.is_file()]
        inside = [
            (file, name)
            for file, name in inside
            if file.name.lower().endswith(suffixes) and not any(part.startswith(".") for part in name.parts)
        ]
        if not inside:
            raise LutboxError(f"{path}: no {what} in this folder ({', '.join(suffixes)})")
        found += inside
    return found


def _kinds(names: list[Path]) -> list[str]:
    """A file's class is its sub-folder; or its name up to an underscore, if there are at most eight such names."""
    prefixes = [name.stem.split("_")[0] if "_" in name.stem else "footage" for name in names]
    if len(set(prefixes)) > 8:
        prefixes = ["footage"] * len(names)
    return [name.parts[0] if len(name.parts) > 1 else prefix for name, prefix in zip(names, prefixes, strict=True)]


def load_footage(paths: Iterable[str | Path] | str | Path) -> list[Frame]:
    """Sample image files, and folders of them. Memory stays bounded however many there are."""
    files = find_files([paths] if isinstance(paths, str | Path) else paths, IMAGE_SUFFIXES, "images")
    frames = []
    for (path, _), kind in zip(files, _kinds([name for _, name in files]), strict=True):
        image = read_image(path)
        rows = image.rgb.reshape(-1, 3)
        count = min(len(rows), _MOST_PIXELS_A_FRAME, max(_MOST_PIXELS // len(files), 1000))
        picks = np.random.default_rng(0).choice(len(rows), count, replace=False)
        frames.append(Frame(path, kind, Image(rows[picks][None], bits=image.bits)))
    return frames
