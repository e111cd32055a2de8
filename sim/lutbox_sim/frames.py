"""Whole frames, or every possible input, through the Verilog in a compiled Verilator harness."""

import shutil
import struct
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lutbox.hardware.tables import Tables
from lutbox.support.arrays import Ints
from lutbox.support.atomic import atomic_file
from lutbox.support.errors import LutboxError
from lutbox.support.threads import thread_count
from lutbox_rtl.build import Build
from lutbox_rtl.ports import reset_name
from lutbox_sim import tools
from lutbox_sim.job import Job
from lutbox_sim.result import SimResult
from lutbox_sim.roms import Verilog, write_core
from lutbox_sim.runner import check_trace_name, run_job

_BLOCK = 1 << 16  # pixels
_MOST_EXHAUSTIVE_BITS = 12
_MOST_TRACED_PIXELS = 1 << 18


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

    The options are those of `simulate`. Icarus runs under cocotb, about a thousand times slower than the harness.
    """
    build, given = build or Build(), np.asarray(codes)
    rows = given.reshape(-1, 3)
    tables(np.array([rows.min(axis=0), rows.max(axis=0)]))  # refuses codes that are out of range
    if waves and len(rows) > _MOST_TRACED_PIXELS:
        raise LutboxError(f"a trace of {len(rows)} pixels would take gigabytes; the limit is {_MOST_TRACED_PIXELS}")
    if simulator != "verilator":
        result, traced = run_job(Job(tables, build, rows), simulator, verilog, only=r"\.pixels$", waves=waves)
        if traced is None:
            raise LutboxError(f"the core gave no picture: {'; '.join(result.failures)}")
        return result, traced.astype(np.uint16).reshape(given.shape)
    out = np.empty(rows.shape, dtype=np.uint16)

    def keep(start: int, got: Ints) -> None:
        out[start : start + len(got)] = got

    result = _run(tables, build, verilog, len(rows), lambda start: rows[start : start + _BLOCK], keep, waves)
    return result, out.reshape(given.shape)


def simulate_exhaustively(
    tables: Tables,
    build: Build | None = None,
    *,
    verilog: Verilog | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> SimResult:
    """Run every possible input, a block at a time: 2^30 pixels for a 10-bit core."""
    build, bits = build or Build(), tables.format.input_bits
    if bits > _MOST_EXHAUSTIVE_BITS:
        raise LutboxError(f"2^{3 * bits} inputs are too many to run; the limit is {_MOST_EXHAUSTIVE_BITS} input bits")
    count = 1 << 3 * bits

    def channels(index: ArrayLike) -> Ints:
        return ((np.asarray(index)[..., None] >> np.array([2 * bits, bits, 0])) & ((1 << bits) - 1)).astype(np.uint16)

    low = channels(np.arange(_BLOCK))
    return _run(tables, build, verilog, count, lambda at: low | channels(at), lambda at, _: progress(at / count), None)


def _compile(tables: Tables, build: Build, verilog: Verilog | None, folder: Path, trace: bool) -> Path:
    fmt, env = tables.format, tools.environment("verilator")
    write_core(folder, tables, build, verilog)
    shutil.copy(Path(__file__).with_name("harness.cpp"), folder)
    settings = {
        "PIXELS": build.pixels_per_clock,
        "OUTPUT_BITS": fmt.output_bits,
        "VIDEO": int(build.interface == "video"),
        "CONTROL_CLOCK": int(build.control_clock),
        "INPUT_OFFSETS": ",".join(map(str, build.channel_offsets(fmt.input_bits))),
        "OUTPUT_OFFSETS": ",".join(map(str, build.channel_offsets(fmt.output_bits))),
        "RESET": reset_name(build),
        "CONTROL_RESET": reset_name(build, "s_axi_"),
        "RESET_LEVEL": int(not build.reset_active_low),
    }
    env["MAKEFLAGS"] += " OPT_FAST=-O2 OPT_GLOBAL=-O1"
    command = ["verilator", "--cc", "--exe", "--build", "-O3", "-Wno-fatal", "--x-assign", "fast"]
    command += ["--top-module", build.name, "--prefix", "Vcore"]
    command += ["-CFLAGS", " ".join(f"-D{name}={value}" for name, value in settings.items()), "-o", "harness"]
    command += ["--trace"] if trace else []
    tools.run([*command, f"{build.name}.v", "harness.cpp"], folder, env, "compiling the Verilog")
    return folder / "obj_dir" / "harness"


def _run(
    tables: Tables,
    build: Build,
    verilog: Verilog | None,
    count: int,
    block_at: Callable[[int], Ints],
    finished: Callable[[int, Ints], None],
    waves: str | Path | None,
) -> SimResult:
    """Share the blocks out among one simulator a core."""
    check_trace_name("verilator", waves)
    result, lock, stop = SimResult(), threading.Lock(), threading.Event()
    workers = 1 if waves else min(thread_count(), -(-count // _BLOCK))

    def work(worker: int) -> None:
        command = [harness, *([folder / "trace.vcd"] if waves else [])]
        with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            for start in range(worker * _BLOCK, count, workers * _BLOCK):
                if stop.is_set():
                    return
                codes = block_at(start)
                got, wanted = _exchange(process, codes, build.pixels_per_clock), tables(codes)
                with lock:
                    result.tally(codes, wanted, got)
                    finished(start, got)

    with tempfile.TemporaryDirectory(prefix="lutbox-") as scratch, ThreadPoolExecutor(workers) as pool:
        folder = Path(scratch)
        harness = _compile(tables, build, verilog, folder, bool(waves))
        tables(block_at(0)[:1])  # loads the model's kernel before the clock starts
        began = time.perf_counter()
        try:
            list(pool.map(work, range(workers)))
        finally:
            stop.set()
        result.pixels_per_second = count / (time.perf_counter() - began)
        if waves:
            with atomic_file(Path(waves)) as trace:
                shutil.move(folder / "trace.vcd", trace)
    return result


def _exchange(process: "subprocess.Popen[bytes]", codes: Ints, per_beat: int) -> Ints:
    assert process.stdin and process.stdout
    padding = bytes(6 * (-len(codes) % per_beat))
    data = codes.astype(np.uint16, copy=False).tobytes() + padding
    process.stdin.write(struct.pack("=I", len(data) // (6 * per_beat)))
    process.stdin.write(data)
    process.stdin.flush()
    answer = process.stdout.read(len(data))
    if len(answer) != len(data):
        raise LutboxError("the simulated core stopped giving pixels")
    return np.frombuffer(answer, np.uint16).reshape(-1, 3)[: len(codes)]
