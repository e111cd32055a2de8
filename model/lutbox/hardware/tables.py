"""The integer content of a core's memories."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lutbox.hardware.format import Format
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError

if TYPE_CHECKING:
    from lutbox.hardware.kernel import CompiledTables


@dataclass(frozen=True, eq=False)
class Tables:
    """One look in one format. Call it with input codes, shaped (..., 3), to run the bit-accurate model.

    Attributes:
        format: The widths and sizes.
        vertices: Indexed [r, g, b, channel].
        shapers: Rising knots, shaped (shapers, shaper_segments + 1), as positions; None without a shaper.
        curve: `curve_segments + 1` rising knots, in quarters of an output code; None without a curve.

    The last knot of a shaper or curve lies one step past the top input, so it may overshoot.
    """

    format: Format
    vertices: Ints
    shapers: Ints | None = None
    curve: Ints | None = None

    def __post_init__(self) -> None:
        fmt = self.format
        vertices = self._freeze("vertices", (fmt.size,) * 3 + (3,))
        _check_width("vertices", vertices, fmt.vertex_bits)
        for name, present, shape, base_bits, step_bits in (
            ("shapers", fmt.shapers, (fmt.shapers, fmt.shaper_segments + 1), fmt.position_bits, fmt.shaper_step_bits),
            ("curve", fmt.curve_segments, (fmt.curve_segments + 1,), fmt.curve_bits, fmt.curve_bits),
        ):
            if present:
                knots = self._freeze(name, shape)
                _check_width(f"the knots of the {name}", knots[..., :-1], base_bits)
                _check_width(f"the steps of the {name}", np.diff(knots), step_bits)
            elif getattr(self, name) is not None:
                raise LutboxError(f"the format has no {name}")

    def _freeze(self, name: str, shape: tuple[int, ...]) -> Ints:
        values = np.asarray(getattr(self, name))
        if values.shape != shape or values.dtype.kind not in "iu":
            raise LutboxError(f"{name} must be integers shaped {shape}, not {values.dtype} shaped {values.shape}")
        values = np.array(values, dtype=np.int64, order="C")
        values.flags.writeable = False
        object.__setattr__(self, name, values)
        return values

    @cached_property
    def _compiled(self) -> "CompiledTables":
        from lutbox.hardware.kernel import CompiledTables  # numba is slow to import, and ROM writers need none

        return CompiledTables(self)

    def __call__(self, codes: ArrayLike) -> Ints:
        """The output codes, as `uint16`."""
        values = np.asarray(codes)
        if values.shape[-1:] != (3,) or values.dtype.kind not in "iu":
            raise LutboxError(f"input codes must be integers shaped (..., 3), not {values.dtype} shaped {values.shape}")
        # The kernel checks `uint16` as it goes, which saves a pass over a frame.
        out = self._compiled(values) if values.dtype == np.uint16 else None
        if out is None:
            _check_width("input codes", values, self.format.input_bits)
            out = self._compiled(values.astype(np.uint16))
        assert out is not None
        return out


def _check_width(what: str, values: Ints, bits: int) -> None:
    if values.size and ((values.dtype.kind == "i" and values.min() < 0) or int(values.max()) >> bits):
        raise LutboxError(f"{what} must be from 0 to {(1 << bits) - 1}, not {values.min()} to {values.max()}")
