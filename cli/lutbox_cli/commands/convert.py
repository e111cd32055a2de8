from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from lutbox.looks.options import DisplayOptions, LookOptions
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.output.console import show


def convert(
    source: Annotated[str, typer.Argument(metavar="IN", help=common.LOOK_HELP)],
    destination: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help=f"{common.LUT_OUTPUT_HELP} Or its grade as .cc, .ccc or .cdl, or its chain as .amf."
        ),
    ],
    shown_on: DisplayOptions,
    reading: LookOptions,
    size: int | None = option(None, None, "Resample the whole look to one plain cube of this size."),
    as_json: common.Json = False,
) -> None:
    """Write a LUT or bundle in another format, and measure what that cost."""

    from lutbox.formats import cdl
    from lutbox.formats.amf.reading import AMF_SUFFIX, is_amf
    from lutbox.formats.grade_lists.finding import holds_grades, read_grade
    from lutbox.looks import conversion
    from lutbox.looks.loading import known_display, load_look

    suffix = destination.suffix.lower()
    of_grade = not (reading.cdl or Path(source).is_dir()) and (is_amf(source) or holds_grades(source))
    if suffix in cdl.SUFFIXES and of_grade:  # which needs none of an AMF's other transforms
        done = conversion.convert_grade(read_grade(source), destination, reading.cdl_space, size=size)
    else:
        look = load_look(source, reading, advising=False)
        done = conversion.convert(look, destination, size=size, display=known_display(source, look.display, shown_on))
    shape = f"{done.size}³" if done.size else "no 3D table"
    kept = f"{shape}, {'resampled' if done.resampled else 'every stage kept'}"
    held, source_of = ("the ACES chain", " from that chain") if suffix == AMF_SUFFIX else (kept, "")
    lines = [
        f"{destination}: {held}",
        f"Read back, it differs{source_of} by at most {done.largest_difference * 4095:.2f} 12-bit codes",
    ]
    if suffix in cdl.SUFFIXES:
        lines = [f"{destination}: the grade alone"]
    if done.error:
        lines.append(f"ΔICtCp: mean3std {done.error.mean3std:.2f}, maximum {done.error.max:.2f}")
    show({"output": str(destination), **asdict(done)}, "\n".join(lines), as_json=as_json)
