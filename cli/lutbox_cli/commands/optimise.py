from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from lutbox.jobs.options import FitOptions
from lutbox.looks.options import DisplayOptions, LookOptions
from lutbox.optimisers.settings import Settings
from lutbox.support.errors import LutboxError
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.options.budget import BudgetOptions
from lutbox_cli.options.core import CoreOptions, WireOptions
from lutbox_cli.output.batches import batch_progress
from lutbox_cli.output.console import show


def optimise(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="REF...",
            help=f"{common.REFERENCE_HELP} Several, or a folder, make a batch.",
        ),
    ],
    output: Annotated[Path, common.output("DIR", "The bundle to write, or for a batch the folder to hold them.")],
    settings: Settings,
    wanted: FitOptions,
    budget: BudgetOptions,
    shown_on: DisplayOptions,
    reading: LookOptions,
    footage: common.FootageOptions,
    core: CoreOptions,
    ports: WireOptions,
    batch: common.BatchOptions,
    smooth: bool = option(False, None, "Smooth the reference along lightness paths first."),
    as_json: common.Json = False,
) -> None:
    """Fit a look into a small LUT, and save it as a bundle or for an existing box."""
    from lutbox.formats.grade_lists.finding import GradeList, find_shots
    from lutbox.hardware.bundle import Bundle
    from lutbox.jobs.optimising import optimise_many, optimise_one
    from lutbox.jobs.sources import find_looks, is_batch
    from lutbox.looks.loading import ungraded_reference
    from lutbox.workers.batch import Workers
    from lutbox_cli.output.summaries import batch_summary, summary
    from lutbox_cli.output.wire_table import wire_table

    request = wanted.request(settings, budget.parsed(core), footage.frames())
    shots = find_shots(reading.cdl) if reading.cdl else GradeList()
    grade, many = next(iter(shots.grades.values()), None), is_batch(sources) or shots.many
    ports.check(None if ports.pixel_format == "rgb" else footage.input_matrix)
    if ports.pixel_format != "rgb" and (request.device or many):
        raise LutboxError("--pixel-format measures one bundle; after a batch, give it to `lutbox compare`")
    load = partial(ungraded_reference, options=reading, shown_on=shown_on, space=shots.space)

    if many:
        named = find_looks(sources, output) if is_batch(sources) else {}
        references = {name: partial(load, source) for name, source in named.items()} or load(sources[0])
        by_name = shots.many or bool(grade and request.device and settings.grade)  # a box's shot has its own folder
        asked: dict[str, Any] = request.arguments | {
            "grades": shots.grades if by_name else grade,
            "smooth": smooth,
            **asdict(batch),
        }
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
    if ports.pixel_format != "rgb":
        bundle = Bundle.of(look)
        more, more_text = wire_table(bundle, reference, ports.wire(bundle, footage.input_matrix), request.footage)
        facts, text = facts | more, text + more_text
    show(facts, text, as_json=as_json)
