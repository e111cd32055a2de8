from dataclasses import asdict
from pathlib import Path

from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.options.core import CoreOptions, WireOptions
from lutbox_cli.output.console import show, table
from lutbox_cli.output.steps import timed_steps


def synth(
    bundle: common.BundlePath,
    core: CoreOptions,
    ports: WireOptions,
    target: str = option("ecp5-45f", "PART", "The FPGA: ecp5-25f, ecp5-45f, ecp5-85f, xilinx-7 or cyclone-v."),
    clock: float = option(148.5, "MHZ", "The clock to aim for."),
    seeds: int = option(5, None, "Try up to this many placements, until one meets the clock."),
    route: bool = option(True, None, "Place and route an ECP5, or stop after synthesis."),
    keep: Path | None = option(None, "DIR", "Keep the netlist and logs here."),
    input_matrix: common.InputMatrix = None,
    as_json: common.Json = False,
) -> None:
    """Measure a core's clock and resources with Yosys and nextpnr."""
    from lutbox.hardware.bundle import read_bundle
    from lutbox_rtl.build import showing
    from lutbox_rtl.synthesis.synth import synthesise
    from lutbox_rtl.targets import TARGETS

    loaded = read_bundle(bundle)
    build = showing(core.build(ports.wire(loaded, input_matrix)), loaded.display)
    with timed_steps() as progress:
        result = synthesise(
            loaded.tables, target, build, clock_mhz=clock, seeds=seeds, route=route, keep=keep, progress=progress
        )
    part, met = TARGETS[result.target], None if result.fmax_mhz is None else result.fmax_mhz >= clock
    speed = f"{result.fmax_mhz} MHz, which {'meets' if met else 'misses'} {clock:g}"
    rows = [
        ("Part", part.label),
        ("Clock", "not routed" if met is None else speed),
        *([("Control clock", f"{result.control_fmax_mhz} MHz")] if result.control_fmax_mhz else []),
        ("Latency", f"{result.latency} clocks"),
        (f"Block RAMs ({part.family.block})", f"{result.block_rams} of {part.block_rams}"),
        ("Multipliers", f"{result.multipliers} of {part.multipliers}"),
        ("LUTs", result.luts),
        ("Flip-flops", result.flip_flops),
    ]
    text = f"{table(rows)}\nThese are the tools' figures; nothing was run on a board."
    show({**asdict(result), "clock_met": met}, text, as_json=as_json)
