from pathlib import Path
from typing import Annotated

from lutbox_cli.options import common
from lutbox_cli.options.core import CoreOptions, PackagingOptions, WireOptions
from lutbox_cli.output.console import show


def rtl(
    bundle: common.BundlePath,
    output: Annotated[Path, common.output("DIR", "The folder to write into.")],
    core: CoreOptions,
    ports: WireOptions,
    packaging: PackagingOptions,
    input_matrix: common.InputMatrix = None,
    as_json: common.Json = False,
) -> None:
    """Write the Verilog core, loaded with a bundle, with its data sheet and a test bench."""
    from lutbox.hardware.bundle import read_bundle
    from lutbox_rtl.delivery.package import write_rtl
    from lutbox_rtl.gateware.core import core_latency

    loaded = read_bundle(bundle)
    build = packaging.build(core, ports.wire(loaded, input_matrix))
    files, latency = list(map(str, write_rtl(loaded, output, build))), core_latency(loaded.format, build)
    show({"files": files, "latency": latency}, "\n".join([*files, f"Latency: {latency} clocks"]), as_json=as_json)
