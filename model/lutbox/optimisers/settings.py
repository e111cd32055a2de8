"""What a user may ask of the optimiser."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from lutbox.support.errors import LutboxError, setting, warn
from lutbox.support.options import given, option

if TYPE_CHECKING:
    from lutbox.hardware.format import Format
    from lutbox.looks.reference import Reference

METHODS = "uniform", "paper", "joint"
# The fields that hold whichever size and method are chosen.
SHARED_BY_ALL_FITS = "input_bits", "output_bits", "input_range", "output_range", "effort", "seed"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to fit. Each field is also an option of `lutbox optimise`, and None stands for the method's own choice.

    Attributes:
        method: `joint` fits shaper, vertices and output curve together; `paper` only moves the vertices, as Andriani
            et al. do; `uniform` samples the reference on an even lattice. The choice of stages, the effort and the
            seed are for `joint` alone.
        shapers: 1 by default, 3 for one a channel, or 0 to fit values only.
        keep_format: Keep every stage even if a plain uniform LUT would do, so that the format is known beforehand.
        fixed_format: The very format to fit, in place of the one that the other fields ask for. `optimise` sets it
            when it is given `like`.
        working_space: The grade stage is in an ACES working space. `optimise` sets it from the reference.
        gamut_compress: That working space has a gamut compression stage. `optimise` sets this from the reference too.
    """

    size: int = option(17, "N", "The vertices along each side of the 3D LUT, 2 to 65.")
    method: str = option("joint", "NAME", "joint is lutbox's own fit. paper and uniform are there to compare it with.")
    input_bits: int = option(12, "BITS", "The depth of the hardware's input, 8 to 16.")
    vertex_bits: int | None = option(
        None, "BITS", "The depth of each vertex value, 8 to 16. By default 12, or the output's if that is more."
    )
    output_bits: int = option(12, "BITS", "The depth of the hardware's output, 8 to 16.")
    shapers: int | None = option(
        None,
        None,
        "",
        no_shaper=(0, "Leave out the shaper, the 1D curve ahead of the 3D LUT."),
        shaper_per_channel=(3, "Give red, green and blue a shaper each."),
    )
    output_curve: bool | None = option(
        None, None, "Fit a 1D curve after the 3D LUT. It is on by default if there is a shaper."
    )
    headroom: float | None = option(
        None, None, "The share of the vertex range, 0 to 0.5, that stands for values below black."
    )
    input_range: str = option("full", "RANGE", "The range of the hardware's input: full, extended or legal.")
    output_range: str = option("full", "RANGE", "The range of the hardware's output: full, extended or legal.")
    effort: str = option("normal", "LEVEL", "How long the fit searches: quick, normal or polish.")
    keep_format: bool = option(False, None, "Give every look one hardware format.", key="same_format")
    matrix: bool = option(False, None, "Fit an input curve and a 3×3 matrix in linear light, ahead of the shaper.")
    detail: bool = option(
        False, None, "Fit corrections at chosen vertices of a lattice of twice the density, for sizes up to 33."
    )
    detail_vertices: int | None = option(
        None, "N", "How many corrections the detail may store, a multiple of 4. By default about the size cubed."
    )
    grade: bool = option(
        False, None, "Put a CDL stage first, so that `lutbox grade` can change the grade without a fit."
    )
    seed: int = option(0, "N", "Draw other training samples, and so fit other tables.")
    fixed_format: "Format | None" = None
    working_space: bool = False
    gamut_compress: bool = False

    def __post_init__(self) -> None:
        from lutbox.colour.ranges import RANGES

        if self.detail_vertices is not None:
            object.__setattr__(self, "detail", True)
        for name, choices in (
            ("method", METHODS),
            ("effort", ("quick", "normal", "polish")),
            ("input_range", RANGES),
            ("output_range", RANGES),
        ):
            if (value := getattr(self, name)) not in choices:
                raise LutboxError(f"unknown {name.replace('_', ' ')} {value!r}: choose from {', '.join(choices)}")
        own_shapers = {"uniform": 0, "paper": 3}.get(self.method, self.shapers)
        if self.method != "joint" and (self.shapers not in (None, own_shapers) or self.output_curve):
            raise LutboxError(
                f"the {self.method} method has fixed stages; shapers and output curve are joint's options"
            )
        if self.method != "joint" and (self.matrix or self.detail):
            raise LutboxError(f"the {self.method} method has fixed stages; a matrix and detail are joint's options")
        if self.matrix and self.shapers == 0:
            raise LutboxError(
                f"{setting('matrix', True)} needs a shaper after it, so leave out {setting('shapers', 0)}"
            )
        if self.detail_vertices == 0:
            raise LutboxError("the number of detail vertices must be above 0")
        if not (isinstance(self.seed, int) and self.seed >= 0):
            raise LutboxError(f"the seed must be a whole number from 0 up, not {self.seed}")
        has_curve = self.format.curve_segments > 0
        if self.headroom is not None and not 0 <= self.headroom <= 0.5:
            raise LutboxError(f"headroom must be from 0 to 0.5, not {self.headroom}")
        if self.headroom and not has_curve:
            raise LutboxError("headroom is a flat part of the output curve, so it needs that stage")

    @property
    def format(self) -> "Format":
        """The hardware that these settings ask for."""
        from lutbox.hardware.format import Format

        if self.fixed_format:
            return self.fixed_format
        shapers = {"uniform": 0, "paper": 3}.get(self.method, 1 if self.shapers is None else self.shapers)
        curve = self.method == "joint" and (shapers > 0 if self.output_curve is None else self.output_curve)
        # About five to ten segments a cell: more gain too little to pay for their bits.
        segments = min(max(1 << (5 * (int(self.size) - 1) - 1).bit_length(), 16), 256)
        return Format(
            size=self.size,
            input_bits=self.input_bits,
            vertex_bits=min(max(self.output_bits, 12), 16) if self.vertex_bits is None else self.vertex_bits,
            output_bits=self.output_bits,
            shapers=shapers,
            shaper_segments=_segments_behind_matrix(int(self.size), self.detail) if self.matrix else segments,
            curve_segments=segments if curve else 0,
            matrix=self.matrix,
            grade=self.grade,
            working_space=self.working_space,
            gamut_compress=self.gamut_compress,
            detail_vertices=(self.detail_vertices or max(int(self.size) ** 3 // 4 * 4, 8)) if self.detail else 0,
        )


def settings_for(reference: "Reference", settings: Settings) -> Settings:
    """Return `settings` with a grade stage that works where the reference takes its CDL."""
    from lutbox.colour.working import CAMERA_SIGNAL

    wanted, fixed = bool(settings.grade and reference.cdl_space), settings.fixed_format
    if fixed and fixed.grade and fixed.working_space != wanted:
        place, advice = ("an ACES working space", "give") if fixed.working_space else (CAMERA_SIGNAL, "leave out")
        raise LutboxError(f"{reference.name}: that core's grade works on {place}, so {advice} {setting('cdl_space')}")
    compresses = wanted and reference.chain.gamut_compress
    if fixed and fixed.gamut_compress != compresses:
        has, advice = ("a", "give") if fixed.gamut_compress else ("no", "build one for this look, or leave out")
        raise LutboxError(
            f"{reference.name}: that core has {has} gamut compression stage, so {advice} "
            f"{setting('gamut_compress', True)}"
        )
    return replace(with_room_for_camera(reference, settings), working_space=wanted, gamut_compress=compresses)


def with_room_for_camera(reference: "Reference", settings: Settings) -> Settings:
    """Return `settings` with an input range that holds every code of a camera with data levels, if they allow one."""
    if reference.chain.camera_levels != "data" or settings.input_range == "legal":
        return settings
    is_given = "input_range" in given(settings)
    if is_given and (settings.fixed_format or settings.input_range != "full"):
        warn(
            f"{reference.name}: a core with {settings.input_range} range in stretches codes 64 to 940, so the fit "
            "undoes that, and the camera's codes beyond them are lost. If the core is instead fed the camera's own "
            f"codes as RGB, give {setting('camera_levels', 'video')}"
        )
        return settings
    if is_given:
        warn(f"{reference.name}: the input takes the camera's codes as they are, which lutbox calls legal range")
    return replace(settings, input_range="legal")


def _segments_behind_matrix(size: int, detail: bool) -> int:
    """Straight segments ripple about a logarithm, and a finer lattice would show that sooner."""
    planes = 2 * size - 1 if detail else size
    return 64 if planes < 11 else 128 if planes < 41 else 256
