from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lutbox_cli import fit_options, options
from lutbox_cli.console import note, show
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
    core: options.CoreOptions,
    batch: options.BatchOptions,
    footage: options.Footage = None,
    smooth: Annotated[bool, typer.Option("--smooth", help="Smooth the reference along lightness paths first.")] = False,
    as_json: options.Json = False,
) -> None:
    """Fit a look into a small LUT, and save it as a bundle or for an existing box."""
    from lutbox.pictures.footage import load_footage
    from lutbox.support.atomic import check_writable
    from lutbox_cli import fitting
    from lutbox_cli.looks import find_looks, is_batch

    fit_options.refuse_clashes(shape, sizing, box, signals, core)
    request = fitting.Request(
        settings=shape.settings(signals, keep_format=sizing.same_format),
        device=box.profile(),
        footage=load_footage(footage or []),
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
        result = fitting.fit_one(request, sources[0], load(sources[0]), batch)
        fitting.store(result, output, {"smoothed": True} if smooth else {})
        show(*fitting.summary(result, output), as_json=as_json)


def _smoothed(reference: "Reference", source: str) -> "Reference":
    from lutbox.smoothing.luts import smooth_lut

    lut, outcome = smooth_lut(reference.lut, display=reference.display, name=source)
    note(f"{source}: smoothed by a median of {outcome.change.median:.2f} ΔICtCp; errors are against the result")
    return replace(reference, lut=lut)
