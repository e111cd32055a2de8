"""Pixels and looks that put a core through its paces."""

from dataclasses import replace

import numpy as np

from lutbox.colour import gamut
from lutbox.colour.grade import Grade
from lutbox.colour.ranges import code_limits
from lutbox.hardware import spec
from lutbox.hardware.format import Format
from lutbox.hardware.stages.base import Stage
from lutbox.hardware.stages.matrix import (
    COEFFICIENT_POINT,
    LEVELS,
    LightMatrix,
    full_matrix,
    level_light,
    rounded_input_curve,
)
from lutbox.hardware.stages.working_grade import BELOW_WINDOW
from lutbox.hardware.tables import Tables, tables_of
from lutbox.hardware.wire import to_planes, wire_decoder
from lutbox.support.arrays import Ints
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.vectors import as_input


def probing_pixels(tables: Tables, random_count: int, seed: int = 0) -> Ints:
    """Shuffled rows of codes: the nearest to every vertex, each shaper segment, ties, the ends, and random ones."""
    fmt, rng = tables.format, np.random.default_rng(seed)
    top = (1 << fmt.input_bits) - 1
    vertices = _nearest_to_vertices(tables)
    ends = np.stack(np.meshgrid(*[[0, 1, top - 1, top]] * 3), axis=-1).reshape(-1, 3)
    ramp = np.linspace(0, top, 1024).round().astype(int)
    other = rng.permutation(ramp)
    ties = [
        np.stack(row, axis=-1) for row in ([ramp] * 3, [ramp, ramp, other], [ramp, other, ramp], [other, ramp, ramp])
    ]
    return rng.permutation(np.concatenate([vertices, ends, *ties, rng.integers(0, top + 1, (random_count, 3))]))


def _nearest_to_vertices(tables: Tables) -> Ints:
    """The codes that come nearest to each dense vertex, and to each fine one that has a correction."""
    fmt = tables.format
    *ahead, placement = fmt.before_lattice
    inputs = np.arange(LEVELS if ahead else 1 << fmt.fitted.input_bits)
    positions = placement.evaluate(tables.content, inputs[:, None].repeat(3, axis=1))
    half_planes = np.arange(2 * fmt.size - 1) << (fmt.fraction_bits - 1)
    nearest = np.array([np.abs(positions - plane).argmin(axis=0) for plane in half_planes])
    wanted = np.zeros((2 * fmt.size - 1,) * 3, dtype=bool)
    if tables.detail is not None:
        wanted |= tables.detail.any(axis=-1)
    wanted[::2, ::2, ::2] = True
    values = nearest[np.argwhere(wanted), np.arange(3)]
    for stage in ahead:
        values = _unmixed(stage, tables, values)
    if fmt.working_space:  # as if the grade were neutral
        mixer, *_, encoding = fmt.into_working_space
        assert isinstance(mixer, LightMatrix)
        codes = encoding.evaluate(tables.content, np.arange(mixer.levels - 1)[:, None].repeat(3, axis=1))[:, 0]
        values = _unmixed(mixer, tables, np.searchsorted(codes, BELOW_WINDOW + values))
    return values


def _unmixed(stage: Stage, tables: Tables, levels: Ints) -> Ints:
    """The codes from which a matrix stage, with any gamut compression after it, comes nearest to giving `levels`."""
    assert isinstance(stage, LightMatrix)
    unmix = np.linalg.pinv(full_matrix(tables.content[stage.named("matrix")] / (1 << COEFFICIENT_POINT)))
    light = stage.light(tables.content, np.arange((1 << stage.input_bits) - 1))
    mixed = level_light(levels, stage.further_octaves)
    return np.searchsorted(light, (gamut.expanded(mixed) if stage.gives_light else mixed) @ unmix.T)


def other_grade(tables: Tables, turn: int) -> Ints:
    """The words of a grade that uses every part of the stage, and is in another range each turn."""
    grade = Grade((1.2, 0.9, 1.05 + turn / 10), (-0.03, 0.02, -0.2), (0.6 + turn, 1.3, 2.5 - turn), 1.4 - 0.5 * turn)
    stage = tables.format.grade_stage
    assert stage
    return stage.words(grade, stage.signals[(-1 - turn) % len(stage.signals)])


def other_look(tables: Tables, only_for: Ints | None = None) -> Tables:
    """A look of the same format in which every table differs, so that a mix of the two looks like neither.

    With `only_for`, vertices change only on the near corners of those pixels' cells, which makes a shorter upload.
    """
    fmt = tables.format
    scaled = "shapers", "curve", "matrix", "working_matrix"
    changed = {name: tables.content[name] * 7 // 8 for name in scaled if name in tables.content}
    if tables.input_curve is not None:
        changed["input_curve"] = rounded_input_curve(tables.input_curve * 0.7)
    if fmt.working_space:
        changed["working_input_curve"] = rounded_input_curve(tables.content["working_input_curve"] * 0.7)
        changed["working_shapers"] = tables.content["working_shapers"] * 63 // 64
    if tables.detail is not None:
        changed["detail"] = tables.detail[::-1, ::-1, ::-1, ::-1]  # which only swaps the banks about
    if fmt.grade:
        changed["grade"] = other_grade(tables, 0)
    moved = tables_of(fmt, {**tables.content, **changed})
    flips = np.random.default_rng(1).integers(1, 1 << fmt.vertex_bits, tables.vertices.shape)
    if only_for is not None:
        read = np.zeros((fmt.size,) * 3 + (1,), dtype=int)
        read[tuple(fmt.grid.cells_and_fractions(spec.positions(moved, only_for))[0].T)] = 1
        flips *= read
    return replace(moved, vertices=tables.vertices ^ flips)


def probing_input(tables: Tables, build: Build, random_count: int) -> Ints:
    """Rows for the core's input port. Y′CbCr gets flat runs of the probing pixels, and then any samples at all."""
    codes = probing_pixels(tables, 0 if build.wire else random_count)
    if build.wire is None:
        return codes
    rng, bits = np.random.default_rng(0), build.wire.bits
    runs = as_input(tables.format, build, codes[:, None].repeat(2 if build.wire.subsampled else 1, axis=1))
    noise = rng.integers(0, 1 << bits, (random_count, len(build.channels)))
    extreme = rng.random(noise.shape) < 0.2
    noise[extreme] = rng.choice([0, 1 << (bits - 8), (1 << bits) - 1], extreme.sum())
    noise = np.maximum(noise, build.interface_spec.least_code)
    return rng.permutation(np.concatenate([runs, noise.reshape(-1, *runs.shape[1:])])).reshape(-1, noise.shape[1])


def pipeline_codes(fmt: Format, build: Build, pixels: Ints) -> Ints:
    """The codes that reach the pipeline, for one line at the input port."""
    return wire_decoder(build.wire, fmt)(to_planes(build.wire, pixels)) if build.wire else pixels


def bypassed(fmt: Format, build: Build, pixels: Ints) -> Ints:
    if build.wire:
        return np.clip(pixels, *code_limits("extended", build.wire.bits))
    return (pixels.astype(np.int64) << fmt.output_bits) >> fmt.input_bits
