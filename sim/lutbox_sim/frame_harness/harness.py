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
from lutbox.hardware.sdi.raster import HD_ID, Raster, as_sent
from lutbox.hardware.sdi.relay import LONGEST_LINE, relay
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

BLOCK = 1 << 16  # pixels
_SDI_BLOCK = 1 << 19  # each is a frame with its own blanking, whose CRCs the model works out a column at a time


def model(tables: Tables, build: Build, lines: Ints) -> Ints:
    return build.wire.run(tables, lines) if build.wire else tables(lines)


def as_sdi(lines: Ints) -> Ints:
    """Lines, shaped (lines, width, 2), with only the codes that SDI allows in a picture."""
    if lines.shape[1] >= LONGEST_LINE:
        raise LutboxError(f"an SDI core takes lines of up to {LONGEST_LINE - 1} pixels, not {lines.shape[1]}")
    return as_sent(lines)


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
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        for process in processes:
            self._idle.put(process)

    def run_block(self, lines: Ints) -> Ints:
        """The Verilog's output for lines shaped (lines, width, channels). Any thread may call it."""
        if self._build.sdi:
            raster = Raster(width=lines.shape[1], fields=((1, len(lines), 1),))
            return raster.pictures(self.run_stream(raster.stream(as_sdi(lines)[None], HD_ID), lines[..., 0].size))[0]
        sent = whole_beats(lines, self._build)
        got = self._exchange(sent)[:, : lines.shape[1]]
        wanted = model(self._tables, self._build, sent)[:, : lines.shape[1]]
        with self._lock:
            self.result.tally(*(each.reshape(-1, lines.shape[2]) for each in (lines, wanted, got)))
        return got

    def run_stream(self, words: Ints, pixels: int) -> Ints:
        """An SDI core's output for `words` after a reset. All are compared, and count as so many `pixels`."""
        got, found = self._exchange(words[None])[0], SimResult()
        found.tally(words, relay(words, partial(model, self._tables, self._build), self._build.signalled)[0], got)
        found.pixels = pixels
        with self._lock:
            self.result.add(found)
        return got

    def run(self, pixels: Ints) -> Ints:
        """The Verilog's output for a picture of any size. RGB needs no lines, so there any shape will do."""
        if self._build.wire:
            lines = pixels.reshape(-1, *pixels.shape[-2:])
            step = max((_SDI_BLOCK if self._build.sdi else BLOCK) // lines.shape[1], 1)
            blocks = [lines[start : start + step] for start in range(0, len(lines), step)]
        else:
            rows = pixels.reshape(1, -1, 3)
            blocks = [rows[:, start : start + BLOCK] for start in range(0, rows.shape[1], BLOCK)]
        return np.concatenate([got.ravel() for got in thread_map(self.run_block, blocks)]).reshape(pixels.shape)

    def _exchange(self, lines: Ints) -> Ints:
        process = self._idle.get()
        try:
            return self._exchange_with(process, lines)
        finally:
            self._idle.put(process)

    def _exchange_with(self, process: "subprocess.Popen[bytes]", lines: Ints) -> Ints:
        assert process.stdin and process.stdout
        data, line_beats = lines.astype(np.uint16, copy=False).tobytes(), lines.shape[1] // self._build.pixels_per_clock
        with suppress(BrokenPipeError):  # the short answer tells of it
            process.stdin.write(struct.pack("=2I", len(lines) * line_beats, line_beats))
            process.stdin.write(data)
            process.stdin.flush()
        answer = process.stdout.read(len(data))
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
    settings = {
        "PIXELS": build.pixels_per_clock,
        "PIXEL_CHANNELS": len(build.channels),
        "OUTPUT_BITS": output_bits,
        "VIDEO": int(build.interface == "video"),
        "SDI": int(build.sdi),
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
