"""A shot's look, made from the show's and a grade, without a fit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, overload

from lutbox.colour.grade import Grade
from lutbox.colour.lut import Lut
from lutbox.colour.working import CAMERA_SIGNAL, working_space
from lutbox.devices.folder import write_shot
from lutbox.devices.look import DeviceLook, grade_files
from lutbox.devices.nodes import GRADE_CURVES
from lutbox.devices.record import is_device_folder, read_show
from lutbox.files.atomic import check_writable
from lutbox.files.folders import real_path
from lutbox.files.originals import note_input, protecting_inputs
from lutbox.files.output_folder import locked
from lutbox.hardware.bundle import Bundle, read_bundle, write_bundle
from lutbox.jobs.origins import keep_other_look
from lutbox.jobs.sources import check_names
from lutbox.looks import shot_grades
from lutbox.looks.amf_warning import held_to_amf
from lutbox.looks.chains import tell_camera_signal
from lutbox.looks.reference import with_cdl
from lutbox.support.errors import LutboxError, setting
from lutbox.workers.tally import Tally


@overload
def with_grade(bundle: Bundle, grade: Grade) -> Bundle: ...
@overload
def with_grade(bundle: DeviceLook, grade: Grade) -> DeviceLook: ...
def with_grade(bundle: Bundle | DeviceLook, grade: Grade) -> Bundle | DeviceLook:
    """A bundle or a device's look, with `grade` in place of any that it had. It was fitted with `Settings.grade`.

    The format stays the same, and `error` is not measured again. A bundle's `options["measured_with"]` names the grade
    that it was measured with.
    """
    if isinstance(bundle, Bundle):
        return shot_grades.with_grade(bundle, grade)
    if GRADE_CURVES not in bundle.files:
        raise LutboxError(f"this look uses no grade nodes; fit the show LUT with {setting('grade', True)}")
    grade = held_to_amf(grade, {}, partial(with_grade, bundle))
    return replace(bundle, files=bundle.files | grade_files(bundle.device, bundle.levels, grade), cdl=grade)


def graded_look(look: Bundle | DeviceLook | Lut, grade: Grade | None) -> Bundle | DeviceLook | Lut:
    """Return any kind of look under `grade`, or as it is for None."""
    if grade is None:
        return look
    return with_cdl(look, grade) if isinstance(look, Lut) else with_grade(look, grade)


def chain_names(look: Bundle | DeviceLook | Lut) -> Mapping[str, Any]:
    """Return what a look knows of its `Chain.names`."""
    if isinstance(look, Lut):
        return look.chain.names if look.chain else {}
    return look.reference.get("chain", {}) if isinstance(look, Bundle) else {}


def check_cdl_space(look: Bundle | DeviceLook | None, source: str | Path, cdl_space: str | None) -> None:
    """A show's live grade is built for one space. `look` is None for a device's folder that has not been read."""
    own = look.cdl_space if look else None
    if isinstance(look, Bundle) and not (own or cdl_space):
        tell_camera_signal(look.reference.get("chain", {}), source)
    if cdl_space and working_space(cdl_space) != own:
        advice = f"optimise it again with {setting('cdl_space', working_space(cdl_space))}"
        raise LutboxError(f"{source}: its grade works on {own or CAMERA_SIGNAL}; {advice}")


def shot_writer(show: Path, cdl_space: str | None = None) -> Callable[[Grade, Path, str], None]:
    """A function that writes one shot's look, given its name if it has one. `show` is a bundle or a device's folder."""
    if is_device_folder(show):
        check_cdl_space(None, show, cdl_space)
        return partial(write_shot, read_show(show))
    bundle = read_bundle(show)
    if not bundle.format.grade:
        raise LutboxError(f"{show}: {shot_grades.NO_GRADE_STAGE}")
    check_cdl_space(bundle, show, cdl_space)
    note_input(show)
    return lambda grade, path, name: write_bundle(with_grade(bundle, grade), path)


@protecting_inputs()
def write_shots(
    show: str | Path, grades: Mapping[str, Grade], folder: str | Path, *, cdl_space: str | None = None
) -> Tally:
    """Write a look for each grade into a folder of its name, from the stored bundle or device's folder `show`.

    A device's shot is just its two grade files. One shot that fails does not stop the others. `cdl_space`, if it is
    given, must be the one that the show was fitted for.
    """
    check_names(grades)
    write, tally = shot_writer(Path(show), cdl_space), Tally()
    check_writable(Path(folder), folder=True)
    with locked(Path(folder)):
        for name, grade in grades.items():
            try:
                if real_path(Path(folder, name)) != real_path(Path(show)):  # whose writer keeps it, or refuses
                    keep_other_look(Path(folder, name), grade)
                write(grade, Path(folder, name), name)
                tally.done.append(name)
            except LutboxError as error:
                tally.failed[name] = str(error)
    return tally
