"""The parts of DPX (SMPTE ST 268) that OpenImageIO reads or writes wrongly or slowly, mended around it."""

import os
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError

_BYTE_ORDERS = {b"SDPX": ">", b"XPDS": "<"}
_GENERIC_BYTES, _HEADER_BYTES = 1664, 2048  # without and with the film and television headers
# Each field's offset, and its code for `struct`. Those from low_code to row_padding are of the first image element.
_FIELDS = {
    "data_offset": (4, "I"),
    "file_size": (16, "I"),
    "orientation": (768, "H"),
    "elements": (770, "H"),
    "width": (772, "I"),
    "height": (776, "I"),
    "low_code": (784, "I"),
    "high_code": (792, "I"),
    "descriptor": (800, "B"),
    "transfer": (801, "B"),
    "colorimetry": (802, "B"),
    "bits": (803, "B"),
    "packing": (804, "H"),
    "encoding": (806, "H"),
    "element_offset": (808, "I"),
    "row_padding": (812, "I"),
    "pixel_width": (1628, "I"),
    "pixel_height": (1632, "I"),
}
_UNDEFINED = 0xFFFF_FFFF
_CHANNELS = {1: 1, 2: 1, 3: 1, 4: 1, 6: 1, 50: 3, 51: 4, 52: 4}  # by descriptor
_YCBCR = (7, *range(100, 106))
_ORIENTATIONS = {1: 0, 2: 1, 4: 2, 3: 3, 5: 4, 6: 5, 8: 6, 7: 7}  # from Exif's numbers

# Most DPX files are "plain": one 32-bit word a pixel, with 10 bits each of red, green and blue from the top down.
_PLAIN = {"elements": 1, "descriptor": 50, "bits": 10, "packing": 1, "encoding": 0}
_PIXELS_AT_A_TIME = 1 << 16


def _fields(header: bytes) -> dict[str, int]:
    order = _BYTE_ORDERS[header[:4]]
    return {name: struct.unpack_from(order + code, header, at)[0] for name, (at, code) in _FIELDS.items()}


def _with_fields(header: bytes, **values: int) -> bytes:
    changed = bytearray(header)
    for name, value in values.items():
        at, code = _FIELDS[name]
        struct.pack_into(_BYTE_ORDERS[header[:4]] + code, changed, at, value)
    return bytes(changed)


def _pixels_start(field: dict[str, int]) -> int:
    return field["data_offset" if field["element_offset"] in (0, _UNDEFINED) else "element_offset"]


@contextmanager
def readable(path: Path) -> Iterator[Path]:
    """Yield `path`, or for a DPX that OpenImageIO would misread, a copy that it reads rightly.

    Rows should end on a 32-bit word. OpenImageIO takes those of 8, 12 and 16 bits to have no such padding, and writes
    them so, and only a file's length tells the two kinds apart. It also takes the first pixels for a time code where
    the film and television headers are left out, as FFmpeg leaves them.
    """
    with path.open("rb") as stream:
        header = stream.read(_HEADER_BYTES)
    if header[:4] not in _BYTE_ORDERS or len(header) < _GENERIC_BYTES:
        yield path
        return
    field = _fields(header)
    if field["descriptor"] in _YCBCR:
        raise LutboxError(f"{path}: this DPX holds Y′CbCr, and lutbox reads only RGB; convert it to RGB first")
    start, size = _pixels_start(field), path.stat().st_size
    used, stride = _row_bytes(field, size - start)
    if field["elements"] != 1 or not _GENERIC_BYTES <= start <= size or (used == stride and start >= _HEADER_BYTES):
        yield path
        return
    # `read_plain` takes a plain file's pixels from the original, so there the copy is only given their length.
    pixels: Any = np.fromfile(path, np.uint8, 0 if _is_plain_and_whole(field, size) else -1, offset=start)
    if used != stride:
        pixels = pixels[: stride * field["height"]].reshape(-1, stride)[:, :used]
        header = _with_fields(header, row_padding=0)
    header = header if start >= _HEADER_BYTES else header[:_GENERIC_BYTES].ljust(_HEADER_BYTES, b"\xff")
    with tempfile.TemporaryDirectory() as folder:
        header = _with_fields(header, data_offset=_HEADER_BYTES, element_offset=_HEADER_BYTES)
        (copy := Path(folder, path.name)).write_bytes(header + pixels.tobytes())
        if not pixels.size:
            os.truncate(copy, _HEADER_BYTES + size - start)
        yield copy


def _row_bytes(field: dict[str, int], available: int) -> tuple[int, int]:
    """The bytes of a row's pixels, and those from one row to the next. They are equal if there is nothing to strip."""
    whole_bytes = field["bits"] in (8, 16) or (field["bits"] == 12 and field["packing"] != 0)
    if not whole_bytes or field["encoding"] == 1:
        return 0, 0
    used = field["width"] * _CHANNELS.get(field["descriptor"], 0) * (1 if field["bits"] == 8 else 2)
    stated = 0 if field["row_padding"] == _UNDEFINED or not used else field["row_padding"]
    strides = (used + -used % 4 + stated, used + stated)
    return used, next((stride for stride in strides if stride * field["height"] <= available), used)


def finish(file: Path, orientation: int, **fields: int) -> None:
    """Set the orientation of a file that OpenImageIO has written, and any other fields of its header."""
    with file.open("r+b") as stream:
        header = stream.read(_HEADER_BYTES)
        stream.seek(0)
        stream.write(_with_fields(header, orientation=_ORIENTATIONS.get(orientation, 0), **fields))


def _is_plain(field: dict[str, int]) -> bool:
    return all(field[name] == value for name, value in _PLAIN.items()) and field["row_padding"] in (0, _UNDEFINED)


def _is_plain_and_whole(field: dict[str, int], size: int) -> bool:
    return _is_plain(field) and _pixels_start(field) + 4 * field["width"] * field["height"] <= size


def read_plain(file: Path) -> Ints | None:
    """The pixels that OpenImageIO would give, several times sooner; or None, unless the file is plain and whole."""
    with file.open("rb") as stream:
        header = stream.read(_HEADER_BYTES)
        if not _is_plain_and_whole(field := _fields(header), file.stat().st_size):
            return None
        from lutbox.pictures.pixels.kernels import unpack_ten_bits  # numba is slow to import

        stream.seek(_pixels_start(field))
        rgb = np.empty((field["height"], field["width"], 3), np.uint16)
        for part in _parts(rgb):
            words = np.frombuffer(stream.read(len(part) // 3 * 4), f"{_BYTE_ORDERS[header[:4]]}u4")
            unpack_ten_bits(words.astype(np.uint32), part)
    return rgb


def fill_plain(file: Path, rgb: Ints) -> None:
    """Give a plain file of one line, which OpenImageIO has written, all the lines of `rgb` instead."""
    from lutbox.pictures.pixels.kernels import pack_ten_bits  # numba is slow to import

    with file.open("r+b") as stream:
        header = stream.read(_HEADER_BYTES)
        field = _fields(header)
        assert _is_plain(field)
        start = _pixels_start(field)
        stream.seek(0)
        stream.write(_with_fields(header, height=len(rgb), file_size=start + rgb.size // 3 * 4))
        stream.seek(start)
        for part in _parts(np.ascontiguousarray(rgb)):
            pack_ten_bits(part, words := np.empty(len(part) // 3, np.uint32))
            stream.write(words.astype(f"{_BYTE_ORDERS[header[:4]]}u4", copy=False).data)


def _parts(rgb: Ints) -> list[Ints]:
    return np.split(rgb.reshape(-1), range(3 * _PIXELS_AT_A_TIME, rgb.size, 3 * _PIXELS_AT_A_TIME))
