"""The measurements behind a report: bundles and uniform LUTs, all on the same pixels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from lutbox.colour.display import preview
from lutbox.colour.metric import delta_itp, mean3std
from lutbox.hardware import spec
from lutbox.hardware.format import Format
from lutbox.hardware.records import Figures
from lutbox.hardware.tables import Tables
from lutbox.optimisers.drafts.draft import uniform_tables
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.measuring.validation import ValidationSet
from lutbox.optimisers.samples.scenes import black_and_grey
from lutbox.pictures.footage import Frame
from lutbox.pictures.pixels.codes import Picture, image_codes
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.pixels.sample import sample_picture
from lutbox.support.arrays import Floats, Ints
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import lattice

LARGEST_EQUIVALENT = 97
_LARGEST_FORMAT = 65
_FRAME_PIXELS = 25_000


class ReportEvaluator:
    """Measures against one reference. `problem.format` gives the widths of the equivalent uniform LUTs."""

    def __init__(self, problem: Problem, footage: Sequence[Frame]) -> None:
        self.problem, self.footage, bits = problem, footage, problem.format.input_bits
        most = min(_FRAME_PIXELS, max(600_000 // max(len(footage), 1), 1000))
        frames = [(frame.kind, frame.codes(bits, problem.input_range)[:most]) for frame in footage]
        self.validation = ValidationSet(problem, frames)
        self.uniform_figures = cache(self._measure_uniform)

    def uniform(self, size: int, vertex_bits: int) -> Tables:
        fmt = replace(self.problem.format, size=size, vertex_bits=vertex_bits)
        return uniform_tables(replace(self.problem, format=fmt))

    def measure(self, tables: Tables, *, trilinear: bool = False) -> Figures:
        return self.validation.measure(partial(replace(self.problem, trilinear=trilinear).shown, tables))

    def _measure_uniform(self, size: int) -> Figures:
        """Above 65 there is no hardware format, so floats stand in, rounded at the vertices and at the output."""
        problem = self.problem
        if size <= _LARGEST_FORMAT:
            return self.measure(self.uniform(size, problem.format.vertex_bits))
        lut = Lut.from_table(np.round(problem.levels(problem.wanted(lattice(size) * problem.top))))
        return self.validation.measure(lambda codes: problem.output_signal(np.round(lut(codes / problem.top))))

    def equivalent(self, kind: str, error: float) -> int | None:
        """The smallest uniform size that is as good on one set, or None if none up to `LARGEST_EQUIVALENT` is."""
        sizes = range(2, LARGEST_EQUIVALENT + 1)
        return next((size for size in sizes if self.uniform_figures(size)["sets"][kind]["mean3std"] <= error), None)

    def cautions(self, sizes: Sequence[int]) -> list[str]:
        """Where the reference's own lattice makes the figures mislead."""
        own = self.problem.reference.lut.size
        if own is None:
            return []
        found = []
        if coarse := [size for size in sizes if 2 * (size - 1) > own - 1]:
            found.append(
                f"The reference is itself only {own}³, too coarse to judge {_listed(coarse)}: errors there measure the "
                f"match to that file, not to the look behind it. No equivalent uniform size above {own}³ means much."
            )
        if shared := [size for size in sizes if (size - 1) % (own - 1) == 0 or (own - 1) % (size - 1) == 0]:
            found.append(
                f"A uniform LUT of {_listed(shared)} shares the reference's vertices, and so can look falsely good."
            )
        return found

    def shaper_curves(self, tables: Tables) -> Floats:
        """Each input code's position, in cells, a column a channel."""
        return spec.positions(tables, self.problem.grey_codes) / (1 << tables.format.fraction_bits)

    def greys_and_cube(self, tables: Tables) -> tuple[Floats, Floats, Floats]:
        """Every grey's error in I, T and P; and random inputs over 0..1 with their ΔICtCp."""
        *_, cube, greys, _ = self.validation.residuals(partial(self.problem.shown, tables))
        return greys, self.validation.frames[-1][1] / self.problem.top, np.linalg.norm(cube, axis=1)

    def equal_memory(self, bits: int) -> Tables:
        """The uniform LUT nearest above `bits`, or else the largest. Its vertices are up to two bits narrower than
        the usual ones, since whole sizes alone are far apart in memory."""
        usual = self.problem.format.vertex_bits
        widths = range(usual, max(usual - 2, 8) - 1, -1)
        shapes = [(size, width) for width in widths for size in range(2, _LARGEST_FORMAT + 1)]
        memory = {(size, width): Format(size=size, vertex_bits=width).table_bits for size, width in shapes}
        enough = [shape for shape in shapes if memory[shape] >= bits]
        return self.uniform(*min(enough, key=memory.__getitem__, default=(_LARGEST_FORMAT, usual)))

    def _errors(self, tables: Tables) -> list[float]:
        """The mean3std of each frame of footage, or else of each synthetic class."""
        *pictures, _cube, _greys, _ramps = self.validation.residuals(partial(self.problem.shown, tables))
        return [mean3std(np.linalg.norm(residual, axis=1)) for residual in pictures]

    def worst(self, tables: Tables) -> tuple[str | None, str, float]:
        """The name, class and mean3std of the frame on which `tables` err most. A synthetic class has no name."""
        errors = self._errors(tables)
        index = int(np.argmax(errors))
        return self.footage[index].name if self.footage else None, self.validation.frames[index][0], errors[index]

    def worst_frames(self, tables: Tables) -> list[Frame]:
        """The frame of each class of footage on which `tables` err most, with the worst of all first."""
        errors = dict(zip(self.footage, self._errors(tables), strict=False))
        worst: dict[str, Frame] = {}
        for frame in sorted(self.footage, key=errors.__getitem__, reverse=True):
            worst.setdefault(frame.kind, frame)
        return list(worst.values())

    def picture_colours(self) -> Ints:
        """The input codes of every pixel that is measured on, but for the whole cube's."""
        return np.concatenate([codes for _, codes in self.validation.frames[:-1]])

    def sample_picture(self) -> Image:
        """The test picture, as the reference's camera would record it."""
        problem = self.problem
        codes = np.round(problem.codes(sample_picture(*black_and_grey(problem)).rgb))
        return Image((codes / problem.top).astype(np.float32))

    def picture(self, image: Picture, looks: Sequence[Tables]) -> tuple[Floats, list[tuple[Floats, Floats]]]:
        """An image through the reference; then through each look, with its ΔICtCp. All are tone-mapped for a screen."""
        problem = self.problem
        return self.through(image_codes(image.thumbnail(), problem.format.input_bits, problem.input_range), looks)

    def through(self, codes: Ints, looks: Sequence[Tables]) -> tuple[Floats, list[tuple[Floats, Floats]]]:
        """As `picture`, for input codes."""
        problem, display = self.problem, self.problem.reference.display
        wanted, shown = problem.wanted(codes), [problem.shown(tables, codes) for tables in looks]
        return preview(wanted, display), [(preview(each, display), delta_itp(each, wanted, display)) for each in shown]


def _listed(sizes: list[int]) -> str:
    return ", ".join(f"{size}³" for size in sizes)
