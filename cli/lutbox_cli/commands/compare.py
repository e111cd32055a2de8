from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from lutbox.looks.options import DisplayOptions, LookOptions
from lutbox.support.errors import LutboxError, warn
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.options.core import WireOptions
from lutbox_cli.output.console import show
from lutbox_cli.output.error_table import error_table


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help=common.LOOK_HELP)],
    second: Annotated[str, typer.Argument(metavar="B", help="The look to compare it with, of any of the same kinds.")],
    shown_on: DisplayOptions,
    reading: LookOptions,
    footage: common.FootageOptions,
    ports: WireOptions,
    error_map: Path | None = option(
        None, "FILE", "Draw where they differ on the worst frame, or on a test picture: .png, .svg or .pdf."
    ),
    as_json: common.Json = False,
) -> None:
    """Measure ΔICtCp between two looks, on the whole cube or on your frames.

    The options for reading a LUT, such as --cdl and its ranges, apply to A, or if A is a folder, to B. With
    --pixel-format, a second table shows what Y′CbCr ports add to the bundle's error.
    """
    from lutbox.hardware.bundle import Bundle
    from lutbox.looks import comparison
    from lutbox.looks.loading import load_look, required_display
    from lutbox_cli.output.wire_table import wire_table

    common.check_plot(error_map)
    ports.check()
    of_a, of_b = (LookOptions(), reading) if Path(first).is_dir() else (reading, LookOptions())
    a, b = load_look(first, of_a), load_look(second, of_b, advising=of_b is reading)
    if of_b is not reading and (marked := getattr(b, "video_range", ())):
        warn(f"{second}: the file marks its {' and '.join(marked)} as legal range; only A's ranges can be given")
    if a.display and b.display and a.display.name != b.display.name:
        raise LutboxError(f"{first} is for {a.display} and {second} for {b.display}, so they cannot be compared")
    display, frames = required_display(first, a.display or b.display, shown_on), footage.frames()
    sets = comparison.compare(a, b, display, footage=frames)
    if error_map:
        from lutbox_cli.output.plotting import write_error_map

        write_error_map(a, b, display, error_map, footage=frames, names=(Path(first).name, Path(second).name))
    result = {"display": asdict(display), "sets": {k: asdict(v) for k, v in sets.items()}}
    text = error_table("ΔICtCp", sets)
    if ports.pixel_format != "rgb":
        if not (bundle := next((look for look in (a, b) if isinstance(look, Bundle)), None)):
            raise LutboxError("--pixel-format describes a core's ports, so one of the two looks must be a bundle")
        reference = b if bundle is a else a
        more, more_text = wire_table(bundle, reference, ports.wire(bundle, footage.input_matrix), frames)
        result, text = result | more, text + more_text
    show(result, text, as_json=as_json)
