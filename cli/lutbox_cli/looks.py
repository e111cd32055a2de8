"""Finding the looks that a batch is to work on."""

from pathlib import Path

from lutbox.formats import LUT_SUFFIXES, look_name
from lutbox.hardware.bundle import MANIFEST
from lutbox.pictures.footage import find_files
from lutbox.support.errors import LutboxError


def is_batch(sources: list[str]) -> bool:
    return len(sources) > 1 or (Path(sources[0]).is_dir() and not (Path(sources[0]) / MANIFEST).exists())


def find_looks(sources: list[str], output: Path) -> dict[str, str]:
    """Each look's name and source. Names keep sub-folders, and keep extensions only where two would otherwise clash."""
    found: list[tuple[Path, Path]] = []
    for source in sources:
        files = (
            find_files([source], LUT_SUFFIXES, "LUT files")
            if is_batch([source])
            else [(Path(source), Path(Path(source).name))]
        )
        inside = output.resolve() != Path(source).resolve()  # an earlier run's output is no input
        found += [
            (path, name) for path, name in files if not (inside and path.resolve().is_relative_to(output.resolve()))
        ]
    found = list({path.resolve(): (path, name) for path, name in found}.values())
    if not found:
        raise LutboxError(f"{output}: every input lies inside the output; name another place to write")
    short = [(name.parent / look_name(name)).as_posix() for _, name in found]
    folded = [name.casefold() for name in short]
    looks: dict[str, str] = {}
    for (path, full), name in zip(found, short, strict=True):
        name = name if folded.count(name.casefold()) == 1 else full.as_posix()
        if name in looks:
            raise LutboxError(f"{looks[name]} and {path} have the same name; rename one, or give their common folder")
        looks[name] = str(path)
    return looks
