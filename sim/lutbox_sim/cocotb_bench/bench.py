"""The cocotb bench: it owns the clocks, the resets, the pixel source and sink, and the control bus."""

import logging
from collections.abc import Coroutine, Iterator, Sequence
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.queue import Queue
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, with_timeout
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

from lutbox.support.arrays import Ints
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.beats import from_beats, padding_mask, to_beats
from lutbox_rtl.delivery.ports import reset_name
from lutbox_rtl.gateware.core import core_latency
from lutbox_sim.cocotb_bench.drivers.sdi import SdiPorts
from lutbox_sim.cocotb_bench.runner import BenchSetup

LINE = 48  # beats
PERIOD_NS = 10


def split_lines(pixels: Ints, build: Build, lengths: Sequence[int] = (LINE,)) -> list[Ints]:
    """Rows of pixels as lines, whose `lengths` in beats repeat. The last beat is filled up with zeros."""
    per_beat = build.pixels_per_clock
    pixels = np.pad(pixels, [(0, -len(pixels) % per_beat), (0, 0)])
    ends = np.cumsum(np.resize(lengths, len(pixels))) * per_beat
    return np.split(pixels, ends[ends < len(pixels)])


class _AxisPorts:
    """Frames over AXI4-Stream. A beat is one of cocotbext-axi's bytes, and a line one of its frames."""

    def __init__(self, dut: Any, reset: Any, active: int) -> None:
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


class _VideoPorts:
    """Frames with blanking. On every clock, DE, HS and VS must be what went in exactly `latency` clocks before."""

    def __init__(self, dut: Any, reset: Any, active: int, latency: int) -> None:
        self._dut, self._reset, self._active, self._latency = dut, reset, active, latency
        self._waiting: Queue[tuple[int, int, int, int]] = Queue()
        self._seen: Queue[list[int]] = Queue()
        self.valid_in, self.valid_out = dut.s_video_de, dut.m_video_de
        cocotb.start_soon(self._run())

    def send(self, lines: list[list[int]]) -> None:
        clocks = [(0, 0, 0, 1)] * 2 + [(0, 0, 0, 0)]
        for number, line in enumerate(lines):  # after every other line, DE is low for one clock only
            clocks += [(beat, 1, 0, 0) for beat in line] + [(0, 0, 1, 0)] + [(0, 0, 0, 0)] * (number % 2)
        for clock in clocks:
            self._waiting.put_nowait(clock)

    async def _run(self) -> None:
        dut = self._dut
        line: list[int] = []
        inputs = dut.s_video_data, dut.s_video_de, dut.s_video_hs, dut.s_video_vs
        history: list[list[int]] = []
        while True:
            values = (0, 0, 0, 0) if self._waiting.empty() else self._waiting.get_nowait()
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

    async def line(self, number: int) -> list[int]:
        return await self._seen.get()

    def pace(self, idle: Iterator[bool] | None, stall: Iterator[bool] | None) -> None:
        """This interface has no flow control to vary."""

    def clear(self) -> None:
        for queue in (self._waiting, self._seen):
            while not queue.empty():
                queue.get_nowait()

    def drained(self) -> bool:
        return self._waiting.empty() and self._seen.empty() and not self.valid_out.value


class Bench:
    """Call `start`, then any of the rest, then `finish`. An X or Z on a valid output fails where it is read."""

    def __init__(self, dut: Any, job: BenchSetup) -> None:
        self.dut, self.format, self.build = dut, job.tables.format, job.build
        self.latency = core_latency(self.format, self.build)
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        sides = ["", "s_axi_"] if self.build.control_clock else [""]
        self._resets = [getattr(dut, reset_name(self.build, side)) for side in sides]
        self._active = int(not self.build.reset_active_low)
        for reset in self._resets:
            reset.value = self._active
        Clock(dut.clk, PERIOD_NS, "ns").start(start_high=False)
        if self.build.control_clock:
            Clock(dut.s_axi_clk, job.control_period_ns, "ns").start(start_high=False)

    async def start(self) -> None:
        dut = self.dut
        await ClockCycles(dut.clk, 4)
        reset = self._resets[0], self._active
        self.ports: Any
        if self.build.sdi:
            self.ports = SdiPorts(dut, self.build, self.latency)
        elif self.build.interface == "video":
            self.ports = _VideoPorts(dut, *reset, self.latency)
        else:
            self.ports = _AxisPorts(dut, *reset)
        if self.build.controlled:
            clock = dut.s_axi_clk if self.build.control_clock else dut.clk
            self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), clock, self._resets[-1], self._active)
        await ClockCycles(dut.clk, 8)
        for pin in self._resets:
            pin.value = 1 - self._active
        await ClockCycles(dut.clk, 4)

    async def reset_pixels(self) -> None:
        """One clock of the pixel side's reset."""
        await FallingEdge(self.dut.clk)  # a caller may come at the control clock's edge, just as this one rises too
        self._resets[0].value = self._active
        self.ports.clear()
        await RisingEdge(self.dut.clk)
        self._resets[0].value = 1 - self._active
        await RisingEdge(self.dut.clk)
        self.ports.clear()

    def beats(self, pixels: Ints) -> list[int]:
        """Pixels for the input, with every padding bit set."""
        bits = self.build.port_bits(self.format)[0]
        padding = padding_mask(bits, self.build)
        return [beat | padding for beat in to_beats(pixels, bits, self.build)]

    def pixels(self, beats: list[int]) -> Ints:
        """Beats from the output, whose padding must be zero."""
        bits = self.build.port_bits(self.format)[1]
        padding = padding_mask(bits, self.build)
        assert not any(beat & padding for beat in beats), "padding is not zero"
        return from_beats(beats, bits, self.build)

    def send(self, pixels: Ints, lengths: Sequence[int] = (LINE,)) -> None:
        """Queue one frame, in the lines that `split_lines` makes of it."""
        self.ports.send([self.beats(line) for line in split_lines(pixels, self.build, lengths)])

    async def receive(self, count: int, lengths: Sequence[int] = (LINE,)) -> Ints:
        """The next frame, which must hold `count` pixels in lines of those lengths."""
        beats: list[int] = []
        for number, pixels in enumerate(split_lines(np.zeros((count, 1), int), self.build, lengths)):
            due = len(pixels) // self.build.pixels_per_clock
            line = await self.in_time(self.ports.line(number), due)
            assert len(line) == due, f"a line of {due} beats came out as {len(line)}"
            beats += line
        return self.pixels(beats)[:count]

    async def in_time(self, line: Coroutine[Any, Any, list[int]], beats: int) -> list[int]:
        return await with_timeout(line, 200 * max(beats, LINE) * PERIOD_NS, "ns")

    async def try_write(self, address: int, value: int, size: int = 4) -> bool:
        answer = await with_timeout(self.bus.write(address, value.to_bytes(size, "little")), 20, "us")
        return bool(answer.resp == AxiResp.OKAY)

    async def try_read(self, address: int, size: int = 4) -> int | None:
        answer = await with_timeout(self.bus.read(address, size), 20, "us")
        return int.from_bytes(answer.data, "little") if answer.resp == AxiResp.OKAY else None

    async def write(self, address: int, value: int) -> None:
        assert await self.try_write(address, value), f"a write to {address:#x} was refused"

    async def finish(self) -> None:
        self.ports.pace(None, None)
        await ClockCycles(self.dut.clk, 3 * self.latency)
        assert self.ports.drained(), "pixels are left over"
