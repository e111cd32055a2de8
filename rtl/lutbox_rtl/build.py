"""The choices that make one core out of a format."""

from dataclasses import dataclass

from lutbox.support.errors import LutboxError


@dataclass(frozen=True, kw_only=True)
class Build:
    """How a core is built. What it computes is set by the `Format` alone.

    Attributes:
        pixels_per_clock: 1, 2, 4 or 8.
        interface: `axis` for AXI4-Stream video with back-pressure; `video` for DE, HS and VS at a fixed latency.
        control: `none` for fixed tables; `axi-lite` for registers, bypass, and tables that can be written and read.
        control_clock: Give the control port its own clock and reset.
        double_buffer: Hold two looks, so that one loads while the other is shown.
    """

    pixels_per_clock: int = 1
    interface: str = "axis"
    control: str = "none"
    control_clock: bool = False
    double_buffer: bool = False

    def __post_init__(self) -> None:
        for what, value, choices in (
            ("pixels per clock", self.pixels_per_clock, (1, 2, 4, 8)),
            ("the interface", self.interface, ("axis", "video")),
            ("the control port", self.control, ("none", "axi-lite")),
        ):
            if value not in choices:
                raise LutboxError(f"{what} must be one of {', '.join(map(str, choices))}, not {value!r}")
        if (self.control_clock or self.double_buffer) and not self.controlled:
            raise LutboxError("a double buffer or a control clock needs the control port: --control axi-lite")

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

    def beat_bits(self, channel_bits: int) -> int:
        """The width of the pixel bus. AXI4-Stream pads it to whole bytes."""
        bits = 3 * channel_bits * self.pixels_per_clock
        return -(-bits // 8) * 8 if self.interface == "axis" else bits
