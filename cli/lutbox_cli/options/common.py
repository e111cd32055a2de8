"""Options that several commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lutbox.looks.options import LookOptions
from lutbox.support.options import option
from lutbox_cli.options.groups import only, without

if TYPE_CHECKING:
    from lutbox.hardware.bundle import Bundle
    from lutbox.pictures.footage import Frame

LOOK_HELP = "A bundle, a device's folder, a LUT file, an AMF, a name from `lutbox list`, or an OpenColorIO config."
REFERENCE_HELP = "The look to match: a LUT file, an AMF, a name from `lutbox list`, or an OpenColorIO config."
LUT_OUTPUT_HELP = "The LUT to write: .cube, .csp, .clf, .ctf, .3dl, .spi1d, .spi3d, .vlt, or a Hald .png or .tif."

Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
BundlePath = Annotated[Path, typer.Argument(metavar="BUNDLE", help="A folder written by `lutbox optimise`.")]
GradeOnly = Annotated[
    bool, typer.Option("--grade-only", help="Load just the grade, and leave the rest of the look that is on show.")
]
_INPUT_MATRIX = "The matrix of the Y′CbCr coming in. By default a clip's own, or else 709."
OUTPUT_MATRIX = "The matrix of the Y′CbCr going out. By default 2020 for HDR and rec2020, or else 709."
InputMatrix = Annotated[int | None, typer.Option(metavar="709|2020", help=_INPUT_MATRIX)]
GradeOptions = Annotated[LookOptions, only("cdl", "cdl_space", "gamut_compress")]
SourceOptions = Annotated[LookOptions, without("input_range", "output_range")]


def output(metavar: str, text: str) -> Any:
    """Declare the place that a command must be given to write to."""
    return typer.Option("-o", "--output", metavar=metavar, help=text)


def look_to_load(path: Path, grade_only: bool) -> "Bundle":
    """The bundle of `writes` or `load`."""
    from lutbox.hardware.bundle import read_bundle
    from lutbox.support.errors import LutboxError

    bundle = read_bundle(path)
    if grade_only and not bundle.format.grade:
        raise LutboxError(f"{path}: has no grade stage, so there is no grade to load by itself")
    return bundle


def check_plot(path: Path | None) -> None:
    from lutbox.files.atomic import check_writable
    from lutbox.support.errors import LutboxError

    if path and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise LutboxError(f"{path}: plots are written as .png, .svg or .pdf")
    if path:
        check_writable(path)


@dataclass(frozen=True)
class TagOptions:
    """What a Y′CbCr source holds, in place of what its tags say."""

    input_matrix: int | None = option(None, "709|2020", _INPUT_MATRIX)
    clip_range: str | None = option(None, "RANGE", "A Y′CbCr clip's range, legal or full. By default its own.")


@dataclass(frozen=True)
class FootageOptions(TagOptions):
    footage: tuple[Path, ...] = option((), "PATH", "A log frame or clip, or a folder of them. May be repeated.")

    def frames(self) -> "list[Frame]":
        from lutbox.pictures.footage import load_footage

        return load_footage(self.footage, input_matrix=self.input_matrix, clip_range=self.clip_range)


@dataclass(frozen=True)
class BatchOptions:
    jobs: int | None = option(None, "N", "How many fits run at once. By default one for each core.")
    scheduler: str | None = option(None, "ADDRESS", "Run the fits on the Dask cluster at this address.")
