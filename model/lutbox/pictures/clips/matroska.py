"""The elements of a Matroska track that PyAV does not reach: its crop, its display size, and its codec's delay."""

import os
import zlib
from collections.abc import Iterator, Mapping
from fractions import Fraction
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from lutbox.pictures.pixels.facts import Aperture

_SEGMENT, _TRACKS, _TRACK, _VIDEO = 0x18538067, 0x1654AE6B, 0xAE, 0xE0
_NAME, _CODEC_DELAY, _CRC, _VOID = 0x536E, 0x56AA, 0xBF, 0xEC
_CROPS = 0x54CC, 0x54BB, 0x54DD, 0x54AA  # left, top, right and bottom
_DISPLAY = 0x54B0, 0x54BA, 0x54B2  # width, height and unit
_PIXELS, _ASPECT_RATIO = 0, 3  # display units


def _number(file: BinaryIO) -> tuple[int, int]:
    """One of variable length: with its marker bit, as an ID is written, and without, as a size is."""
    first = file.read(1)
    length = 9 - int.from_bytes(first, "big").bit_length()
    marked = int.from_bytes(first + file.read(length - 1), "big")
    return marked, marked & ((1 << 7 * length) - 1)


def _elements(file: BinaryIO, start: int, end: int) -> Iterator[tuple[int, int, int]]:
    """The ID of each that lies there, and where its body starts and ends."""
    while start < end:
        file.seek(start)
        (name, _), (_, size) = _number(file), _number(file)
        if not name:
            return
        start = min(file.tell() + size, end)
        yield name, min(file.tell(), end), start


def _children(body: bytes) -> list[tuple[int, bytes]]:
    return [(name, body[start:end]) for name, start, end in _elements(BytesIO(body), 0, len(body))]


def _tracks(file: BinaryIO) -> tuple[int, bytes]:
    """Where the list of tracks starts, and all of it."""
    start, end = 0, file.seek(0, os.SEEK_END)
    for wanted in (_SEGMENT, _TRACKS):
        _, start, end = next((each for each in _elements(file, start, end) if each[0] == wanted), (0, 0, 0))
    file.seek(start)
    return start, file.read(end - start)


def read_aperture(path: Path, size: tuple[int, int]) -> Aperture | None:
    """Return the aperture of the first video track, whose height and width are `size`."""
    with path.open("rb") as file:
        tracks = [dict(_children(body)) for name, body in _children(_tracks(file)[1]) if name == _TRACK]
    video = next((dict(_children(track[_VIDEO])) for track in tracks if _VIDEO in track), {})
    left, top, right, bottom = (Fraction(int.from_bytes(video.get(name, b""), "big")) for name in _CROPS)
    return Aperture(left, top, size[1] - left - right, size[0] - top - bottom)


def crop_for(aperture: Aperture | None, size: tuple[int, int]) -> tuple[int, ...] | None:
    """The pixels to hide at the left, top, right and bottom. None unless those are whole numbers."""
    if aperture is None:
        return None
    right, bottom = size[1] - aperture.left - aperture.width, size[0] - aperture.top - aperture.height
    edges = aperture.left, aperture.top, right, bottom
    return tuple(map(int, edges)) if all(edge >= 0 and edge == int(edge) for edge in edges) else None


def placeholder(tracks: int) -> str:
    """A title for the video track, whose room `amend_tracks` takes so that nothing else in the file has to move."""
    return " " * (128 + 32 * tracks)


def amend_tracks(
    path: Path,
    size: tuple[int, int],
    pixel_aspect: Fraction,
    crop: tuple[int, ...] | None,
    delays: Mapping[int, Fraction],
) -> None:
    """Set the crop, aspect and delays of a file written with a `placeholder`. `delays` are seconds, by track index."""
    numbers = dict(zip(_CROPS, crop, strict=True)) if crop else {}
    if pixel_aspect != 1:
        left, top, right, bottom = crop or (0, 0, 0, 0)
        width, height = (size[1] - left - right) * pixel_aspect, size[0] - top - bottom
        whole = width.denominator == 1
        shown = (int(width), height, _PIXELS) if whole else (*(width / height).as_integer_ratio(), _ASPECT_RATIO)
        numbers.update(zip(_DISPLAY, shown, strict=True))
    with path.open("r+b") as file:
        start, old = _tracks(file)
        new = b""
        for index, track in enumerate(body for name, body in _children(old) if name == _TRACK):
            if video := dict(_children(track)).get(_VIDEO):
                track = _without(track, _NAME, _VIDEO) + _element(_VIDEO, _without(video, *_DISPLAY) + _all(numbers))
            elif index in delays:
                track = _without(track, _CODEC_DELAY) + _all({_CODEC_DELAY: round(delays[index] * 10**9)})
            new += _element(_TRACK, track)
        spare = len(old) - len(new) - len(_element(_CRC, bytes(4))) - 9  # less the void's own ID and size
        new += bytes([_VOID]) + (1 << 56 | spare).to_bytes(8, "big") + bytes(spare)
        file.seek(start)
        file.write(_element(_CRC, zlib.crc32(new).to_bytes(4, "little")) + new)


def _shortest(number: int) -> bytes:
    return number.to_bytes(max((number.bit_length() + 7) // 8, 1), "big")


def _element(name: int, body: bytes) -> bytes:
    length = ((len(body) + 1).bit_length() + 6) // 7  # a size of all ones would mean that it is not known
    return _shortest(name) + (1 << 7 * length | len(body)).to_bytes(length, "big") + body


def _all(numbers: Mapping[int, int]) -> bytes:
    return b"".join(_element(name, _shortest(number)) for name, number in numbers.items())


def _without(body: bytes, *names: int) -> bytes:
    return b"".join(_element(name, inner) for name, inner in _children(body) if name not in names)
