from pathlib import Path
from typing import Annotated

import typer

from lutbox.support.errors import LutboxError
from lutbox.support.options import option
from lutbox_cli.commands.loading import colorbox, serial_box
from lutbox_cli.options import common

_USUAL_PIXELS, _USUAL_SOCKET = 1 << 21, 5000


def load(
    bundle: Annotated[
        Path | None,
        typer.Argument(metavar="FOLDER", help="A bundle for --port, or a ColorBox's show or shot for --host."),
    ] = None,
    port: str | None = option(None, "PORT", "The box's serial port, such as /dev/ttyUSB0."),
    host: str | None = option(
        None, "HOST[:PORT]", "An AJA ColorBox. Any password is LUTBOX_PASSWORD, or is asked for."
    ),
    socket_port: int | None = option(None, "N", f"The port of a ColorBox's WebSocket.  [default: {_USUAL_SOCKET}]"),
    grade_only: common.GradeOnly = False,
    watch: str | None = option(
        None, "FILE[#ID]", "Then keep the link open, and send this CDL each time that it is saved."
    ),
    verify: bool = option(
        False, None, "Then compare the box with the model. On a ColorBox, a test frame replaces the picture."
    ),
    pixels: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help=f"How many pixels --verify runs on --port.  [default: {_USUAL_PIXELS}]"),
    ] = None,
    status: bool = option(False, None, "Load nothing: say what is on show, and whether that is FOLDER."),
    bypass: bool | None = option(
        None, None, "Pass the picture by the look, or through it again. A load without --bypass turns bypass off."
    ),
    as_json: common.Json = False,
) -> None:
    """Load a look into a running box, over its serial port or the network, and put it on show.

    --status, --bypass and --no-bypass are for a serial port, and need no FOLDER. No real box has been tried.
    """
    if port and not host:
        if socket_port is not None:
            raise LutboxError("--socket-port goes with --host")
        if pixels and not verify:
            raise LutboxError("--pixels goes with --verify")
        _over_serial(port, bundle, grade_only, watch, (pixels or _USUAL_PIXELS) * verify, status, bypass, as_json)
    elif port or not host:
        raise typer.BadParameter("give either --port or --host", param_hint="--port")
    elif pixels or status or bypass is not None:
        raise LutboxError("--pixels, --status and --[no-]bypass go with --port")
    elif bundle is None:
        raise typer.BadParameter("--host needs one", param_hint="FOLDER")
    else:
        socket_port = _USUAL_SOCKET if socket_port is None else socket_port
        colorbox.load(host, socket_port, bundle, grade_only=grade_only, verify=verify, watch=watch, as_json=as_json)


def _over_serial(
    port: str,
    bundle: Path | None,
    grade_only: bool,
    watch: str | None,
    pixels: int,
    status: bool,
    bypass: bool | None,
    as_json: bool,
) -> None:
    if status and (grade_only or watch or pixels or bypass is not None):
        raise LutboxError(
            "--status changes nothing, so it goes without --grade-only, --watch, --verify and --[no-]bypass"
        )
    if status:
        serial_box.status(port, bundle, as_json)
    elif bundle is not None:
        serial_box.load(
            port, bundle, grade_only=grade_only, pixels=pixels, bypass=bool(bypass), watch=watch, as_json=as_json
        )
    elif grade_only or watch or pixels:
        raise typer.BadParameter("--grade-only, --watch and --verify need one", param_hint="FOLDER")
    elif bypass is None:
        raise typer.BadParameter("give one, or else --status, --bypass or --no-bypass", param_hint="FOLDER")
    else:
        serial_box.set_bypass(port, bypass, as_json)
