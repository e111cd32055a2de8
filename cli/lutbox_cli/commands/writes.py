from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from lutbox_cli.options import common
from lutbox_cli.output.console import show


def writes(
    bundle: common.BundlePath,
    output: Annotated[Path, common.output("FILE", "The file to write: .bin for the C loader, or .txt for scripts.")],
    grade_only: common.GradeOnly = False,
    as_json: common.Json = False,
) -> None:
    """Write the register writes that load a bundle into a running core."""
    from lutbox_rtl.delivery.streams import write_stream

    look = common.look_to_load(bundle, grade_only)
    count, fmt = write_stream(look, output, grade_only=grade_only), look.format
    if grade_only:
        ranges = f"The look on show must have {look.input_range} range in."
    else:
        ranges = f"Its ranges are {look.input_range} in and {look.output_range} out. A Y′CbCr core must have the same."
    lines = [
        f"{output}: {count} writes",
        f"It needs a core of this format, with {fmt.input_bits} bits in and {fmt.output_bits} bits out:",
        *(f"  {stage.label}: {stage.summary}" for stage in fmt.stages),
        ranges,
        "For another core, fit the look with `lutbox optimise REF --like CORE_FOLDER`.",
    ]
    needs = {"format": asdict(fmt), "input_range": look.input_range, "output_range": look.output_range}
    show({"output": str(output), "writes": count, **needs}, "\n".join(lines), as_json=as_json)
