"""device.json: what a device's folder holds, and what it was made for."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lutbox.colour.display import Display
from lutbox.colour.grade import Grade
from lutbox.devices import nodes
from lutbox.devices.nodes import Levels
from lutbox.devices.profile import Device
from lutbox.files.filesets import checksums
from lutbox.hardware.records import ReferenceIdentity, unrecorded
from lutbox.support.errors import LutboxError, setting

RECORD = "device.json"
# A record has the oldest version that holds it. 4 adds the entries of a profile of version 3. 5 adds those of version
# 4, the reference with its chain, and the camera's levels.
RECORD_VERSION = 5
_UNRECORDED_LEVELS = {"mode": None, "input_range": "full", "output_range": "full"}


@dataclass(frozen=True)
class Folder:
    """A device's folder, as its record describes it. `checksums` has one for each file of a node; None in version 1."""

    path: Path
    device: Device
    levels: Levels
    display: Display | None
    cdl: Grade | None
    checksums: dict[str, str | None]
    record: dict[str, Any]

    @property
    def show_checksums(self) -> dict[str, str | None]:
        """Those of the files that stay loaded from shot to shot."""
        return {name: each for name, each in self.checksums.items() if name in (nodes.PRE, nodes.CUBE, nodes.POST)}

    @property
    def reference(self) -> ReferenceIdentity:
        return self.record["reference"] if isinstance(self.record.get("reference"), dict) else unrecorded()

    @property
    def is_shot(self) -> bool:
        return "over" in self.record

    def goes_over(self, show: "Folder") -> bool:
        return not show.is_shot and self.record.get("over") == show.show_checksums and self.levels == show.levels


def is_device_folder(path: Path) -> bool:
    return (path / RECORD).exists()


def read_record(folder: Path) -> dict[str, Any]:
    """Of any version."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        if record["format_version"] > RECORD_VERSION:
            raise LutboxError(f"{folder / RECORD}: version {record['format_version']} needs a later lutbox")
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise LutboxError(f"{folder / RECORD}: damaged, or not a record of lutbox's ({error})") from error
    return dict(record)


def read_folder(path: Path) -> Folder:
    """Version 1 records no ranges, which are then taken as full. Before version 3 there is no display."""
    record = read_record(path)
    try:
        device, levels = Device(**record["device"]), Levels(**record.get("levels", _UNRECORDED_LEVELS))
        nodes.Nodes(device, levels)  # which knows only real modes and ranges
        if not record["files"] or record["files"] != [name for name in nodes.IN_ORDER if name in record["files"]]:
            raise ValueError("its files are not those of a device's nodes")
        return Folder(
            path,
            device,
            levels,
            Display(**record["display"]) if record.get("display") else None,
            Grade(**record["cdl"]) if record.get("cdl") else None,
            {name: record.get("checksums", {}).get(name) for name in record["files"]},
            record,
        )
    except (LutboxError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise LutboxError(f"{path / RECORD}: damaged: an entry is missing or wrong ({error})") from error


def read_show(path: Path) -> Folder:
    """A folder that holds a show LUT for a device's grade nodes to go over."""
    show = read_folder(path)
    if not {nodes.GRADE_CURVES, nodes.CUBE} <= show.checksums.keys():
        advice = f"fit one for a device with grade nodes, with {setting('grade', True)}"
        raise LutboxError(f"{path}: holds no show LUT for live grades; {advice}")
    return show


def changed_files(folder: Folder) -> list[str]:
    """Those that are missing, or not as they were written. Version 1 has no checksums, and so cannot tell."""
    recorded = folder.record.get("checksums", {})
    present = [name for name in recorded if (folder.path / name).is_file()]
    found = checksums({name: (folder.path / name).read_bytes().replace(b"\r\n", b"\n") for name in present})
    return [name for name in recorded if found.get(name) != recorded[name]]


def folders_beside(path: Path) -> list[Folder]:
    """The other devices' folders that have the same parent. One that cannot be read is passed over."""
    found, own = [], Path(os.path.abspath(path))
    for record in sorted(own.parent.glob(f"*/{RECORD}")):
        try:
            found += [read_folder(record.parent)] if record.parent != own else []
        except LutboxError:
            continue
    return found
