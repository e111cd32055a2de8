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
    reading: options.ReferenceOptions,
    shown_on: options.DisplayOptions,
    bits: Annotated[
        int | None, typer.Option(help="The output's bit depth. By default 16, and a float image stays float.")
    ] = None,
    layer: Annotated[str | None, typer.Option(metavar="NAME", help="The layer of an EXR file to grade.")] = None,
    as_json: options.Json = False,
) -> None:
    """Apply a look to an image, and tag the result with its display.

    A bundle gives exactly the pixels that the hardware would. Any other look is applied in floating point.
    """
    from lutbox.looks.apply import apply_image

    loaded, stated = reading.advised_look(look)
    apply_image(loaded, source, destination, bits=bits, layer=layer, display=shown_on.optional(look, stated))
    show({"output": str(destination)}, str(destination), as_json=as_json)
