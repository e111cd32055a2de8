"""Synthesis, and on ECP5 placing and routing, with the figures that the tools measured."""

import json
import re
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lutbox.files.atomic import check_writable
from lutbox.files.output_folder import output_folder
from lutbox.hardware.format import Format
from lutbox.hardware.tables import Tables
from lutbox.support.errors import LutboxError, setting
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.verilog import verilog_files
from lutbox_rtl.gateware.core import core_latency
from lutbox_rtl.gateware.stages import COMPONENTS
from lutbox_rtl.synthesis import floorplan
from lutbox_rtl.synthesis.yosys import WORDING, failure, run_tool, utilisation, yosys
from lutbox_rtl.targets import ECP5, INTEL, TARGETS, XILINX, FpgaPart, target_name

_SCRIPTS = {
    ECP5: "synth_ecp5",
    XILINX: "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
    INTEL: "synth_intel_alm -family cyclonev -noiopad -noclkbuf",
}
# For each figure, the cells that count towards it and by how much.
_CELLS = {
    "block_rams": {"DP16KD|PDPW16KD|RAMB18E1|MISTRAL_M10K": 1, "RAMB36E1": 2},
    "multipliers": {r"MULT18X18D|DSP48E1|MISTRAL_MUL\w+": 1},
    "luts": {
        r"LUT\d|SRL\w+|MISTRAL_ALUT\w+|MISTRAL_MLAB": 1,
        r"CCU2C|RAM\d+X1D": 2,
        r"RAM\d+M": 4,
        "TRELLIS_DPR16X4": 6,
    },
    "flip_flops": {r"TRELLIS_FF|FD[RSCP]E|MISTRAL_FF": 1},
}
_FLOORPLANNED_LANES = 4  # without a grade stage, narrower cores leave the part empty enough for nextpnr alone


@dataclass(frozen=True)
class Synthesis:
    """What the tools reported.

    Attributes:
        fmax_mhz: The pixel clock after routing, by nextpnr's timing model; None where there was only synthesis.
        control_fmax_mhz: Likewise for a control port's own clock.
        block_rams: In DP16KD, RAMB18 (a RAMB36 counts two) or M10K blocks.
        seed: The placer's seed that gave this result.
    """

    target: str
    latency: int
    block_rams: int
    multipliers: int
    luts: int
    flip_flops: int
    fmax_mhz: float | None = None
    control_fmax_mhz: float | None = None
    seed: int | None = None


def synthesise(
    tables: Tables,
    target: str,
    build: Build | None = None,
    *,
    clock_mhz: float = 148.5,
    seeds: int = 5,
    route: bool = True,
    keep: str | Path | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> Synthesis:
    """Synthesise a core, and for an ECP5 (speed grade 8) place and route it as a block, without I/O pins.

    Args:
        clock_mhz, seeds: Placing is repeated, up to `seeds` times, until it meets this clock. The best run counts.
        route: False stops after synthesis.
        keep: A folder for the Verilog, the netlist and the logs.
        progress: Is given each step as it begins.

    Raises:
        LutboxError: If the design does not fit the ECP5; the message says what ran out.
    """
    name, build = target_name(target), build or Build()
    part = TARGETS[name]
    if not 1 <= clock_mhz <= 1000 or seeds < 1:
        raise LutboxError("the clock must be from 1 to 1000 MHz, and there must be at least one seed")
    if part.family is INTEL and build.control_clock:
        raise LutboxError(
            "Yosys models Cyclone V's block RAM with one clock, so cannot count this build; "
            f"leave out {setting('control_clock', True)}"
        )
    if keep:
        check_writable(Path(keep), folder=True)
    with tempfile.TemporaryDirectory(prefix="lutbox-") as scratch:
        folder = Path(scratch)
        progress("writing the Verilog")
        for file, text in verilog_files(tables, build).items():
            (folder / file).write_text(text)
        script = [f"read_verilog {build.name}.v", f"{_SCRIPTS[part.family]} -top {build.name}"]
        script += ["tee -q -o cells.json stat -json"]
        script += ["write_json netlist.json"] if part.family is ECP5 else []
        script += ["write_verilog -noattr netlist.v"] if keep else []
        progress("synthesising")
        yosys("\n".join(script), folder, progress)
        cells = json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"]
        counts = {figure: _count(cells, kinds) for figure, kinds in _CELLS.items()}
        result = Synthesis(name, core_latency(tables.format, build), **counts)
        if part.family is ECP5:
            _require_fit(part, {name: (counts[name], getattr(part, name)) for name in ("block_rams", "multipliers")})
        if part.family is ECP5 and route:
            if build.pixels_per_clock >= _FLOORPLANNED_LANES or tables.format.grade:
                _add_floorplan(folder, name, tables.format, build)
            runs = []
            for seed in range(1, seeds + 1):
                progress(f"placing, seed {seed}")
                runs.append(_route(result, folder, clock_mhz, seed, progress))
                if (runs[-1].fmax_mhz or 0) >= clock_mhz:
                    break
            result = max(runs, key=lambda run: run.fmax_mhz or 0)
        if keep:
            with output_folder(Path(keep)) as kept:
                shutil.copytree(folder, kept.scratch, dirs_exist_ok=True)
                kept.commit_all()
    return result


def _count(cells: dict[str, int], kinds: dict[str, int]) -> int:
    """One of `_CELLS`' figures, from the number of cells of each type."""
    return sum(
        n * worth for cell, n in cells.items() for pattern, worth in kinds.items() if re.fullmatch(pattern, cell)
    )


def _require_fit(part: FpgaPart, use: dict[str, tuple[int, int]]) -> None:
    if short := [
        f"{n} {WORDING.get(what, what)} where the part has {has}" for what, (n, has) in use.items() if n > has
    ]:
        raise LutboxError(f"the design does not fit the {part.label}: it needs {', and '.join(short)}")


def _part_arguments(target: str) -> list[str]:
    device = f"--{target.removeprefix('ecp5-').replace('f', 'k')}"
    return [device, "--package", "CABGA381", "--speed", "8", "--out-of-context"]


def _add_floorplan(folder: Path, target: str, fmt: Format, build: Build) -> None:
    """Give each multiplier and block RAM of netlist.json its site, and the registers beside them too."""
    filling, part = folder / "filling.json", TARGETS[target]
    filling.write_text(json.dumps(floorplan.filling_netlist(part.multipliers, part.block_rams)))
    arguments = ["--json", filling.name, "--no-route", "--placer", "sa", "--write", filling.name]
    succeeded, log = run_tool("nextpnr", _part_arguments(target) + arguments, folder)
    if not succeeded:
        raise failure("nextpnr", log)
    netlist = json.loads((folder / "netlist.json").read_text())
    top = netlist["modules"][build.name]
    cells, (clock,) = top["cells"], top["ports"]["clk"]["bits"]
    stages = [stage.named(COMPONENTS[type(stage)].name) for stage in fmt.stages]
    blocks = floorplan.plan(cells, json.loads(filling.read_text()), stages, build.pixels_per_clock)
    for cell, site in (blocks | floorplan.registers_beside(cells, blocks, clock)).items():
        cells[cell]["attributes"]["BEL"] = site
    (folder / "netlist.json").write_text(json.dumps(netlist))
    filling.unlink()


def _route(
    synthesised: Synthesis, folder: Path, clock_mhz: float, seed: int, progress: Callable[[str], None]
) -> Synthesis:
    arguments = [*_part_arguments(synthesised.target), "--json", "netlist.json"]
    arguments += ["--freq", str(clock_mhz), "--seed", str(seed), "--timing-allow-fail", "--report", f"seed{seed}.json"]
    arguments += ["--placer", "static"]  # it keeps registers nearer their RAMs and multipliers than the default does
    succeeded, log = run_tool("nextpnr", arguments, folder, progress)
    (folder / "nextpnr.log").rename(folder / f"seed{seed}.log")
    use = utilisation(log)
    _require_fit(TARGETS[synthesised.target], use)
    if not succeeded:
        raise failure("nextpnr", log)
    clocks = json.loads((folder / f"seed{seed}.json").read_text())["fmax"]
    fmax = {"s_axi_clk" in clock: round(figures["achieved"], 1) for clock, figures in clocks.items()}
    counts: dict[str, Any] = {figure: use[figure][0] for figure in WORDING}
    return replace(synthesised, **counts, fmax_mhz=fmax[False], control_fmax_mhz=fmax.get(True), seed=seed)
