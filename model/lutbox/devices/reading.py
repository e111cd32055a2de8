"""Reading a device's folder back as a look."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lutbox.colour.working import WINDOWS
from lutbox.devices import ajamtx, nodes
from lutbox.devices.look import DeviceLook
from lutbox.devices.record import Folder, changed_files, folders_beside, is_device_folder, read_folder
from lutbox.formats.luts.reading import read_lut
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Cube, Curves, Matrix


def read_device_look(path: str | Path) -> DeviceLook:
    """Read a folder that `write_device_look` or `write_shots` wrote.

    A shot's folder gives its grade over its show LUT, and that show's `error`. The show's folder must be where it was,
    or beside the shot's.
    """
    folder = read_folder(Path(path))
    show = _show_of(folder) if folder.is_shot else folder
    if "levels" not in show.record:
        warn(f"{path}: this folder is too old to record its ranges, so they are taken as full")
    files = (_files(show) | _files(folder)) if folder.is_shot else _files(folder)
    if not files.keys() & {nodes.CUBE, nodes.BARE} or not isinstance(error := show.record.get("error"), dict):
        raise LutboxError(f"{show.path}: damaged: its record lists no 3D LUT, or no error")
    return DeviceLook(
        folder.device,
        files,
        error,  # type: ignore[arg-type]
        levels=folder.levels,
        cdl=folder.cdl,
        cdl_space=space if (space := str(folder.record.get("cdl_space"))) in WINDOWS else None,
        display=show.display,
        reference=show.reference,
        trilinear_error=show.record.get("trilinear_error"),
    )


def _show_of(shot: Folder) -> Folder:
    recorded = shot.path.resolve() / str(shot.record.get("show", "../show"))
    candidates = [read_folder(recorded.resolve())] if is_device_folder(recorded) else []
    if show := next((each for each in (*candidates, *folders_beside(shot.path)) if shot.goes_over(each)), None):
        return show
    if candidates:
        raise LutboxError(
            f"{shot.path}: was made over another show LUT than is now in {candidates[0].path}; make it again"
        )
    raise LutboxError(f"{shot.path}: holds only a shot's grade; put the folder of its show LUT beside it")


def _files(folder: Folder) -> dict[str, Lut]:
    files = {name: _node_file(folder, name) for name in folder.checksums}
    for name in (name for name in changed_files(folder) if name in files):
        warn(f"{folder.path / name}: has changed since lutbox wrote it, so the recorded errors may not hold")
    return files


def _node_file(folder: Folder, name: str) -> Lut:
    """The file as its node holds it. A bare cube's note of its ranges is dropped, since the folder has them too."""
    path, device = folder.path / name, folder.device
    lut = ajamtx.read(path) if name == nodes.GRADE_MATRIX else read_lut(path)
    step = lut.stages[0] if len(lut.stages) == 1 and np.array_equal(lut.domain, [[0] * 3, [1] * 3]) else None
    if name in (nodes.CUBE, nodes.BARE):
        if not (isinstance(step, Cube) and len(step.table) == device.size):
            raise LutboxError(f"{path}: is not the plain {device.size}³ that {device.label} takes")
        step = replace(step, trilinear=device.interpolation == "trilinear")
    elif not isinstance(step, Matrix if name == nodes.GRADE_MATRIX else Curves):
        raise LutboxError(f"{path}: is not the plain 1D LUT that {device.label} takes")
    return Lut((step,), lut.title)
