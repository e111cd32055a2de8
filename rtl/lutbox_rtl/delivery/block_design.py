"""The attributes by which Vivado's block designer groups the top module's ports. They follow AMD's UG994."""

from lutbox.hardware.format import Format
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.ports import ports, reset_name
from lutbox_rtl.gateware.core import video_interface


def interface_attributes(fmt: Format, build: Build) -> dict[str, dict[str, str]]:
    """Each port's attributes, by its name. Those of SDI, and DE, HS and VS, have none, and stay single pins."""
    attributes, kind = {}, video_interface(fmt, build).BUS_KIND
    streams = {f"{side}_{build.interface}": kind for side in "sm" if kind}
    kinds = streams | {"s_axi": "aximm"}
    for port in ports(fmt, build):
        bus, _, signal = port.name.rpartition("_")
        if bus in kinds and signal not in ("clk", "rst"):
            attributes[port.name] = _attributes(f"interface:{kinds[bus]}", bus, signal.upper())
    if build.controlled:
        attributes["s_axi_awaddr"]["X_INTERFACE_PARAMETER"] = "PROTOCOL AXI4LITE"

    buses = {"": list(streams)}  # by the start of their clock's name
    if build.control_clock:
        buses["s_axi_"] = ["s_axi"]
    elif build.controlled:
        buses[""].append("s_axi")
    polarity = "ACTIVE_LOW" if build.reset_active_low else "ACTIVE_HIGH"
    for start, clocked in buses.items():
        clock, reset = f"{start}clk", reset_name(build, start)
        associated = f"ASSOCIATED_BUSIF {':'.join(clocked)}, " if clocked else ""
        attributes[clock] = _attributes("signal:clock", clock, "CLK", f"{associated}ASSOCIATED_RESET {reset}")
        attributes[reset] = _attributes("signal:reset", reset, "RST", f"POLARITY {polarity}")
    return attributes


def _attributes(kind: str, interface: str, signal: str, parameters: str = "") -> dict[str, str]:
    attributes = {"X_INTERFACE_INFO": f"xilinx.com:{kind}:1.0 {interface} {signal}"}
    return attributes | ({"X_INTERFACE_PARAMETER": parameters} if parameters else {})
