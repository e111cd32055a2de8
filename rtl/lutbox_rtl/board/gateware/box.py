"""The whole box, but for its PLL and its pins. This is what is simulated, and it is the same on any board."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import cdc, data, wiring
from amaranth.lib.wiring import In, Out

from lutbox.colour.ranges import RANGES
from lutbox.hardware.bundle import Bundle
from lutbox_rtl.board import protocol, raster
from lutbox_rtl.board.gateware import dvi
from lutbox_rtl.board.gateware.bridge import Bridge
from lutbox_rtl.board.gateware.picture import SCALING_LATENCY, TIMING, Picture, scaled
from lutbox_rtl.board.gateware.selftest import SelfTest
from lutbox_rtl.build import Build
from lutbox_rtl.gateware import layouts
from lutbox_rtl.gateware.core import Core
from lutbox_rtl.gateware.logic import delay, register

BUILD = Build(interface="video", control="axi-lite", double_buffer=True)
WIPE_STEP = 64  # pixels a frame


class Box(wiring.Component):
    """Test picture → core → wipe → DVI, with a serial link to the registers. It needs `dvi.SERIAL_DOMAIN` too.

    Members:
        rx, tx: The UART's pins.
        button: Each press wipes to the bypass, or back to the look.
        pairs: The bits of the DVI lanes.
        lights: For LEDs: a heartbeat, and whether the wipe is to the bypass.
    """

    def __init__(self, bundle: Bundle, clocks_per_bit: int) -> None:
        self._bundle, self._period = bundle, clocks_per_bit
        pins = {"rx": In(1, init=1), "tx": Out(1, init=1), "button": In(1), "lights": Out(2)}
        super().__init__(pins | {"pairs": Out(data.ArrayLayout(2, dvi.LANES))})

    def elaborate(self, platform: Any) -> Module:
        m, bundle, fmt = Module(), self._bundle, self._bundle.format
        m.submodules.picture = picture = Picture()
        m.submodules.core = core = Core(bundle.tables, BUILD)
        m.submodules.test = test = SelfTest(fmt, core.latency + 1)
        m.submodules.bridge = bridge = Bridge(self._period)
        m.d.comb += bridge.rx.eq(self.rx), self.tx.eq(bridge.tx)
        self._registers(m, bridge.access, core.s_axi, test)

        taken, given = core.s_video, core.m_video
        codes = scaled(m, "codes", picture.pixel, raster.to_codes(fmt.input_bits, bundle.signal_range), fmt.input_bits)
        timing = delay(m, "timing_in", picture.timing, SCALING_LATENCY)
        m.d.sync += Cat(taken.de, taken.hs, taken.vs).eq(timing), taken.data.eq(Mux(timing.de, codes, test.pixel))
        m.d.comb += test.blank.eq(~timing.de), test.result.eq(given.data)

        look = scaled(m, "look", test.result, raster.to_dvi(fmt.output_bits, bundle.output_range), 8)
        top_bits = Cat(picture.pixel[channel][-8:] for channel, _ in picture.pixel.shape())
        bypass = delay(m, "bypass", top_bits, 2 * SCALING_LATENCY + 1 + core.latency)
        timing = TIMING(delay(m, "timing_out", Cat(given.de, given.hs, given.vs), SCALING_LATENCY))
        shown = layouts.pixel(8)(register(m, "shown", Mux(self._wiped(m, timing), bypass, look)))
        self._dvi(m, delay(m, "timing_shown", timing, 1), shown)
        return m

    def _wiped(self, m: Module, timing: Any) -> Value:
        """Whether this pixel lies left of the wipe's edge. The button is read once a frame, to miss its bounce."""
        pressed, was_pressed, to_bypass, frames = Signal(), Signal(), Signal(), Signal(6)
        x, edge = Signal(range(raster.WIDTH + 1)), Signal(range(raster.WIDTH + 1))
        m.submodules.button = cdc.FFSynchronizer(self.button, pressed)
        m.d.sync += x.eq(Mux(timing.de, x + 1, 0))
        with m.If(timing.vs & ~delay(m, "last_vs", timing.vs, 1)):
            m.d.sync += was_pressed.eq(pressed), to_bypass.eq(to_bypass ^ (pressed & ~was_pressed))
            m.d.sync += frames.eq(frames + 1)
            with m.If(edge != Mux(to_bypass, raster.WIDTH, 0)):
                m.d.sync += edge.eq(Mux(to_bypass, edge + WIPE_STEP, edge - WIPE_STEP))
        m.d.comb += self.lights.eq(Cat(frames[-1], to_bypass))
        return x < edge

    def _dvi(self, m: Module, timing: Any, pixel: Any) -> None:
        m.submodules.serialiser = serialiser = dvi.Serialiser()
        for lane, channel in enumerate("bgr"):
            m.submodules[f"encoder_{channel}"] = encoder = dvi.TmdsEncoder()
            m.d.comb += encoder.de.eq(timing.de), encoder.value.eq(pixel[channel])
            m.d.comb += encoder.control.eq(0 if lane else Cat(timing.hs, timing.vs))
            m.d.comb += serialiser.symbols[lane].eq(encoder.symbol)
        m.d.comb += self.pairs.eq(serialiser.pairs)

    def _registers(self, m: Module, access: Any, bus: Any, test: SelfTest) -> None:
        """The core's registers over AXI4-Lite, and the box's own."""
        ranges = RANGES.index(self._bundle.input_range), RANGES.index(self._bundle.output_range)
        identity = protocol.BOX.pack(version=protocol.VERSION, input_range=ranges[0], output_range=ranges[1])
        readable = {protocol.BOX: identity, protocol.TEST_PIXELS: test.left, protocol.TEST_CRC: test.crc}
        m.d.comb += bus.awaddr.eq(access.address), bus.araddr.eq(access.address), bus.wdata.eq(access.w_data)
        m.d.comb += bus.wstrb.eq(0b1111), bus.bready.eq(1), bus.rready.eq(1), test.count.eq(access.w_data)
        m.d.sync += access.done.eq(0), test.start.eq(0)
        for valid, ready in (bus.awvalid, bus.awready), (bus.wvalid, bus.wready), (bus.arvalid, bus.arready):
            with m.If(ready):
                m.d.sync += valid.eq(0)
        with m.If(bus.bvalid | bus.rvalid):
            failed = Mux(access.write, bus.bresp, bus.rresp) != 0
            m.d.sync += access.done.eq(1), access.failed.eq(failed), access.r_data.eq(bus.rdata)

        with m.If(access.asked & (access.address[len(bus.awaddr) :] == 0)):
            m.d.sync += bus.awvalid.eq(access.write), bus.wvalid.eq(access.write), bus.arvalid.eq(~access.write)
        with m.Elif(access.asked):
            m.d.sync += access.done.eq(1), access.failed.eq(1)
            for each, value in readable.items():
                with m.If(~access.write & (access.address == each.offset)):
                    m.d.sync += access.failed.eq(0), access.r_data.eq(value)
            with m.If(access.write & (access.address == protocol.TEST_SEED.offset)):
                m.d.sync += access.failed.eq(0), test.seed.eq(access.w_data)
            with m.If(access.write & (access.address == protocol.TEST_PIXELS.offset)):
                m.d.sync += access.failed.eq(0), test.start.eq(1)
