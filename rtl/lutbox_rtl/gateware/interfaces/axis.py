"""AXI4-Stream video, with back-pressure for a pipeline that never stalls.

An enable on every register and RAM would be the core's slowest net. Instead, results fall into a small queue, and a
beat is let in only if the queue will have room for it.
"""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from lutbox_rtl.gateware.interfaces.base import Steps, VideoInterface
from lutbox_rtl.gateware.layouts import Ports
from lutbox_rtl.vendors import Attributes


class AxiStreamInterface(VideoInterface):
    """AXI4-Stream video. Every output, `i.tready` too, comes straight from a register."""

    BUS_KIND = "axis"

    @staticmethod
    def ports(bits: int) -> Ports:
        return {
            "tdata": (Out(bits), "A beat of pixels"),
            "tvalid": (Out(1), "The beat is there"),
            "tready": (In(1), "The beat will be taken"),
            "tuser": (Out(1), "First beat of a frame"),
            "tlast": (Out(1), "Last beat of a line"),
        }

    def steps(self) -> tuple[Steps, Steps]:
        return {}, {f"Queue of {self.queue_depth()} beats": CreditQueue.LATENCY}

    def queue_depth(self) -> int:
        """Return a power of two that holds every beat on the path, and those that come while room is noticed."""
        return max(1 << (self.path_latency + 7).bit_length(), 32)

    def elaborate(self, platform: Any) -> Module:
        m, taken = Module(), self.i.tvalid & self.i.tready
        path = self.pixel_path(m, taken, self.i.tuser, self.i.tlast)
        self.adopt(m, path.switches, path.frame_start)
        beat = data.StructLayout({"tuser": 1, "tlast": 1, "pixels": path.given.shape()})
        m.submodules.queue = queue = CreditQueue(beat, self.queue_depth(), self.build.conventions.distributed)
        self.connect_pixels(m, self.i.tdata, path.taken, queue.o.payload.pixels, self.o.tdata)
        m.d.comb += self.i.tready.eq(queue.room), queue.reserve.eq(taken)
        m.d.comb += queue.write.eq(path.valid), queue.payload.eq(Cat(path.first, path.last, path.given))
        m.d.comb += self.o.tuser.eq(queue.o.payload.tuser), self.o.tlast.eq(queue.o.payload.tlast)
        m.d.comb += self.o.tvalid.eq(queue.o.valid), queue.o.ready.eq(self.o.tready)
        return m


class CreditQueue(wiring.Component):
    """A queue in LUT RAM whose places are reserved ahead.

    Members:
        room: A place may be reserved in this cycle. It comes straight from a register.
        reserve: Reserves one.
        write, payload: Fills the oldest reserved place.
        o: The output stream, from registers, `LATENCY` cycles after `write` at the earliest.
    """

    LATENCY = 2

    def __init__(self, shape: Any, depth: int, attributes: Attributes) -> None:
        self._depth, self._attributes = depth, dict(attributes)
        super().__init__(
            {"room": Out(1), "reserve": In(1), "write": In(1), "payload": In(shape), "o": Out(stream.Signature(shape))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width, depth = len(Value.cast(self.payload)), self._depth
        m.submodules.places = places = memory.Memory(shape=width, depth=depth, init=[], attrs=self._attributes)
        writer, reader = places.write_port(), places.read_port(domain="comb")
        head, tail, reserved = (Signal(range(depth), name=name) for name in ("head", "tail", "reserved"))
        filled = Signal()
        output = Signal.like(self.payload, name="output", reset_less=True)

        advance = ~self.o.valid | self.o.ready
        leave = advance & filled
        m.d.comb += writer.addr.eq(tail), writer.data.eq(self.payload), writer.en.eq(self.write)
        m.d.comb += reader.addr.eq(head), self.o.payload.eq(output)
        left = Signal()
        m.d.sync += [
            tail.eq(tail + self.write),
            left.eq(leave),
            reserved.eq(reserved + self.reserve - left),
            self.room.eq(reserved < depth - 3),
            filled.eq(self.write | (filled & ~(advance & ((head + 1)[: len(head)] == tail)))),
        ]
        with m.If(leave):
            m.d.sync += head.eq(head + 1)
        with m.If(advance):
            m.d.sync += self.o.valid.eq(filled), output.eq(reader.data)
        return m


COMPONENT = AxiStreamInterface
