from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from lutbox.support.errors import LutboxError
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.output.console import show, table
from lutbox_cli.output.steps import timed_steps

_CLOCKS = {"pixel": "Pixel clock", "serial": "DVI's serial clock", "crossing": "From the one to the other"}


def board(
    bundle: common.BundlePath,
    output: Annotated[Path, common.output("DIR", "The folder for the bitstream.")],
    board: str = option("ulx3s-85f", "NAME", "The board: ulx3s-85f, ulx3s-45f, ulx3s-25f or ulx3s-12f."),
    seeds: int = option(5, None, "Try up to this many placements, until one meets every clock."),
    as_json: common.Json = False,
) -> None:
    """Build a whole LUT box for an FPGA board, and write its bitstream. Exits 1 if a clock is not met.

    The box shows a moving test picture through the look on a DVI monitor, and `lutbox load` changes the look.
    """
    from lutbox.hardware.bundle import read_bundle
    from lutbox_rtl.board.bitstream import build_board
    from lutbox_rtl.board.gateware.boards import find_board

    chosen = find_board(board)
    with timed_steps() as progress:
        result = build_board(read_bundle(bundle), board, output, seeds=seeds, progress=progress)
    rows = [
        ("Board", chosen.label),
        *(
            (_CLOCKS[name], f"{each.reached:.1f} MHz, and needs {each.needed:.1f}")
            for name, each in result.clocks.items()
        ),
        ("Block RAMs", f"{result.block_rams} of {chosen.part.block_rams}"),
        ("Multipliers", f"{result.multipliers} of {chosen.part.multipliers}"),
        ("LUTs", f"{result.luts} of {chosen.part.luts}"),
    ]
    lines = [table(rows), "These are the tools' figures. This design has been simulated and routed, but not yet run."]
    lines += ["DVI's serial clock is above Lattice's rating for the clock tree and the pins, which the tools omit."]
    lines += [f"To load it: {' '.join(chosen.programmer)} {result.bitstream}"] if result.bitstream else []
    show(asdict(result), "\n".join(lines), as_json=as_json)
    if not result.timing_met:
        raise LutboxError(f"{bundle}: no placement met every clock, so no bitstream was written; try more --seeds")
