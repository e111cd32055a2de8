from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from lutbox.support.errors import LutboxError
from lutbox_cli import options
from lutbox_cli.console import note, progress_bar, show
from lutbox_cli.groups import expand_groups


@expand_groups
def sim(
    bundle: options.BundlePath,
    core: options.CoreOptions,
    packaging: options.PackagingOptions,
    image: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Run this frame through the Verilog, in place of the usual checks."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write the frame that the Verilog gave.")
    ] = None,
    exhaustive: Annotated[bool, typer.Option("--exhaustive", help="Run every possible input.")] = False,
    simulator: Annotated[
        str, typer.Option(metavar="NAME", help="The simulator to run: verilator or icarus.")
    ] = "verilator",
    waves: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a trace: .vcd under Verilator, .fst under Icarus.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Check the Verilog against the bit-accurate model. Exits 1 on any mismatch."""
    from lutbox.hardware.bundle import read_bundle
    from lutbox.pictures.codes import image_codes, with_codes
    from lutbox.pictures.images import read_image
    from lutbox.pictures.writing import output_depth, write_image
    from lutbox.support.atomic import check_writable
    from lutbox_sim.frames import simulate_exhaustively, simulate_pixels
    from lutbox_sim.roms import verilog_from_roms
    from lutbox_sim.runner import simulate

    if output and not image:
        raise LutboxError("--output needs --image")
    if exhaustive and (image or waves or simulator != "verilator"):
        raise LutboxError("--exhaustive runs under Verilator, without --image or --waves")
    build, loaded = packaging.build(core), read_bundle(bundle)
    tables, fmt, frame = loaded.tables, loaded.format, read_image(image) if image else None
    depth = output_depth(output, frame.bits is None) if output and frame else None
    for path in filter(None, [output, waves]):
        check_writable(path)
    verilog = verilog_from_roms(bundle, fmt, build)
    note(f"Compiling and running under {simulator} ...")
    if exhaustive:
        with progress_bar("Every input") as progress:
            result = simulate_exhaustively(tables, build, verilog=verilog, progress=progress)
    elif frame:
        codes = image_codes(frame, fmt.input_bits, loaded.input_range)
        result, codes = simulate_pixels(tables, codes, build, simulator=simulator, verilog=verilog, waves=waves)
        if output:
            graded = with_codes(frame, codes, fmt.output_bits, loaded.output_range, depth)
            write_image(output, replace(graded, display=loaded.display))
    else:
        result = simulate(tables, build, simulator=simulator, verilog=verilog, waves=waves)

    lines = [f"{result.pixels} pixels, {result.mismatches} mismatches"]
    lines += [f"{result.pixels_per_second / 1e6:.1f} Mpixel/s"] if result.pixels_per_second else []
    lines += [f"Checks: {', '.join(result.checks)}"] if result.checks else []
    show({**asdict(result), "passed": result.passed, "simulator": simulator}, "\n".join(lines), as_json=as_json)
    if not result.passed:
        causes = filter(None, [result.first_mismatch, *result.failures])
        raise LutboxError(f"{bundle}: the core failed its simulation\n  " + "\n  ".join(causes))
