"""The bench's side of video with DE, HS and VS."""

import cocotb
from cocotb.triggers import RisingEdge

from lutbox_sim.cocotb_bench.drivers.base import Driver


class ParallelDriver(Driver):
    """Frames with blanking. On every clock, DE, HS and VS must be what went in exactly `latency` clocks before."""

    def _start(self) -> None:
        self.valid_in, self.valid_out = self._dut.s_video_de, self._dut.m_video_de
        cocotb.start_soon(self._run())

    def send(self, lines: list[list[int]]) -> None:
        self._waiting += [(0, 0, 0, 1)] * 2 + [(0, 0, 0, 0)]
        for number, line in enumerate(lines):  # after every other line, DE is low for one clock only
            self._waiting += [(beat, 1, 0, 0) for beat in line] + [(0, 0, 1, 0)] + [(0, 0, 0, 0)] * (number % 2)

    async def _run(self) -> None:
        dut = self._dut
        line: list[int] = []
        inputs = dut.s_video_data, dut.s_video_de, dut.s_video_hs, dut.s_video_vs
        history: list[list[int]] = []
        while True:
            values = self._waiting.popleft() if self._waiting else (0, 0, 0, 0)
            for port, value in zip(inputs, values, strict=True):
                port.value = value
            await RisingEdge(dut.clk)
            if self._reset.value != 1 - self._active:
                history, line = [[0, 0, 0]] * self._latency, []
                continue
            history.append(list(values[1:]))
            timing = [int(port.value) for port in (dut.m_video_de, dut.m_video_hs, dut.m_video_vs)]
            assert timing == history.pop(0), "DE, HS or VS is out of step"
            if timing[0]:
                line.append(int(dut.m_video_data.value))
            elif line:
                self._seen.put_nowait(line)
                line = []

    def drained(self) -> bool:
        return super().drained() and not self.valid_out.value


DRIVER = ParallelDriver
