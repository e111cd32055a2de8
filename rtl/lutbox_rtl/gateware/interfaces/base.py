"""What every video interface's component shares: its signature, and the pixels' path through the pipeline."""

from typing import Any, ClassVar, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lutbox.hardware.format import Format
from lutbox_rtl.build import Build
from lutbox_rtl.gateware.control import switch_levels
from lutbox_rtl.gateware.layouts import Ports, signature_of
from lutbox_rtl.gateware.logic import delay, register
from lutbox_rtl.gateware.pipeline import pipeline_latency, pixel_signature
from lutbox_rtl.gateware.ycbcr import Conversions, conversion_latencies, marked_beat
from lutbox_rtl.registers import own_swaps

Steps = dict[str, int]  # the clocks of each step, by its label in the block diagram


class PixelPath(NamedTuple):
    """The ends of the path through the pipeline, and through any Y′CbCr conversions. It never stalls.

    Attributes:
        taken: The pixels of the beat that goes in.
        given, valid, first, last: The pixels of the beat that comes out, and its marks.
        switches: What a control port may change at `frame_start`, by name.
    """

    taken: Any
    given: Any
    valid: Value
    first: Value
    last: Value
    frame_start: Value
    switches: dict[str, Value]


class VideoInterface(wiring.Component):
    """Everything between a core's pixel ports and its pipeline. All of it runs on the pixel clock.

    Members:
        i, o: The pixel ports, with the members that `ports` gives.
        pipeline: To the pipeline.
        wanted, held: The `switch_levels` that a control port asks for, and those in force.
        status: The fields of the interface's status registers, which are those of `STATUS`.
    """

    STATUS: ClassVar[dict[str, int]] = {}
    BUS_KIND: ClassVar[str | None] = None  # in Vivado's block designer, which otherwise shows single pins
    OWN_BYPASS: ClassVar[bool] = False  # so the path needs none

    def __init__(self, fmt: Format, build: Build) -> None:
        self.format, self.build, self.levels = fmt, build, switch_levels(fmt, build)
        self.path_latency = pipeline_latency(fmt, build)
        self.path_latency += sum(conversion_latencies(fmt, build).values()) if build.wire else 0
        self.latency = self.path_latency + sum(clocks for side in self.steps() for clocks in side.values())
        taken, given = (signature_of(self.ports(build.beat_bits(bits))) for bits in build.port_bits(fmt))
        levels = data.StructLayout({name: len(level) for name, level in self.levels.items()})
        inner = {"pipeline": In(pixel_signature(fmt, build)), "wanted": In(levels), "held": Out(levels)}
        super().__init__({"i": In(taken), "o": Out(given), **inner, "status": Out(data.StructLayout(self.STATUS))})

    @staticmethod
    def ports(bits: int) -> Ports:
        """Return the ports of one side, for a beat of so many bits."""
        raise NotImplementedError

    def steps(self) -> tuple[Steps, Steps]:
        """Return what the interface adds ahead of the path, and behind it."""
        raise NotImplementedError

    def queue_depth(self) -> int:
        """Return how many beats the interface can hold in a memory."""
        return 0

    def pixel_path(self, m: Module, valid: Value, first: Value, last: Value | None = None) -> PixelPath:
        """Build the path. A beat is on its input while `valid`; `first` starts a frame, and `last` ends a line.

        Without `last`, a line ends when `valid` falls, and no marks come out. Nor does `valid`, in RGB.
        """
        levels = ["look", *(swap.level for swap in own_swaps(self.format))]
        return (self._ycbcr_path if self.build.wire else self._rgb_path)(m, valid, first, last, levels)

    def connect_pixels(self, m: Module, bus_in: Value, taken: Any, given: Any, bus_out: Value) -> None:
        """Unpack `bus_in` into the pixels `taken`, and pack those `given` into `bus_out`."""
        build, sides = self.build, []
        for bus, pixels, bits in zip((bus_in, bus_out), (taken, given), build.port_bits(self.format), strict=True):
            sides.append(Cat(bus[offset : offset + bits] for offset in build.channel_offsets(bits)))
            sides.append(Cat(pixel[channel] for pixel in pixels for channel in build.channels))
        from_bus, to_path, to_bus, from_path = sides
        m.d.comb += to_path.eq(from_bus), to_bus.eq(from_path)

    def adopt(self, m: Module, switches: dict[str, Value], when: Value, *, at_once: bool = True) -> None:
        """Drive `switches` with what was last wanted while `when` was high: `at_once`, or from the next clock."""
        if self.build.controlled:
            for name, switch in switches.items():
                held = Signal(len(switch), name=f"held_{name}", init=self.levels[name].value, reset_less=True)
                m.d.comb += switch.eq(Mux(when, self.wanted[name], held) if at_once else held), self.held[name].eq(held)
                with m.If(when):
                    m.d.sync += held.eq(self.wanted[name])

    def _rgb_path(self, m: Module, valid: Value, first: Value, last: Value | None, levels: list[str]) -> PixelPath:
        cycles, marks = self.path_latency, [Const(0)] * 3
        if last is not None:
            marks = [delay(m, "valid", valid, cycles, reset_less=False), delay(m, "tuser", first, cycles)]
            marks.append(delay(m, "tlast", last, cycles))
        switches = {name: getattr(self.pipeline, name) for name in ("bypass", *levels)}
        return PixelPath(self.pipeline.i, self.pipeline.o, marks[0], marks[1], marks[2], valid & first, switches)

    def _ycbcr_path(self, m: Module, valid: Value, first: Value, last: Value | None, levels: list[str]) -> PixelPath:
        fmt, build, bypasses = self.format, self.build, self.build.controlled and not self.OWN_BYPASS
        m.submodules.conversions = ycbcr = Conversions(fmt, build, marked=last is not None, bypasses=bypasses)
        arriving = Signal(marked_beat(build), name="arriving")
        m.d.comb += arriving.first.eq(first), arriving.last.eq(0 if last is None else last)
        beat = register(m, "arrived", arriving)
        m.d.comb += [
            ycbcr.i.valid.eq(delay(m, "valid", valid, 1, reset_less=False)),
            ycbcr.i.ends.eq(~valid if last is None else beat.last),
            ycbcr.i.payload.eq(beat),
            self.pipeline.i.eq(ycbcr.to_pipeline),
            ycbcr.from_pipeline.eq(self.pipeline.o),
        ]
        switches = {name: getattr(ycbcr, name) for name in ("bypass", "input_2020", "output_2020")}
        for name in levels:  # these wait while the pixels are decoded
            switches[name] = Signal(name=name)
            late = delay(m, name, switches[name], conversion_latencies(fmt, build)["decode"])
            m.d.comb += getattr(self.pipeline, name).eq(late)
        out = ycbcr.o
        return PixelPath(arriving.pixels, out.pixels, ycbcr.o_valid, out.first, out.last, ycbcr.frame_start, switches)
