"""Finding a kind of file among folders."""

from collections.abc import Iterable
from pathlib import Path

from lutbox.support.errors import LutboxError


def find_files(paths: Iterable[str | Path], suffixes: tuple[str, ...], what: str) -> list[tuple[Path, Path]]:
    """Each file given or found below a folder given, with its path from that folder. Hidden files are passed over."""
    found = []
    for path in map(Path, paths):
        if not path.is_dir():
            found.append((path, Path(path.name)))
            continue
        inside = [(file, file.relative_to(path)) for file in sorted(path.rglob("*")) if file.is_file()]
        inside = [
            (file, name)
            for file, name in inside
            if file.name.lower().endswith(suffixes) and not any(part.startswith(".") for part in name.parts)
        ]
        if not inside:
            raise LutboxError(f"{path}: no {what} in this folder ({', '.join(suffixes)})")
        found += inside
    return found
