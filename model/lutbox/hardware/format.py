"""The one object that holds every width and size of the pipeline, and the one place that turns them into stages."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from lutbox.hardware.stages.base import Memory, Stage
from lutbox.hardware.stages.curve import GUARD_BITS, OutputCurve
from lutbox.hardware.stages.detail import LARGEST_SIZE, STEP_BITS, DetailedLattice
from lutbox.hardware.stages.gamut import GamutStage
from lutbox.hardware.stages.grade import GradeStage
from lutbox.hardware.stages.grid import BANKS, Grid
from lutbox.hardware.stages.lattice import Lattice
from lutbox.hardware.stages.matrix import LEVELS, POSITIVE_BITS, LightMatrix
from lutbox.hardware.stages.scaling import Scaling
from lutbox.hardware.stages.shaper import Shaper
from lutbox.hardware.stages.working_grade import WIDE_BITS, WINDOW_BITS, WorkingGrade
from lutbox.support.errors import LutboxError

_LIMITS = {
    "size": (2, 65),
    "input_bits": (8, 16),
    "vertex_bits": (8, 16),
    "output_bits": (8, 16),
    "fraction_bits": (6, 16),
}
_CHOICES = {
    "shapers": (0, 1, 3),
    "shaper_segments": (16, 32, 64, 128, 256),
    "curve_segments": (0, 16, 32, 64, 128, 256),
}
_WORKING_SEGMENTS = 128


def most_detail_vertices(size: int) -> int:
    """The room for detail that would hold every fine vertex of a lattice of `size`."""
    return BANKS * Grid(2 * size - 1, 0).bank_depth


@dataclass(frozen=True, kw_only=True)
class Format:
    """The shape of a core. Looks that share a format load into the same hardware.

    Attributes:
        size: Vertices a side, 2 to 65.
        input_bits, vertex_bits, output_bits: Bits a channel, each 8 to 16.
        shapers: 0 for a uniform lattice, 1 for a shaper that the channels share, 3 for one each.
        shaper_segments: Equal segments in a shaper.
        curve_segments: Equal segments in the output curve, which the channels share; 0 for no curve.
        fraction_bits: Bits of the position inside a cell. 0 chooses them: 12 with a shaper, so that a segment fits a
            36-bit RAM word; without one, a bit more than the input, which makes an identity LUT exact.
        matrix: An input curve and a 3×3 matrix in linear light come ahead of the shaper. The curve has
            `shaper_segments` segments, and the shaper half as many again, for light below zero.
        detail_vertices: Room for corrections at this many vertices of a lattice of twice the density: a multiple of
            4, or 0 for none. The size must then be 33 or less.
        grade: An ASC CDL comes ahead of everything else. It can be changed without a fit.
        working_space: The grade works in ACEScct or ACEScc. A curve, a matrix and a shaper of its own take the
            camera's codes there, and the stages after it take 14-bit codes of that space. It needs `grade`.
        gamut_compress: The ACES Reference Gamut Compression follows that matrix. It needs `working_space`.

    >>> Format(size=17).table_bits
    176976
    """

    size: int
    input_bits: int = 12
    vertex_bits: int = 12
    output_bits: int = 12
    shapers: int = 0
    shaper_segments: int = 128
    curve_segments: int = 0
    fraction_bits: int = 0
    matrix: bool = False
    detail_vertices: int = 0
    grade: bool = False
    working_space: bool = False
    gamut_compress: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is bool:
                if not isinstance(value, bool):
                    raise LutboxError(f"{field.name} must be True or False, not {value!r}")
                continue
            if isinstance(value, bool) or not hasattr(value, "__index__"):
                raise LutboxError(f"{field.name.replace('_', ' ')} must be a whole number, not {value!r}")
            object.__setattr__(self, field.name, int(value))
        if self.fraction_bits == 0:
            exact = min(max(self._fitted_bits, self.output_bits) + 1, 16)
            object.__setattr__(self, "fraction_bits", 12 if self.shapers else exact)
        for name, (least, most) in _LIMITS.items():
            self._require(name, range(least, most + 1), f"from {least} to {most}")
        for name, choices in _CHOICES.items():
            self._require(name, choices, f"one of {', '.join(map(str, choices))}")
        if self.matrix and not self.shapers:
            raise LutboxError("a matrix needs a shaper after it")
        if self.working_space and not self.grade:
            raise LutboxError("a working space needs a grade stage after it")
        if self.gamut_compress and not self.working_space:
            raise LutboxError("a gamut compression stage needs a working space around it")
        if self.detail_vertices:
            self._require("size", range(LARGEST_SIZE + 1), f"at most {LARGEST_SIZE} with detail")
            most = most_detail_vertices(self.size)
            self._require("detail_vertices", range(2 * BANKS, most + 1, BANKS), f"a multiple of 4 from 8 to {most}")

    def _require(self, name: str, allowed: Any, wording: str) -> None:
        if getattr(self, name) not in allowed:
            raise LutboxError(f"{name.replace('_', ' ')} must be {wording}, not {getattr(self, name)}")

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The pipeline, from input codes to output codes."""
        return *self.grading, *self.before_lattice, self.lattice_stage, *self.after_lattice

    @property
    def fitted(self) -> "Format":
        """The format of the stages after `grading`, which are those that the optimiser fits."""
        return replace(self.ungraded, input_bits=self._fitted_bits)

    @property
    def ungraded(self) -> "Format":
        """The format without the stages of `grading`, taking the same input codes."""
        return replace(self, grade=False, working_space=False, gamut_compress=False)

    @property
    def _fitted_bits(self) -> int:
        return WINDOW_BITS if self.working_space else self.input_bits

    @property
    def grading(self) -> tuple[Stage, ...]:
        """The stages from input codes to the codes that the look was fitted for."""
        return (*self.into_working_space, self.grade_stage) if self.grade_stage else ()

    @property
    def into_working_space(self) -> tuple[Stage, ...]:
        """The stages from input codes to 18-bit codes of the working space."""
        if not self.working_space:
            return ()
        # ACEScc is a logarithm almost down to zero, so these levels have every octave that 16 bits can number.
        mixer = LightMatrix(
            _WORKING_SEGMENTS, self.input_bits, further_octaves=5, gives_light=self.gamut_compress, instance="working"
        )
        compression = [GamutStage(mixer.further_octaves)] if self.gamut_compress else []
        shift, codes = POSITIVE_BITS - (_WORKING_SEGMENTS.bit_length() - 1), Grid(1 << WIDE_BITS, 0)
        # ACEScct is straight below zero, where a segment of levels is a quarter of an octave, and so very steep.
        return mixer, *compression, Shaper(1, mixer.levels >> shift, shift, codes, steepness_bits=5, instance="working")

    @property
    def grade_stage(self) -> GradeStage | None:
        """The stage that holds the CDL."""
        return WorkingGrade() if self.working_space else GradeStage(self.input_bits) if self.grade else None

    @property
    def before_lattice(self) -> tuple[Stage, ...]:
        """The stages from those codes to positions."""
        if self.matrix:
            return LightMatrix(self.shaper_segments, self._fitted_bits), self._shaper
        return (self._shaper if self.shapers else Scaling(self._fitted_bits, self.grid),)

    @property
    def lattice_stage(self) -> Lattice | DetailedLattice:
        """The stage from positions to values. Without a curve, those are the output codes."""
        return DetailedLattice(self.lattice, self.detail_vertices) if self.detail_vertices else self.lattice

    @property
    def lattice(self) -> Lattice:
        """The dense lattice."""
        if self.curve_segments:
            return Lattice(self.grid, self.vertex_bits, self.vertex_bits, self._curve.value_bits)
        # A vertex that is narrower than the output is widened, so that it can reach white.
        return Lattice(self.grid, self.vertex_bits, max(self.vertex_bits, self.output_bits), self.output_bits)

    @property
    def after_lattice(self) -> tuple[Stage, ...]:
        """The stages from the lattice's values to output codes."""
        return (self._curve,) if self.curve_segments else ()

    @property
    def grid(self) -> Grid:
        return Grid(self.size, self.fraction_bits)

    @property
    def _shaper(self) -> Shaper:
        covered_bits, inputs = (POSITIVE_BITS, LEVELS) if self.matrix else (self._fitted_bits, 1 << self._fitted_bits)
        shift = covered_bits - (self.shaper_segments.bit_length() - 1)
        return Shaper(self.shapers, inputs >> shift, shift, self.grid)

    @property
    def _curve(self) -> OutputCurve:
        finest = max(self.vertex_bits, STEP_BITS) if self.detail_vertices else self.vertex_bits
        return OutputCurve(self.curve_segments, finest + GUARD_BITS, self.output_bits)

    @property
    def memories(self) -> tuple[Memory, ...]:
        """Every table of one look, in the order of the stages."""
        return tuple(memory for stage in self.stages for memory in stage.memories)

    @property
    def table_bits(self) -> int:
        """Every bit of `memories`, padding included, before block-RAM rounding and copies for more read ports."""
        return sum(memory.depth * memory.width for memory in self.memories)

    # The stages work out the figures below. They stand here too because programs outside lutbox read them here.

    @property
    def top_position(self) -> int:
        """The position of the last vertex. Positions count cells, with `fraction_bits` bits below the point."""
        return self.grid.top_position

    @property
    def position_bits(self) -> int:
        return self.grid.position_bits

    @property
    def bank_layout(self) -> tuple[int, int, int]:
        """The origin, red stride and green stride that place the vertices in the banks."""
        return self.grid.bank_layout

    @property
    def bank_depth(self) -> int:
        return self.grid.bank_depth

    @property
    def shaper_shift(self) -> int:
        """The low input bits, which interpolate inside a shaper segment."""
        return self._shaper.table.shift

    @property
    def shaper_step_bits(self) -> int:
        """Bits of a shaper segment's rise."""
        return self._shaper.table.rise_bits

    @property
    def sum_bits(self) -> int:
        """Bits of a vertex in the sum."""
        return self.lattice.sum_bits

    @property
    def curve_shift(self) -> int:
        """The low bits of the rounded sum, which interpolate inside a segment of the output curve."""
        return self._curve.table.shift

    @property
    def curve_bits(self) -> int:
        """Bits of an output curve's knot, and of a segment's rise."""
        return self._curve.table.start_bits


def format_record(fmt: Format) -> dict[str, Any]:
    """Return a format as files hold it. Newer stages are left out where off, so that older releases can read it."""
    return {
        name: value for name, value in asdict(fmt).items() if value or name not in ("working_space", "gamut_compress")
    }
