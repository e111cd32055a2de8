"""From a bundle to a board's bitstream, with Yosys, nextpnr and ecppack."""

import json
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from lutbox.files.atomic import check_writable
from lutbox.files.output_folder import output_folder
from lutbox.hardware.built import RECORD_SUFFIX, built_record
from lutbox.hardware.bundle import Bundle
from lutbox.support.errors import LutboxError
from lutbox_rtl.board.gateware.boards import BOARDS, find_board
from lutbox_rtl.board.gateware.boards.base import Board
from lutbox_rtl.board.gateware.box import BUILD
from lutbox_rtl.board.gateware.dvi import CROSSING_CLOCKS
from lutbox_rtl.board.gateware.ecp5 import Pll, Top
from lutbox_rtl.board.host.loading import warn_of_hdr
from lutbox_rtl.delivery.verilog import plain_verilog
from lutbox_rtl.gateware.pipeline import multipliers
from lutbox_rtl.synthesis.yosys import WORDING, failure, run_tool, utilisation, yosys
from lutbox_rtl.targets import ECP5, family_block_rams

NAME = "lutbox_box"


@dataclass(frozen=True)
class ClockTiming:
    """In MHz. What is reached is by nextpnr's timing model, at the board's own speed grade."""

    needed: float
    reached: float


@dataclass(frozen=True)
class BoardBuild:
    """What the tools reported.

    Attributes:
        clocks: `pixel` and `serial`, and `crossing` for the paths from the one to the other.
        bitstream: The file, or None if timing was not met.
    """

    board: str
    timing_met: bool
    clocks: dict[str, ClockTiming]
    block_rams: int
    multipliers: int
    luts: int
    flip_flops: int
    seed: int
    bitstream: str | None = None


def build_board(
    bundle: Bundle,
    board: str,
    folder: str | Path,
    *,
    seeds: int = 5,
    progress: Callable[[str], None] = lambda step: None,
) -> BoardBuild:
    """Build a whole LUT box that starts with `bundle`. Needs the `board` extra.

    Up to `seeds` placements are tried. Only if one meets every clock are the bitstream, the Verilog, the pin
    constraints, nextpnr's log and a record of the format written into `folder`.
    """
    bundle, chosen, folder = Bundle.of(bundle), find_board(board), Path(folder)
    if seeds < 1:
        raise LutboxError("there must be at least one seed")
    check_writable(folder, folder=True)
    _require_fit(
        chosen, block_rams=family_block_rams(bundle.format, ECP5, BUILD), multipliers=multipliers(bundle.format, BUILD)
    )
    platform = _platform(chosen)
    pll = Pll.nearest(platform.default_clk_frequency)
    warn_of_hdr(bundle)
    with tempfile.TemporaryDirectory(prefix="lutbox-") as scratch:
        work = Path(scratch)
        progress("synthesising")
        files = platform.prepare(Top(bundle, chosen, pll), NAME, emit_src=False).files
        (work / f"{NAME}.lpf").write_text(files[f"{NAME}.lpf"])
        (work / f"{NAME}.v").write_text(plain_verilog(files[f"{NAME}.il"], NAME))
        yosys(f"read_verilog {NAME}.v\nsynth_ecp5 -top {NAME} -json netlist.json", work, progress)
        runs = []
        for seed in range(1, seeds + 1):
            progress(f"placing, seed {seed}")
            runs.append(_route(board.lower(), platform, pll, work, seed, progress))
            if runs[-1].timing_met:
                break
        else:
            return max(runs, key=lambda run: min(clock.reached / clock.needed for clock in run.clocks.values()))
        progress("packing the bitstream")
        succeeded, log = run_tool("ecppack", ["--compress", "--input", "routed.config", "--bit", f"{NAME}.bit"], work)
        if not succeeded:
            raise failure("ecppack", log)
        with output_folder(folder) as output:
            for name in (f"{NAME}.bit", f"{NAME}.v", f"{NAME}.lpf", "nextpnr.log"):
                shutil.copy(work / name, output.scratch)
            (output.scratch / (NAME + RECORD_SUFFIX)).write_bytes(built_record(bundle))
            output.commit_all()
    return replace(runs[-1], bitstream=str(folder / f"{NAME}.bit"))


def _platform(board: Board) -> Any:
    module, name = board.platform
    try:
        return getattr(import_module(f"amaranth_boards.{module}"), name)()
    except ImportError as error:
        raise LutboxError("amaranth-boards is not installed: install lutbox with its `board` extra") from error


def _require_fit(board: Board, **needs: int) -> None:
    def lacking(each: Board) -> list[str]:
        return [name for name, count in needs.items() if count > getattr(each.part, name)]

    if short := lacking(board):
        causes = ", and ".join(
            f"{needs[name]} {WORDING[name]} where it has {getattr(board.part, name)}" for name in short
        )
        roomy = [name for name, each in BOARDS.items() if not lacking(each)]
        advice = f"There is room on {' and '.join(roomy)}" if roomy else "Fit the look to a smaller size"
        raise LutboxError(f"this look does not fit the {board.label}: it needs {causes}. {advice}")


def _route(board: str, platform: Any, pll: Pll, work: Path, seed: int, progress: Callable[[str], None]) -> BoardBuild:
    size = platform.device.rpartition("-")[2].replace("F", "k")
    arguments = [f"--{size}", "--package", platform.package.replace("BG", "CABGA"), "--speed", platform.speed]
    arguments += ["--json", "netlist.json", "--lpf", f"{NAME}.lpf", "--textcfg", "routed.config"]
    arguments += ["--seed", str(seed), "--timing-allow-fail", "--report", "report.json", "--placer", "static"]
    succeeded, log = run_tool("nextpnr", arguments, work, progress)
    used: dict[str, Any] = {figure: count for figure, (count, _) in utilisation(log).items() if figure in WORDING}
    _require_fit(BOARDS[board], **{name: count for name, count in used.items() if name != "flip_flops"})
    if not succeeded:
        raise failure("nextpnr", log)
    clocks = clock_timings(json.loads((work / "report.json").read_text()), pll)
    return BoardBuild(board, all(each.reached >= each.needed for each in clocks.values()), clocks, **used, seed=seed)


def clock_timings(report: dict[str, Any], pll: Pll) -> dict[str, ClockTiming]:
    """From nextpnr's report, which measures the paths between two clocks but holds them to no limit."""
    nets = sorted(report["fmax"], key=lambda net: report["fmax"][net]["constraint"])
    crossings = [
        each["path"]
        for each in report["critical_paths"]
        if [each["from"], each["to"]] == [f"posedge {net}" for net in nets]
    ]
    if len(nets) != 2 or not crossings:
        raise LutboxError(f"nextpnr timed the clocks {', '.join(nets)}, which are not the box's two")
    pixel, serial = (report["fmax"][net]["achieved"] for net in nets)
    figures = {
        "pixel": (pll.pixel_hz, pixel),
        "serial": (pll.serial_hz, serial),
        "crossing": (pll.serial_hz / CROSSING_CLOCKS, 1000 / sum(step["delay"] for step in crossings[0])),
    }
    return {name: ClockTiming(round(hz / 1e6, 2), round(reached, 2)) for name, (hz, reached) in figures.items()}
