from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from lutbox.support.errors import LutboxError
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.options.core import CoreOptions, PackagingOptions, WireOptions
from lutbox_cli.output.console import frame_progress, note, progress_bar, show


def sim(
    bundle: common.BundlePath,
    core: CoreOptions,
    ports: WireOptions,
    packaging: PackagingOptions,
    tags: common.TagOptions,
    image: Path | None = option(
        None, "FILE", "Run this image, clip or sequence through the Verilog, in place of the usual checks."
    ),
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write the pictures that the Verilog gave.")
    ] = None,
    frames: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop after this many frames of --image.")
    ] = None,
    exhaustive: bool = option(False, None, "Run every possible input."),
    simulator: str = option("verilator", "NAME", "The simulator to run: verilator or icarus."),
    waves: Path | None = option(None, "FILE", "Write a trace: .vcd under Verilator, .fst under Icarus."),
    as_json: common.Json = False,
) -> None:
    """Check the Verilog against the bit-accurate model. Exits 1 on any mismatch."""
    from lutbox.hardware.bundle import read_bundle
    from lutbox_sim.bundles import simulate_bundle, simulate_pictures

    if (output or frames or tags.clip_range) and not image:
        raise LutboxError("--output, --frames and --clip-range need --image")
    if exhaustive and (image or waves or simulator != "verilator"):
        raise LutboxError("--exhaustive runs under Verilator, without --image or --waves")
    # The library settles the wire's input matrix for pictures, since a clip has its own.
    build = packaging.build(core, ports.wire(read_bundle(bundle), None if image else tags.input_matrix))
    if image:
        with frame_progress() as count_frames:
            result = simulate_pictures(
                bundle,
                image,
                output,
                build,
                frames=frames,
                **asdict(tags),
                simulator=simulator,
                waves=waves,
                progress=count_frames,
                note=note,
            )
    elif exhaustive:
        with progress_bar("Every input") as progress:
            result = simulate_bundle(bundle, build, exhaustive=True, progress=progress, note=note)
    else:
        result = simulate_bundle(bundle, build, simulator=simulator, waves=waves, note=note)

    lines = [f"{result.pixels} pixels, {result.mismatches} mismatches"]
    lines += [f"{result.pixels_per_second / 1e6:.1f} Mpixel/s"] if result.pixels_per_second else []
    lines += [f"Checks: {', '.join(result.checks)}"] if result.checks else []
    show({**asdict(result), "passed": result.passed, "simulator": simulator}, "\n".join(lines), as_json=as_json)
    if not result.passed:
        causes = filter(None, [result.first_mismatch, *result.failures])
        raise LutboxError(f"{bundle}: the core failed its simulation\n  " + "\n  ".join(causes))
