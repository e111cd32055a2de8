"""The specification of the pipeline, in plain integer numpy. The fast kernel and the RTL are tested against it."""

import numpy as np
from numpy.typing import ArrayLike

from lutbox.hardware.format import GUARD_BITS, Format
from lutbox.hardware.tables import Tables
from lutbox.support.arrays import Ints


def evaluate(tables: Tables, codes: ArrayLike) -> Ints:
    """Input codes, shaped (..., 3), to output codes."""
    position = positions(tables, np.asarray(codes, dtype=np.int64))
    return output_codes(tables, tetrahedral_sum(tables, position))


def positions(tables: Tables, codes: Ints) -> Ints:
    """Where each code lies along its axis of the lattice, rounded down."""
    fmt = tables.format
    if tables.shapers is None:
        return codes * fmt.top_position // ((1 << fmt.input_bits) - 1)
    shaped = [piecewise(tables.shapers[c % fmt.shapers], codes[..., c], fmt.shaper_shift) for c in range(3)]
    return np.minimum(np.stack(shaped, axis=-1) >> fmt.shaper_shift, fmt.top_position)


def cells_and_fractions(fmt: Format, position: Ints) -> tuple[Ints, Ints]:
    """The last vertex belongs to the last cell, with a fraction of exactly one."""
    cell = np.minimum(position >> fmt.fraction_bits, fmt.size - 2)
    return cell, position - (cell << fmt.fraction_bits)


def tetrahedral_sum(tables: Tables, position: Ints) -> Ints:
    """V0 + f1·(V1 − V0) + f2·(V2 − V1) + f3·(V3 − V2), exactly, with `fraction_bits` bits below the point.

    The walk from V0 to V3 takes the axes in order of falling fraction. Tied axes give the same sum in either order.
    """
    fmt = tables.format
    vertices = widen(fmt, tables.vertices)
    corner, fraction = cells_and_fractions(fmt, position)
    order = np.argsort(-fraction, axis=-1)
    previous = vertices[corner[..., 0], corner[..., 1], corner[..., 2]]
    total = previous << fmt.fraction_bits
    for step in range(3):
        axis = order[..., step, None]
        corner = corner + (axis == np.arange(3))
        vertex = vertices[corner[..., 0], corner[..., 1], corner[..., 2]]
        total = total + np.take_along_axis(fraction, axis, axis=-1) * (vertex - previous)
        previous = vertex
    return total


def widen(fmt: Format, vertices: Ints) -> Ints:
    """Vertices at `sum_bits`: their top bits repeat below them, so that all ones stays all ones."""
    extra = fmt.sum_bits - fmt.vertex_bits
    return (vertices << extra) | (vertices >> (fmt.vertex_bits - extra))


def sum_shift(fmt: Format) -> int:
    """The low bits that rounding drops from the sum."""
    return fmt.fraction_bits + (-GUARD_BITS if fmt.curve_segments else fmt.sum_bits - fmt.output_bits)


def output_codes(tables: Tables, total: Ints) -> Ints:
    """Round the sum, take it through the output curve if there is one, and clamp it to the top code."""
    fmt = tables.format
    value = round_off(total, sum_shift(fmt))
    if tables.curve is not None:
        value = round_off(piecewise(tables.curve, value, fmt.curve_shift), fmt.curve_shift + GUARD_BITS)
    return np.minimum(value, (1 << fmt.output_bits) - 1)


def piecewise(knots: Ints, x: Ints, shift: int) -> Ints:
    """Interpolate exactly between knots that lie 2^shift apart. The result has `shift` bits below the point."""
    segment, rest = x >> shift, x & ((1 << shift) - 1)
    return (knots[segment] << shift) + rest * (knots[segment + 1] - knots[segment])


def round_off(value: Ints, bits: int) -> Ints:
    """Drop `bits` low bits. Halves round up."""
    return (value + (1 << (bits - 1))) >> bits
