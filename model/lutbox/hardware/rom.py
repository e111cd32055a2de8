"""ROM image files."""

from collections.abc import Callable

import numpy as np

from lutbox.support.arrays import Ints


def _hex(words: Ints, width: int) -> list[str]:
    digits = -(-width // 4)
    return [f"{word:0{digits}X}" for word in words.tolist()]


def _lines(*lines: str) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode("ascii")


def to_mem(words: Ints, width: int) -> bytes:
    """For Verilog's `$readmemh`: one hexadecimal word a line."""
    return _lines(*_hex(words, width))


def to_coe(words: Ints, width: int) -> bytes:
    """A Xilinx coefficient file."""
    vector = ",\n".join(_hex(words, width))
    return _lines("memory_initialization_radix=16;", "memory_initialization_vector=", f"{vector};")


def to_mif(words: Ints, width: int) -> bytes:
    """An Intel memory initialization file."""
    header = f"DEPTH = {len(words)};", f"WIDTH = {width};", "ADDRESS_RADIX = HEX;", "DATA_RADIX = HEX;"
    rows = (f"{address:X} : {word};" for address, word in enumerate(_hex(words, width)))
    return _lines(*header, "CONTENT", "BEGIN", *rows, "END;")


def to_bin(words: Ints, width: int) -> bytes:
    """Raw words, little-endian, each padded with zeros to whole bytes."""
    return words.astype("<u8")[:, None].view(np.uint8)[:, : -(-width // 8)].tobytes()


def from_bin(data: bytes, width: int) -> Ints:
    """The inverse of `to_bin`. A last word that is cut short is left out."""
    step = -(-width // 8)
    octets = np.frombuffer(data, np.uint8, len(data) // step * step).reshape(-1, step)
    return (octets.astype(np.int64) << (8 * np.arange(step))).sum(axis=1)


ROM_WRITERS: dict[str, Callable[[Ints, int], bytes]] = {".mem": to_mem, ".coe": to_coe, ".mif": to_mif, ".bin": to_bin}
