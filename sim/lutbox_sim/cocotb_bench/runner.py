"""Running the cocotb checks on a core's Verilog."""

import json
import pickle
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from lutbox.files.atomic import atomic_file
from lutbox.hardware.tables import Tables
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError
from lutbox_rtl.build import Build
from lutbox_sim import tools
from lutbox_sim.cocotb_bench.stimulus import probing_input
from lutbox_sim.result import SimResult
from lutbox_sim.roms import Verilog, write_core


@dataclass(frozen=True)
class BenchSetup:
    """What the runner hands to the simulator's process.

    The pixel clock's period is 10 ns. The check `pixels` sends its rows in lines of `line_beats`, if that is given.
    """

    tables: Tables
    build: Build
    pixels: Ints
    control_period_ns: int = 14
    line_beats: int | None = None


def simulate(
    tables: Tables,
    build: Build | None = None,
    *,
    simulator: str = "verilator",
    verilog: Verilog | None = None,
    waves: str | Path | None = None,
) -> SimResult:
    """Run every cocotb check that suits the build, with pixels that reach every vertex.

    Args:
        tables: What the model computes with.
        simulator: `verilator` or `icarus`.
        verilog: The text of the core to check, or that and its memory files by name. By default it is generated from
            `tables` and `build`.
        waves: A file for the trace: .vcd under Verilator, .fst under Icarus.
    """
    build = build or Build()
    job = BenchSetup(tables, build, probing_input(tables, build, 4096))
    return run_job(job, simulator, verilog, waves=waves)[0]


def run_job(
    job: BenchSetup, simulator: str, verilog: Verilog | None, *, only: str = "", waves: str | Path | None = None
) -> tuple[SimResult, Ints | None]:
    """Run the checks whose names match `only`. Also returns the core's output for `job.pixels`, if it gave any."""
    env = tools.environment(simulator)
    tools.check_trace_name(simulator, waves)
    # By default cocotb has pytest rewrite every module that the checks import, numpy and numba included.
    env["COCOTB_REWRITE_ASSERTION_FILES"] = "cocotb_bench/checks.py cocotb_bench/bench.py cocotb_bench/drivers/*.py"
    if simulator == "verilator":
        env["MAKEFLAGS"] += tools.QUICK_BUILD
    with tempfile.TemporaryDirectory(prefix="lutbox-") as scratch:
        folder = Path(scratch)
        write_core(folder, job.tables, job.build, verilog)
        (folder / "job.pickle").write_bytes(pickle.dumps(job))
        arguments = [simulator, job.build.interface, job.build.name, only, "on" if waves else ""]
        command = [sys.executable, "-m", "lutbox_sim.cocotb_bench.process", *arguments]
        tools.run(command, folder, env, f"the simulation under {simulator}")
        result = _findings(folder)
        if waves:
            with atomic_file(Path(waves)) as trace:
                shutil.move(next(folder.glob(f"*{tools.TRACES[simulator]}")), trace)
        return result, np.load(folder / "output.npy") if (folder / "output.npy").exists() else None


def _findings(folder: Path) -> SimResult:
    if not (folder / "results.xml").exists() or not (folder / "result.json").exists():
        raise LutboxError("the simulator stopped before the checks could run")
    result = SimResult(**json.loads((folder / "result.json").read_text()))
    for case in ElementTree.parse(folder / "results.xml").iter("testcase"):
        result.checks.append(case.attrib["name"])
        for failure in (*case.iter("failure"), *case.iter("error")):
            cause = failure.get("message") or failure.get("error_msg") or failure.get("type") or "failed"
            result.failures.append(f"{case.attrib['name']}: {cause.splitlines()[0]}")
    return result
