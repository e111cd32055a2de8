"""The serial link's packets, and the box's own registers. Plain Python, which the gateware and the host both read.

A packet is little-endian 32-bit words and then their CRC-32, framed by SLIP (RFC 1055). The box answers each request
with one reply, and carries a request out only once all of it has come with the right CRC.
"""

import struct
import zlib
from collections.abc import Sequence
from enum import IntEnum

from lutbox_rtl.registers import Field, define_register

VERSION = 1
BAUD = 2_000_000
END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD
MOST_WORDS = 125  # that one request reads or writes
# A request is this word, an address, and for a write the values. A reply is any values read, and then this word.
HEADER = define_register(
    "HEADER",
    0,
    "",
    Field("CODE", 8, "A request's command, or a reply's status"),
    Field("TAG", 8, "Any number, which the reply repeats"),
    Field("COUNT", 16, "The registers to read or write, at consecutive addresses. In a reply, those left undone"),
)


class Command(IntEnum):
    READ = 1
    WRITE = 2


class ReplyCode(IntEnum):
    DONE = 0
    DAMAGED = 1  # nothing was carried out
    REFUSED = 2  # the request stopped at a register that gave an error


# The core's registers keep their own addresses, and the box's lie above them.
BOX_BASE = 0x8000_0000
BOX = define_register(
    "BOX",
    BOX_BASE,
    "read",
    Field("VERSION", 8, "Of the link and these registers"),
    Field("INPUT_RANGE", 8, "The input range that a look must have: 0 for full, 1 for extended, 2 for legal"),
    Field("OUTPUT_RANGE", 8, "The output range that a look must have, by the same numbers"),
)
TEST_SEED = define_register("TEST_SEED", BOX_BASE + 4, "write", Field("SEED", 32, "Of the next test's pixels"))
TEST_PIXELS = define_register(
    "TEST_PIXELS",
    BOX_BASE + 8,
    "read, write",
    Field("PIXELS", 32, "A write starts a test of so many pixels. A read gives those that have yet to come out"),
)
TEST_CRC = define_register("TEST_CRC", BOX_BASE + 12, "read", Field("CRC", 32, "Of the pixels that came out"))

# A test's pixels come from Marsaglia's xorshift64, whose state starts as the seed below these bits.
SEED_TOP = 0x9E37_79B9 << 32
XORSHIFTS = 13, 7, 17
SHARED_BITS = 3  # every other pixel or so lies near grey, where cells are small: its channels share their top bits


def packet(words: Sequence[int]) -> bytes:
    body = struct.pack(f"<{len(words)}I", *words)
    body += struct.pack("<I", zlib.crc32(body))
    body = body.replace(bytes([ESCAPE]), bytes([ESCAPE, ESCAPED_ESCAPE]))
    return bytes([END]) + body.replace(bytes([END]), bytes([ESCAPE, ESCAPED_END])) + bytes([END])


def unpacked(frame: bytes) -> list[int] | None:
    """The words between two ENDs, or None if they are damaged."""
    body = frame.replace(bytes([ESCAPE, ESCAPED_END]), bytes([END]))
    body = body.replace(bytes([ESCAPE, ESCAPED_ESCAPE]), bytes([ESCAPE]))
    if len(body) < 8 or len(body) % 4:
        return None
    *words, crc = struct.unpack(f"<{len(body) // 4}I", body)
    return words if crc == zlib.crc32(body[:-4]) else None
