"""The whole core: the pipeline, inside one of two pixel interfaces, with or without a control port."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth.hdl import Cat, DomainRenamer, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lutbox.hardware.format import Format
from lutbox.hardware.tables import Tables
from lutbox.hardware.words import to_words
from lutbox_rtl.build import Build
from lutbox_rtl.control import Control, axi_lite_signature
from lutbox_rtl.flow import CreditQueue, queue_depth
from lutbox_rtl.logic import delay, register
from lutbox_rtl.pipeline import Pipeline, pipeline_latency
from lutbox_rtl.registers import address_bits


def core_latency(fmt: Format, build: Build) -> int:
    """Clocks from a pixel in to that pixel out, when nothing holds it back."""
    return pipeline_latency(fmt, build) + (CreditQueue.LATENCY if build.interface == "axis" else 1)


def _axis(bits: int) -> Any:
    return wiring.Signature({"tdata": Out(bits), "tvalid": Out(1), "tready": In(1), "tuser": Out(1), "tlast": Out(1)})


def _video(bits: int) -> Any:
    return wiring.Signature({"data": Out(bits), "de": Out(1), "hs": Out(1), "vs": Out(1)})


def core_signature(fmt: Format, build: Build) -> Any:
    pixels = _axis if build.interface == "axis" else _video
    members = {
        f"s_{build.interface}": In(pixels(build.beat_bits(fmt.input_bits))),
        f"m_{build.interface}": Out(pixels(build.beat_bits(fmt.output_bits))),
    }
    if build.controlled:
        members["s_axi"] = In(axi_lite_signature(address_bits(fmt)))
    return wiring.Signature(members)


class Core(wiring.Component):
    """A LUT box's datapath, loaded with `tables`.

    Pixels run in the `sync` domain. With `build.control_clock` the design must also have a domain named `control`.
    The design's own domains set the resets, so `build.reset_active_low` has no effect here, and nor has `build.name`.

    Members:
        s_axis, m_axis: AXI4-Stream video (`tdata`, `tvalid`, `tready`, `tuser`, `tlast`), in an `axis` build.
        s_video, m_video: `data`, `de`, `hs` and `vs`, in a `video` build.
        s_axi: AXI4-Lite, in a build with a control port.

    Attributes:
        latency: Clocks from a pixel in to that pixel out, when nothing holds it back.
    """

    def __init__(self, tables: Tables, build: Build | None = None) -> None:
        self.format, self.build = tables.format, build or Build()
        self.latency = core_latency(self.format, self.build)
        self._words: Mapping[str, Sequence[int]] = {name: words.tolist() for name, words in to_words(tables).items()}
        super().__init__(core_signature(self.format, self.build))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.pipeline = pipeline = Pipeline(self.format, self.build, self._words)
        frame_start = self._axis(m, pipeline) if self.build.interface == "axis" else self._video(m, pipeline)
        if self.build.controlled:
            self._control(m, pipeline, frame_start)
        return m

    def _channels(self, bus: Value, pixels: Any, bits: int) -> tuple[Value, Value]:
        """The channels of a pixel bus without its padding, and those of the pipeline's `pixels` in the same order."""
        on_bus = Cat(bus[offset : offset + bits] for offset in self.build.channel_offsets(bits))
        return on_bus, Cat(pixels[lane][channel] for lane in range(self.build.pixels_per_clock) for channel in "rgb")

    def _connect_pixels(self, m: Module, bus_in: Value, taken: Any, given: Any, bus_out: Value) -> None:
        from_bus, to_pipeline = self._channels(bus_in, taken, self.format.input_bits)
        to_bus, from_pipeline = self._channels(bus_out, given, self.format.output_bits)
        m.d.comb += to_pipeline.eq(from_bus), to_bus.eq(from_pipeline)

    def _axis(self, m: Module, pipeline: Pipeline) -> Value:
        source, sink, cycles = self.s_axis, self.m_axis, pipeline_latency(self.format, self.build)
        beat = data.StructLayout({"tuser": 1, "tlast": 1, "pixels": pipeline.o.shape()})
        m.submodules.queue = queue = CreditQueue(beat, queue_depth(cycles), self.build.conventions.distributed)
        self._connect_pixels(m, source.tdata, pipeline.i, queue.o.payload.pixels, sink.tdata)
        taken = source.tvalid & source.tready
        m.d.comb += [
            source.tready.eq(queue.room),
            queue.reserve.eq(taken),
            queue.write.eq(delay(m, "valid", taken, cycles, reset_less=False)),
            queue.payload.tuser.eq(delay(m, "tuser", source.tuser, cycles)),
            queue.payload.tlast.eq(delay(m, "tlast", source.tlast, cycles)),
            queue.payload.pixels.eq(pipeline.o),
            sink.tuser.eq(queue.o.payload.tuser),
            sink.tlast.eq(queue.o.payload.tlast),
            sink.tvalid.eq(queue.o.valid),
            queue.o.ready.eq(sink.tready),
        ]
        return taken & source.tuser

    def _video(self, m: Module, pipeline: Pipeline) -> Value:
        source, sink = self.s_video, self.m_video
        timing = delay(m, "timing", Cat(source.de, source.hs, source.vs), self.latency, reset_less=False)
        self._connect_pixels(m, source.data, pipeline.i, register(m, "pixels_out", pipeline.o), sink.data)
        m.d.comb += Cat(sink.de, sink.hs, sink.vs).eq(timing)
        # A frame starts at the first active pixel after VS has moved, so VS may have either polarity.
        vs_moved, armed = source.vs != register(m, "last_vs", source.vs), Signal(name="armed")
        m.d.sync += armed.eq((armed | vs_moved) & ~source.de)
        return (armed | vs_moved) & source.de

    def _control(self, m: Module, pipeline: Pipeline, frame_start: Value) -> None:
        control, domain = Control(self.format, self.build, self.latency), self.build.control_domain
        m.submodules.control = DomainRenamer(domain)(control)
        wiring.connect(m, wiring.flipped(self.s_axi), control.bus)
        wiring.connect(m, control.host, pipeline.host)

        def cross(name: str, level: Value, to: str) -> Value:
            if not self.build.control_clock:
                return level
            attributes = dict(self.build.conventions.synchroniser)
            for stage in ("first", "second"):  # the clock-crossing constraints find the first by its name
                flop = Signal(name=f"{name}_crossing_{stage}", reset_less=True, attrs=attributes)
                m.d[to] += flop.eq(level)
                level = flop
            return level

        # Only these four levels cross. Each is a register and stands alone, so neither side's reset can upset them.
        for name in ("look", "bypass"):
            wanted = cross(f"wanted_{name}", getattr(control, f"wanted_{name}"), "sync")
            held = Signal(name=f"held_{name}", reset_less=True)
            m.d.comb += getattr(pipeline, name).eq(Mux(frame_start, wanted, held))
            with m.If(frame_start):
                m.d.sync += held.eq(wanted)
            drained = delay(m, f"live_{name}", held, self.latency)
            m.d.comb += getattr(control, f"live_{name}").eq(cross(f"live_{name}", drained, domain))
