from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from lutbox.looks.options import DisplayOptions
from lutbox.support.errors import LutboxError
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.output.batches import batch_progress
from lutbox_cli.output.console import progress_bar, show
from lutbox_cli.output.error_table import error_table


def compress(
    sources: Annotated[list[str], typer.Argument(metavar="LUT...", help="LUT files, or folders of them.")],
    output: Annotated[
        Path, common.output("FILE", "The .lutk or 2×N .png to write, or a folder for a .lutk of each look.")
    ],
    shown_on: DisplayOptions,
    reading: common.SourceOptions,
    batch: common.BatchOptions,
    footage: common.FootageOptions,
    max_error: float | None = option(
        None, None, "The most that any vertex may err, in 8-bit units, or in ΔICtCp with --display.  [default: 8]"
    ),
    mean_error: float | None = option(
        None, None, "The most that the mean error may be, in the same units.  [default: 2]"
    ),
    mean3std: float | None = option(
        None, None, "Bound the mean plus three standard deviations. The other two bounds then have no default."
    ),
    method: str = option(
        "auto", "NAME", "rbf or diffusion, which store keypoints; dct, which suits HDR; or auto for the smallest file."
    ),
    max_keypoints: int | None = option(None, "N", "Give up if a look needs more keypoints than this."),
    as_json: common.Json = False,
) -> None:
    """Compress looks to a few keypoints or a spectrum, within bounds on the error.

    The bounds hold at the vertices. With --footage and --display, the error on those frames is given too.
    """
    from lutbox.compression import compress as compression
    from lutbox.compression.target import Bounds
    from lutbox.formats.luts import lutk
    from lutbox.formats.luts.reading import look_name
    from lutbox.jobs.compressing import compress_many
    from lutbox.jobs.sources import find_looks, is_batch
    from lutbox.looks.comparison import compare
    from lutbox.looks.loading import known_display, load_lut

    bounds = Bounds(
        max_error=8 if max_error is None and mean3std is None else max_error,
        mean_error=2 if mean_error is None and mean3std is None else mean_error,
        mean3std=mean3std,
        display=known_display(sources[0], None, shown_on),
    )
    how: dict[str, Any] = {"method": method, "max_keypoints": max_keypoints}

    many = is_batch(sources) or batch.scheduler
    if footage.footage and (many or not bounds.display):
        raise LutboxError("--footage measures one look at a time, in ΔICtCp, and so needs --display")
    if many:
        luts = {name: partial(load_lut, source, reading) for name, source in find_looks(sources, output).items()}
        with batch_progress("Compressing") as report:
            written, tally = compress_many(luts, output, bounds, progress=report, **how, **asdict(batch))
        counts = {look.name: len(look) for look in written}
        result = {"output": str(output), "keypoints": sum(counts.values()), "looks": counts, **asdict(tally)}
        spectra = sum(look.method == "dct" for look in written)
        held = f"{spectra} of them as spectra" if spectra else f"in {sum(counts.values())} keypoints"
        show(result, f"{output}: {len(counts)} looks, {held}; {tally}", as_json=as_json)
        tally.raise_failures()
        return
    lutk.check_destination(output)
    lut, frames = load_lut(sources[0], reading), footage.frames()
    with progress_bar("Compressing") as progress:
        done = compression.compress(lut, bounds, name=look_name(sources[0]), progress=progress, **how)
    lutk.write_keypoints([done.keypoints], output)
    keypoints, error, unit = done.keypoints, done.error, "ΔICtCp" if bounds.display else "8-bit units"
    result = {
        "output": str(output),
        "keypoints": len(keypoints),
        "method": keypoints.method,
        "bytes": output.stat().st_size,
    }
    result |= {
        "max_error": error.max,
        "mean_error": error.mean,
        "mean3std": error.mean3std,
        "unit": unit,
        "psnr": done.psnr,
        "worst_input": done.worst_input,
    }
    stored = "a spectrum" if keypoints.method == "dct" else f"{len(keypoints)} keypoints"
    lines = [
        f"{output}: {stored} ({keypoints.method}), {result['bytes']} bytes",
        f"Decoded, in {unit}: maximum {error.max:.2f}, mean {error.mean:.2f}, mean3std {error.mean3std:.2f}"
        + (f"; PSNR {done.psnr:.1f} dB" if done.psnr else ""),
        f"The worst vertex is at {' '.join(f'{value:.3f}' for value in done.worst_input or ())}",
    ]
    if frames and bounds.display:
        sets = compare(lut, keypoints.decode(), bounds.display, footage=frames)
        result["footage"] = {kind: asdict(stats) for kind, stats in sets.items()}
        lines.append(error_table("On footage", sets))
    show(result, "\n".join(lines), as_json=as_json)
