""".lutk: one look, or a named library, as keypoints."""

from collections.abc import Sequence
from pathlib import Path

from lutbox.compression.encoding import decode, encode
from lutbox.compression.keypoints import Keypoints
from lutbox.files.atomic import atomic_file, check_writable
from lutbox.files.source import Source, open_source
from lutbox.formats.luts.keypoint_image import read_png, write_png
from lutbox.support.errors import LutboxError
from lutbox.transforms.lut import Lut


def pick(looks: Sequence[Keypoints], name: str | None, where: object) -> Keypoints:
    """The look of that name, or the only one."""
    found = [look for look in looks if name in (None, look.name)]
    if len(found) != 1:
        problem = (
            f"is a library; name a look, as in {where}#{looks[0].name}" if name is None else f"has no look {name!r}"
        )
        raise LutboxError(f"{where}: {problem}. It holds: {', '.join(look.name for look in looks)}")
    return found[0]


def read(source: Source, name: str | None) -> Lut:
    return pick(decode(source.data, source.path), name, source.path).decode()


def read_keypoints(path: str | Path) -> list[Keypoints]:
    """The looks of a .lutk file, or the one of a 2×N PNG."""
    path = Path(path)
    if path.suffix.lower() == ".png":
        return [read_png(path)]
    return decode(open_source(path, (".lutk",)).data, path)


def check_destination(path: Path, count: int = 1) -> None:
    if path.suffix.lower() != ".lutk" and (path.suffix.lower() != ".png" or count > 1):
        raise LutboxError(f"{path}: keypoints are written as .lutk, or for one look as a 2×N .png")
    check_writable(path)


def write_keypoints(looks: Sequence[Keypoints], path: str | Path) -> None:
    """Write a .lutk file, or for one look a 2×N PNG."""
    path = Path(path)
    if not (isinstance(looks, Sequence) and all(isinstance(each, Keypoints) for each in looks)):
        raise LutboxError(f"{path}: is written from a list of keypoints; `compress()` finds those of a look")
    check_destination(path, len(looks))
    if path.suffix.lower() == ".png":
        write_png(looks[0], path)
    else:
        with atomic_file(path) as scratch:
            scratch.write_bytes(encode(looks))
