"""Radiona's ULX3S. The link is its USB socket US1, the picture is on its GPDI socket, and the button is FIRE1."""

from typing import Any

from amaranth import build

from lutbox_rtl.board.gateware.boards.base import Board, Pins
from lutbox_rtl.targets import ECP5_PARTS

# The ESP32's GPIO0 must not be low, which tells it to take the FPGA over. That is L2 up to v3.0.x, and F1 on v3.1.6
# and v3.1.7. Neither ball is safe to drive on both: F1 was the ESP32's enable, which the jumper J3 holds off, and L2
# has become its GPIO22, which may be an output. So both are only pulled up.
_ESP32_BALLS = "L2 F1"


def _pins(platform: Any) -> Pins:
    def port(name: str, number: int = 0) -> Any:
        return platform.request(name, number, dir="-")

    pulled_up = build.Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP")
    platform.add_resources([build.Resource("esp32_straps", 0, build.Pins(_ESP32_BALLS, dir="i"), pulled_up)])
    uart, video = port("uart"), port("hdmi")
    return Pins(
        clock=port("clk25"),
        rx=uart.rx,
        tx=uart.tx,
        button=port("button_fire"),
        dvi=[video.d[0], video.d[1], video.d[2], video.clk],
        leds=[port("led", 0), port("led", 1)],
        pulled_up=[port("esp32_straps")],
    )


BOARDS = {
    f"ulx3s-{size}": Board(
        label=f"ULX3S {size.upper()}",
        platform=("ulx3s", f"ULX3S_{size.upper()}_Platform"),
        part=part,
        pins=_pins,
        programmer=["openFPGALoader", "--board", "ulx3s"],
    )
    for size, part in ECP5_PARTS.items()
}
