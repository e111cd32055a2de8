"""What a batch's look was made from, so that one which merely has the same name does not replace it."""

from pathlib import Path

from lutbox.colour.grade import Grade
from lutbox.devices.record import is_device_folder, read_folder
from lutbox.files.ownership import OTHER_SOURCE, checksum_of, keep_aside, source_name
from lutbox.hardware.bundle import read_bundle
from lutbox.looks.reference import Reference
from lutbox.support.errors import LutboxError


def origin_of(reference: Reference, path: Path) -> str:
    """Return what the look in the folder `path` records of its reference's file. It gives away no path."""
    name = source_name(reference._file, path) if reference._file else reference.name
    return checksum_of(name.encode(errors="replace"))[:16]


def keep_other_look(path: Path, grade: Grade | None, origin: str | None = None) -> None:
    """Rename the look in the folder `path` NAME.kept, if it came from another source than the one that will go there.

    Args:
        grade: The new look's. A different one from a file of another name is another source.
        origin: From `origin_of`, if the new look is a fit. Without it, the new look is a shot of any show.
    """
    try:
        if is_device_folder(path):
            notes, own = (stored := read_folder(path)).record, stored.cdl
        else:
            notes, own = (bundle := read_bundle(path)).options, bundle.cdl
    except LutboxError:
        return  # it is no look, or a damaged one, and its writer keeps each file that is not as recorded
    stored_origin = notes.get("origin", origin if "job" in notes else None)  # older batches noted only their job
    other = stored_origin != origin if origin else own is None
    if other or (own and grade and own != grade and own.file != grade.file):
        keep_aside(path, OTHER_SOURCE)
