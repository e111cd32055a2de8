"""Options that several commands share."""

from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from lutbox.colour.display import Display
    from lutbox.colour.grade import Grade
    from lutbox.colour.lut import Lut
    from lutbox.devices.look import DeviceLook
    from lutbox.hardware.bundle import Bundle
    from lutbox.looks.reference import Reference
    from lutbox.pictures.footage import Frame

LOOK_HELP = "A bundle, a device's folder, a LUT file, an AMF, a name from `lutbox list`, or an OpenColorIO config."
REFERENCE_HELP = "The look to match: a LUT file, an AMF, a name from `lutbox list`, or an OpenColorIO config."
LUT_OUTPUT_HELP = "The LUT to write: .cube, .csp, .clf, .ctf, .3dl, .spi1d, .spi3d, .vlt, or a Hald .png or .tif."

Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
BundlePath = Annotated[Path, typer.Argument(metavar="BUNDLE", help="A folder written by `lutbox optimise`.")]
GradeOnly = Annotated[
    bool, typer.Option("--grade-only", help="Load just the grade, and leave the rest of the look that is on show.")
]
InputMatrix = Annotated[
    int | None,
    typer.Option(metavar="709|2020", help="The matrix of the Y′CbCr coming in. By default a clip's own, or else 709."),
]
OutputMatrix = Annotated[
    int | None,
    typer.Option(
        metavar="709|2020", help="The matrix of the Y′CbCr going out. By default 2020 for HDR and rec2020, or else 709."
    ),
]
Cdls = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE[#ID]",
        help="An ASC CDL to apply ahead of the LUT, from a .cc, .ccc, .cdl, .edl, .ale or .amf file. For "
        "`optimise` and `grade` it may be repeated, or be a whole list or a folder, and each CDL then gets a look. "
        "For `apply` on a card, each clip gets its own.",
    ),
]
CdlSpace = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Apply CDLs in ACEScct or ACEScc, as an ACES show does, and not to the camera's signal."
    ),
]
Target = Annotated[
    str, typer.Option(metavar="PART", help="The FPGA: ecp5-25f, ecp5-45f, ecp5-85f, xilinx-7 or cyclone-v.")
]


def as_arguments(group: Any) -> list[str]:
    """The command-line arguments that give a group's values, leaving out the defaults."""
    given = {
        field.name: getattr(group, field.name) for field in fields(group) if getattr(group, field.name) != field.default
    }
    pairs = [(name, each) for name, value in given.items() for each in (value if isinstance(value, list) else [value])]
    flags = {name: "--look" if name == "looks" else f"--{name.replace('_', '-')}" for name in given}
    return [word for name, value in pairs for word in (flags[name], str(value))]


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
class DisplayOptions:
    display: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The display that the look is for: pq, pq-p3, hlg, hlg-p3, bt1886, rec2020, srgb, display-p3, p3-d65 "
            "or dci-p3.",
        ),
    ] = None
    peak: Annotated[
        float | None,
        typer.Option(
            metavar="NITS",
            help="The display's white. By default 1000 for hlg and hlg-p3, 100 for bt1886 and rec2020, 80 for srgb and "
            "display-p3, and 48 for p3-d65 and dci-p3.",
        ),
    ] = None

    def required(self, source: object, stated: "Display | None") -> "Display":
        from lutbox.looks.reference import choose_display

        return choose_display(source, stated, self.display, self.peak)

    def optional(self, source: object, stated: "Display | None") -> "Display | None":
        return self.required(source, stated) if self.display or self.peak or stated else None


@dataclass(frozen=True)
class SourceOptions:
    input_space: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The camera's colour space, for an OpenColorIO config, an AMF or --cdl-space."
        ),
    ] = None
    ocio_display: Annotated[
        str | None, typer.Option(metavar="NAME", help="The display to take from an OpenColorIO config.")
    ] = None
    view: Annotated[str | None, typer.Option(metavar="NAME", help="The view to take from an OpenColorIO config.")] = (
        None
    )
    cdl: Cdls = None
    cdl_space: CdlSpace = None
    looks: Annotated[
        list[str] | None,
        typer.Option("--look", metavar="FILE", help="A LUT to apply after the CDL, in its space. May be repeated."),
    ] = None
    lut_bits: Annotated[int | None, typer.Option(metavar="BITS", help="The bit depth of a .3dl's values.")] = None
    lut_layout: Annotated[
        str | None, typer.Option(metavar="KIND", help="How an image holds a LUT: hald, tiles or tiles-flipped.")
    ] = None

    def grade(self) -> "Grade | None":
        """For a command that takes one."""
        if not self.cdl:
            return None
        from lutbox.formats.grade_lists.finding import read_grade
        from lutbox.support.errors import warn

        if len(self.cdl) > 1:
            warn(f"this command takes one --cdl, so it uses the last, and not {', '.join(self.cdl[:-1])}")
        return read_grade(self.cdl[-1])

    def ungraded_lut(self, source: str) -> tuple["Lut", "Display | None"]:
        from lutbox.looks.reference import load_lut

        return load_lut(source, **self._reading())

    def _reading(self) -> dict[str, Any]:
        """As `load_lut` takes them."""
        given = {name.removeprefix("reference_"): value for name, value in asdict(self).items() if name != "cdl"}
        return given | {"looks": self.looks or ()}

    def lut(self, source: str) -> tuple["Lut", "Display | None"]:
        from lutbox.looks.chains import tell_cdl_space
        from lutbox.looks.reference import with_cdl

        grade = self.grade()
        lut, stated = replace(self, cdl_space=self.cdl_space or (grade.space if grade else None)).ungraded_lut(source)
        if self.cdl:
            tell_cdl_space(lut, source)
        return with_cdl(lut, grade), stated

    def look(self, source: str) -> tuple["Bundle | DeviceLook | Lut", "Display | None"]:
        """Like `lut`, but a bundle or a device's look stays what it is, so that it runs through its model."""
        from lutbox.looks.stored import read_look, takes_grades
        from lutbox.support.errors import LutboxError

        if not Path(source).is_dir():
            return self.lut(source)
        look = read_look(Path(source))
        if (
            (self.cdl or self.cdl_space)
            and takes_grades(look)
            and self == type(self)(cdl=self.cdl, cdl_space=self.cdl_space)
        ):
            from lutbox.jobs.shot_looks import check_cdl_space, with_grade

            check_cdl_space(look, source, self.cdl_space)
            grade = self.grade()
            return with_grade(look, grade) if grade else look, look.display
        if self != type(self)():
            raise LutboxError(
                f"{source}: a bundle or a device's folder takes no range or other reading options, and no CDL without "
                "a grade stage; give them to `optimise`"
            )
        return look, look.display


@dataclass(frozen=True)
class TagOptions:
    """What a Y′CbCr source holds, in place of what its tags say."""

    input_matrix: InputMatrix = None
    clip_range: Annotated[
        str | None, typer.Option(metavar="RANGE", help="A Y′CbCr clip's range, legal or full. By default its own.")
    ] = None


@dataclass(frozen=True)
class FootageOptions(TagOptions):
    footage: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="A log frame or clip, or a folder of them. May be repeated."),
    ] = None

    def frames(self) -> "list[Frame]":
        from lutbox.pictures.footage import load_footage

        return load_footage(self.footage or [], input_matrix=self.input_matrix, clip_range=self.clip_range)


@dataclass(frozen=True)
class ReferenceOptions(SourceOptions):
    """Reading a look, and saying which ranges its LUT works in."""

    reference_input_range: Annotated[
        str, typer.Option(metavar="RANGE", help="The range that the LUT expects: full, extended or legal.")
    ] = "full"
    reference_output_range: Annotated[
        str, typer.Option(metavar="RANGE", help="The range that the LUT gives: full, extended or legal.")
    ] = "full"

    def advised_look(self, source: str) -> tuple["Bundle | DeviceLook | Lut", "Display | None"]:
        """Like `look`, with a warning of any range that the file states and these options do not."""
        from lutbox.colour.lut import Lut
        from lutbox.colour.video_range import advise

        look, stated = self.look(source)
        if isinstance(look, Lut):
            advise(look, source)
        return look, stated

    def look_for_pictures(self, source: str) -> tuple["Bundle | DeviceLook | Lut", "Display | None"]:
        """Like `advised_look`, but refuses a CDL whose AMF disagrees with the look."""
        from lutbox.jobs.shot_looks import chain_names, graded_look
        from lutbox.looks.amf_warning import held_to_amf

        if not ((grade := self.grade()) and grade._amf):
            return self.advised_look(source)
        look, stated = replace(self, cdl=self.cdl and self.cdl[-1:]).look_for_many_grades(source)
        grade = held_to_amf(grade, chain_names(look), lambda each: graded_look(look, each), refuse=True)
        return graded_look(look, grade), stated

    def look_for_many_grades(self, source: str) -> tuple["Bundle | DeviceLook | Lut", "Display | None"]:
        """Like `advised_look`, but with only a place for the grades of --cdl, in any space that they state."""
        from lutbox.colour.lut import Lut
        from lutbox.formats.grade_lists.finding import stated_space
        from lutbox.jobs.shot_looks import check_cdl_space
        from lutbox.looks.chains import tell_cdl_space

        space = self.cdl_space or (stated_space(list(self.cdl)) if self.cdl and not Path(source).is_dir() else None)
        look, stated = replace(self, cdl=None, cdl_space=space).advised_look(source)
        if not self.cdl:
            return look, stated
        if isinstance(look, Lut):
            tell_cdl_space(look, source)
        else:
            check_cdl_space(look, source, space)
        return look, stated

    def reference(self, source: str, shown_on: DisplayOptions) -> "Reference":
        from lutbox.looks.chains import tell_cdl_space
        from lutbox.looks.reference import load_reference

        reference = load_reference(source, shown_on.display, peak=shown_on.peak, cdl=self.grade(), **self._reading())
        if self.cdl:
            tell_cdl_space(reference.lut, source)
        return reference


@dataclass(frozen=True)
class SignalOptions:
    """What `optimise` and `report` share of `Settings`."""

    input_bits: Annotated[int, typer.Option(metavar="BITS", help="The depth of the hardware's input, 8 to 16.")] = 12
    output_bits: Annotated[int, typer.Option(metavar="BITS", help="The depth of the hardware's output, 8 to 16.")] = 12
    input_range: Annotated[
        str, typer.Option(metavar="RANGE", help="The range of the hardware's input: full, extended or legal.")
    ] = "full"
    output_range: Annotated[
        str, typer.Option(metavar="RANGE", help="The range of the hardware's output: full, extended or legal.")
    ] = "full"
    effort: Annotated[
        str, typer.Option(metavar="LEVEL", help="How long the fit searches: quick, normal or polish.")
    ] = "normal"
    seed: Annotated[int, typer.Option(metavar="N", help="Draw other training samples, and so fit other tables.")] = 0


@dataclass(frozen=True)
class BatchOptions:
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="How many fits run at once. By default one for each core.")
    ] = None
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the fits on the Dask cluster at this address.")
    ] = None
