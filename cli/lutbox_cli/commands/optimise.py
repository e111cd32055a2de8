from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lutbox.support.errors import LutboxError
from lutbox_cli import fit_options, options
from lutbox_cli.console import note, show
from lutbox_cli.core_options import CoreOptions, WireOptions
from lutbox_cli.groups import expand_groups

if TYPE_CHECKING:
    from lutbox.looks.reference import Reference


@expand_groups
def optimise(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="REF...",
            help=f"{options.REFERENCE_HELP} Several, or a folder, make a batch.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="DIR", help="The bundle to write, or for a batch the folder to hold them."
        ),
    ],
    shape: fit_options.ShapeOptions,
    sizing: fit_options.SizingOptions,
    box: fit_options.DeviceOptions,
    shown_on: options.DisplayOptions,
    signals: options.SignalOptions,
    reading: options.ReferenceOptions,
    footage: options.FootageOptions,
    core: CoreOptions,
    ports: WireOptions,
    batch: options.BatchOptions,
    smooth: Annotated[bool, typer.Option("--smooth", help="Smooth the reference along lightness paths first.")] = False,
    as_json: options.Json = False,
) -> None:
    """Fit a look into a small LUT, and save it as a bundle or for an existing box."""
    from lutbox.hardware.bundle import Bundle
    from lutbox.support.atomic import check_writable
    from lutbox_cli import fitting
    from lutbox_cli.looks import find_looks, is_batch
    from lutbox_cli.wire_table import wire_table

    fit_options.refuse_clashes(shape, sizing, box, signals, core)
    ports.check(None if ports.pixel_format == "rgb" else footage.input_matrix)
    if ports.pixel_format != "rgb" and (box.device or is_batch(sources)):
        raise LutboxError("--pixel-format measures one bundle; after a batch, give it to `lutbox compare`")
    request = fitting.Request(
        settings=shape.settings(signals, keep_format=sizing.same_format),
        device=box.profile(),
        footage=footage.frames(),
        budget=None if sizing.budget is None else fitting.parse_budget(sizing.budget, sizing.target, core.build()),
        max_error=sizing.max_error,
    )

    def load(source: str) -> "Reference":
        reference = reading.reference(source, shown_on)
        return _smoothed(reference, source) if smooth else reference

    if is_batch(sources):
        check_writable(output, folder=True)
        looks = {name: partial(load, source) for name, source in find_looks(sources, output).items()}
        tally = fitting.fit_many(request, dict(looks), output, batch.run)
        show({"output": str(output), **asdict(tally)}, f"{output}: {tally}", as_json=as_json)
        tally.raise_failures()
    else:
        request.check(output)
        reference = load(sources[0])
        result = fitting.fit_one(request, sources[0], reference, batch)
        fitting.store(result, output, {"smoothed": True} if smooth else {})
        facts, text = fitting.summary(result, output)
        if isinstance(result, Bundle):
            more, more_text = wire_table(result, reference, ports, footage.input_matrix, request.footage)
            facts, text = facts | more, text + more_text
        show(facts, text, as_json=as_json)


def _smoothed(reference: "Reference", source: str) -> "Reference":
    from lutbox.smoothing.luts import smooth_lut

    lut, outcome = smooth_lut(reference.lut, display=reference.display, name=source)
    note(f"{source}: smoothed by a median of {outcome.change.median:.2f} ΔICtCp; errors are against the result")
    return replace(reference, lut=lut)
