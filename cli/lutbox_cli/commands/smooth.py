from collections.abc import Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lutbox.looks.options import DisplayOptions
from lutbox.support.errors import LutboxError, warn
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.output.console import show, table

if TYPE_CHECKING:
    from lutbox.smoothing.outcome import Outcome

_PROFILES = ".icc", ".icm", ".pf"


def _text(outcome: "Outcome") -> str:
    rows: list[Sequence[object]] = [(outcome.table, "median", "95%", "max")]
    rows.append((f"colour change, {outcome.metric}", *astuple(outcome.change)))
    for name, pair in (
        ("round trip, ΔE2000", outcome.round_trip),
        ("gamut boundary's depth, 8-bit", outcome.gamut_coverage),
    ):
        rows += [
            (f"{name}, {when}", *astuple(spread)) for when, spread in zip(("before", "after"), pair or (), strict=False)
        ]
    rough = "roughness along lightness paths {:.2f} to {:.2f}, along the axes {:.2f} to {:.2f}"
    lines = [table(rows), rough.format(*outcome.path_roughness, *outcome.axis_roughness)]
    if found := outcome.strength:
        lines.append(
            f"found noise of {found.noise:.3f} in 8-bit units, and took a radius of {found.radius:.1f} on average"
        )
    return "\n".join(lines)


def smooth(
    source: Annotated[str, typer.Argument(metavar="IN", help="A LUT file or an ICC profile.")],
    output: Annotated[Path, common.output("OUT", "The LUT file or ICC profile to write.")],
    shown_on: DisplayOptions,
    reading: common.SourceOptions,
    method: str = option(
        "lpath", "NAME", "lpath smooths along paths of rising lightness, and 3d along all three axes."
    ),
    radius: int = option(1, None, "How many neighbours on each side of a vertex are averaged."),
    auto: bool = option(False, None, "Estimate the noise, and choose the radius from that, place by place."),
    weights: str = option("equal", "KIND", "The neighbours' weights: equal, or falling with distance."),
    max_change: float | None = option(
        None, None, "The most that any vertex may change, in ΔE2000, or in ΔICtCp with --display."
    ),
    indexed_by: str = option("rgb", "SPACE", "What the axes of a LUT file's table are: rgb or lab."),
    plot: Path | None = option(None, "FILE", "Draw ramps before and after smoothing, as .png, .svg or .pdf."),
    as_json: common.Json = False,
) -> None:
    """Smooth a noisy LUT or ICC profile along lightness paths."""
    from lutbox.files.atomic import check_distinct, check_writable
    from lutbox.smoothing.filters import Smoothing

    how = Smoothing(method=method, radius=radius, weights=weights, max_change=max_change, auto=auto)
    check_writable(output)
    common.check_plot(plot)
    check_distinct(output, plot)
    if Path(source).suffix.lower() in _PROFILES:
        from lutbox.smoothing.profiles import smooth_profile

        if output.suffix.lower() not in _PROFILES:
            raise LutboxError(f"{output}: a smoothed profile is written as .icc or .icm")
        if shown_on.display:
            raise LutboxError(f"{source}: a profile states its own colours, so leave out --display")
        outcomes = smooth_profile(source, output, how)
    else:
        from lutbox.formats.luts.writing import output_suffix, write_lut
        from lutbox.looks.loading import known_display, load_lut
        from lutbox.smoothing.luts import smooth_lut

        output_suffix(output)
        lut = load_lut(source, reading)
        lut, outcome = smooth_lut(
            lut, how, display=known_display(source, lut.display, shown_on), indexed_by=indexed_by, name=source
        )
        if write_lut(lut, output):
            warn(f"{output}: this format could not hold the LUT as it is, so it was resampled after it was measured")
        outcomes = [outcome]
    if plot:
        from lutbox_cli.output.plotting import draw_ramps

        draw_ramps(outcomes, plot)
    tables = [{key: value for key, value in asdict(outcome).items() if key != "ramps"} for outcome in outcomes]
    show({"output": str(output), "tables": tables}, "\n\n".join(map(_text, outcomes)), as_json=as_json)
