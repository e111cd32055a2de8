"""Video with DE, HS and VS, at a fixed latency."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import Out

from lutbox.hardware.wire import wire_encoding
from lutbox_rtl.gateware.interfaces.base import Steps, VideoInterface
from lutbox_rtl.gateware.layouts import Ports
from lutbox_rtl.gateware.logic import delay, register


class ParallelInterface(VideoInterface):
    """Parallel video. A frame starts at the first active pixel after VS has moved, so VS may have either polarity."""

    @staticmethod
    def ports(bits: int) -> Ports:
        return {
            "data": (Out(bits), "A beat of pixels"),
            "de": (Out(1), "The pixels are active"),
            "hs": (Out(1), "Horizontal sync, of either polarity"),
            "vs": (Out(1), "Vertical sync, of either polarity"),
        }

    def steps(self) -> tuple[Steps, Steps]:
        return {}, {"Output register": 1}

    def elaborate(self, platform: Any) -> Module:
        m, i, o, build = Module(), self.i, self.o, self.build
        m.d.comb += Cat(o.de, o.hs, o.vs).eq(delay(m, "timing", Cat(i.de, i.hs, i.vs), self.latency, reset_less=False))
        vs_moved, armed = i.vs != register(m, "last_vs", i.vs), Signal(name="armed")
        m.d.sync += armed.eq((armed | vs_moved) & ~i.de)
        path = self.pixel_path(m, i.de, armed | vs_moved)
        self.adopt(m, path.switches, path.frame_start)
        if build.wire:  # black between the lines, so that not even there does a reserved code leave
            encoding = wire_encoding(build.wire, build.wire.output_matrix)
            black = dict.fromkeys(build.channels, encoding.neutral) | {"y": encoding.black}
            shown = Signal(path.given.shape(), name="pixels_out", init=[black] * build.pixels_per_clock)
            m.d.sync += shown.eq(Mux(path.valid, path.given, shown.as_value().init))
        else:
            shown = register(m, "pixels_out", path.given)
        self.connect_pixels(m, i.data, path.taken, shown, o.data)
        return m


COMPONENT = ParallelInterface
