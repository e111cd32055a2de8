from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from lutbox.looks.options import DisplayOptions, LookOptions
from lutbox.support.errors import LutboxError, warn
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.output.console import show

_Described = tuple[dict[str, Any], str, dict[str, Any] | None]  # a look's facts, its text, and its display


def info(
    source: Annotated[
        str, typer.Argument(metavar="BUNDLE_OR_LUT", help=f"{common.LOOK_HELP} Or a list of CDLs, or a .lutk.")
    ],
    reading: LookOptions,
    shown_on: DisplayOptions,
    plot: Path | None = option(None, "FILE", "Draw the exposure table as a curve: .png, .svg or .pdf."),
    as_json: common.Json = False,
) -> None:
    """Describe a LUT, an AMF, a bundle, a device's folder, a list of CDLs or a keypoint library.

    For a look whose camera is known, it ends with an exposure table to hold against a waveform monitor.
    """
    from lutbox.formats.amf.reading import is_amf
    from lutbox.formats.grade_lists.finding import find_shots, holds_grades, is_list
    from lutbox.jobs.sources import is_look_folder
    from lutbox.workers.tally import Tally
    from lutbox_cli.output import descriptions

    common.check_plot(plot)
    of_look = partial(_of_look, source, reading, shown_on, plot)
    is_library = Path(source).suffix.lower() == ".lutk" and Path(source).is_file()
    of_grades = not (is_amf(source) or is_look_folder(Path(source))) and holds_grades(source)
    if plot and (is_library or (of_grades and is_list(source))):
        raise LutboxError(f"{source}: --plot draws one look")
    if is_library:
        from lutbox.formats.luts.lutk import read_keypoints

        show(*descriptions.of_library(read_keypoints(source)), as_json=as_json)
    elif is_amf(source):
        _of_amf(source, of_look, is_asked=bool(plot) or reading != LookOptions(), as_json=as_json)
    elif not of_grades:
        show(*of_look()[:2], as_json=as_json)
    else:
        shots = find_shots([source])
        facts, text = descriptions.of_grades(shots)
        if is_list(source):
            show(facts, text, as_json=as_json)
            Tally(failed=shots.failed).raise_failures()
        else:  # a CDL file is a LUT too
            of_lut, lut_text, _ = of_look()
            show(facts | of_lut, f"{lut_text}\n{text}", as_json=as_json)


def _of_look(source: str, reading: LookOptions, shown_on: DisplayOptions, plot: Path | None) -> _Described:
    from lutbox.looks.loading import known_display, load_look
    from lutbox_cli.output import descriptions, exposure

    look = load_look(source, reading, advising=False)
    display = known_display(source, look.display, shown_on)
    (facts, text), (more, more_text) = descriptions.of_look(look), exposure.of_exposures(look, display)
    if plot:
        exposure.draw_exposures(look, display, Path(source).name, plot)
    return facts | more, f"{text}\n\n{more_text}", asdict(display) if display else None


def _of_amf(source: str, of_look: Callable[[], _Described], *, is_asked: bool, as_json: bool) -> None:
    """Show what the file says, and then the look that it makes. It need not make one, unless that `is_asked` for."""
    from lutbox.formats.amf.description import describe_amf
    from lutbox_cli.output.amf_description import amf_text

    facts = describe_amf(Path(source))
    text, failure = amf_text(facts), None
    facts |= {"look": None, "display": None}
    try:
        facts["look"], lut_text, facts["display"] = of_look()
        text += f"\n\n{lut_text}"
    except LutboxError as error:
        failure = error
    show(facts, text, as_json=as_json)
    if facts["unresolved"]:
        raise LutboxError("\n".join(facts["unresolved"]))
    if failure and is_asked:
        raise failure
    if failure:
        warn(str(failure))
