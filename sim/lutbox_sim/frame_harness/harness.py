"""A core compiled with Verilator, which runs blocks of pixels and compares them with the model."""

import shutil
import struct
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue

import numpy as np

from lutbox.files.atomic import atomic_file
from lutbox.hardware.tables import Tables
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError
from lutbox.support.threads import thread_count, thread_map
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.ports import reset_name
from lutbox_rtl.gateware.core import core_latency
from lutbox_sim import tools
from lutbox_sim.result import SimResult
from lutbox_sim.roms import Verilog, write_core


def model(tables: Tables, build: Build, lines: Ints) -> Ints:
    return build.wire.run(tables, lines) if build.wire else tables(lines)


def as_lines(pixels: Ints, build: Build) -> Ints:
    """Return a picture as (lines, width, channels). RGB needs no lines, so all of it is one."""
    return pixels.reshape(-1, *pixels.shape[-2:]) if build.wire else pixels.reshape(1, -1, pixels.shape[-1])


def whole_beats(lines: Ints, build: Build) -> Ints:
    """Lines, shaped (lines, width, channels), filled up to whole beats by repeating their last two pixels."""
    width = lines.shape[1]
    if not (missing := -width % build.pixels_per_clock):
        return lines
    return np.concatenate([lines, lines[:, np.maximum(width - 2 + np.arange(missing) % 2, 0)]], axis=1)


class Harness:
    """Simulators of one core, which take turns at blocks. `result` gathers all that they have run."""

    def __init__(self, tables: Tables, build: Build, processes: "list[subprocess.Popen[bytes]]") -> None:
        self.result, self._tables, self._build, self._lock = SimResult(), tables, build, threading.Lock()
        self._spec = build.interface_spec
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        for process in processes:
            self._idle.put(process)

    def run_block(self, lines: Ints) -> Ints:
        """The Verilog's output for lines shaped (lines, width, channels). Any thread may call it."""
        sent, (height, width) = whole_beats(lines, self._build), lines.shape[:2]
        got = self.run_stream(self._spec.stream(sent[None]), height * width, filler=sent.shape[1] - width)
        return self._spec.picture(got, height, width)

    def run_stream(self, stream: Ints, pixels: int, *, filler: int = 0) -> Ints:
        """The Verilog's output for all that the input port is sent, which is compared and counts as so many `pixels`.

        `filler` pixels at the end of each line are left out of both.
        """
        wanted = self._spec.output(stream, partial(model, self._tables, self._build), self._build.signalled)
        kept = [each[..., : stream.shape[-2] - filler, :] for each in (stream, wanted, self._exchange(stream))]
        found = SimResult()
        found.tally(*(each.reshape(-1, stream.shape[-1]) for each in kept))
        found.pixels = pixels
        with self._lock:
            self.result.add(found)
        return kept[-1]

    def run(self, pixels: Ints) -> Ints:
        """The Verilog's output for a picture of any size."""
        lines, size = as_lines(pixels, self._build), self._spec.block_pixels
        axis, step = (0, max(size // lines.shape[1], 1)) if self._build.wire else (1, size)
        blocks = np.split(lines, range(step, lines.shape[axis], step), axis)
        return np.concatenate([got.ravel() for got in thread_map(self.run_block, blocks)]).reshape(pixels.shape)

    def _exchange(self, lines: Ints) -> Ints:
        data, per_beat = lines.astype(np.uint16, copy=False).tobytes(), self._build.pixels_per_clock
        process = self._idle.get()
        try:
            assert process.stdin and process.stdout
            with suppress(BrokenPipeError):  # the short answer tells of it
                process.stdin.write(struct.pack("=2I", lines[..., 0].size // per_beat, lines.shape[-2] // per_beat))
                process.stdin.write(data)
                process.stdin.flush()
            answer = process.stdout.read(len(data))
        finally:
            self._idle.put(process)
        if len(answer) != len(data):
            raise LutboxError("the simulated core stopped giving pixels")
        return np.frombuffer(answer, np.uint16).reshape(lines.shape)


@contextmanager
def running(
    tables: Tables, build: Build, verilog: Verilog | None = None, waves: str | Path | None = None
) -> Iterator[Harness]:
    """Compile the core, and start a simulator for each of the machine's cores, or just one for a trace."""
    tools.check_trace_name("verilator", waves)
    with tempfile.TemporaryDirectory(prefix="lutbox-") as scratch:
        folder = Path(scratch)
        command = [_compile(tables, build, verilog, folder, bool(waves)), *([folder / "trace.vcd"] if waves else [])]
        with ExitStack() as stack:
            processes = [
                stack.enter_context(
                    subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                )
                for _ in range(1 if waves else thread_count())
            ]
            harness = Harness(tables, build, processes)
            model(tables, build, np.zeros((2, len(build.channels)), np.uint16))  # loads kernels, off the clock
            began = time.perf_counter()
            yield harness
            harness.result.pixels_per_second = harness.result.pixels / (time.perf_counter() - began)
        if waves:
            with atomic_file(Path(waves)) as trace:
                shutil.move(folder / "trace.vcd", trace)


def _compile(tables: Tables, build: Build, verilog: Verilog | None, folder: Path, trace: bool) -> Path:
    input_bits, output_bits = build.port_bits(tables.format)
    write_core(folder, tables, build, verilog)
    shutil.copy(Path(__file__).with_name("harness.cpp"), folder)
    shutil.copy(Path(__file__).with_name("drivers") / f"{build.interface}.h", folder / "driver.h")
    settings = {
        "PIXELS": build.pixels_per_clock,
        "PIXEL_CHANNELS": len(build.channels),
        "OUTPUT_BITS": output_bits,
        "LATENCY": core_latency(tables.format, build),
        "CONTROL_CLOCK": int(build.control_clock),
        "INPUT_OFFSETS": ",".join(map(str, build.channel_offsets(input_bits))),
        "OUTPUT_OFFSETS": ",".join(map(str, build.channel_offsets(output_bits))),
        "RESET": reset_name(build),
        "CONTROL_RESET": reset_name(build, "s_axi_"),
        "RESET_LEVEL": int(not build.reset_active_low),
    }
    sources = [f"{build.name}.v", "harness.cpp"]
    return tools.verilate(folder, build.name, "Vcore", sources, settings, *["--trace"] * trace)
