"""The one object that holds every width and size of the pipeline."""

from dataclasses import dataclass, fields
from typing import Any

from lutbox.support.errors import LutboxError

BANKS = 4
# Bits below the last whole bit that the output curve keeps, at its input and in its knots.
GUARD_BITS = 2
# Where red, green and blue lie in a packed pixel or vertex: G, B, R from bit 0 up, as AXI4-Stream video has it.
CHANNEL_SLOTS = (2, 0, 1)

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


@dataclass(frozen=True)
class Memory:
    """One table as the hardware stores it. The ROM images are named after `name`."""

    name: str
    depth: int
    width: int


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

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, bool) or not hasattr(value, "__index__"):
                raise LutboxError(f"{field.name.replace('_', ' ')} must be a whole number, not {value!r}")
            object.__setattr__(self, field.name, int(value))
        if self.fraction_bits == 0:
            exact = min(max(self.input_bits, self.output_bits) + 1, 16)
            object.__setattr__(self, "fraction_bits", 12 if self.shapers else exact)
        for name, (least, most) in _LIMITS.items():
            self._require(name, range(least, most + 1), f"from {least} to {most}")
        for name, choices in _CHOICES.items():
            self._require(name, choices, f"one of {', '.join(map(str, choices))}")

    def _require(self, name: str, allowed: Any, wording: str) -> None:
        if getattr(self, name) not in allowed:
            raise LutboxError(f"{name.replace('_', ' ')} must be {wording}, not {getattr(self, name)}")

    @property
    def top_position(self) -> int:
        """The position of the last vertex. Positions count cells, with `fraction_bits` bits below the point."""
        return (self.size - 1) << self.fraction_bits

    @property
    def position_bits(self) -> int:
        return self.top_position.bit_length()

    @property
    def shaper_shift(self) -> int:
        """The low input bits, which interpolate inside a shaper segment."""
        return self.input_bits - (self.shaper_segments.bit_length() - 1)

    @property
    def shaper_step_bits(self) -> int:
        """Bits of a segment's rise: enough for 16 times the mean slope, within one 18-bit multiplier."""
        return min(self.position_bits - (self.shaper_segments.bit_length() - 5), 18)

    @property
    def sum_bits(self) -> int:
        """Bits of a vertex in the sum. Without a curve, one narrower than the output is widened to reach white."""
        return self.vertex_bits if self.curve_segments else max(self.vertex_bits, self.output_bits)

    @property
    def curve_shift(self) -> int:
        """The low bits of the rounded sum, which interpolate inside a segment of the output curve."""
        return self.vertex_bits + GUARD_BITS - (self.curve_segments.bit_length() - 1)

    @property
    def curve_bits(self) -> int:
        """Bits of an output curve's knot, and of a segment's rise."""
        return self.output_bits + GUARD_BITS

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

    @property
    def memories(self) -> tuple[Memory, ...]:
        """Every table of one look: shapers, vertex banks, output curve."""
        shapers = {0: (), 1: ("shaper",), 3: ("shaper_r", "shaper_g", "shaper_b")}[self.shapers]
        return (
            *(Memory(name, self.shaper_segments, self.position_bits + self.shaper_step_bits) for name in shapers),
            *(Memory(f"bank{bank}", self.bank_depth, 3 * self.vertex_bits) for bank in range(BANKS)),
            *([Memory("curve", self.curve_segments, 2 * self.curve_bits)] if self.curve_segments else []),
        )

    @property
    def table_bits(self) -> int:
        """Every bit of `memories`, padding included, before block-RAM rounding and copies for more read ports."""
        return sum(memory.depth * memory.width for memory in self.memories)
