"""Simulating a bundle as it lies on disk, so that its ROM images are checked along with the Verilog."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

from lutbox.applying.delivery import Delivery, deliver
from lutbox.files.atomic import check_distinct, check_writable
from lutbox.files.originals import protecting_inputs
from lutbox.hardware.bundle import Bundle, read_bundle
from lutbox.hardware.wire import MATRICES, Wire
from lutbox.pictures.clips.reading import Overrides
from lutbox.pictures.clips.video import names_clip
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.shots import Shot, open_shot
from lutbox.pictures.stills.sequences import is_sequence
from lutbox.pictures.stills.writing import laid_out_for, output_depth, write_image
from lutbox.support.errors import LutboxError, setting
from lutbox_rtl.build import Build, showing
from lutbox_sim.cocotb_bench.runner import simulate
from lutbox_sim.frames import check_trace_length, pixel_runner, simulate_exhaustively
from lutbox_sim.pictures import SimulatedGrader
from lutbox_sim.result import SimResult
from lutbox_sim.roms import verilog_from_roms

_STARTING = "Compiling and running under {} ..."


def simulate_bundle(
    folder: str | Path,
    build: Build | None = None,
    *,
    exhaustive: bool = False,
    simulator: str = "verilator",
    waves: str | Path | None = None,
    progress: Callable[[float], None] = lambda done: None,
    note: Callable[[str], None] = lambda text: None,
) -> SimResult:
    """Like `simulate`, for the bundle in `folder`. The core holds its `.mem` images, and the model its `.bin` ones.

    Args:
        exhaustive: Run every possible input in place of the cocotb checks, as `simulate_exhaustively` does.
        progress: Called with the share of an exhaustive run that is done, from 0 to 1.
        note: Called with a line of text before the long wait.
    """
    if exhaustive and (waves or simulator != "verilator"):
        raise LutboxError(f"{setting('exhaustive', True)} runs under Verilator, without {setting('waves')}")
    bundle = read_bundle(folder)
    build = showing(build, bundle.display)
    if waves:
        check_writable(Path(waves))
    note(_STARTING.format(simulator))
    verilog = verilog_from_roms(Path(folder), bundle.format, build)
    if exhaustive:
        return simulate_exhaustively(bundle.tables, build, verilog=verilog, progress=progress)
    return simulate(bundle.tables, build, simulator=simulator, verilog=verilog, waves=waves)


@protecting_inputs()
def simulate_pictures(
    folder: str | Path,
    source: str | Path,
    destination: str | Path | None = None,
    build: Build | None = None,
    *,
    frames: int | None = None,
    input_matrix: int | None = None,
    clip_range: str | None = None,
    simulator: str = "verilator",
    waves: str | Path | None = None,
    progress: Callable[[int, int | None], None] = lambda done, total: None,
    note: Callable[[str], None] = lambda text: None,
) -> SimResult:
    """Like `simulate_bundle`, with the pixels of an image, a clip or a sequence in place of the cocotb checks.

    Args:
        destination: Where to write the pictures that the Verilog gave, as for `apply_image` or `apply_clip`.
        build: If it has a wire, that takes its input matrix from a Y′CbCr source, or else from `input_matrix`.
        frames: Stop after this many.
        input_matrix, clip_range, progress: As for `apply_clip`.
    """
    if frames is not None and frames < 1:
        raise LutboxError(f"{setting('frames')} must be 1 or more, not {frames}")
    bundle = read_bundle(folder)
    build = showing(build, bundle.display)
    output, trace = Path(destination) if destination else None, Path(waves) if waves else None
    check_distinct(output, trace)
    with open_shot(Path(source), Overrides(input_matrix, clip_range)) as whole:
        build = replace(build, wire=_wire_for(whole, build.wire, input_matrix))
        shot = _as_sent(whole, frames, build.wire)
        if trace:
            check_trace_length((shot.count or 1) * shot.size[0] * shot.size[1])
            check_writable(trace)
        delivery = _delivery(output, shot, bundle, build.wire) if output else None
        note(_STARTING.format(simulator))
        verilog = verilog_from_roms(Path(folder), bundle.format, build)
        with pixel_runner(bundle.tables, build, simulator, verilog, trace) as (run, result):
            grader = SimulatedGrader(bundle, build, run)
            if delivery:
                deliver(grader, shot, delivery, progress)
            elif output:
                _write_still(grader, shot, output, bundle)
                progress(1, 1)
            else:
                for done, take in enumerate(shot.takes, 1):
                    grader.through(take.load())
                    progress(done, shot.count)
    return result


def _wire_for(shot: Shot, wire: Wire | None, input_matrix: int | None) -> Wire | None:
    is_rgb = shot.storage.sampling == "rgb"
    if wire is None and is_rgb and input_matrix:
        raise LutboxError(
            f"{shot.source}: it is RGB, as the core's ports are, and {setting('input_matrix')} is for Y′CbCr; "
            f"for such ports, give {setting('Wire.pixel_format', 'ycbcr422')}"
        )
    if wire and is_rgb:
        return replace(wire, input_matrix=input_matrix or wire.input_matrix)
    return replace(wire, input_matrix=shot.storage.matrix) if wire and shot.storage.matrix in MATRICES else wire


def _as_sent(shot: Shot, frames: int | None, wire: Wire | None) -> Shot:
    """The first `frames` of a shot, described as the core's ports carry them."""
    count = min(filter(None, [shot.count, frames]), default=None)
    storage = shot.storage
    if wire:
        storage = replace(storage, sampling="422" if wire.subsampled else "444", bits=wire.bits)
    return replace(shot, takes=islice(shot.takes, frames), count=count, storage=storage)


def _delivery(output: Path, shot: Shot, bundle: Bundle, wire: Wire | None) -> Delivery | None:
    """None for a single image. Either way, an output that cannot be written is refused before the long wait."""
    if shot.count == 1 and not (names_clip(output) or is_sequence(output)):
        output_depth(output, floating=False)
        check_writable(output)
        return None
    matrix = wire.output_matrix if wire and names_clip(output) else None
    return Delivery(destination=output, display=bundle.display, output_matrix=matrix)


def _write_still(grader: SimulatedGrader, shot: Shot, output: Path, bundle: Bundle) -> None:
    for take in shot.takes:
        picture = take.load()
        if isinstance(picture, Image):
            picture = laid_out_for(output, picture)
        depth = output_depth(output, isinstance(picture, Image) and picture.bits is None)
        image = replace(grader.image(picture, depth, output), display=bundle.display)
        write_image(output, replace(image, facts=shot.facts) if shot.clip else image)
