from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from lutbox.looks.options import LookOptions
from lutbox.support.errors import LutboxError, warn
from lutbox_cli.options import common
from lutbox_cli.output.console import show


def info(
    source: Annotated[
        str, typer.Argument(metavar="BUNDLE_OR_LUT", help=f"{common.LOOK_HELP} Or a list of CDLs, or a .lutk.")
    ],
    reading: common.SourceOptions,
    as_json: common.Json = False,
) -> None:
    """Describe a LUT, an AMF, a bundle, a device's folder, a list of CDLs or a keypoint library."""
    from lutbox.formats.amf.reading import is_amf
    from lutbox.formats.grade_lists.finding import find_shots, holds_grades, is_list
    from lutbox.jobs.sources import is_look_folder
    from lutbox.looks.loading import load_look
    from lutbox.workers.tally import Tally
    from lutbox_cli.output import descriptions

    if Path(source).suffix.lower() == ".lutk" and Path(source).is_file():
        from lutbox.formats.luts.lutk import read_keypoints

        show(*descriptions.of_library(read_keypoints(source)), as_json=as_json)
        return
    if is_amf(source):
        _of_amf(source, reading, as_json)
        return
    if is_look_folder(Path(source)) or not holds_grades(source):
        show(*descriptions.of_look(load_look(source, reading, advising=False)), as_json=as_json)
        return
    shots = find_shots([source])
    facts, text = descriptions.of_grades(shots)
    if is_list(source):
        show(facts, text, as_json=as_json)
        Tally(failed=shots.failed).raise_failures()
    else:  # a CDL file is a LUT too
        of_lut, lut_text = descriptions.of_look(load_look(source, reading, advising=False))
        show(facts | of_lut, f"{lut_text}\n{text}", as_json=as_json)


def _of_amf(source: str, reading: LookOptions, as_json: bool) -> None:
    """What the file says, and then the look that it makes, if it makes one."""
    from lutbox.formats.amf.description import describe_amf
    from lutbox.looks.loading import load_lut
    from lutbox_cli.output import descriptions
    from lutbox_cli.output.amf_description import amf_text

    facts = describe_amf(Path(source))
    text, failure = amf_text(facts), None
    facts |= {"look": None, "display": None}
    try:
        of_lut, lut_text = descriptions.of_look(lut := load_lut(source, reading))
        facts |= {"look": of_lut, "display": lut.display and asdict(lut.display)}
        text += f"\n\n{lut_text}"
    except LutboxError as error:
        failure = error
    show(facts, text, as_json=as_json)
    if facts["unresolved"]:
        raise LutboxError("\n".join(facts["unresolved"]))
    if failure and reading != LookOptions():
        raise failure
    if failure:  # a sound AMF need not be a whole look
        warn(str(failure))
