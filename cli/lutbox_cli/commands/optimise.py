from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lutbox.support.errors import LutboxError
from lutbox_cli import options
from lutbox_cli.console import note, progress_bar, show
from lutbox_cli.groups import expand_groups

if TYPE_CHECKING:
    from lutbox.looks.reference import Reference


@expand_groups
def optimise(
    sources: Annotated[
        list[str], typer.Argument(metavar="REF...", help="A LUT file, built-in name or OpenColorIO config; or many.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The bundle, or a folder of them.")],
    shown_on: options.DisplayOptions,
    signals: options.SignalOptions,
    reading: options.ReferenceOptions,
    core: options.CoreOptions,
    batch: options.BatchOptions,
    size: Annotated[int | None, typer.Option(metavar="N", help="Vertices a side, 2 to 65.  [default: 17]")] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="joint, paper or uniform.")] = "joint",
    footage: options.Footage = None,
    vertex_bits: Annotated[int | None, typer.Option(metavar="BITS", help="8 to 16.  [default: 12]")] = None,
    no_shaper: Annotated[bool, typer.Option("--no-shaper", help="Fit values only, for a bare cube.")] = False,
    shaper_per_channel: Annotated[bool, typer.Option("--shaper-per-channel", help="Three shapers, not one.")] = False,
    output_curve: Annotated[bool | None, typer.Option(help="On by default where there is a shaper.")] = None,
    headroom: Annotated[float | None, typer.Option(help="The share of vertex values kept for below black.")] = None,
    smooth: Annotated[bool, typer.Option("--smooth", help="Smooth the reference along lightness paths first.")] = False,
    budget: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="The best in so many bits (200k), or block RAMs of --target.")
    ] = None,
    target: Annotated[str | None, typer.Option(metavar="PART", help="For --budget, with `rtl`'s options.")] = None,
    max_error: Annotated[float | None, typer.Option(help="The smallest whose worst class has this mean3std.")] = None,
    same_format: Annotated[bool, typer.Option("--same-format", help="Give every look one hardware format.")] = False,
    device: Annotated[str | None, typer.Option(metavar="NAME", help="Write for a device; see `lutbox list`.")] = None,
    interpolation: Annotated[
        str | None, typer.Option(metavar="KIND", help="The device's: tetrahedral or trilinear.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Fit a small LUT to a reference, and write its ROM images."""
    from lutbox.devices.profile import load_device
    from lutbox.optimisers.settings import Settings
    from lutbox.pictures.footage import load_footage
    from lutbox_cli import fitting
    from lutbox_cli.looks import find_looks, is_batch

    sized = budget is not None or max_error is not None
    shaped = no_shaper or shaper_per_channel or output_curve is not None or method != "joint" or vertex_bits
    for clash, problem in (
        (no_shaper and shaper_per_channel, "--no-shaper and --shaper-per-channel exclude each other"),
        (size is not None and sized, "--budget and --max-error choose the size, so leave out --size"),
        (
            budget is None and (target or core != options.CoreOptions()),
            "--target and the core's options go with --budget",
        ),
        (interpolation and not device, "--interpolation goes with --device"),
        (device and (size is not None or sized or shaped), "--device sets the size, the method and the stages"),
        (device and (signals.input_bits, signals.output_bits) != (12, 12), "--device sets the widths"),
    ):
        if clash:
            raise LutboxError(problem)
    settings = Settings(
        size=17 if size is None else size, method=method, vertex_bits=vertex_bits, output_curve=output_curve,
        shapers=0 if no_shaper else 3 if shaper_per_channel else None, headroom=headroom, keep_format=same_format,
        **asdict(signals),
    )  # fmt: skip
    profile = load_device(device) if device else None
    request = fitting.Request(
        settings,
        load_footage(footage or []),
        None if budget is None else fitting.parse_budget(budget, target, core.build()),
        max_error,
        replace(profile, interpolation=interpolation) if profile and interpolation else profile,
    )

    def load(source: str) -> "Reference":
        reference = reading.reference(source, shown_on)
        if not smooth:
            return reference
        from lutbox.smoothing.luts import smooth_lut

        lut, outcome = smooth_lut(reference.lut, display=reference.display, name=source)
        note(f"{source}: smoothed by a median of {outcome.change.median:.2f} ΔICtCp; errors are against the result")
        return replace(reference, lut=lut)

    if is_batch(sources):
        looks = {name: partial(load, source) for name, source in find_looks(sources, output).items()}
        tally = fitting.fit_many(request, dict(looks), output, batch.run)
        show({"output": str(output), **asdict(tally)}, f"{output}: {tally}", as_json=as_json)
        tally.raise_failures()
        return
    request.check(output)
    notes = {"smoothed": True} if smooth else {}
    reference = load(sources[0])
    results: list[Any] = []
    if batch.scheduler:
        from lutbox_cli.batch import Job, Task

        batch.run(
            [Task(sources[0], lambda: Job(partial(request.fit, reference), results.append))], "Optimising"
        ).raise_failures()
    else:
        with progress_bar("Optimising") as progress:
            results.append(request.fit(reference, progress))
    fitting.store(results[0], output, notes)
    show(*fitting.summary(results[0], output), as_json=as_json)
