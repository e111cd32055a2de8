"""A released box on a pseudo-terminal. It states the serial protocol for itself: never change it to suit the host."""

import os
import re
import select
import struct
import termios
import threading
import tty
import zlib
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import numpy as np

from lutbox_rtl import Build, register_writes
from surface.cores import written_files
from surface.samples import DATA, stored_bundle

READ, WRITE = 1, 2
DONE, DAMAGED, REFUSED = 0, 1, 2
MOST_WORDS = 125
BOX, TEST_SEED, TEST_PIXELS, TEST_CRC = range(0x8000_0000, 0x8000_0010, 4)
CONTROL, STATUS = 0x10, 0x18
BYPASS, BYPASSED = 1, 4  # a bit of each
END = b"\xc0"


def framed(words):
    body = struct.pack(f"<{len(words)}I", *words)
    body += struct.pack("<I", zlib.crc32(body))
    return END + body.replace(b"\xdb", b"\xdb\xdd").replace(END, b"\xdb\xdc") + END


def unframed(frame):
    """The words of a packet, or None unless every byte of it is as `framed` would have it."""
    body = frame[1:-1].replace(b"\xdb\xdc", END).replace(b"\xdb\xdd", b"\xdb")
    words = struct.unpack_from(f"<{max(len(body) // 4 - 1, 0)}I", body)
    return words if len(words) >= 2 and framed(words) == frame else None


def self_test_crc(tables, seed, count):
    """Of the output for pixels from xorshift64. Where the state's top bit is set, the channels share three top bits."""
    bits, state, pixels = tables.format.input_bits, 0x9E37_79B9 << 32 | seed, []
    low = (1 << bits - 3) - 1
    for _ in range(count):
        pixel = [state >> shift & (1 << bits) - 1 for shift in (0, 16, 32)]
        pixels.append([code & low | pixel[0] & ~low for code in pixel] if state >> 63 else pixel)
        state ^= state << 13 & (1 << 64) - 1
        state ^= state >> 7
        state ^= state << 17 & (1 << 64) - 1
    return zlib.crc32(tables(np.array(pixels)).astype("<u2").tobytes())


@cache
def first_look():
    """The one that the box was built with."""
    return replace(stored_bundle(1), input_range="full", output_range="full")


@cache
def constant_registers():
    """Those of the box's core, from its C header, which `cores` holds to the record."""
    build = Build(interface="video", control="axi-lite", double_buffer=True)
    return constants_in(written_files(first_look(), build)["lutbox_core.h"])


def constants_in(header):
    numbers = {name: int(value, 16) for name, value in re.findall(r"#define (\w+) (0x\w+)u", header)}
    return {numbers[name.removesuffix("_VALUE")]: value for name, value in numbers.items() if name.endswith("_VALUE")}


class ReleasedBox:
    """`identity` is the register BOX. `write_status` is what it answers to every write."""

    def __init__(self, identity=1, write_status=DONE):
        self.registers, self.write_status = constant_registers() | {BOX: identity}, write_status
        self.frames, self.accesses, self.speed = [], [], None

    def answer(self, frame):
        self.frames.append(frame)
        if (words := unframed(frame)) is None:
            return framed([DAMAGED])
        header, start, *values = words
        command, tag, count = header & 0xFF, header & 0xFF00, header >> 16
        if command not in (READ, WRITE) or count > MOST_WORDS or len(values) != (count if command == WRITE else 0):
            return framed([DAMAGED | tag])
        addresses = range(start, start + 4 * count, 4)
        self.accesses += [(command, address) for address in addresses]
        if command == READ:
            return framed([*(self.registers.get(address, 0) for address in addresses), DONE | tag])
        if self.write_status != DONE:
            return framed([self.write_status | tag | count << 16])
        self.registers |= zip(addresses, values, strict=True)
        if pixels := self.registers.pop(TEST_PIXELS, 0):
            self.registers[TEST_CRC] = self_test_crc(first_look().tables, self.registers.get(TEST_SEED, 0), pixels)
        return framed([DONE | tag])

    @contextmanager
    def plugged_in(self):
        """Yield its port."""
        (controller, terminal), unplugged = os.openpty(), threading.Event()
        tty.setraw(terminal)

        def serve():
            received = b""
            while not unplugged.is_set():
                if select.select([controller], [], [], 0.01)[0]:
                    self.speed = termios.tcgetattr(terminal)[5]
                    *bodies, received = (received + os.read(controller, 4096)).split(END)
                    for body in filter(None, bodies):
                        os.write(controller, self.answer(END + body + END))

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield os.ttyname(terminal)
        finally:
            unplugged.set()
            thread.join()
            os.close(controller)
            os.close(terminal)


@cache
def working_look():
    """A look with a grade in ACEScct, which `WorkingSpaceBox` was built with."""
    return replace(stored_bundle(3), input_range="full", output_range="full")


class WorkingSpaceBox(ReleasedBox):
    """A released box whose core has a working space. It holds its look's tables, and reports its bypass.

    `writes` has the address and the value of each write, in order.
    """

    def __init__(self):
        super().__init__()
        constants = constants_in((DATA / "loader-v3" / "lutbox_core.h").read_text(encoding="utf-8"))
        self.registers, self.writes = constants | {BOX: 1} | dict(register_writes(working_look().tables)[:-1]), []

    def answer(self, frame):
        reply, (header, start, *values) = super().answer(frame), unframed(frame)
        if header & 0xFF == WRITE:
            self.writes += [(start + 4 * at, value) for at, value in enumerate(values)]
        self.registers[STATUS] = BYPASSED if self.registers.get(CONTROL, 0) & BYPASS else 0
        return reply
