"""From a file of keypoints to LUT files."""

from collections.abc import Sequence
from pathlib import Path

from lutbox.compression.keypoints import Keypoints
from lutbox.files.originals import protecting_inputs
from lutbox.files.output_folder import output_folder
from lutbox.files.ownership import source_name
from lutbox.formats.luts import hald
from lutbox.formats.luts.lutk import pick, read_keypoints, write_keypoints
from lutbox.formats.luts.reading import split_look
from lutbox.formats.luts.writing import output_suffix, write_lut
from lutbox.support.errors import LutboxError, setting


@protecting_inputs()
def decompress(
    source: str | Path,
    destination: str | Path,
    *,
    size: int | None = None,
    look: str | None = None,
    keypoints: bool = False,
) -> list[Path]:
    """Rebuild LUTs from a .lutk file or a 2×N PNG, and return the files that were written.

    Args:
        destination: A LUT file or a .lutk for one look, or a folder for a .cube of each.
        size: That of the rebuilt LUT. By default the original's, or for a Hald CLUT the next that it can have.
        look: The one look of a library to take. `library.lutk#name` says the same.
        keypoints: Write a .png as 2×N keypoints, and not as a Hald CLUT.
    """
    path, named = split_look(source)
    looks, look, destination = read_keypoints(path), look or named, Path(destination)
    if destination.is_dir() or not destination.suffix:
        return _write_cubes([pick(looks, look, path)] if look else looks, destination, size, path)
    chosen = pick(looks, look, path)
    if keypoints or destination.suffix.lower() == ".lutk":
        write_keypoints([chosen], destination)
        return [destination]
    if size is None and output_suffix(destination) in (".png", ".tif", ".tiff"):
        size = hald.size_for(chosen.size)
    lut = chosen.decode(size)
    write_lut(lut, destination, size=lut.size)
    return [destination]


def _write_cubes(looks: Sequence[Keypoints], folder: Path, size: int | None, source: Path) -> list[Path]:
    names = [_file_name(look.name) for look in looks]
    if len({name.casefold() for name in names}) < len(names):
        raise LutboxError(
            f"{source}: two looks would get the same file name; write them one by one with {setting('look')}"
        )
    with output_folder(folder) as output:
        for name, look in zip(names, looks, strict=True):
            write_lut(look.decode(size), output.scratch / name)
            output.check_made(name, source_name(source, folder))
        output.commit_all(source_name(source, folder))
    return [folder / name for name in names]


def _file_name(look: str) -> str:
    """A look's name comes from the file, so it may not lead out of the folder."""
    return "".join(c if c.isalnum() or c in " -_.,()+" else "_" for c in look).lstrip(".") + ".cube"
