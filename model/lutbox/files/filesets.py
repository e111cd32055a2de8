"""Replacing the set of files that an earlier run left in a folder, without losing what a user changed in them."""

from collections.abc import Mapping
from pathlib import Path

from lutbox.files.atomic import atomic_files
from lutbox.files.originals import is_input
from lutbox.files.ownership import Written, checksum_of, keep_aside, obstacle
from lutbox.support.errors import warn


def checksums(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: checksum_of(data) for name, data in files.items()}


def replace_set(
    folder: Path, files: Mapping[str, bytes], earlier: Mapping[str, str | None], *, leave_changed: bool
) -> None:
    """Write `files`, and remove those of the earlier set that are not among them.

    A file that the rule of `ownership` protects is renamed NAME.kept, and not overwritten or removed.

    Args:
        earlier: The earlier set's names. Each has its checksum, or None if that is not known.
        leave_changed: Such a file stays where it is, if the new set has no use for its name.
    """
    written = {name: Written(checksum) for name, checksum in earlier.items() if checksum}
    with atomic_files(folder) as scratch:
        for name, data in files.items():
            (scratch / name).write_bytes(data)
        for name, new in checksums(files).items():
            path = folder / name
            if not (path.is_dir() or is_input(path)) and (reason := obstacle(path, written.get(name), new=new)):
                keep_aside(path, reason)
    for name in earlier:
        path = folder / name
        if name in files or Path(name).name != name or not path.is_file():
            continue
        if not (reason := obstacle(path, written.get(name))):
            path.unlink()
        elif leave_changed:
            warn(f"{path}: does not belong to this build, but {reason}, so it is left alone")
        else:
            keep_aside(path, f"does not belong to this look, and {reason}")
