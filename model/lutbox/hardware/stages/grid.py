"""The geometry of a lattice: positions, tetrahedra, and the four banks that hold the vertices."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lutbox.support.arrays import Ints

BANKS = 4


def vertex_banks(size: int) -> Ints:
    """Return the bank of each vertex of a lattice of `size`, in [r, g, b] order."""
    return Grid(size, 0).places()[0].ravel()


def edge_ends(vertices: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """For each vertex of a lattice of twice the density, the two of `vertices` that it lies midway between.

    Where it falls on one of `vertices`, both are that one. All arrays are indexed [r, g, b] first.
    """
    fine = np.arange(2 * len(vertices) - 1)
    lower, upper = fine // 2, (fine + 1) // 2
    return vertices[np.ix_(lower, lower, lower)], vertices[np.ix_(upper, upper, upper)]


@dataclass(frozen=True)
class Grid:
    """`size` vertices a side. A position counts cells, with `fraction_bits` bits below the point."""

    size: int
    fraction_bits: int

    @property
    def top_position(self) -> int:
        """The position of the last vertex."""
        return (self.size - 1) << self.fraction_bits

    @property
    def position_bits(self) -> int:
        return self.top_position.bit_length()

    @property
    def bank_layout(self) -> tuple[int, int, int]:
        """The origin, red stride and green stride that place the vertices in the banks.

        Vertex (r, g, b) lies in bank `(r + g + b) % 4` at address `(origin + r·red + g·green + b) // 4`. Four indices
        that share an address must differ in bank. That holds when rows are whole groups of four, or when both strides
        are 1 modulo 4, which a backward green axis arranges for the other sizes. Only sizes of 2 modulo 4 pad, by one
        vertex a row.
        """
        n = self.size
        match n % 4:
            case 2:
                return (n - 1) * (n + 1), n * (n + 1) - 1, -(n + 1)
            case 3:
                return (n - 1) * n, n * n, -n
            case _:
                return 0, n * n, n

    @property
    def bank_depth(self) -> int:
        return -(-self.size * self.bank_layout[1] // BANKS)

    def places(self) -> tuple[Ints, Ints]:
        """Each vertex's bank and address, indexed [r, g, b]."""
        origin, red, green = self.bank_layout
        r, g, b = np.indices((self.size,) * 3)
        return (r + g + b) % BANKS, (origin + r * red + g * green + b) // BANKS

    def cells_and_fractions(self, position: Ints) -> tuple[Ints, Ints]:
        """The last vertex belongs to the last cell, with a fraction of exactly one."""
        cell = np.minimum(position >> self.fraction_bits, self.size - 2)
        return cell, position - (cell << self.fraction_bits)

    def interpolate(self, vertices: Ints, position: Ints) -> Ints:
        """V0 + f1·(V1 − V0) + f2·(V2 − V1) + f3·(V3 − V2), exactly, with `fraction_bits` bits below the point.

        The walk from V0 to V3 takes the axes in order of falling fraction. Tied axes give the same sum in either order.
        """
        corner, fraction = self.cells_and_fractions(position)
        order = np.argsort(-fraction, axis=-1)
        previous = vertices[corner[..., 0], corner[..., 1], corner[..., 2]]
        total = previous << self.fraction_bits
        for step in range(3):
            axis = order[..., step, None]
            corner = corner + (axis == np.arange(3))
            vertex = vertices[corner[..., 0], corner[..., 1], corner[..., 2]]
            total = total + np.take_along_axis(fraction, axis, axis=-1) * (vertex - previous)
            previous = vertex
        return total
