"""Fitting within a device's limits, and the files that it loads."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lutbox.colour.lut import Cube, Curves, Lut, Step
from lutbox.colour.ranges import to_signal
from lutbox.devices.profile import Device
from lutbox.formats.writing import encode_lut, write_lut
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.records import FitError
from lutbox.hardware.tables import Tables
from lutbox.looks.export import bundle_lut
from lutbox.looks.reference import Reference
from lutbox.optimisers.problem import Problem
from lutbox.optimisers.run import Progress, fit
from lutbox.optimisers.settings import Settings
from lutbox.pictures.footage import Frame
from lutbox.support.arrays import Floats, Ints
from lutbox.support.atomic import check_writable
from lutbox.support.errors import LutboxError
from lutbox.support.filesets import checksums, replace_set

RECORD = "device.json"
_PRE, _CUBE, _POST, _BARE = "1_pre_1d.cube", "2_3d.cube", "3_post_1d.cube", "look.cube"


@dataclass(frozen=True)
class DeviceLook:
    """A look for a device.

    Attributes:
        files: Each file's name and content, in the order of the device's stages. They work on full-scale codes.
        error: As in a bundle's manifest, through a model of the device. Its `uniform` is a plain bake of that size.
    """

    device: Device
    files: dict[str, Lut]
    error: FitError


def optimise_for_device(
    reference: Reference,
    device: Device,
    settings: Settings | None = None,
    *,
    footage: Sequence[Frame] = (),
    progress: Progress = lambda done: None,
) -> DeviceLook:
    """Like `optimise`, but the device sets the size, the widths and the stages."""
    settings = replace(
        settings or Settings(),
        size=device.size,
        method="joint",
        keep_format=False,
        matrix=False,
        detail=False,
        detail_vertices=None,
        input_bits=device.bits,
        vertex_bits=device.bits,
        output_bits=device.bits,
        shapers=int(device.pre_entries > 0),
        output_curve=device.post_entries > 0,
    )
    trilinear = device.interpolation == "trilinear"
    problem = Problem(reference, settings.format, settings.input_range, settings.output_range, trilinear)
    result = fit(problem, settings, footage, progress)
    files, plain = _files(device, problem, result.tables), _files(device, problem, result.uniform)
    figures, baked = (result.judge.measure(partial(_shown, problem, stages)) for stages in (files, plain))
    return DeviceLook(device, files, {**result.error, **figures, "uniform": baked})


def _files(device: Device, problem: Problem, tables: Tables) -> dict[str, Lut]:
    """The tables as the device's stages. Where the tables lack a curve that the device has, that curve is straight."""
    steps, top = bundle_lut(Bundle(tables, problem.reference.display)).stages, problem.top
    at, cube = next((at, step) for at, step in enumerate(steps) if isinstance(step, Cube))

    def curve(part: tuple[Step, ...], entries: int) -> Curves:
        ramp = np.linspace(0, 1, entries)[:, None].repeat(3, axis=1)
        return Curves.even(np.round(Lut(part)(ramp) * top) / top)

    files: dict[str, Step] = {}
    if device.pre_entries:
        files[_PRE] = curve(steps[:at], device.pre_entries)
    cube_name = _CUBE if device.pre_entries or device.post_entries else _BARE
    files[cube_name] = Cube(np.round(cube.table * top) / top, trilinear=problem.trilinear)
    if device.post_entries:
        files[_POST] = curve(steps[at + 1 :], device.post_entries)
    title = problem.reference.lut.title or problem.reference.name
    return {name: Lut((step,), title) for name, step in files.items()}


def _shown(problem: Problem, files: dict[str, Lut], codes: Ints) -> Floats:
    """The model of a device: each stage in floats, rounded to the device's depth."""
    levels: Any = codes
    for lut in files.values():
        levels = np.floor(lut(levels / problem.top) * problem.top + 0.5)
    return to_signal(levels, problem.output_range, problem.format.output_bits)


def check_device_destination(device: Device, path: Path) -> None:
    if path.suffix.lower() == ".cube" and (device.pre_entries or device.post_entries):
        raise LutboxError(f"{path}: {device.label} takes several files, so name a folder")
    check_writable(path, folder=path.suffix.lower() != ".cube")


def write_device_look(look: DeviceLook, path: str | Path, notes: dict[str, Any] | None = None) -> list[Path]:
    """Write the files, and a record of their error, into the folder `path`. A bare cube may be named as a .cube.

    The files of the folder's last look are removed. Any that may have been edited are renamed instead.
    """
    path = Path(path)
    check_device_destination(look.device, path)
    # A .cube does not say how it is interpolated, so the table is written as it stands.
    files = {
        name: replace(lut, stages=tuple(Cube(s.table) if isinstance(s, Cube) else s for s in lut.stages))
        for name, lut in look.files.items()
    }
    if path.suffix.lower() == ".cube":
        write_lut(next(iter(files.values())), path)
        return [path]
    content = {name: encode_lut(lut, path / name)[0] for name, lut in files.items()}
    record = {
        "format_version": 1,
        "device": asdict(look.device),
        "files": list(files),
        "checksums": checksums(content),
        "error": look.error,
        **(notes or {}),
    }
    content[RECORD] = json.dumps(record, indent=2).encode() + b"\n"
    replace_set(path, content, _earlier_files(path), leave_changed=False)
    return [path / name for name in files]


def _earlier_files(folder: Path) -> dict[str, str | None]:
    """Those of the last look in `folder`, which must not stay where they could be loaded with the new one."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return {str(name): record.get("checksums", {}).get(name) for name in record["files"]}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return dict.fromkeys([_PRE, _CUBE, _POST, _BARE])
