"""Pixels and looks that put a core through its paces."""

from dataclasses import replace

import numpy as np

from lutbox.hardware import spec
from lutbox.hardware.format import Format
from lutbox.hardware.tables import Tables
from lutbox.support.arrays import Ints


def probing_pixels(tables: Tables, random_count: int, seed: int = 0) -> Ints:
    """Shuffled rows of codes: the nearest to every vertex, each shaper segment, ties, the ends, and random ones."""
    fmt, rng = tables.format, np.random.default_rng(seed)
    top = (1 << fmt.input_bits) - 1
    positions = spec.positions(tables, np.arange(top + 1)[:, None].repeat(3, axis=1))
    planes = np.arange(fmt.size)[:, None, None] << fmt.fraction_bits
    nearest = np.abs(positions - planes).argmin(axis=1).T
    vertices = np.stack(np.meshgrid(*nearest), axis=-1).reshape(-1, 3)
    ends = np.stack(np.meshgrid(*[[0, 1, top - 1, top]] * 3), axis=-1).reshape(-1, 3)
    ramp = np.linspace(0, top, 1024).round().astype(int)
    other = rng.permutation(ramp)
    ties = [
        np.stack(row, axis=-1) for row in ([ramp] * 3, [ramp, ramp, other], [ramp, other, ramp], [other, ramp, ramp])
    ]
    return rng.permutation(np.concatenate([vertices, ends, *ties, rng.integers(0, top + 1, (random_count, 3))]))


def other_look(tables: Tables, only_for: Ints | None = None) -> Tables:
    """A look of the same format in which every table differs, so that a mix of the two looks like neither.

    With `only_for`, vertices change only on the near corners of those pixels' cells, which makes a shorter upload.
    """
    fmt = tables.format
    shapers = None if tables.shapers is None else tables.shapers * 7 // 8
    moved = Tables(fmt, tables.vertices, shapers, None if tables.curve is None else tables.curve * 7 // 8)
    flips = np.random.default_rng(1).integers(1, 1 << fmt.vertex_bits, tables.vertices.shape)
    if only_for is not None:
        read = np.zeros((fmt.size,) * 3 + (1,), dtype=int)
        read[tuple(fmt.grid.cells_and_fractions(spec.positions(moved, only_for))[0].T)] = 1
        flips *= read
    return replace(moved, vertices=tables.vertices ^ flips)


def bypassed(fmt: Format, codes: Ints) -> Ints:
    return (codes.astype(np.int64) << fmt.output_bits) >> fmt.input_bits
