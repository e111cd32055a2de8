"""Keypoints and spectra as the bytes of a .lutk file. docs/compression.md gives the layout."""

import struct
import zlib
from collections.abc import Sequence

import numpy as np

from lutbox.compression.keypoints import MOST_RBF_KEYPOINTS, Keypoints
from lutbox.compression.spectrum import CURVES, LARGEST_SIZE, Space, Spectrum
from lutbox.support.errors import LutboxError
from lutbox.transforms.steps import UNIT_DOMAIN

MAGIC, VERSION = b"LUTK", 2  # a file without a spectrum is written as version 1
_RBF, _COLOUR_RANGE, _CLIP, _DOMAIN = 1, 2, 4, 8  # flags: which optional fields follow
_SPECTRUM, _NEUTRAL = 16, 32  # version 2's: the look is a spectrum, and each of its greys is one number
_UNIT = 0.0, 1.0


def _widths(colour_bits: int) -> list[int]:
    return [8] * 3 + [colour_bits] * 3


def encode(looks: Sequence[Keypoints]) -> bytes:
    names = [look.name for look in looks]
    if len(set(names)) < len(names) or not 1 <= len(looks) <= 0xFFFF:
        raise LutboxError("a library holds 1 to 65535 looks, each with a name of its own")
    version = VERSION if any(isinstance(look, Spectrum) for look in looks) else 1
    body = MAGIC + struct.pack("<BH", version, len(looks)) + b"".join(map(_encode_look, looks))
    return body + struct.pack("<I", zlib.crc32(body))


def _encode_look(look: Keypoints) -> bytes:
    name = look.name.encode(errors="replace")
    if len(name) > 255:
        raise LutboxError(f"{look.name}: a look's name may take 255 bytes at most")
    optional = {
        _RBF: b"" if look.metrics is None else look.metrics.astype("<f2").tobytes(),
        _COLOUR_RANGE: b"" if look.colour_range == _UNIT else struct.pack("<2f", *look.colour_range),
        _CLIP: b"" if look.clip == _UNIT else struct.pack("<2f", *look.clip),
        _DOMAIN: b"" if (look.domain == UNIT_DOMAIN).all() else look.domain.astype("<f4").tobytes(),
    }
    flags, fields = sum(flag for flag, data in optional.items() if data), b"".join(optional.values())
    if isinstance(look, Spectrum):
        return bytes([len(name)]) + name + _encode_spectrum(look, flags, fields)
    return bytes([len(name)]) + name + _encode_keypoints(look, flags, fields)


def _encode_keypoints(look: Keypoints, flags: int, optional: bytes) -> bytes:
    columns = zip(np.column_stack([look.positions, look.colours]).T, _widths(look.colour_bits), strict=True)
    bits = np.hstack([(column[:, None] >> np.arange(width)) & 1 for column, width in columns])
    header = struct.pack("<3BH", flags, look.size - 1, look.colour_bits, len(look))
    return header + optional + np.packbits(bits, bitorder="little").tobytes()


def _encode_spectrum(look: Spectrum, flags: int, optional: bytes) -> bytes:
    space, neutral = look.space, bool((look.greys == look.greys[:, :1]).all())
    flags |= _SPECTRUM | _NEUTRAL * neutral
    header = struct.pack("<6BI", flags, look.size - 1, CURVES.index(space.curve), *look.extent, len(look.coded))
    floats = space.unmixing, *[space.to_light] * (space.curve != "none"), look.greys[:, 0] if neutral else look.greys
    return header + optional + b"".join(each.astype("<f4").tobytes() for each in floats) + look.coded


class _Reader:
    def __init__(self, data: bytes, where: object) -> None:
        self.data, self.at, self.where = data, 0, where

    def damaged(self, cause: str) -> LutboxError:
        return LutboxError(f"{self.where}: damaged: {cause}")

    def take(self, count: int) -> bytes:
        self.at += count
        if self.at > len(self.data):
            raise self.damaged("it ends in the middle of a look")
        return self.data[self.at - count : self.at]

    def floats(self, kind: str, shape: tuple[int, ...], rising: bool = True) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(self.take(int(kind[-1]) * int(np.prod(shape))), kind).astype(float).reshape(shape)
        if not np.isfinite(values).all() or (rising and (values[0] >= values[1]).any()):
            raise self.damaged("a range or a metric makes no sense")
        return values

    def _range(self, stored: int) -> tuple[float, float]:
        low, high = self.floats("<f4", (2,)).tolist() if stored else _UNIT
        return low, high

    def look(self, version: int) -> Keypoints:
        name = self.take(self.take(1)[0]).decode(errors="replace")
        flags, last = self.take(2)
        if version > 1 and flags & _SPECTRUM:
            return self._spectrum(name, flags, last + 1)
        return self._keypoints(name, flags, last)

    def _spectrum(self, name: str, flags: int, size: int) -> Spectrum:
        """Read a spectrum. Its coefficients stay coded until its table is asked for, which saves memory."""
        curve, red, green, blue, length = struct.unpack("<4BI", self.take(8))
        if size > LARGEST_SIZE:
            raise self.damaged(f"{name!r} claims a size of {size}, and a spectrum's limit is {LARGEST_SIZE}")
        unknown = flags & ~(_SPECTRUM | _NEUTRAL | _CLIP | _DOMAIN) or curve >= len(CURVES)
        if unknown or size < 2 or not 1 <= min(red, green, blue) <= max(red, green, blue) <= size:
            raise self.damaged(f"the header of {name!r} makes no sense")
        clip = self._range(flags & _CLIP)
        domain = self.floats("<f4", (2, 3)) if flags & _DOMAIN else UNIT_DOMAIN
        matrices = self.floats("<f4", (2 if curve else 1, 3, 3), rising=False)
        greys = self.floats("<f4", (size, 1 if flags & _NEUTRAL else 3), rising=False)
        return Spectrum(
            name=name,
            size=size,
            clip=clip,
            domain=domain,
            greys=np.broadcast_to(greys, (size, 3)),
            space=Space(CURVES[curve], *matrices),
            extent=(red, green, blue),
            coded=self.take(length),
            file=str(self.where),
        )

    def _keypoints(self, name: str, flags: int, last: int) -> Keypoints:
        colour_bits, count = struct.unpack("<BH", self.take(3))
        too_many = flags & _RBF and count > MOST_RBF_KEYPOINTS
        if flags >= 16 or last < 1 or not 8 <= colour_bits <= 16 or count < 1 or too_many:
            raise self.damaged(f"the header of {name!r} makes no sense")
        metrics = self.floats("<f2", (3, 6), rising=False) if flags & _RBF else None
        colour_range, clip = self._range(flags & _COLOUR_RANGE), self._range(flags & _CLIP)
        domain = self.floats("<f4", (2, 3)) if flags & _DOMAIN else UNIT_DOMAIN
        widths = _widths(colour_bits)
        packed = np.frombuffer(self.take(-(-count * sum(widths) // 8)), np.uint8)
        bits = np.unpackbits(packed, count=count * sum(widths), bitorder="little").reshape(count, -1)
        columns = np.split(bits, np.cumsum(widths)[:-1], axis=1)
        rows = np.stack([column @ (1 << np.arange(column.shape[1])) for column in columns], axis=1)
        if metrics is not None and len(np.unique(rows[:, :3], axis=0)) < count:
            raise self.damaged(f"two keypoints of {name!r} are in one place")
        return Keypoints(
            name=name,
            size=last + 1,
            positions=rows[:, :3],
            colours=rows[:, 3:],
            colour_bits=colour_bits,
            colour_range=colour_range,
            metrics=metrics,
            clip=clip,
            domain=domain,
        )


def decode(data: bytes, where: object) -> list[Keypoints]:
    if not data.startswith(MAGIC):
        raise LutboxError(f"{where}: not a .lutk file")
    reader = _Reader(data[:-4], where)
    _, version, count = struct.unpack("<4sBH", reader.take(7))
    if version > VERSION:
        raise LutboxError(
            f"{where}: .lutk version {version} is newer than {VERSION}, the latest that this lutbox reads"
        )
    if struct.pack("<I", zlib.crc32(reader.data)) != data[-4:]:
        raise reader.damaged("it does not match its checksum; it may be cut off")
    looks = [reader.look(version) for _ in range(count)]
    if reader.at != len(reader.data) or not looks:
        raise reader.damaged("its count of looks is wrong")
    return looks
