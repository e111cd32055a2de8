"""The cocotb bench: it owns the clocks, the resets, the pixel source and sink, and the control bus."""

import logging
from collections.abc import Coroutine, Sequence
from typing import Any

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, with_timeout
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from lutbox.support.arrays import Ints
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.beats import from_beats, padding_mask, to_beats
from lutbox_rtl.delivery.ports import reset_name
from lutbox_rtl.gateware.core import core_latency
from lutbox_sim.cocotb_bench.drivers.base import driver_of
from lutbox_sim.cocotb_bench.runner import BenchSetup

LINE = 48  # beats
PERIOD_NS = 10


def split_lines(pixels: Ints, build: Build, lengths: Sequence[int] = (LINE,)) -> list[Ints]:
    """Rows of pixels as lines, whose `lengths` in beats repeat. The last beat is filled up with zeros."""
    per_beat = build.pixels_per_clock
    pixels = np.pad(pixels, [(0, -len(pixels) % per_beat), (0, 0)])
    ends = np.cumsum(np.resize(lengths, len(pixels))) * per_beat
    return np.split(pixels, ends[ends < len(pixels)])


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
        driver = driver_of(self.build.interface)
        self.ports: Any = driver(dut, self.build, self.latency, self._resets[0], self._active)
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
