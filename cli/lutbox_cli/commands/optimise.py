from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lutbox.support.errors import LutboxError
from lutbox_cli.options import common, fit
from lutbox_cli.options.core import CoreOptions, WireOptions
from lutbox_cli.options.groups import expand_groups
from lutbox_cli.output.batches import batch_progress
from lutbox_cli.output.console import show

if TYPE_CHECKING:
    from lutbox.looks.reference import Reference


@expand_groups
def optimise(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="REF...",
            help=f"{common.REFERENCE_HELP} Several, or a folder, make a batch.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="DIR", help="The bundle to write, or for a batch the folder to hold them."
        ),
    ],
    shape: fit.ShapeOptions,
    sizing: fit.SizingOptions,
    box: fit.DeviceOptions,
    shown_on: common.DisplayOptions,
    signals: common.SignalOptions,
    reading: common.ReferenceOptions,
    footage: common.FootageOptions,
    core: CoreOptions,
    ports: WireOptions,
    batch: common.BatchOptions,
    smooth: Annotated[bool, typer.Option("--smooth", help="Smooth the reference along lightness paths first.")] = False,
    as_json: common.Json = False,
) -> None:
    """Fit a look into a small LUT, and save it as a bundle or for an existing box."""
    from lutbox.formats.grade_lists.finding import GradeList, find_shots
    from lutbox.hardware.bundle import Bundle
    from lutbox.jobs.optimising import optimise_many, optimise_one
    from lutbox.jobs.request import Request
    from lutbox.jobs.sources import find_looks, is_batch
    from lutbox.looks.chains import tell_cdl_space
    from lutbox.optimisers.sizing.like import settings_like
    from lutbox.workers.batch import Workers
    from lutbox_cli.output.summaries import batch_summary, summary
    from lutbox_cli.output.wire_table import wire_table

    fit.refuse_clashes(shape, sizing, box, signals, core)
    shots = find_shots(list(reading.cdl)) if reading.cdl else GradeList()
    grade, many = next(iter(shots.grades.values()), None), is_batch(sources) or shots.many
    ports.check(None if ports.pixel_format == "rgb" else footage.input_matrix)
    if ports.pixel_format != "rgb" and (box.device or many):
        raise LutboxError("--pixel-format measures one bundle; after a batch, give it to `lutbox compare`")
    settings = shape.settings(signals, keep_format=sizing.same_format)
    asked: dict[str, Any] = {
        "settings": settings_like(sizing.like, settings) if sizing.like else settings,
        "device": box.profile(),
        "range_mode": box.device_range,
        "footage": footage.frames(),
        "budget": sizing.parsed_budget(core),
        "max_error": sizing.max_error,
    }
    request, ungraded = Request(**asked), replace(reading, cdl=None, cdl_space=reading.cdl_space or shots.space)

    def load(source: str) -> "Reference":
        reference = ungraded.reference(source, shown_on)
        if reading.cdl:
            tell_cdl_space(reference.lut, source)
        return reference

    if many:
        named = find_looks(sources, output) if is_batch(sources) else {}
        references = {name: partial(load, source) for name, source in named.items()} or load(sources[0])
        by_name = shots.many or bool(grade and box.device and shape.grade)  # a box's shot has a folder beside its show
        asked |= {"grades": shots.grades if by_name else grade, "smooth": smooth, **asdict(batch)}
        with batch_progress("Optimising") as progress:
            tally = optimise_many(references, output, progress=progress, **asked)
        tally.failed |= shots.failed
        show(*batch_summary(tally, output), as_json=as_json)
        tally.raise_failures()
        return

    request.check_destination(output)
    with batch_progress("Optimising") as progress:
        workers = Workers(**asdict(batch), progress=progress)
        look, reference = optimise_one(request, load(sources[0]), grade, output, workers, smooth=smooth)
    facts, text = summary(look, output)
    if isinstance(look, Bundle) and ports.pixel_format != "rgb":
        more, more_text = wire_table(look, reference, ports.wire(look, footage.input_matrix), request.footage)
        facts, text = facts | more, text + more_text
    show(facts, text, as_json=as_json)
