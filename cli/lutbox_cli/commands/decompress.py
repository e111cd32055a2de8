from pathlib import Path
from typing import Annotated

import typer

from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.output.console import show


def decompress(
    source: Annotated[str, typer.Argument(metavar="FILE", help="A .lutk, or a 2×N .png of keypoints.")],
    output: Annotated[
        Path, common.output("LUT", "The LUT file or .lutk to write, or a folder for a .cube of each look.")
    ],
    size: int | None = option(None, "N", "The size of the rebuilt LUT. By default that of the original."),
    look: str | None = option(None, "NAME", "Rebuild only this look of a library."),
    keypoints: bool = option(False, None, "Write a .png as 2×N keypoints, not a Hald CLUT."),
    as_json: common.Json = False,
) -> None:
    """Rebuild LUTs from the files that `compress` wrote."""
    from lutbox.jobs import decompressing

    files = decompressing.decompress(source, output, size=size, look=look, keypoints=keypoints)
    show({"files": list(map(str, files))}, "\n".join(map(str, files)), as_json=as_json)
