"""A bundle as a floating-point LUT, and conversion between LUT formats with its cost measured."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lutbox.colour.display import Display
from lutbox.colour.lut import Cube, Curves, Lut, Stage
from lutbox.colour.metric import ErrorStats, delta_itp
from lutbox.colour.ranges import to_signal
from lutbox.formats import read_lut
from lutbox.formats.writing import write_lut
from lutbox.hardware import spec
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.format import GUARD_BITS
from lutbox.support.errors import LutboxWarning


def bundle_lut(bundle: Bundle) -> Lut:
    """The bundle's shaper, cube and output curve as stages that take and give signals, with black at 0 and white at 1.

    It differs from the bit-accurate model only by the model's roundings.
    """
    fmt, tables = bundle.format, bundle.tables
    codes = np.arange(1 << fmt.input_bits)[:, None].repeat(3, axis=1)
    inputs = to_signal(codes, bundle.input_range, fmt.input_bits)
    stages: list[Stage] = []
    if fmt.shapers:  # an entry a code, so that readers agree on it however they interpolate
        stages.append(Curves(inputs, spec.positions(tables, codes) / fmt.top_position))
    if tables.curve is None:
        levels = spec.widen(fmt, tables.vertices) / (1 << (fmt.sum_bits - fmt.output_bits))
        table = to_signal(levels, bundle.output_range, fmt.output_bits)
    else:
        table = tables.vertices / (1 << fmt.vertex_bits)
    stages.append(Cube(table) if fmt.shapers else Cube(table, inputs[[0, -1]]))
    if tables.curve is not None:
        levels, top = tables.curve / (1 << GUARD_BITS), (1 << fmt.output_bits) - 1
        if (
            np.interp(table.max(), np.linspace(0, 1, len(levels)), levels) > top + 0.25
        ):  # the clamp falls inside a segment
            fine = np.linspace(0, fmt.curve_segments, 65536)
            levels = np.minimum(np.interp(fine, np.arange(len(levels)), levels), top)
        stages.append(Curves.even(to_signal(levels, bundle.output_range, fmt.output_bits)[:, None].repeat(3, axis=1)))
    return Lut(tuple(stages), str(bundle.reference.get("title") or bundle.reference.get("name", "")))


@dataclass(frozen=True)
class Conversion:
    """What a written file gives when read back, against its source, on random inputs over the source's domain.

    Attributes:
        size: The size of the file's 3D table, if it has one.
        resampled: Whether any stage had to be resampled.
        largest_difference: In any channel, with white at 1.
        error: ΔICtCp, if the display is known.
    """

    size: int | None
    resampled: bool
    largest_difference: float
    error: ErrorStats | None


def convert(
    look: Bundle | Lut, path: str | Path, *, size: int | None = None, display: Display | None = None
) -> Conversion:
    """Write a look with `write_lut`, read the file back, and measure it. A bundle is measured against its model."""
    unit = np.random.default_rng(0).random((100_000, 3))
    if isinstance(look, Bundle):
        bits = look.format.input_bits
        lut, display = bundle_lut(look), display or look.display
        inputs = np.clip(to_signal(np.floor(unit * (1 << bits)), look.input_range, bits), 0, 1)
    else:
        lut, inputs = look, look.domain[0] + unit * (look.domain[1] - look.domain[0])
    resampled = write_lut(lut, path, size=size)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LutboxWarning)
        written = read_lut(path)
    wanted, got = np.nan_to_num(look(inputs)), np.nan_to_num(written(inputs))
    error = ErrorStats.of(delta_itp(wanted, got, display)) if display else None
    return Conversion(written.size, resampled, float(np.abs(wanted - got).max()), error)
