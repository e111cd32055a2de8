"""Whole frames, or every possible input, through the Verilog in a compiled Verilator harness."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lutbox.hardware.tables import Tables
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError
from lutbox.support.threads import thread_map
from lutbox_rtl.build import Build
from lutbox_sim.cocotb_bench.runner import BenchSetup, run_job
from lutbox_sim.frame_harness.harness import as_lines, model, running, whole_beats
from lutbox_sim.result import SimResult
from lutbox_sim.roms import Verilog

_BLOCK, _BLOCKS_A_STEP = 1 << 16, 64  # of an exhaustive run
_MOST_EXHAUSTIVE_BITS = 12
_MOST_TRACED_PIXELS = 1 << 18


def check_trace_length(pixels: int) -> None:
    if pixels > _MOST_TRACED_PIXELS:
        raise LutboxError(f"a trace of {pixels} pixels would take gigabytes; the limit is {_MOST_TRACED_PIXELS}")


def simulate_pixels(
    tables: Tables,
    codes: ArrayLike,
    build: Build | None = None,
    *,
    simulator: str = "verilator",
    verilog: Verilog | None = None,
    waves: str | Path | None = None,
) -> tuple[SimResult, Ints]:
    """Run input codes, shaped (..., 3), through the Verilog. Returns the comparison and the Verilog's output.

    A build with a wire takes and gives lines of its samples instead. For SDI they are put in a raster, with reserved
    codes clipped. The options are those of `simulate`. Icarus runs under cocotb, about a thousand times slower than the
    harness.
    """
    build, given = build or Build(), np.asarray(codes)
    rows = given.reshape(-1, given.shape[-1])
    extremes = np.array([rows.min(axis=0), rows.max(axis=0)])
    model(tables, build, extremes)  # refuses codes that are out of range
    if waves:
        check_trace_length(len(rows))
    build.interface_spec.legal(as_lines(given, build))  # refuses lines that are too long
    with pixel_runner(tables, build, simulator, verilog, waves) as (run, result):
        return result, run(given)


@contextmanager
def pixel_runner(
    tables: Tables, build: Build, simulator: str, verilog: Verilog | None, waves: str | Path | None
) -> Iterator[tuple[Callable[[Ints], Ints], SimResult]]:
    """Yield a function that gives the Verilog's output for a picture, and the result that gathers all its runs."""
    total, lock = SimResult(), threading.Lock()

    def under_cocotb(given: Ints) -> Ints:
        lines = build.interface_spec.legal(as_lines(given, build))
        sent = whole_beats(lines, build) if build.wire else lines
        line_beats = sent.shape[1] // build.pixels_per_clock if build.wire else None
        job = BenchSetup(tables, build, sent.reshape(-1, sent.shape[2]), line_beats=line_beats)
        with lock:
            result, traced = run_job(job, simulator, verilog, only=r"\.pixels$", waves=waves)
            total.add(result)
        if traced is None:
            raise LutboxError(f"the core gave no picture: {'; '.join(result.failures)}")
        return traced.astype(np.uint16).reshape(sent.shape)[:, : lines.shape[1]].reshape(given.shape)

    if simulator == "verilator":
        with running(tables, build, verilog, waves) as harness:
            yield harness.run, harness.result
    else:
        yield under_cocotb, total


def simulate_exhaustively(
    tables: Tables,
    build: Build | None = None,
    *,
    verilog: Verilog | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> SimResult:
    """Run every possible input, a block at a time: 2^30 pixels for a 10-bit core.

    In 4:2:2 each input is a pair of pixels, so that its chroma reaches the pipeline unmixed. For SDI, reserved codes
    are clipped.
    """
    build = build or Build()
    bits = build.port_bits(tables.format)[0]
    if bits > _MOST_EXHAUSTIVE_BITS:
        raise LutboxError(f"2^{3 * bits} inputs are too many to run; the limit is {_MOST_EXHAUSTIVE_BITS} input bits")
    count = 1 << 3 * bits

    def channels(index: ArrayLike) -> Ints:
        return ((np.asarray(index)[..., None] >> np.array([2 * bits, bits, 0])) & ((1 << bits) - 1)).astype(np.uint16)

    low, pairs = channels(np.arange(_BLOCK)), build.wire is not None and build.wire.subsampled
    with running(tables, build, verilog) as harness:

        def run_block(start: int) -> None:
            pixels = low | channels(start)
            line = pixels[:, [0, 1, 0, 2]].reshape(-1, 2) if pairs else pixels
            harness.run_block(line.reshape(-1, build.interface_spec.sweep_width or len(line), line.shape[1]))

        for start in range(0, count, _BLOCKS_A_STEP * _BLOCK):
            thread_map(run_block, range(start, start + _BLOCKS_A_STEP * _BLOCK, _BLOCK))
            progress(start / count)
    return harness.result
