"""Writing a device's look: the files that it loads, a loading sheet, and a record of them."""

import json
import os
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from lutbox.colour.grade import Grade, grade_record
from lutbox.devices import ajamtx, nodes
from lutbox.devices.look import DeviceLook, grade_files
from lutbox.devices.names import check_file_name, twin_names
from lutbox.devices.profile import NEW_ENTRIES, Device
from lutbox.devices.record import RECORD, RECORD_VERSION, Folder, folders_beside, read_folder, read_record
from lutbox.devices.sheet import SHEET, loading_sheet
from lutbox.files.atomic import check_writable
from lutbox.files.filesets import checksums, replace_set
from lutbox.files.folders import folded
from lutbox.files.ownership import KEPT
from lutbox.formats.luts import vlt
from lutbox.formats.luts.reading import LUT_SUFFIXES
from lutbox.formats.luts.writing import encode_lut, output_suffix, write_lut
from lutbox.formats.text import one_line
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.lut import CubeUse, Lut
from lutbox.transforms.steps import Cube, Matrix

# The formats that hold a cube of any size just as it is.
_CUBE_FORMATS = ".cube", ".3dl", ".csp", ".spi3d", ".clf", ".ctf"


def check_device_destination(device: Device, path: Path) -> None:
    if _is_one_file(path):
        if device.pre_entries or device.post_entries:
            raise LutboxError(f"{path}: {device.label} takes several files, so name a folder")
        check_file_name(device, path)
        formats = (*_CUBE_FORMATS, *[".vlt"] * (device.size == vlt.SIZE))
        if output_suffix(path) not in formats:
            raise LutboxError(f"{path}: only {', '.join(formats)} hold a fitted {device.size}³ as it is")
    check_writable(path, folder=not _is_one_file(path))


def _is_one_file(path: Path) -> bool:
    return path.suffix.lower() in LUT_SUFFIXES and not path.is_dir()


def write_device_look(look: DeviceLook, path: str | Path, notes: dict[str, Any] | None = None) -> list[Path]:
    """Write the files into the folder `path`, with a loading sheet and a record. A bare cube may be one LUT file.

    The files of the folder's last look are removed. Any that may have been edited are renamed instead.
    """
    look, path = DeviceLook.of(look), Path(path)
    check_device_destination(look.device, path)
    if _is_one_file(path):
        _write_bare_cube(look, path)
        return [path]
    left_behind = _shots_over(path)
    write_device_folder(look, path, notes or {}, _own_name(look.cdl, path))
    if stale := [shot.path.name for shot in left_behind if not shot.goes_over(read_folder(path))]:
        warn(f"{path}: these shots beside it were made over its last show LUT, so make them again: {', '.join(stale)}")
    return [path / name for name in look.files]


def _write_bare_cube(look: DeviceLook, path: Path) -> None:
    """The device needs the table's own values, whether or not the format can say what they mean."""
    lut = _as_stored(look, nodes.BARE)
    if lut.made_for and output_suffix(path) != ".cube":
        warn(f"{path}: only a .cube can say that it is for {lut.made_for}; whatever reads this one must be told so")
        lut = replace(lut, made_for=None)
    write_lut(lut, path)


def _shots_over(path: Path) -> list[Folder]:
    try:
        show = read_folder(path)
    except LutboxError:
        return []
    return [other for other in folders_beside(path) if other.goes_over(show)]


def write_device_folder(look: DeviceLook, path: Path, notes: dict[str, Any], name: str = "") -> None:
    """With a `name`, each file gets a twin that is called after it, since a box's library lists files by name."""
    remarks = []
    if look.trilinear_error is not None:
        figures = (
            f"{look.error['mean3std']:.2f}, and with trilinear interpolation it would be {look.trilinear_error:.2f}"
        )
        remarks.append(f"In a model of the device, the error (ΔICtCp mean3std) is {figures}.")
    if nodes.GRADE_CURVES in look.files:
        remarks.append("Only the two grade files change from shot to shot. `lutbox grade` makes them from this folder.")
    _write(look, path, name, remarks, {"error": look.error, "trilinear_error": look.trilinear_error, **notes})


def write_shot(show: Folder, grade: Grade, path: Path, name: str = "", notes: dict[str, Any] | None = None) -> None:
    """A folder with just the shot's two files, and their twins."""
    if (path / nodes.CUBE).exists():
        raise LutboxError(f"{path}: holds a show LUT, which a shot's files would replace; name another folder")
    home = show.path.resolve()
    remark = f"These two files go over the show LUT in the folder {one_line(home.name)}, which stays loaded."
    files, error = grade_files(show.device, show.levels, grade), show.record.get("error", {})
    shot = DeviceLook(show.device, files, error, levels=show.levels, cdl=grade, display=show.display)
    over = {"over": show.show_checksums, "show": Path(os.path.relpath(home, path.resolve())).as_posix()}
    _write(shot, path, name or _own_name(grade, path), [remark], over | (notes or {}))


def _own_name(cdl: Grade | None, path: Path) -> str:
    """A look with a grade is a shot's. It is called after the grade, or else after its folder."""
    return (cdl.name or path.resolve().name) if cdl else ""


def _write(look: DeviceLook, path: Path, name: str, remarks: list[str], notes: dict[str, Any]) -> None:
    content = {file: _encoded(_as_stored(look, file), path / file) for file in look.files}
    twins = twin_names(look, name, partial(_in_another_look, path, name))
    for file, twin in twins.items():
        title = name if file in (nodes.BARE, nodes.CUBE) else f"{name} {Path(file).stem.partition('_')[2]}"
        stored = replace(_as_stored(look, file), title=title)
        content[twin] = _encoded(stored if twin.endswith(".cube") else replace(stored, made_for=None), path / twin)
    content[SHEET] = loading_sheet(look, twins, remarks)
    record = {
        **_device_record(look),
        "display": look.display and asdict(look.display),
        "cdl": look.cdl and grade_record(look.cdl),
        **({"cdl_space": look.cdl_space} if look.cdl_space else {}),
        "files": list(look.files),
        "named_files": twins,
        "checksums": checksums(content),
        **notes,
    }
    content[RECORD] = json.dumps(record, indent=2).encode() + b"\n"
    replace_set(path, content, _earlier_files(path), leave_changed=False)


def _in_another_look(path: Path, name: str, file: str) -> bool:
    """Whether another look of the batch that `path` is in, as `name`, has a file that is called `file`."""
    parts = Path(name).parts
    if not parts or path.parts[-len(parts) :] != parts:
        return False
    others = path.parents[len(parts) - 1].glob("*/" * len(parts) + RECORD)
    folders = (other.parent for other in others if other.parent != path and KEPT not in other.parent.name)
    return any(folded(each.name) == folded(file) for folder in folders for each in folder.iterdir())


def _device_record(look: DeviceLook) -> dict[str, Any]:
    """Return the record's version, which is the oldest that can hold the look, and the entries that depend on that."""
    device, levels = asdict(look.device), asdict(look.levels)
    if "chain" in look.reference or look.device.in_camera or look.levels.camera == "data":
        return {"format_version": RECORD_VERSION, "device": device, "levels": levels, "reference": look.reference}
    version = 4 if look.device.has_file_rules else 3
    for name in (*NEW_ENTRIES[4], *NEW_ENTRIES[3] * (version == 3)):
        del device[name]
    del levels["camera"]
    return {"format_version": version, "device": device, "levels": levels}


def _as_stored(look: DeviceLook, file: str) -> Lut:
    """A table is written as it stands. A bare cube may travel alone, so it says if it is not to be read as usual."""
    lut, device = look.files[file], look.device
    use = CubeUse(device.bits, look.nodes.input_range, look.levels.output_range, device.interpolation)
    unusual = file == nodes.BARE and use != CubeUse(device.bits, "full", "full", "tetrahedral")
    stages = tuple(Cube(step.table) if isinstance(step, Cube) else step for step in lut.stages)
    return replace(lut, stages=stages, made_for=use if unusual else None)


def _encoded(lut: Lut, path: Path) -> bytes:
    return ajamtx.write(step, lut.title) if isinstance(step := lut.stages[0], Matrix) else encode_lut(lut, path)[0]


def _earlier_files(folder: Path) -> dict[str, str | None]:
    """Return the last look's files in `folder`, which must not stay where they could be loaded with the new one."""
    try:
        record = read_record(folder)
        own = checksums({RECORD: (folder / RECORD).read_bytes()})
        return dict.fromkeys(map(str, record["files"])) | dict(record.get("checksums", {})) | own
    except (LutboxError, ValueError, KeyError, TypeError):
        return dict.fromkeys(nodes.IN_ORDER)
