"""The host's end of the serial link: reading and writing a box's registers."""

import errno
import os
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from lutbox.support.errors import LutboxError
from lutbox_rtl.board import protocol
from lutbox_rtl.board.protocol import END, HEADER, MOST_WORDS, Command, ReplyCode

_PATIENCE = 3.0  # seconds for a reply; a board takes a few thousandths, and a simulated one much longer
_GREETINGS = 3


class LinkError(LutboxError):
    """A request or its reply was lost or damaged."""


class Link:
    """From `open_link`. Nothing is sent twice, so a fault on the cable is always reported."""

    def __init__(self, name: str, port: Any) -> None:
        self.name, self._port, self._received, self._tag = name, port, b"", random.randrange(256)

    def greet(self) -> int:
        """The register BOX. This alone is asked again, since an earlier program may have left half a packet behind."""
        for _ in range(_GREETINGS):
            try:
                return self._ask(Command.READ, protocol.BOX.offset, 1, [], patient=True)[0]
            except LinkError as error:
                last = error
        raise LutboxError(f"{last}. Check that this is the box's port, and that its bitstream is loaded")

    def read(self, address: int, count: int = 1) -> list[int]:
        """Up to `MOST_WORDS` registers at consecutive addresses."""
        return self._ask(Command.READ, address, count, [])

    def write(self, address: int, values: Sequence[int]) -> None:
        self._ask(Command.WRITE, address, len(values), values)

    def _ask(self, code: Command, address: int, count: int, values: Sequence[int], patient: bool = False) -> list[int]:
        assert count <= MOST_WORDS
        self._tag = (self._tag + 1) % 256
        try:
            if patient:  # a reply to an earlier program may be waiting, and have this tag by chance
                self._port.read(self._port.in_waiting)
            self._port.write(protocol.packet([HEADER.pack(code=code, tag=self._tag, count=count), address, *values]))
            deadline = time.monotonic() + _PATIENCE
            words = protocol.unpacked(self._next_frame(deadline))
            while patient and (words is None or HEADER.unpack(words[-1])["tag"] != self._tag):
                words = protocol.unpacked(self._next_frame(deadline))
        except OSError as error:  # pyserial's own errors are among these
            raise LinkError(f"{self.name}: the connection was lost; the cable may be unplugged") from error
        if words is None:
            raise LinkError(f"{self.name}: a reply was damaged on the cable, or lost a byte")
        reply = HEADER.unpack(words.pop())
        if reply["code"] == ReplyCode.DAMAGED or reply["tag"] != self._tag:
            raise LinkError(f"{self.name}: a request was damaged on the cable, or lost a byte")
        if reply["code"] != ReplyCode.DONE:
            at = address + 4 * (count - reply["count"])
            raise LutboxError(f"{self.name}: the box refused to {code.name.lower()} its register {at:#x}")
        if len(words) != count - len(values):
            raise LinkError(f"{self.name}: a reply belongs to another request")
        return words

    def _next_frame(self, deadline: float) -> bytes:
        while True:
            frame, ended, rest = self._received.lstrip(bytes([END])).partition(bytes([END]))
            if ended:
                self._received = rest
                return frame
            if time.monotonic() > deadline:
                raise LinkError(f"{self.name}: no whole answer came from the box")
            self._received += self._port.read(max(self._port.in_waiting, 1))


@contextmanager
def open_link(name: str) -> Iterator[Link]:
    try:
        import serial
    except ImportError as error:
        raise LutboxError("pyserial is not installed: install lutbox with its `board` extra") from error
    try:
        port = serial.Serial(name, protocol.BAUD, timeout=0.1, write_timeout=_PATIENCE, exclusive=True)
    except (OSError, ValueError) as error:
        causes = {
            errno.EAGAIN: "another program is using it",
            errno.EACCES: "permission denied; join its group, often dialout",
        }
        number = getattr(error, "errno", None)
        cause = causes.get(number or 0) or (os.strerror(number) if number else "it is not a serial port")
        raise LutboxError(f"{name}: cannot open this port: {cause}") from error
    with port:
        # An FTDI chip holds a short reply for 16 ms, and this makes that 1 ms. pyserial lacks the method on Windows,
        # and implements it only on Linux, where a port's driver may still refuse.
        with suppress(AttributeError, NotImplementedError, OSError, ValueError):
            port.set_low_latency_mode(True)
        yield Link(name, port)
