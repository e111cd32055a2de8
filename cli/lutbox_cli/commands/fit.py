from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lutbox.looks.options import LookOptions
from lutbox.support.errors import LutboxError, warn
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.options.groups import as_arguments
from lutbox_cli.output.console import show

if TYPE_CHECKING:
    from lutbox.examples.checking import ExampleCheck


def fit(
    before: Annotated[
        Path,
        typer.Argument(
            metavar="BEFORE",
            help="Colours before the look: an image or a table. A table of 6 columns holds both sides.",
        ),
    ],
    output: Annotated[Path, common.output("LUT", common.LUT_OUTPUT_HELP)],
    reading: LookOptions,
    footage: common.FootageOptions,
    after: Annotated[
        Path | None, typer.Argument(metavar="[AFTER]", help="The same colours with the look applied.")
    ] = None,
    size: int = option(33, "N", "The vertices along each side of the LUT."),
    scale: float | None = option(None, None, "The value of white in a table, such as 255."),
    base: str | None = option(
        None, "LOOK", "Fit only the difference from this look, and keep it where there are no examples."
    ),
    plot: Path | None = option(None, "FILE", "Draw the coverage, and a frame's uncovered pixels: .png, .svg or .pdf."),
    as_json: common.Json = False,
) -> None:
    """Build a smooth LUT from colours before and after a look, and say where it is only a guess.

    The options for reading a look apply to --base. With --footage, it gives the share of those pixels that is covered.
    """
    from lutbox.examples.checking import check_examples
    from lutbox.examples.fitting import example_errors, fit_examples
    from lutbox.examples.pairs import read_examples
    from lutbox.files.atomic import check_distinct, check_writable
    from lutbox.formats.luts.writing import output_suffix, write_lut
    from lutbox.looks.loading import load_look

    output_suffix(output)
    check_writable(output)
    common.check_plot(plot)
    check_distinct(output, plot)
    if base is None and (given := as_arguments(reading)):
        raise LutboxError(f"{given[0]} goes with --base")
    look, frames = None if base is None else load_look(base, reading), footage.frames()
    if (finer := getattr(look, "size", None) or 0) > size:
        warn(f"{base}: it is resampled from {finer}³ to {size}³; --size {finer} would keep all of it")
    inputs, outputs = read_examples(before, after, scale=scale, flat=False)
    try:
        lut = fit_examples(inputs, outputs, size=size, base=look)
    except LutboxError as error:
        raise LutboxError(f"{before}: {error}") from error
    check = check_examples(lut, inputs, outputs, base=look, footage=frames)
    if check.unexplained:
        warn(f"{after or before}: no LUT can explain these examples: {check.unexplained}")
    write_lut(lut, output)
    if plot:
        from lutbox_cli.output.coverage_plot import draw_coverage

        draw_coverage(check, lut, frames, plot)
    count, (mean, most) = inputs.size // 3, example_errors(lut, inputs, outputs)
    lines = [
        f"{output}: {size}³ from {count} examples",
        f"It misses them by {mean:.2f} on average and {most:.2f} at most, in 8-bit units",
        *_trust_lines(check, base),
    ]
    result = {"output": str(output), "examples": count, "mean_error": mean, "max_error": most}
    show(result | _trust(check), "\n".join(lines), as_json=as_json)


def _trust(check: "ExampleCheck") -> dict[str, Any]:
    return {
        "held_out": check.held_out and dict(zip(("mean_error", "max_error"), check.held_out, strict=True)),
        "reach": check.reach,
        "cube_covered": check.cube_covered,
        "footage_covered": check.footage_covered,
        "frames": [{"name": name, "covered": share} for name, share in check.frames_covered],
        "unexplained": check.unexplained,
    }


def _trust_lines(check: "ExampleCheck", base: str | None) -> list[str]:
    lines = ["There are too few examples to hold any out"]
    if check.held_out:
        lines = [
            "Examples that were held out are missed by {:.2f} on average and {:.2f} at most".format(*check.held_out)
        ]
    elsewhere = f"it fades to {base}" if base else "it is a guess"
    lines.append(
        f"{check.cube_covered:.1%} of the cube is within {check.reach:.0f} of an example; elsewhere {elsewhere}"
    )
    if check.frames_covered:
        name, least = min(check.frames_covered, key=lambda frame: frame[1])
        lines.append(f"{check.footage_covered:.1%} of the footage's pixels are covered, and {least:.1%} in {name}")
    return lines
