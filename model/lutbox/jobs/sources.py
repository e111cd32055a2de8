"""Finding the looks that a batch is to work on."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from lutbox.devices.record import is_device_folder
from lutbox.files.folders import find_files
from lutbox.formats import cdl
from lutbox.formats.amf.files import files_named_by
from lutbox.formats.amf.reading import AMF_SUFFIX, is_amf, read_amf
from lutbox.formats.grade_lists.finding import folder_name
from lutbox.formats.luts.reading import LUT_SUFFIXES, look_name
from lutbox.hardware.bundle import MANIFEST
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.look import Look


def is_batch(sources: list[str]) -> bool:
    return len(sources) > 1 or (Path(sources[0]).is_dir() and not is_look_folder(Path(sources[0])))


def is_look_folder(path: Path) -> bool:
    return (path / MANIFEST).exists() or is_device_folder(path)


def look_from(source: Look | Callable[[], Look]) -> Look:
    """Return a batch's look, which may be given as a function that loads it."""
    return source if isinstance(source, Look) or not callable(source) else source()


def check_names(*groups: Iterable[str]) -> None:
    """A look's name becomes a folder's, which must lie inside the batch's own."""
    for name in (name for names in groups for name in names):
        if not Path(name).parts or Path(name).is_absolute() or ".." in Path(name).parts:
            raise LutboxError(f"{name!r} cannot name a look, since it is no place inside the batch's folder")


def find_looks(sources: list[str], output: Path) -> dict[str, str]:
    """Each look's name and source. Names keep sub-folders, and keep extensions only where a name would clash.

    An AMF's look is named after its clip, unless another look would have that name.
    """
    found: list[tuple[Path, Path]] = []
    for source in sources:
        files = _luts_in(Path(source)) if is_batch([source]) else [(Path(source), Path(Path(source).name))]
        inside = output.resolve() != Path(source).resolve()  # an earlier run's output is no input
        found += [
            (path, name) for path, name in files if not (inside and path.resolve().is_relative_to(output.resolve()))
        ]
    found = list({path.resolve(): (path, name) for path, name in found}.values())
    if not found:
        raise LutboxError(f"{output}: every input lies inside the output; name another place to write")
    short = [(name.parent / look_name(name)).as_posix() for _, name in found]
    by_clip = [_by_clip(path, name) or plain for (path, name), plain in zip(found, short, strict=True)]
    taken = Counter(name for pair in zip(by_clip, short, strict=True) for name in set(map(str.casefold, pair)))
    short = [clip if taken[clip.casefold()] == 1 else plain for clip, plain in zip(by_clip, short, strict=True)]
    folded = [name.casefold() for name in short]
    looks: dict[str, str] = {}
    for (path, full), name in zip(found, short, strict=True):
        if folded.count(name.casefold()) > 1 or any(other.startswith(f"{name.casefold()}/") for other in folded):
            name = full.as_posix()
        if name in looks:
            raise LutboxError(f"{looks[name]} and {path} have the same name; rename one, or give their common folder")
        looks[name] = str(path)
    return looks


def _by_clip(path: Path, name: Path) -> str | None:
    with suppress(LutboxError):  # which is told when the look is loaded
        if is_amf(path) and (clip := read_amf(path).clip_name):
            return (name.parent / folder_name(clip)).as_posix()
    return None


def _luts_in(folder: Path) -> list[tuple[Path, Path]]:
    """A CDL is a grade for a LUT, and no look by itself. Nor is a file that an AMF names."""
    files = find_files([folder], (*LUT_SUFFIXES, AMF_SUFFIX), "LUT files")
    parts = files_named_by([path for path, _ in files])
    files = [(path, name) for path, name in files if path.resolve() not in parts or is_amf(path)]
    grades = [path for path, _ in files if {suffix.lower() for suffix in path.suffixes[-2:]} & set(cdl.SUFFIXES)]
    if grades:
        named = f"{grades[0]}" + (f" and {len(grades) - 1} more CDLs are" if len(grades) > 1 else " is a CDL, and is")
        warn(f"{named} skipped. To apply a CDL ahead of a LUT, give it with {setting('cdl')}")
    if len(grades) == len(files):
        raise LutboxError(f"{folder}: no LUT files in this folder, only CDLs")
    return [(path, name) for path, name in files if path not in grades]
