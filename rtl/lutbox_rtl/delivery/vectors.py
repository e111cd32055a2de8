"""What the model says that a core gives at its ports, and the vectors of its Verilog test bench."""

import itertools
from functools import partial

import numpy as np

from lutbox.hardware import spec
from lutbox.hardware.format import Format
from lutbox.hardware.tables import Tables
from lutbox.hardware.wire import to_planes, to_samples, wire_decoder, wire_encoder
from lutbox.hardware.ycbcr import Encoder
from lutbox.support.arrays import Ints
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.beats import to_beats

BENCH_LINE = 32  # beats
_BENCH_BEATS = 1024


def expected(tables: Tables, build: Build, lines: Ints) -> Ints:
    """The specification's output for lines of input, shaped (..., width, channels)."""
    if (wire := build.wire) is None:
        return spec.evaluate(tables, lines)
    codes = wire_decoder(wire, tables.format)(to_planes(wire, lines))
    return to_samples(wire, wire_encoder(wire, tables.format)(spec.evaluate(tables, codes)))


def as_input(fmt: Format, build: Build, codes: Ints) -> Ints:
    """Lines of input that bring the pipeline these codes, or as near to them as Y′CbCr can."""
    if (wire := build.wire) is None:
        return codes
    return to_samples(wire, Encoder(wire_decoder(wire, fmt).encoding, fmt.input_bits, wire.input_range)(codes))


def bench_vectors(tables: Tables, build: Build) -> list[tuple[int, int]]:
    """Beats in, with the model's beats out: the cube's corners, greys, colours near grey, and any colours."""
    fmt, rng = tables.format, np.random.default_rng(0)
    top, count = (1 << fmt.input_bits) - 1, _BENCH_BEATS * build.pixels_per_clock
    greys = np.linspace(0, top, count // 8).round().astype(int)[:, None].repeat(3, axis=1)
    near = np.clip(greys.repeat(3, axis=0) + rng.integers(-top // 10, top // 10, (3 * len(greys), 3)), 0, top)
    corners = np.array(list(itertools.product((0, top), repeat=3)))
    codes = np.concatenate([corners, greys, near, rng.integers(0, top + 1, (count, 3))])[:count]
    lines = as_input(fmt, build, codes.reshape(-1, BENCH_LINE * build.pixels_per_clock, 3))
    sent = build.interface_spec.stream(lines.reshape(2, -1, *lines.shape[1:]))  # as two frames
    given = build.interface_spec.output(sent, partial(expected, tables, build), build.signalled)
    input_bits, output_bits = build.port_bits(fmt)
    return list(zip(to_beats(sent, input_bits, build), to_beats(given, output_bits, build), strict=True))
