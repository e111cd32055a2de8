from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from lutbox.support.errors import LutboxError
from lutbox_cli.options import common
from lutbox_cli.options.groups import expand_groups
from lutbox_cli.output.console import frame_progress, show
from lutbox_cli.output.dailies import card_progress, show_dailies


@expand_groups
def apply(
    look: Annotated[str, typer.Argument(metavar="BUNDLE_OR_LUT", help=common.LOOK_HELP)],
    source: Annotated[
        Path,
        typer.Argument(
            metavar="IN", help="An image, a clip, a folder of stills, a pattern like a.%04d.dpx, or a card of clips."
        ),
    ],
    destination: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="The image, the .mkv, .mov or .mp4 clip, the folder or the pattern to write."
        ),
    ],
    reading: common.ReferenceOptions,
    shown_on: common.DisplayOptions,
    tags: common.TagOptions,
    bits: Annotated[
        int | None, typer.Option(help="The bit depth of images. By default 16, and a float image stays float.")
    ] = None,
    layer: Annotated[str | None, typer.Option(metavar="NAME", help="The layer of an EXR file to grade.")] = None,
    codec: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="ffv1, v210, prores, prores-lt, prores-proxy, dnxhr (or dnxhr-lb, -sq, -hq, -hqx), h264 or hevc. By "
            "default .mkv is FFV1, .mov is ProRes unless IN is v210, and .mp4 is H.264, or HEVC for HDR.",
        ),
    ] = None,
    size: Annotated[
        str | None, typer.Option(metavar="WxH", help="Shrink clips to fit 1920x1080, a width like 1280, or 720p.")
    ] = None,
    rate: Annotated[
        str | None,
        typer.Option(metavar="FPS", help="The frame rate of a clip that is made from stills, such as 23.976."),
    ] = None,
    output_matrix: common.OutputMatrix = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", help="Grade so many of a card's clips at once. By default one, on every core."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Grade a card on this Dask cluster, which must see IN and OUT."),
    ] = None,
    as_json: common.Json = False,
) -> None:
    """Apply a look to an image, a clip, a sequence of stills or a whole card, and tag the result with its display.

    A bundle gives exactly the pixels that the hardware would. Any other look is applied in floating point. Each clip of
    a card gets its own grade from --cdl, and a rerun carries on where the last stopped.
    """
    from lutbox.applying.image import apply_image
    from lutbox.pictures.clips.video import names_clip, reads_as_clip
    from lutbox.pictures.stills.sequences import is_sequence

    if _is_dailies(source, destination, reading.cdl, asked=bool(codec or size or jobs or scheduler)):
        if bits:
            raise LutboxError(f"{source}: --bits is for stills, and a card's results are clips")
        options: dict[str, Any] = {
            "codec": codec,
            "size": size,
            "rate": rate,
            "output_matrix": output_matrix,
            "layer": layer,
        }
        options |= {**asdict(tags), "jobs": jobs, "scheduler": scheduler}
        _dailies(look, source, destination, reading, shown_on, options, as_json)
        return
    if jobs is not None or scheduler:
        raise LutboxError(f"{source}: --jobs and --scheduler are for a card of several clips")
    loaded, stated = reading.look_for_pictures(look)
    display = shown_on.optional(look, stated)
    if not (reads_as_clip(source) or is_sequence(source) or names_clip(destination)):
        if codec or size or rate or output_matrix or tags != common.TagOptions():
            raise LutboxError(
                f"{source}: --codec, --size, --rate, --clip-range and the matrices are for clips, not for one image"
            )
        apply_image(loaded, source, destination, bits=bits, layer=layer, display=display)
        show({"output": str(destination)}, str(destination), as_json=as_json)
        return

    from lutbox.applying.clip import apply_clip

    with frame_progress() as progress:
        done = apply_clip(
            loaded,
            source,
            destination,
            **asdict(tags),
            output_matrix=output_matrix,
            codec=codec,
            size=size,
            rate=rate,
            bits=bits,
            layer=layer,
            display=display,
            progress=progress,
        )
    speed = done.frames / done.seconds
    facts = {"output": str(destination), "frames": done.frames, "frames_per_second": speed}
    show(facts, f"{destination}: {done.frames} frames, at {speed:.1f} frames a second", as_json=as_json)


def _is_dailies(source: Path, destination: Path, cdl: list[str] | None, *, asked: bool) -> bool:
    from lutbox.pictures.clips.video import names_clip
    from lutbox.pictures.stills.sequences import Pattern

    if not source.is_dir() or names_clip(destination) or Pattern.of(destination):
        return False
    from lutbox.formats.grade_lists.finding import is_one_grade
    from lutbox.pictures.cards import is_card

    return is_card(source, asked=asked or not all(map(is_one_grade, cdl or [])))


def _dailies(
    look: str,
    card: Path,
    folder: Path,
    reading: common.ReferenceOptions,
    shown_on: common.DisplayOptions,
    options: dict[str, Any],
    as_json: bool,
) -> None:
    from lutbox.dailies.card import apply_card

    loaded, stated = reading.look_for_many_grades(look)
    display = shown_on.optional(look, stated)
    with card_progress() as progress:
        done = apply_card(loaded, card, folder, cdl=reading.cdl or (), display=display, progress=progress, **options)
    show_dailies(done, folder, as_json=as_json)
    done.raise_failures()
