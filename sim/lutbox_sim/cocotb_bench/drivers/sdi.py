"""The cocotb bench's side of an SDI core's ports."""

from collections import deque

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from lutbox.hardware.sdi.lines import BLANK, PREAMBLE, Timing
from lutbox.support.arrays import Ints
from lutbox_rtl.delivery.beats import from_beats, to_beats
from lutbox_sim.cocotb_bench.drivers.base import Driver

_BLACK = np.array([BLANK])


def _timing(*, f: bool, v: bool, h: bool) -> Ints:
    """An EAV is followed by room for its line's number and CRC."""
    words = np.array([*PREAMBLE, Timing(f, v, h).word])[:, None].repeat(2, axis=1)
    return np.concatenate([words, _BLACK.repeat(4 * h, axis=0)])


class SdiDriver(Driver):
    """Plays runs of words back to back, and black between them. It gathers what comes out `latency` clocks later."""

    HAS_VALID = False
    OWN_CHECKS = ("lutbox_sim.cocotb_bench.sdi_checks",)

    def _start(self) -> None:
        # Each waiting word has a mark: the length of the run that it ends, or else zero; or None if it is not wanted.
        self._in_flight: deque[int | None] = deque([None] * self._latency)
        cocotb.start_soon(self._run())

    def play(self, words: Ints, *, wanted: bool = True) -> None:
        """Queue a run of words. If its output is `wanted`, `played` will give that."""
        marks = [*[0] * (len(words) - 1), len(words)] if wanted else [None] * len(words)
        self._waiting.extend((y, c, mark) for (y, c), mark in zip(words.tolist(), marks, strict=True))

    async def played(self) -> Ints:
        return np.array(await self._seen.get())

    async def _run(self) -> None:
        dut, words = self._dut, []
        while True:
            dut.s_sdi_y.value, dut.s_sdi_c.value, mark = self._waiting.popleft() if self._waiting else (*BLANK, None)
            await RisingEdge(dut.clk)
            self._in_flight.append(mark)
            if (mark := self._in_flight.popleft()) is not None:
                words.append((int(dut.m_sdi_y.value), int(dut.m_sdi_c.value)))
            if mark:
                self._seen.put_nowait(words[-mark:])
                words = []

    def send(self, lines: list[list[int]]) -> None:
        """A frame of two fields, each under a line of blanking."""
        half = (len(lines) + 1) // 2
        for f, field in ((False, lines[:half]), (True, lines[half:])):
            for line in (None, *field):
                for h in (True, False):
                    self.play(_timing(f=f, v=line is None, h=h), wanted=False)
                words = _BLACK.repeat(len(lines[0]), axis=0) if line is None else from_beats(line, 10, self._build)
                self.play(words, wanted=line is not None)
        self.play(_timing(f=True, v=True, h=True), wanted=False)

    async def line(self, number: int) -> list[int]:
        return to_beats(await self.played(), 10, self._build)

    def clear(self) -> None:
        super().clear()
        self._in_flight = deque([None] * self._latency)


DRIVER = SdiDriver
