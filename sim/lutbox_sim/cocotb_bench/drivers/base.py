"""What the bench asks of every video interface's driver."""

from collections import deque
from collections.abc import Iterator
from importlib import import_module
from typing import Any, ClassVar

from cocotb.queue import Queue

from lutbox_rtl.build import Build


class Driver:
    """Sends frames to a core's input, and gathers the lines that come out. `active` is the level that resets it."""

    HAS_VALID: ClassVar[bool] = True  # a port on each side marks the pixels: `valid_in` and `valid_out`
    HAS_HANDSHAKE: ClassVar[bool] = False  # either side may pause, and each beat says where it lies in its frame
    OWN_CHECKS: ClassVar[tuple[str, ...]] = ()  # modules of checks that only this interface has

    def __init__(self, dut: Any, build: Build, latency: int, reset: Any, active: int) -> None:
        self._dut, self._build, self._latency, self._reset, self._active = dut, build, latency, reset, active
        self._waiting: deque[Any] = deque()  # what is to go in, a clock each
        self._seen: Queue[Any] = Queue()  # the lines that have come out
        self._start()

    def _start(self) -> None:
        raise NotImplementedError

    def send(self, lines: list[list[int]]) -> None:
        """Queue one frame, as lines of beats."""
        raise NotImplementedError

    async def line(self, number: int) -> list[int]:
        """Return the next line of beats, which is due to have this `number` in its frame."""
        return list(await self._seen.get())

    def pace(self, idle: Iterator[bool] | None, stall: Iterator[bool] | None) -> None:
        """Pause the source and the sink by these patterns, if the interface has a handshake."""

    def clear(self) -> None:
        self._waiting.clear()
        while not self._seen.empty():
            self._seen.get_nowait()

    def drained(self) -> bool:
        return not self._waiting and self._seen.empty()


def driver_of(interface: str) -> type[Driver]:
    driver: type[Driver] = import_module(f"{__package__}.{interface}").DRIVER
    return driver
