from dataclasses import asdict, astuple
from typing import Annotated

import typer

from lutbox.support.errors import LutboxError
from lutbox_cli import options
from lutbox_cli.console import show, table
from lutbox_cli.groups import expand_groups


@expand_groups
def compare(
    first: Annotated[str, typer.Argument(metavar="A", help=options.LOOK_HELP)],
    second: Annotated[str, typer.Argument(metavar="B", help="A bundle, a LUT file or a built-in name.")],
    shown_on: options.DisplayOptions,
    reading: options.SourceOptions,
    footage: options.Footage = None,
    as_json: options.Json = False,
) -> None:
    """Measure ΔICtCp between two looks, on the cube or on frames. Reading options apply to A."""
    from lutbox.looks import comparison
    from lutbox.pictures.footage import load_footage

    (a, a_display), (b, b_display) = reading.look(first), options.SourceOptions().look(second)
    if a_display and b_display and a_display.name != b_display.name:
        raise LutboxError(f"{first} is for {a_display} and {second} for {b_display}, so they cannot be compared")
    display = shown_on.required(first, a_display or b_display)
    sets = comparison.compare(a, b, display, footage=load_footage(footage or []))
    rows = [("ΔICtCp", "mean", "mean3std", "99%", "max"), *((kind, *astuple(stats)) for kind, stats in sets.items())]
    show({"display": asdict(display), "sets": {k: asdict(v) for k, v in sets.items()}}, table(rows), as_json=as_json)
