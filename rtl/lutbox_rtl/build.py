"""The choices that make one core out of a format."""

from dataclasses import dataclass, replace

from lutbox.colour.display import Display
from lutbox.hardware.format import Format
from lutbox.hardware.sdi.packets import Colorimetry, Signalled, Transfer
from lutbox.hardware.wire import Wire
from lutbox.support.errors import LutboxError, setting
from lutbox_rtl.interfaces import INTERFACES, InterfaceSpec
from lutbox_rtl.names import DEFAULT_NAME, check_name
from lutbox_rtl.vendors import ANY_VENDOR, VENDORS, Vendor

CONTROL_DOMAIN = "control"


@dataclass(frozen=True, kw_only=True)
class Build:
    """How a core is built. Any look of the core's `Format` loads into it, whatever is chosen here.

    Attributes:
        pixels_per_clock: 1, 2, 4 or 8.
        interface: `axis` for AXI4-Stream video with back-pressure; `video` for DE, HS and VS at a fixed latency;
            `sdi` for the parallel words of an SDI stream, which needs a 10-bit 4:2:2 `wire` and one pixel a clock.
        control: `none` for fixed tables; `axi-lite` for registers, bypass, and tables that can be written and read.
        control_clock: Give the control port its own clock and reset.
        double_buffer: Hold two looks, so that one loads while the other is shown.
        name: Of the Verilog's top module. Its other modules, its files and its C symbols all start with it.
        vendor: `amd`, `intel` or `lattice`, for that vendor's attributes, memory files, constraints and packing of
            pixels. Without one, the Verilog is one self-contained file.
        reset_active_low: The Verilog's resets are active low, and their names end in `_n`.
        wire: The pixel ports carry this Y′CbCr, and not the format's RGB codes.
        display: That of the look with which an `sdi` core powers up, for its payload ids. Whatever takes a bundle fills
            this in. Without it the ids say that the transfer is unspecified.
    """

    pixels_per_clock: int = 1
    interface: str = "axis"
    control: str = "none"
    control_clock: bool = False
    double_buffer: bool = False
    name: str = DEFAULT_NAME
    vendor: str | None = None
    reset_active_low: bool = False
    wire: Wire | None = None
    display: Display | None = None

    def __post_init__(self) -> None:
        for what, value, choices in (
            ("pixels per clock", self.pixels_per_clock, (1, 2, 4, 8)),
            ("the interface", self.interface, tuple(INTERFACES)),
            ("the control port", self.control, ("none", "axi-lite")),
        ):
            if value not in choices:
                raise LutboxError(f"{what} must be one of {', '.join(map(str, choices))}, not {value!r}")
        if self.vendor not in (None, *VENDORS):
            raise LutboxError(f"the vendor must be one of {', '.join(VENDORS)}, not {self.vendor!r}")
        check_name(self.name)
        if (self.control_clock or self.double_buffer) and not self.controlled:
            raise LutboxError(
                f"a double buffer or a control clock needs the control port: {setting('control', 'axi-lite')}"
            )
        self.interface_spec.check(self.wire, self.pixels_per_clock)

    @property
    def interface_spec(self) -> InterfaceSpec:
        return INTERFACES[self.interface]

    @property
    def sdi(self) -> bool:
        return self.interface == "sdi"

    @property
    def signalled(self) -> Signalled:
        """What an SDI core's payload ids say, until another look is loaded."""
        if self.display:
            return Signalled.of(self.display)
        wide = self.wire is not None and self.wire.output_matrix == 2020
        return Signalled(Transfer.UNSPECIFIED, Colorimetry.BT_2020 if wide else Colorimetry.BT_709)

    @property
    def controlled(self) -> bool:
        return self.control != "none"

    @property
    def looks(self) -> int:
        return 2 if self.double_buffer else 1

    @property
    def reads_per_copy(self) -> int:
        """Pixel reads that one copy of a table serves. A control port takes the second port of each RAM."""
        return 1 if self.controlled else 2

    @property
    def control_domain(self) -> str:
        return CONTROL_DOMAIN if self.control_clock else "sync"

    @property
    def conventions(self) -> Vendor:
        return VENDORS[self.vendor] if self.vendor else ANY_VENDOR

    @property
    def channels(self) -> tuple[str, ...]:
        """Those of a pixel on the ports, in the model's order."""
        if self.wire is None:
            return "r", "g", "b"
        return ("y", "c") if self.wire.subsampled else ("y", "cb", "cr")

    @property
    def packed_channels(self) -> list[str]:
        """The same from bit 0 up."""
        return sorted(self.channels, key=self.conventions.channel_order.index)

    def port_bits(self, fmt: Format) -> tuple[int, int]:
        """The bits of a channel going in, and coming out."""
        return (self.wire.bits, self.wire.bits) if self.wire else (fmt.input_bits, fmt.output_bits)

    def channel_offsets(self, channel_bits: int) -> list[int]:
        """The lowest bit on the pixel bus of each of `channels`, for each pixel of a beat in turn."""
        places = [self.packed_channels.index(channel) * channel_bits for channel in self.channels]
        return [lane * self._pixel_bits(channel_bits) + at for lane in range(self.pixels_per_clock) for at in places]

    def beat_bits(self, channel_bits: int) -> int:
        """The width of the pixel bus. AXI4-Stream pads it to whole bytes."""
        return self._aligned(self._pixel_bits(channel_bits) * self.pixels_per_clock)

    def _pixel_bits(self, channel_bits: int) -> int:
        bits = len(self.channels) * channel_bits
        return self._aligned(bits) if self.conventions.pads_pixels else bits

    def _aligned(self, bits: int) -> int:
        return bits + -bits % self.interface_spec.alignment


def showing(build: Build | None, display: Display) -> Build:
    """Return `build` or the default one, for a look on `display`."""
    build = build or Build()
    return replace(build, display=build.display or display)
