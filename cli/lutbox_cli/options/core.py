"""The groups of options that say how a core is built."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from lutbox.support.options import option
from lutbox_cli.options.common import OUTPUT_MATRIX

if TYPE_CHECKING:
    from lutbox.hardware.bundle import Bundle
    from lutbox.hardware.wire import Wire
    from lutbox_rtl.build import Build


@dataclass(frozen=True)
class WireOptions:
    """What the core's pixel ports carry. The input's matrix comes apart, since a clip has one too."""

    pixel_format: str = option("rgb", "KIND", "What the core's pixel ports carry: rgb, ycbcr422 or ycbcr444.")
    wire_bits: int | None = option(None, "BITS", "The depth of that Y′CbCr, 10 or 12.  [default: 10]")
    output_matrix: int | None = option(None, "709|2020", OUTPUT_MATRIX)

    def check(self, input_matrix: int | None = None) -> None:
        """Refuse what `wire` would, so that a caller can find out before a long fit."""
        from lutbox.hardware.wire import PIXEL_FORMATS, Wire
        from lutbox.support.errors import LutboxError

        if self.pixel_format not in ("rgb", *PIXEL_FORMATS):
            raise LutboxError(
                f"unknown pixel format {self.pixel_format!r}: choose from rgb, {', '.join(PIXEL_FORMATS)}"
            )
        given = {"bits": self.wire_bits, "input_matrix": input_matrix, "output_matrix": self.output_matrix}
        chosen: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        if self.pixel_format == "rgb" and chosen:
            raise LutboxError(
                "--wire-bits and the matrices are for Y′CbCr, so give --pixel-format ycbcr422 or ycbcr444"
            )
        Wire(**chosen)

    def wire(self, bundle: "Bundle", input_matrix: int | None) -> "Wire | None":
        from lutbox.hardware.wire import Wire

        self.check(input_matrix)
        if self.pixel_format == "rgb":
            return None
        matrices: dict[str, Any] = {"input_matrix": input_matrix or 709, "output_matrix": self.output_matrix}
        return Wire.for_bundle(bundle, self.pixel_format, bits=self.wire_bits or 10, **matrices)


@dataclass(frozen=True)
class CoreOptions:
    pixels_per_clock: int = option(1, "P", "The pixels that the core takes in each clock: 1, 2, 4 or 8.")
    interface: str = option(
        "axis", "KIND", "The pixel ports: axis for AXI4-Stream, video for DE, HS and VS, or sdi for SDI's words."
    )
    control: str | None = option(
        None, "KIND", "axi-lite adds a control port, with a bypass and tables that can be loaded."
    )
    control_clock: bool = option(False, None, "Give the control port its own clock. Implies axi-lite.")
    double_buffer: bool = option(False, None, "Load one look while showing another. Implies axi-lite.")

    def build(self, wire: "Wire | None" = None) -> "Build":
        from lutbox_rtl.build import Build

        implied = "axi-lite" if self.control_clock or self.double_buffer else "none"
        return Build(**asdict(replace(self, control=self.control or implied)), wire=wire)


@dataclass(frozen=True)
class PackagingOptions:
    """How the Verilog fits into a project. None of these changes what it computes or what it costs."""

    name: str = option("lutbox_core", "NAME", "The top module. Other modules, files and C symbols start with it.")
    vendor: str | None = option(
        None, "NAME", "Write attributes, memory files and constraints for amd, intel or lattice."
    )
    reset_active_low: bool = option(False, None, "Give the core rst_n in place of rst.")

    def build(self, core: CoreOptions, wire: "Wire | None") -> "Build":
        vendor = self.vendor and self.vendor.lower()
        return replace(core.build(wire), name=self.name, vendor=vendor, reset_active_low=self.reset_active_low)
