"""Reading a LUT file. Each format has a module, which is imported only when a file needs it."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from lutbox.files.source import ARCHIVE_SUFFIXES, open_source
from lutbox.formats.signatures import by_content
from lutbox.support.errors import LutboxError, setting
from lutbox.transforms.levels import with_levels
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Step
from lutbox.transforms.video_range import advise, as_used

# Suffix: the module and function that read it.
_READERS = {
    ".cube": ".cube.read",
    ".3dl": ".threedl.read",
    ".csp": ".csp.read",
    ".spi1d": ".spi.read_1d",
    ".spi3d": ".spi.read_3d",
    ".vlt": ".vlt.read",
    ".lutk": ".lutk.read",
    **dict.fromkeys((".png", ".tif", ".tiff"), ".hald.read"),
    **dict.fromkeys((".cc", ".ccc", ".cdl"), "..cdl.read"),
    **dict.fromkeys((".clf", ".ctf", ".cub", ".itx", ".m3d", ".mga", ".spimtx", ".vf"), ".clf.read"),
    **dict.fromkeys((".icc", ".icm", ".pf"), ".clf.read"),
}
LUT_SUFFIXES = (*_READERS, *ARCHIVE_SUFFIXES)


class _SettingNames(NamedTuple):
    """What messages call `bits` and `layout`, since each public function has its own names for them."""

    bits: str
    layout: str


def read_lut(path: str | Path, *, bits: int | None = None, layout: str | None = None) -> Lut:
    """Read a LUT file, zipped or gzipped or not, in the format that its content or else its extension shows.

    Args:
        path: For one look of a library, `library.lutk#name`.
        bits: The depth of a .3dl file's values, if its header lacks it or is wrong.
        layout: How an image holds its cube, where that is unclear: `hald`, `tiles` or `tiles-flipped`.
    """
    names = _SettingNames(bits=setting("read_lut.bits"), layout=setting("read_lut.layout"))
    return _read_file(path, bits, layout, names, advising=True)


def _read_file(path: str | Path, bits: int | None, layout: str | None, names: _SettingNames, *, advising: bool) -> Lut:
    """Read a LUT file. A caller that knows which ranges the user has given turns off the advice to give them."""
    if bits is not None and not 8 <= bits <= 16:
        raise LutboxError(f"a .3dl's bit depth must be from 8 to 16, not {bits}")
    path, look = split_look(path)
    source = by_content(open_source(path, tuple(_READERS)))
    if source.suffix == ".amf":
        raise LutboxError(f"{path}: is an AMF, which names a whole chain; it is taken, unzipped, as a reference")
    if source.suffix not in _READERS:
        raise LutboxError(f"{path}: not a kind of LUT file that lutbox reads ({', '.join(_READERS)})")
    module, function = _READERS[source.suffix].rsplit(".", 1)
    read: Callable[..., Lut] = getattr(import_module(module, __package__), function)
    if source.suffix == ".3dl":
        return read(source, bits, names.bits)
    if module == ".cube":
        return with_levels(read(source, advising), None, has_range=False)  # which a device's bare cube may state
    if module == ".hald":
        return read(source, layout and layout.lower(), names.layout)
    if source.suffix == ".lutk":
        return read(source, look)
    return read(source)


def read_for_look(path: str | Path, bits: int | None = None, layout: str | None = None) -> Lut:
    """Read a LUT file as a part of a look, whose options have other names, and may give the file's ranges."""
    names = _SettingNames(bits=setting("lut_bits"), layout=setting("lut_layout"))
    return _read_file(path, bits, layout, names, advising=False)


def read_look_file(path: str | Path) -> tuple[Step, ...]:
    """Read the steps of a creative look, which takes and gives full-range signals."""
    advise(look := read_for_look(path), path)
    return as_used(look).stages


def split_look(path: str | Path) -> tuple[Path, str | None]:
    """`library.lutk#name` as its two parts."""
    text = str(path)
    at = text.lower().find(".lutk#") + len(".lutk")
    return (Path(text), None) if at < len(".lutk") or Path(text).exists() else (Path(text[:at]), text[at + 1 :])


def look_name(path: str | Path) -> str:
    """What to call the look in a file: its name without the extensions."""
    file, look = split_look(path)
    return look or Path(file.stem if file.suffix.lower() in ARCHIVE_SUFFIXES else file).stem
