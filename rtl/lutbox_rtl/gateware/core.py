# amaranth: UnusedElaboratable=no
"""The whole core: the pipeline behind a video interface, with or without a control port."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from amaranth.hdl import Cat, Const, DomainRenamer, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from lutbox.hardware.format import Format
from lutbox.hardware.tables import Tables
from lutbox.hardware.words import to_words
from lutbox_rtl.build import Build
from lutbox_rtl.gateware.control import Control, axi_lite_ports
from lutbox_rtl.gateware.crossing import cross, report
from lutbox_rtl.gateware.interfaces.base import VideoInterface
from lutbox_rtl.gateware.layouts import signature_of
from lutbox_rtl.gateware.logic import delay
from lutbox_rtl.gateware.pipeline import Pipeline
from lutbox_rtl.registers import address_bits, status_registers


def video_interface(fmt: Format, build: Build) -> VideoInterface:
    """Return the component of the build's interface. It may be only asked for its facts, and never elaborated."""
    video: VideoInterface = import_module(f"lutbox_rtl.gateware.interfaces.{build.interface}").COMPONENT(fmt, build)
    return video


def core_latency(fmt: Format, build: Build) -> int:
    """Clocks from a pixel in to that pixel out, when nothing holds it back."""
    return video_interface(fmt, build).latency


class Core(wiring.Component):
    """A LUT box's datapath, loaded with `tables`.

    Pixels run in the `sync` domain. With `build.control_clock` the design must also have a domain named `control`.
    The design's own domains set the resets, so `build.reset_active_low` has no effect here, and nor has `build.name`.

    Members:
        s_NAME, m_NAME: The pixel ports; NAME is `build.interface`. `axis` has `tdata`, `tvalid`, `tready`, `tuser`
            and `tlast`; `video` has `data`, `de`, `hs` and `vs`; and `sdi` has the words `y` and `c`.
        s_axi: AXI4-Lite, in a build with a control port.

    Attributes:
        latency: Clocks from a pixel in to that pixel out, when nothing holds it back.
    """

    def __init__(self, tables: Tables, build: Build | None = None) -> None:
        self.format, self.build = tables.format, build or Build()
        self.latency = core_latency(self.format, self.build)
        self._words: Mapping[str, Sequence[int]] = {name: words.tolist() for name, words in to_words(tables).items()}
        video, name = video_interface(self.format, self.build).signature.members, self.build.interface
        members = {f"s_{name}": video["i"], f"m_{name}": video["o"]}
        if self.build.controlled:
            members["s_axi"] = In(signature_of(axi_lite_ports(address_bits(self.format))))
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, name = Module(), self.build.interface
        m.submodules.pipeline = pipeline = Pipeline(self.format, self.build, self._words)
        m.submodules.ports = video = video_interface(self.format, self.build)
        wiring.connect(m, wiring.flipped(getattr(self, f"s_{name}")), video.i)
        wiring.connect(m, video.o, wiring.flipped(getattr(self, f"m_{name}")))
        for (port,), member, value in video.pipeline.signature.flatten(video.pipeline):
            m.d.comb += value.eq(getattr(pipeline, port)) if member.flow == In else getattr(pipeline, port).eq(value)
        if self.build.controlled:
            self._control(m, pipeline, video)
        return m

    def _control(self, m: Module, pipeline: Pipeline, video: VideoInterface) -> None:
        build, domain = self.build, self.build.control_domain
        control = Control(self.format, build, self.latency)
        m.submodules.control = DomainRenamer(domain)(control)
        wiring.connect(m, wiring.flipped(self.s_axi), control.bus)
        wiring.connect(m, control.host, pipeline.host)

        for name in video.levels:  # each is a register and stands alone, so neither side's reset can upset it
            level = getattr(control, f"wanted_{name}")
            m.d.comb += video.wanted[name].eq(cross(m, build, f"wanted_{name}", level, "sync", level.init))
            if f"live_{name}" in control.signature.members:
                drained = delay(m, f"live_{name}", video.held[name], self.latency)
                m.d.comb += getattr(control, f"live_{name}").eq(cross(m, build, f"live_{name}", drained, domain))

        if reported := status_registers(build):
            value, stopped = report(m, build, "seen", video.status.as_value())
            seen = {name: video.status.shape()(value)[name] for name in video.STATUS}
            if "locked" in seen:  # a receiver's clock may stop with its signal
                seen["locked"] = Mux(stopped, 0, seen["locked"])
            for each in reported:
                fields = Cat(Cat(seen[name], Const(0, bits))[:bits] for name, bits in each.layout.items())
                m.d.comb += getattr(control, each.name.lower()).eq(fields)
