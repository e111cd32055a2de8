"""The bench's side of AXI4-Stream video."""

from collections.abc import Iterator, Sequence

from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from lutbox_sim.cocotb_bench.drivers.base import Driver


class AxiStreamDriver(Driver):
    """Frames over AXI4-Stream. A beat is one of cocotbext-axi's bytes, and a line one of its frames."""

    HAS_HANDSHAKE = True

    def _start(self) -> None:
        dut, reset, active = self._dut, self._reset, self._active
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, reset, active, byte_lanes=1)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, reset, active, byte_lanes=1)
        self.valid_in, self.valid_out = dut.s_axis_tvalid, dut.m_axis_tvalid

    def send(self, lines: list[list[int]], cut: Sequence[int] = ()) -> None:
        """`cut` is the start of an earlier frame, which ends without `tlast`."""
        for number, line in enumerate(lines):
            before = [] if number else list(cut)
            self.source.send_nowait(AxiStreamFrame(before + line, tuser=self._starts(len(before), len(line), number)))

    async def line(self, number: int, cut: int = 0) -> list[int]:
        line = await self.sink.recv(compact=False)
        assert line.tuser == self._starts(cut, len(line.tdata) - cut, number), "tuser is out of place"
        return list(line.tdata)

    @staticmethod
    def _starts(cut: int, beats: int, number: int) -> list[int]:
        return [int(number == 0 and beat in (0, cut)) for beat in range(cut + beats)]

    def pace(self, idle: Iterator[bool] | None, stall: Iterator[bool] | None) -> None:
        for end, pattern in ((self.source, idle), (self.sink, stall)):
            end.set_pause_generator(pattern)
            end.pause = False

    def clear(self) -> None:
        self.source.clear()
        self.sink.clear()

    def drained(self) -> bool:
        return bool(self.source.idle() and self.sink.empty() and not self.sink.active and not self.valid_out.value)


DRIVER = AxiStreamDriver
