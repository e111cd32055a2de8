"""Options that several commands share."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from lutbox.colour.display import Display
    from lutbox.colour.lut import Lut
    from lutbox.hardware.bundle import Bundle
    from lutbox.looks.reference import Reference
    from lutbox_cli.batch import Tally, Task
    from lutbox_rtl.build import Build

LOOK_HELP = "A bundle, a LUT file, a built-in name or an OpenColorIO config."
LUT_OUTPUT_HELP = ".cube, .csp, .clf, .ctf, .3dl, .spi1d, .spi3d, or a Hald .png or .tif."

Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
BundlePath = Annotated[Path, typer.Argument(metavar="BUNDLE", help="A folder written by `lutbox optimise`.")]
Footage = Annotated[
    list[Path] | None, typer.Option(metavar="PATH", help="A frame, or a folder of frames. May be repeated.")
]
Target = Annotated[str, typer.Option(metavar="PART", help="ecp5-25f, ecp5-45f, ecp5-85f, xilinx-7 or cyclone-v.")]


@dataclass(frozen=True)
class DisplayOptions:
    display: Annotated[
        str | None, typer.Option(metavar="NAME", help="What the output means: pq, pq-p3, hlg, bt1886 or srgb.")
    ] = None
    peak: Annotated[
        float | None, typer.Option(metavar="NITS", help="Peak luminance for hlg (1000), bt1886 (100) or srgb (80).")
    ] = None

    def required(self, source: object, stated: "Display | None") -> "Display":
        from lutbox.looks.reference import choose_display

        return choose_display(source, stated, self.display, self.peak)

    def optional(self, source: object, stated: "Display | None") -> "Display | None":
        return self.required(source, stated) if self.display or self.peak or stated else None


@dataclass(frozen=True)
class SourceOptions:
    input_space: Annotated[str | None, typer.Option(metavar="NAME", help="An OpenColorIO config's input space.")] = None
    ocio_display: Annotated[str | None, typer.Option(metavar="NAME", help="An OpenColorIO config's display.")] = None
    view: Annotated[str | None, typer.Option(metavar="NAME", help="An OpenColorIO config's view.")] = None
    cdl: Annotated[Path | None, typer.Option(metavar="FILE", help="An ASC CDL to apply ahead of the LUT.")] = None
    lut_bits: Annotated[int | None, typer.Option(metavar="BITS", help="The bit depth of a .3dl's values.")] = None

    def lut(self, source: str) -> tuple["Lut", "Display | None"]:
        from lutbox.looks.reference import load_lut

        return load_lut(source, **asdict(self))

    def look(self, source: str) -> tuple["Bundle | Lut", "Display | None"]:
        """Like `lut`, but a bundle stays a bundle, so that it runs through the bit-accurate model."""
        from lutbox.hardware.bundle import read_bundle
        from lutbox.support.errors import LutboxError

        if not Path(source).is_dir():
            return self.lut(source)
        bundle = read_bundle(source)
        if self != SourceOptions():
            raise LutboxError(f"{source}: a bundle takes no CDL, bit depth or OpenColorIO options; optimise with them")
        return bundle, bundle.display


@dataclass(frozen=True)
class CoreOptions:
    pixels_per_clock: Annotated[int, typer.Option(metavar="P", help="1, 2, 4 or 8.")] = 1
    interface: Annotated[str, typer.Option(metavar="KIND", help="axis, or video for DE, HS and VS.")] = "axis"
    control: Annotated[
        str | None, typer.Option(metavar="KIND", help="axi-lite adds registers, bypass and loadable tables.")
    ] = None
    control_clock: Annotated[
        bool, typer.Option("--control-clock", help="Give the control port its own clock. Implies axi-lite.")
    ] = False
    double_buffer: Annotated[
        bool, typer.Option("--double-buffer", help="Load one look while showing another. Implies axi-lite.")
    ] = False

    def build(self) -> "Build":
        from lutbox_rtl.build import Build

        implied = "axi-lite" if self.control_clock or self.double_buffer else "none"
        return Build(**asdict(replace(self, control=self.control or implied)))


@dataclass(frozen=True)
class PackagingOptions:
    """How the Verilog fits into a project. None of these changes what it computes or what it costs."""

    name: Annotated[
        str,
        typer.Option(
            "--name", metavar="NAME", help="The top module. Other modules, files and C symbols start with it."
        ),
    ] = "lutbox_core"
    vendor: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="amd, intel or lattice: its attributes, memory files, constraints and packing."
        ),
    ] = None
    reset_active_low: Annotated[
        bool, typer.Option("--reset-active-low", help="Give the core rst_n in place of rst.")
    ] = False

    def build(self, core: CoreOptions) -> "Build":
        vendor = self.vendor and self.vendor.lower()
        return replace(core.build(), name=self.name, vendor=vendor, reset_active_low=self.reset_active_low)


@dataclass(frozen=True)
class ReferenceOptions(SourceOptions):
    reference_input_range: Annotated[
        str, typer.Option(metavar="RANGE", help="The range that the LUT expects: full, extended or legal.")
    ] = "full"
    reference_output_range: Annotated[str, typer.Option(metavar="RANGE", help="The range that the LUT gives.")] = "full"

    def reference(self, source: str, shown_on: DisplayOptions) -> "Reference":
        from lutbox.looks.reference import load_reference

        given = {name.removeprefix("reference_"): value for name, value in asdict(self).items()}
        return load_reference(source, shown_on.display, peak=shown_on.peak, **given)


@dataclass(frozen=True)
class SignalOptions:
    """What `optimise` and `report` share of `Settings`."""

    input_bits: Annotated[int, typer.Option(metavar="BITS", help="8 to 16.")] = 12
    output_bits: Annotated[int, typer.Option(metavar="BITS", help="8 to 16.")] = 12
    input_range: Annotated[str, typer.Option(metavar="RANGE", help="The hardware's: full, extended or legal.")] = "full"
    output_range: Annotated[str, typer.Option(metavar="RANGE", help="Likewise.")] = "full"
    effort: Annotated[str, typer.Option(metavar="LEVEL", help="quick, normal or polish.")] = "normal"


@dataclass(frozen=True)
class BatchOptions:
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Local processes. By default one a core.")] = None
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None

    def run(self, tasks: "list[Task]", label: str) -> "Tally":
        from lutbox_cli.batch import run_batch

        return run_batch(tasks, label, jobs=self.jobs, scheduler=self.scheduler)
