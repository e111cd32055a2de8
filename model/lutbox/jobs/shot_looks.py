"""Writing shots' looks, each made from the show's and a grade, without a fit."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from lutbox.colour.grade import Grade
from lutbox.devices.folder import write_shot
from lutbox.devices.record import is_device_folder, read_show
from lutbox.files.atomic import check_writable
from lutbox.files.folders import real_path
from lutbox.files.originals import note_input, protecting_inputs
from lutbox.files.output_folder import locked
from lutbox.hardware.bundle import NO_GRADE_STAGE, read_bundle, write_bundle
from lutbox.hardware.records import fitted_chain
from lutbox.jobs.origins import keep_other_look
from lutbox.jobs.sources import check_names
from lutbox.looks.loading import check_cdl_space, check_gamut_compression
from lutbox.support.errors import LutboxError
from lutbox.workers.tally import Tally


def shot_writer(show: Path, cdl_space: str | None, gamut_compress: bool) -> Callable[[Grade, Path, str], None]:
    """A function that writes one shot's look, given its name if it has one. `show` is a bundle or a device's folder."""
    if is_device_folder(show):
        check_cdl_space(None, show, cdl_space)
        folder = read_show(show)
        check_gamut_compression(fitted_chain(folder.reference, None, None), show, wanted=gamut_compress)
        return partial(write_shot, folder)
    bundle = read_bundle(show)
    if not bundle.format.grade:
        raise LutboxError(f"{show}: {NO_GRADE_STAGE}")
    check_cdl_space(bundle, show, cdl_space)
    check_gamut_compression(bundle.chain, show, wanted=gamut_compress)
    note_input(show)
    return lambda grade, path, name: write_bundle(bundle.with_grade(grade), path)


@protecting_inputs()
def write_shots(
    show: str | Path,
    grades: Mapping[str, Grade],
    folder: str | Path,
    *,
    cdl_space: str | None = None,
    gamut_compress: bool = False,
) -> Tally:
    """Write a look for each grade into a folder of its name, from the stored bundle or device's folder `show`.

    A device's shot is just its two grade files. One shot that fails does not stop the others. `cdl_space` and
    `gamut_compress`, if they are given, must be what the show was fitted with.
    """
    check_names(grades)
    write, tally = shot_writer(Path(show), cdl_space, gamut_compress), Tally()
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
