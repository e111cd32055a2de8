"""The part of an MXF header that FFmpeg does not pass on: the picture's display rectangle."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

from lutbox.pictures.pixels.facts import Aperture

_LABEL, _SET, _ESSENCE = bytes.fromhex("060e2b34"), bytes.fromhex("060e2b340253"), bytes.fromhex("060e2b340102")
_LEFT, _TOP, _WIDTH, _HEIGHT, _LAYOUT = 0x320A, 0x320B, 0x3209, 0x3208, 0x320C  # a picture descriptor's local tags
_BY_FIELD = 1, 4  # the layouts whose heights are those of one field: separate fields, and a segmented frame
_MOST_BYTES = 1 << 16  # of a set that could be a descriptor


def _sets(file: BinaryIO) -> Iterator[dict[int, int]]:
    """Each set of metadata before the first essence, as its short values by their local tags."""
    while (key := file.read(16)).startswith(_LABEL) and not key.startswith(_ESSENCE):
        length = int.from_bytes(file.read(1), "big")
        if length & 0x80:
            length = int.from_bytes(file.read(length & 0x7F), "big")
        if length >> 32:
            return
        if not key.startswith(_SET) or length > _MOST_BYTES:
            file.seek(file.tell() + length)
            continue
        body, at, values = file.read(length), 0, {}
        while at + 4 <= len(body):
            tag, size = divmod(int.from_bytes(body[at : at + 4], "big"), 1 << 16)
            if size <= 4:
                values[tag] = int.from_bytes(body[at + 4 : at + 4 + size], "big", signed=True)
            at += 4 + size
        yield values


def read_aperture(path: Path) -> Aperture | None:
    """Return the aperture of the first picture descriptor that states one."""
    with path.open("rb") as file:
        found = next((each for each in _sets(file) if _WIDTH in each and _HEIGHT in each), None)
    if found is None:
        return None
    left, top, width, height = (Fraction(found.get(tag, 0)) for tag in (_LEFT, _TOP, _WIDTH, _HEIGHT))
    fields = 2 if found.get(_LAYOUT) in _BY_FIELD else 1
    return Aperture(left, top * fields, width, height * fields)
