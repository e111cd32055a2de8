from pathlib import Path
from typing import Annotated

import typer

from lutbox_cli import options
from lutbox_cli.console import show
from lutbox_cli.groups import expand_groups


@expand_groups
def apply(
    look: Annotated[str, typer.Argument(metavar="BUNDLE_OR_LUT", help=options.LOOK_HELP)],
    source: Annotated[Path, typer.Argument(metavar="IN", help="A TIFF, DPX, EXR or PNG image.")],
    destination: Annotated[Path, typer.Argument(metavar="OUT", help="The image to write.")],
    reading: options.SourceOptions,
    bits: Annotated[int | None, typer.Option(help="The output's depth. By default 16, or floats for floats.")] = None,
    as_json: options.Json = False,
) -> None:
    """Apply a look to an image: a bundle through the bit-accurate model, a LUT through floats."""
    from lutbox.looks.apply import apply_image

    apply_image(reading.look(look)[0], source, destination, bits=bits)
    show({"output": str(destination)}, str(destination), as_json=as_json)
