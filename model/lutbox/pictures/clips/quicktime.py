"""The atoms of a .mov or .mp4 that PyAV does not reach: the clean aperture, and QuickTime's metadata keys."""

import os
import struct
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lutbox.pictures.pixels.facts import Aperture

_TO_DESCRIPTIONS = b"mdia", b"minf", b"stbl", b"stsd"  # from a track
_FIELDS = {b"stsd": 8}  # bytes between an atom's header and the atoms in it
_VIDEO_FIELDS = 78  # likewise, in a video sample description
_CLAP = struct.Struct(">IIIIiIiI")  # width, height, and the centre's two offsets, each as a ratio


class _Atom(NamedTuple):
    kind: bytes
    start: int
    body: int
    end: int


def _atoms(file: BinaryIO, start: int, end: int) -> Iterator[_Atom]:
    """Yield the atoms that lie side by side from `start` to `end`, up to the first that does not fit."""
    while start + 8 <= end:
        file.seek(start)
        size, kind, body = int.from_bytes(file.read(4), "big"), file.read(4), start + 8
        if size == 1:
            size, body = int.from_bytes(file.read(8), "big"), body + 8
        elif size == 0:
            size = end - start
        if not body <= start + size <= end:
            return
        yield _Atom(kind, start, body, start + size)
        start += size


def _inside(file: BinaryIO, parent: _Atom, fields: int = 0) -> list[_Atom]:
    return list(_atoms(file, parent.body + _FIELDS.get(parent.kind, fields), parent.end))


def _descriptions(file: BinaryIO) -> Iterator[tuple[bytes, list[_Atom]]]:
    """For each track, its handler's type, and the atoms from `moov` down to its first sample description."""

    def child(parent: _Atom, kind: bytes | None) -> list[_Atom]:
        return [each for each in _inside(file, parent) if kind in (None, each.kind)][:1]

    movie = next((each for each in _atoms(file, 0, file.seek(0, os.SEEK_END)) if each.kind == b"moov"), None)
    if movie is None:
        return
    for track in (each for each in _inside(file, movie) if each.kind == b"trak"):
        chain = [movie, track]
        for kind in (*_TO_DESCRIPTIONS, None):
            chain += child(chain[-1], kind)
        if len(chain) == 3 + len(_TO_DESCRIPTIONS) and (handlers := child(chain[2], b"hdlr")):
            file.seek(handlers[0].body + 8)
            yield file.read(4), chain


def _video_chain(file: BinaryIO) -> list[_Atom]:
    return next((chain for handler, chain in _descriptions(file) if handler == b"vide"), [])


def _clap(file: BinaryIO, description: _Atom) -> _Atom | None:
    found = (each for each in _inside(file, description, _VIDEO_FIELDS) if each.kind == b"clap")
    return next((each for each in found if each.end - each.body >= _CLAP.size), None)


def read_aperture(path: Path, size: tuple[int, int]) -> Aperture | None:
    """Return the aperture of the first video track, whose height and width are `size`."""
    with path.open("rb") as file:
        if not (chain := _video_chain(file)) or not (clap := _clap(file, chain[-1])):
            return None
        file.seek(clap.body)
        numbers = _CLAP.unpack(file.read(_CLAP.size))
    if not all(numbers[1::2]):
        return None
    width, height, across, down = map(Fraction, numbers[::2], numbers[1::2])
    return Aperture((size[1] - width) / 2 + across, (size[0] - height) / 2 + down, width, height)


def has_time_code(path: Path) -> bool:
    with path.open("rb") as file:
        return any(handler == b"tmcd" for handler, _ in _descriptions(file))


def add_aperture(path: Path, aperture: Aperture, size: tuple[int, int]) -> None:
    """Add a clean aperture to a .mov that FFmpeg has just written, and whose index is therefore last."""
    across = aperture.left + (aperture.width - size[1]) / 2
    down = aperture.top + (aperture.height - size[0]) / 2
    ratios = (each.limit_denominator(1 << 16) for each in (aperture.width, aperture.height, across, down))
    numbers = _CLAP.pack(*(number for ratio in ratios for number in ratio.as_integer_ratio()))
    with path.open("r+b") as file:
        chain = _video_chain(file)
        if old := _clap(file, chain[-1]):  # v210 always has one
            file.seek(old.body)
            file.write(numbers)
        else:
            _insert(file, chain, chain[-1].body + _VIDEO_FIELDS, _atom(b"clap", numbers))


def add_keys(path: Path, keys: Mapping[str, str]) -> None:
    """Add keys to a .mov just written: straight under `moov` as a camera does, and not among the user data."""
    names = b"".join(_atom(b"mdta", name.encode()) for name in keys)
    texts = (_atom(b"data", struct.pack(">II", 1, 0) + value.encode()) for value in keys.values())  # 1 is UTF-8
    meta = (
        _atom(b"hdlr", bytes(8) + b"mdta" + bytes(14))
        + _atom(b"keys", struct.pack(">II", 0, len(keys)) + names)
        + _atom(b"ilst", b"".join(_atom(number.to_bytes(4, "big"), text) for number, text in enumerate(texts, 1)))
    )
    with path.open("r+b") as file:
        movie = _video_chain(file)[0]
        _insert(file, [movie], movie.end, _atom(b"meta", meta))


def _atom(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I4s", 8 + len(body), kind) + body


def _insert(file: BinaryIO, parents: list[_Atom], at: int, added: bytes) -> None:
    assert parents[0].end == file.seek(0, os.SEEK_END), "samples that follow the index would move"
    file.seek(at)
    rest = file.read()
    file.seek(at)
    file.write(added + rest)
    for parent in parents:
        file.seek(parent.start)
        file.write(struct.pack(">I", parent.end - parent.start + len(added)))
