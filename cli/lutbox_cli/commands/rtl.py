from pathlib import Path
from typing import Annotated

import typer

from lutbox_cli import options
from lutbox_cli.console import show
from lutbox_cli.core_options import CoreOptions, PackagingOptions, WireOptions
from lutbox_cli.groups import expand_groups


@expand_groups
def rtl(
    bundle: options.BundlePath,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write into.")],
    core: CoreOptions,
    ports: WireOptions,
    packaging: PackagingOptions,
    input_matrix: options.InputMatrix = None,
    as_json: options.Json = False,
) -> None:
    """Write the Verilog core, loaded with a bundle, with its data sheet and a test bench."""
    from lutbox.hardware.bundle import read_bundle
    from lutbox_rtl.core import core_latency
    from lutbox_rtl.package import write_rtl

    loaded = read_bundle(bundle)
    build = packaging.build(core, ports.wire(loaded, input_matrix))
    files, latency = list(map(str, write_rtl(loaded, output, build))), core_latency(loaded.format, build)
    show({"files": files, "latency": latency}, "\n".join([*files, f"Latency: {latency} clocks"]), as_json=as_json)
