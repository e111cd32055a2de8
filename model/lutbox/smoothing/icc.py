"""The table tags of ICC profiles, v2 and v4 (ICC.1:2022): lut8, lut16, lutAToB and lutBToA.

Only what smoothing needs is read. A table is rewritten where it lies, so every other byte stays as it was.
"""

import hashlib
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError

Step = Callable[[Floats], Floats]
_CHANNELS = {b"RGB ": 3, b"CMY ": 3, b"CMYK": 4}
_D50 = np.array([0.9642, 1.0, 0.8249])
_XYZ_TOP = 65535 / 32768


@dataclass(frozen=True, eq=False)
class TableTag:
    """Steps, a table, and more steps, all on values in 0..1. The table lies at `offset`, in `width` bytes a value."""

    before: tuple[Step, ...]
    table: Floats
    after: tuple[Step, ...]
    offset: int
    width: int
    legacy_lab: bool

    def index(self, values: Floats) -> Floats:
        """Where inputs fall in the table, in vertices."""
        return _run(self.before, values) * (np.array(self.table.shape[:-1]) - 1)

    def finish(self, values: Floats) -> Floats:
        return _run(self.after, values)

    def __call__(self, values: Floats) -> Floats:
        places = self.index(values).T
        channels = [map_coordinates(plane, places, order=1, mode="nearest") for plane in np.moveaxis(self.table, -1, 0)]
        return self.finish(np.stack(channels, axis=-1))


def _run(steps: tuple[Step, ...], values: Floats) -> Floats:
    for step in steps:
        values = np.clip(step(values), 0, 1)
    return values


def _per_channel(curves: list[Step]) -> Step:
    return lambda values: np.stack([curve(values[..., c]) for c, curve in enumerate(curves)], axis=-1)


def _sampled(entries: Floats) -> Step:
    return lambda x: np.interp(x, np.linspace(0, 1, len(entries)), entries)


def _parametric(kind: int, p: list[float]) -> Step:
    g, a, b, c, d, e, f = [*p, *[1.0, 0, 0, 0, 0, 0][len(p) - 1 :]]
    if kind in (1, 2):
        return lambda x: np.maximum(a * x + b, 0) ** g + c
    return lambda x: np.where(x >= d, np.maximum(a * x + b, 0) ** g + e, c * x + f)


class Profile:
    """A profile's bytes. `tags` maps each signature to its offset and length."""

    def __init__(self, data: bytes, name: object) -> None:
        self.data, self.name = data, name
        if len(data) < 132 or data[36:40] != b"acsp":
            raise LutboxError(f"{name}: not an ICC profile")
        (size,), (count,) = self._unpack(">I", 0), self._unpack(">I", 128)
        if size > len(data):
            raise self._damaged(f"it is cut off, at {len(data)} of {size} bytes")
        if data[8] not in (2, 4):
            raise LutboxError(f"{name}: ICC version {data[8]} is not supported; versions 2 and 4 are")
        if data[16:20] not in _CHANNELS or data[20:24] not in (b"Lab ", b"XYZ "):
            space, pcs = (data[at : at + 4].decode("latin-1").strip() for at in (16, 20))
            raise LutboxError(f"{name}: a profile from {space} to {pcs}; smoothing needs RGB or CMYK, to Lab or XYZ")
        self.channels, self.is_lab, self._size = _CHANNELS[data[16:20]], data[20:24] == b"Lab ", size
        entries = struct.iter_unpack(">4sII", self._bytes(132, 12 * count))
        self.tags = {signature.decode("latin-1"): (offset, length) for signature, offset, length in entries}
        for offset, length in self.tags.values():
            self._bytes(offset, length)

    def _damaged(self, cause: str) -> LutboxError:
        return LutboxError(f"{self.name}: damaged: {cause}")

    def _bytes(self, offset: int, length: int) -> bytes:
        if offset + length > len(self.data):
            raise self._damaged("a tag runs past the end of the file")
        return self.data[offset : offset + length]

    def _unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        return struct.unpack(layout, self._bytes(offset, struct.calcsize(layout)))

    def _values(self, offset: int, width: int, *shape: int) -> Floats:
        if width not in (1, 2) or min(shape[:-1], default=2) < 2:
            raise self._damaged("a table's size or precision makes no sense")
        raw = np.frombuffer(self._bytes(offset, width * math.prod(shape)), f">u{width}")
        return raw.reshape(shape) / (256**width - 1)

    def _fixed(self, offset: int, count: int) -> Floats:
        return np.array(self._unpack(f">{count}i", offset)) / 65536

    def table_tag(self, signature: str) -> TableTag | None:
        """An A2B or B2A tag; None if it is absent, or is only curves and a matrix."""
        if signature not in self.tags:
            return None
        (start, length), to_device = self.tags[signature], signature.startswith("B")
        kind, inputs, outputs = self._unpack(">4s4xBB", start)
        if (inputs, outputs) != ((3, self.channels) if to_device else (self.channels, 3)):
            raise self._damaged(f"{signature} has {inputs} inputs and {outputs} outputs")
        if kind in (b"mft1", b"mft2"):
            tag = self._simple_tag(start, int(kind[3:]), inputs, outputs, to_device and not self.is_lab)
        elif kind == (b"mBA " if to_device else b"mAB "):
            if not self._unpack(">I", start + 24)[0]:
                return None
            tag = self._staged_tag(start, inputs, outputs, to_device)
        else:
            raise self._damaged(f"{signature} is of the unknown type {kind.decode('latin-1')!r}")
        if tag.offset + tag.table.size * tag.width > start + length:
            raise self._damaged(f"the table of {signature} runs past the end of its tag")
        return tag

    def _simple_tag(self, start: int, width: int, inputs: int, outputs: int, use_matrix: bool) -> TableTag:
        first, last = (256, 256) if width == 1 else self._unpack(">HH", start + 48)
        if min(first, last) < 2:
            raise self._damaged("a curve has fewer than two entries")
        at, matrix = start + (48 if width == 1 else 52), self._fixed(start + 12, 9).reshape(3, 3)
        table_at = at + width * inputs * first
        table = self._values(table_at, width, *[self.data[start + 10]] * inputs, outputs)
        before = _per_channel(list(map(_sampled, self._values(at, width, inputs, first))))
        after = _per_channel(list(map(_sampled, self._values(table_at + width * table.size, width, outputs, last))))
        steps = (lambda values: values @ matrix.T, before) if use_matrix else (before,)
        return TableTag(steps, table, (after,), table_at, width, legacy_lab=width == 2)

    def _staged_tag(self, start: int, inputs: int, outputs: int, to_device: bool) -> TableTag:
        offsets = self._unpack(">5I", start + 12)
        b_at, matrix_at, m_at, table_at, a_at = (offset and start + offset for offset in offsets)
        pcs_side = [self._curves(b_at, 3)] if b_at else []
        if matrix_at:
            numbers = self._fixed(matrix_at, 12)
            pcs_side.append(lambda values: values @ numbers[:9].reshape(3, 3).T + numbers[9:])
        pcs_side += [self._curves(m_at, 3)] if m_at else []
        device_side = [self._curves(a_at, self.channels)] if a_at else []
        *grid, width = self._unpack(">17B", table_at)
        table = self._values(table_at + 20, width, *grid[:inputs], outputs)
        before, after = (pcs_side, device_side) if to_device else (device_side, pcs_side[::-1])
        return TableTag(tuple(before), table, tuple(after), table_at + 20, width, legacy_lab=False)

    def _curves(self, at: int, channels: int) -> Step:
        curves = []
        for _ in range(channels):
            kind, count = self._unpack(">4s4xI", at)
            if kind == b"curv" and count > 1:
                curves.append(_sampled(self._values(at + 12, 2, count)))
            elif kind == b"curv":
                curves.append(_parametric(0, [self._unpack(">H", at + 12)[0] / 256 if count else 1.0]))
            elif kind == b"para" and count >> 16 < 5:
                numbers = self._fixed(at + 12, (1, 3, 4, 5, 7)[count >> 16]).tolist()
                if numbers[0] <= 0:
                    raise self._damaged("a curve's exponent is not positive")
                curves.append(_parametric(count >> 16, numbers))
                count = 2 * len(numbers)
            else:
                raise self._damaged("a curve is of an unknown type")
            at += 12 + 4 * -(-count // 2)
        return _per_channel(curves)

    def to_lab(self, tag: TableTag, encoded: Floats) -> Floats:
        """A tag's connection-space values, 0..1, as CIELAB."""
        if self.is_lab:
            return encoded * (65535 / 65280 if tag.legacy_lab else 1) * [100, 255, 255] - [0, 128, 128]
        import colour

        return np.asarray(colour.XYZ_to_Lab(encoded * _XYZ_TOP, colour.XYZ_to_xy(_D50)))

    def from_lab(self, tag: TableTag, lab: Floats) -> Floats:
        if self.is_lab:
            scale = 65280 / 65535 if tag.legacy_lab else 1
            return np.clip(np.add(lab, [0, 128, 128]) / [100, 255, 255] * scale, 0, 1)
        import colour

        return np.clip(colour.Lab_to_XYZ(lab, colour.XYZ_to_xy(_D50)) / _XYZ_TOP, 0, 1)

    def with_tables(self, tags: list[TableTag]) -> bytes:
        """The profile with these tags' tables written over the old ones, and its ID, if it has one, made anew."""
        data = bytearray(self.data)
        for tag in tags:
            raw = np.round(tag.table * (256**tag.width - 1)).astype(f">u{tag.width}").tobytes()
            data[tag.offset : tag.offset + len(raw)] = raw
        if any(data[84:100]):
            hashed = data[: self._size]
            hashed[44:48], hashed[64:68], hashed[84:100] = bytes(4), bytes(4), bytes(16)
            data[84:100] = hashlib.md5(hashed, usedforsecurity=False).digest()
        return bytes(data)
