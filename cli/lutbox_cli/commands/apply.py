from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from lutbox.files.reading_once import one_reading
from lutbox.looks.options import DisplayOptions, LookOptions
from lutbox.support.errors import LutboxError
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.output.console import frame_progress, show
from lutbox_cli.output.dailies import card_progress, show_dailies


@one_reading()
def apply(
    name: Annotated[str, typer.Argument(metavar="BUNDLE_OR_LUT", help=common.LOOK_HELP)],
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
    reading: LookOptions,
    shown_on: DisplayOptions,
    tags: common.TagOptions,
    bits: int | None = option(None, None, "The bit depth of images. By default 16, and a float image stays float."),
    layer: str | None = option(None, "NAME", "The layer of an EXR file to grade."),
    codec: str | None = option(
        None,
        "NAME",
        "ffv1, v210, prores, prores-lt, prores-proxy, dnxhr (or dnxhr-lb, -sq, -hq, -hqx), h264 or hevc. By "
        "default .mkv is FFV1, .mov is ProRes unless IN is v210, and .mp4 is H.264, or HEVC for HDR.",
    ),
    size: str | None = option(None, "WxH", "Shrink clips to fit 1920x1080, a width like 1280, or 720p."),
    rate: str | None = option(None, "FPS", "The frame rate of a clip that is made from stills, such as 23.976."),
    output_matrix: int | None = option(None, "709|2020", common.OUTPUT_MATRIX),
    jobs: int | None = option(None, "N", "Grade so many of a card's clips at once. By default one, on every core."),
    scheduler: str | None = option(None, "ADDRESS", "Grade a card on this Dask cluster, which must see IN and OUT."),
    as_json: common.Json = False,
) -> None:
    """Apply a look to an image, a clip, a sequence of stills or a whole card, and tag the result with its display.

    A bundle gives exactly the pixels that the hardware would. Any other look is applied in floating point. Each clip of
    a card gets its own grade from --cdl, and a rerun carries on where the last stopped.
    """
    from lutbox.applying.image import apply_image
    from lutbox.looks.loading import known_display, load_look
    from lutbox.pictures.clips.video import names_clip, reads_as_clip
    from lutbox.pictures.stills.sequences import is_sequence

    for_clips = {"codec": codec, "size": size, "rate": rate, "output_matrix": output_matrix, **asdict(tags)}
    options: dict[str, Any] = {**for_clips, "layer": layer}
    if source.is_dir():
        from lutbox.dailies.card import apply_card, asks_for_dailies, look_for_card

        if asks_for_dailies(source, destination, reading.cdl, asked=bool(codec or size or jobs or scheduler)):
            if bits:
                raise LutboxError(f"{source}: --bits is for stills, and a card's results are clips")
            loaded = look_for_card(name, reading)
            options |= {"jobs": jobs, "scheduler": scheduler, "display": known_display(name, loaded.display, shown_on)}
            with card_progress() as tell:
                dailies = apply_card(loaded, source, destination, cdl=reading.cdl, progress=tell, **options)
            show_dailies(dailies, destination, as_json=as_json)
            dailies.raise_failures()
            return
    if jobs is not None or scheduler:
        raise LutboxError(f"{source}: --jobs and --scheduler are for a card of several clips")
    loaded = load_look(name, reading, strict=True)
    display = known_display(name, loaded.display, shown_on)
    if not (reads_as_clip(source) or is_sequence(source) or names_clip(destination)):
        if any(for_clips.values()):
            raise LutboxError(
                f"{source}: --codec, --size, --rate, --clip-range and the matrices are for clips, not for one image"
            )
        apply_image(loaded, source, destination, bits=bits, layer=layer, display=display)
        show({"output": str(destination)}, str(destination), as_json=as_json)
        return

    from lutbox.applying.clip import apply_clip

    with frame_progress() as progress:
        done = apply_clip(loaded, source, destination, bits=bits, display=display, progress=progress, **options)
    speed = done.frames / done.seconds
    facts = {"output": str(destination), "frames": done.frames, "frames_per_second": speed}
    show(facts, f"{destination}: {done.frames} frames, at {speed:.1f} frames a second", as_json=as_json)
