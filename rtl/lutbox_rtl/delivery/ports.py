"""The top module's ports, in the groups and the order in which a reader meets them."""

from dataclasses import dataclass

from amaranth.lib.wiring import Flow, In, Out

from lutbox.hardware.format import Format
from lutbox_rtl.build import Build
from lutbox_rtl.gateware.control import axi_lite_ports
from lutbox_rtl.gateware.core import video_interface
from lutbox_rtl.gateware.layouts import Ports
from lutbox_rtl.registers import address_bits


@dataclass(frozen=True)
class Port:
    """`direction` is `input` or `output`."""

    name: str
    direction: str
    bits: int
    meaning: str = ""

    @property
    def range(self) -> str:
        """As Verilog declares it."""
        return f"[{self.bits - 1}:0]" if self.bits > 1 else ""


def reset_name(build: Build, of: str = "") -> str:
    """That of the pixel side's reset, or with `of` as `s_axi_`, of the control port's own."""
    return f"{of}rst_n" if build.reset_active_low else f"{of}rst"


def port_groups(fmt: Format, build: Build) -> dict[str, list[Port]]:
    """The ports under their headings. Clocks and resets come first."""
    reset = f"Synchronous, active {'low' if build.reset_active_low else 'high'}"
    clocks = [Port("clk", "input", 1, "The pixel clock"), Port(reset_name(build), "input", 1, reset)]
    if build.control_clock:
        clocks.append(Port("s_axi_clk", "input", 1, "The control port's clock, unrelated to clk"))
        clocks.append(Port(reset_name(build, "s_axi_"), "input", 1, reset))
    kind = build.interface_spec.label
    kind += f", YCbCr {'4:2:2' if build.wire.subsampled else '4:4:4'}" if build.wire else ""
    groups = {"Clocks and resets" if build.control_clock else "Clock and reset": clocks}
    video = video_interface(fmt, build)
    for side, way, flow, bits in zip("sm", ("in", "out"), (In, Out), build.port_bits(fmt), strict=True):
        pixels = _bus(f"{side}_{build.interface}", flow, video.ports(build.beat_bits(bits)))
        groups[f"Pixels {way}: {kind}, {bits} bits a channel"] = pixels
    if build.controlled:
        clock = "s_axi_clk" if build.control_clock else "clk"
        groups[f"Control: AXI4-Lite, on {clock}"] = _bus("s_axi", In, axi_lite_ports(address_bits(fmt)))
    return groups


def _bus(name: str, flow: Flow, members: Ports) -> list[Port]:
    return [
        Port(f"{name}_{port}", "output" if member.flow == flow else "input", member.shape, meaning)
        for port, (member, meaning) in members.items()
    ]


def ports(fmt: Format, build: Build) -> list[Port]:
    return [port for group in port_groups(fmt, build).values() for port in group]
