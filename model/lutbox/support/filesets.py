"""Replacing the set of files that an earlier run left in a folder, without losing what a user changed in them."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from lutbox.support.atomic import atomic_files
from lutbox.support.errors import warn
from lutbox.support.originals import is_input, set_aside


def checksums(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}


def replace_set(
    folder: Path, files: Mapping[str, bytes], earlier: Mapping[str, str | None], *, leave_changed: bool
) -> None:
    """Write `files`, and remove those of the earlier set that are not among them.

    A file that may hold a user's work is renamed NAME.kept, and not overwritten or removed.

    Args:
        earlier: The earlier set's names. Each has its checksum, or None if that is not known.
        leave_changed: Such a file stays where it is, if the new set has no use for its name.
    """
    present = {name: folder / name for name in earlier if Path(name).name == name and (folder / name).is_file()}
    with atomic_files(folder) as scratch:
        for name, data in files.items():
            (scratch / name).write_bytes(data)
        for name, path in present.items():
            if name in files and not is_input(path) and _differs(path, earlier[name], files[name]):
                warn(f"{path}: it may have been edited, so it is kept as {set_aside(path, f'{name}.kept').name}")
    for name, path in present.items():
        if name in files:
            continue
        if not is_input(path) and not _differs(path, earlier[name]):
            path.unlink()
        elif leave_changed:
            warn(f"{path}: does not belong to this build, but may have been edited, so it is left alone")
        else:
            warn(f"{path}: does not belong to this look, so it is renamed {set_aside(path, f'{name}.kept').name}")


def _differs(path: Path, checksum: str | None, new: bytes | None = None) -> bool:
    data = path.read_bytes()
    return data != new and hashlib.sha256(data).hexdigest() != checksum
