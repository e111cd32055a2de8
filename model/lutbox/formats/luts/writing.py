"""Writing a LUT: keep every stage that the format can hold, and resample the rest."""

import gzip
import io
import zipfile
from functools import partial
from pathlib import Path

import numpy as np

from lutbox.files.atomic import atomic_file
from lutbox.files.source import ARCHIVE_SUFFIXES
from lutbox.formats import cdl
from lutbox.formats.luts import csp, cube, spi, threedl, vlt
from lutbox.support import limits
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.look import Look
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import UNIT_DOMAIN, Cube, Curves, Step, lattice
from lutbox.transforms.video_range import with_stated_ranges

WRITABLE = ".cube", ".csp", ".clf", ".ctf", ".3dl", ".spi1d", ".spi3d", ".vlt", ".png", ".tif", ".tiff"
_FINE_SIZE = 65  # the largest that grading programs commonly take


def output_suffix(path: Path) -> str:
    """The format that `path` names, which must be one that can be written."""
    inner = Path(path.stem) if path.suffix.lower() in ARCHIVE_SUFFIXES else path
    if inner.suffix.lower() not in WRITABLE:
        hint = "; `write_keypoints()` writes .lutk" if inner.suffix.lower() == ".lutk" else ""
        if inner.suffix.lower() in (*cdl.SUFFIXES, ".amf"):
            hint = f"; `convert()` writes {inner.suffix.lower()}, unzipped"
        raise LutboxError(f"{path}: LUTs are written as {', '.join(WRITABLE)}{hint}")
    if inner != path and inner.suffix.lower() in (".png", ".tif", ".tiff"):
        raise LutboxError(f"{path}: images are compressed already; leave off the {path.suffix}")
    return inner.suffix.lower()


def as_written(lut: Lut, path: Path) -> Lut:
    """Only a .cube can mark a LUT as video range. For any other format those ranges are applied."""
    return lut if output_suffix(path) == ".cube" else with_stated_ranges(lut, path)


def write_lut(lut: Look, path: str | Path, *, size: int | None = None) -> bool:
    """Write `lut` in the format that the extension names, and return whether anything had to be resampled.

    With `size`, the whole LUT becomes one plain cube of that size. A further `.gz` or `.zip` compresses the file.
    """
    data, resampled = encode_lut(Lut.of(lut), Path(path), size)
    with atomic_file(Path(path)) as scratch:
        scratch.write_bytes(data)
    return resampled


def encode_lut(lut: Lut, path: Path, size: int | None = None) -> tuple[bytes, bool]:
    """What `write_lut` would write, and what it would return."""
    suffix = output_suffix(path)
    if size is not None:
        limits.check_lattice_size(path, size)
    data, resampled = _encode(as_written(lut, path), path, suffix, size)
    if path.suffix.lower() == ".gz":
        data = gzip.compress(data, 6, mtime=0)
    elif path.suffix.lower() == ".zip":
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo(path.stem), data, zipfile.ZIP_DEFLATED)
        data = buffer.getvalue()
    return data, resampled


def _encode(lut: Lut, path: Path, suffix: str, size: int | None) -> tuple[bytes, bool]:
    if suffix in (".clf", ".ctf"):
        from lutbox.formats.luts import clf

        if (size or 0) > clf.LARGEST_SIZE:
            raise LutboxError(f"{path}: OpenColorIO writes cubes of up to {clf.LARGEST_SIZE}, not {size}")
        if size is None and clf.can_write(lut, suffix):
            return clf.write(lut, suffix), False
        table, resampled = _one_cube(lut, size or min(_natural_size(lut), clf.LARGEST_SIZE), lut.domain, path)
        return clf.write(Lut((table,), lut.title), suffix), resampled

    leading = next((n for n, stage in enumerate(lut.stages) if not isinstance(stage, Curves)), len(lut.stages))
    shaper, rest = _joined(lut.stages[:leading]), Lut(lut.stages[leading:])
    if suffix == ".spi1d":
        if rest.stages or shaper is None or size is not None:
            raise LutboxError(f"{path}: .spi1d holds one curve a channel, so it cannot hold a 3D LUT")
        return spi.write_1d(shaper), leading > 1
    if suffix in (".cube", ".csp"):
        marked = partial(cube.write, video_range=lut.video_range, made_for=lut.made_for)
        write = marked if suffix == ".cube" else csp.write
        if size is None and shaper is not None and not rest.stages:
            return write(shaper, None, lut.title), leading > 1
        if size is None and shaper is not None and isinstance(rest.stages[0], Cube):
            table, resampled = _one_cube(rest, _natural_size(rest), rest.domain, path)
            return write(shaper, table, lut.title), resampled or leading > 1
        table, resampled = _one_cube(lut, size or _natural_size(lut), lut.domain, path)
        return write(None, table, lut.title), resampled

    if (lut.domain[0] < -0.1).any() or (lut.domain[1] > 1.1).any():
        warn(f"{path}: this format covers inputs 0..1 only, and the LUT goes beyond that; .clf would keep all of it")
    if suffix == ".vlt":
        if size not in (None, vlt.SIZE):
            raise LutboxError(f"{path}: a .vlt's size is always {vlt.SIZE}, not {size}")
        table, resampled = _one_cube(lut, vlt.SIZE, UNIT_DOMAIN, path)
        return vlt.write(table, path), resampled
    if suffix in (".3dl", ".spi3d"):
        table, resampled = _one_cube(lut, size or _natural_size(lut), UNIT_DOMAIN, path)
        return threedl.write(table, lut.title, path) if suffix == ".3dl" else spi.write_3d(table), resampled
    from lutbox.formats.luts import hald

    if size is not None and hald.size_for(size) != size:
        raise LutboxError(f"{path}: a Hald CLUT's size is a square number, such as {hald.size_for(size)}, not {size}")
    table, resampled = _one_cube(lut, size or hald.size_for(_natural_size(lut, squares=True)), UNIT_DOMAIN, path)
    return hald.write(table, path), resampled


def _joined(stages: tuple[Step, ...]) -> Curves | None:
    """A run of curves as one."""
    first = stages[0] if stages else None
    if not isinstance(first, Curves):
        return None
    if len(stages) == 1:
        return first
    inputs = np.linspace(first.domain[0], first.domain[1], 65536)
    return Curves(inputs, Lut(stages)(inputs))


def _plain_cube(lut: Lut) -> Cube | None:
    only = lut.stages[0] if len(lut.stages) == 1 else None
    return only if isinstance(only, Cube) and not only.trilinear and len(set(only.table.shape[:3])) == 1 else None


def _natural_size(lut: Lut, squares: bool = False) -> int:
    """A plain cube's own size; else a fine one, which where it can be is a subdivision of the cells that there are."""
    size = lut.size or 2
    if _plain_cube(lut) and (not squares or round(size**0.5) ** 2 == size):
        return size
    if squares or not lut.stages or not isinstance(lut.stages[0], Cube):
        return max(size, _FINE_SIZE - squares)
    return (size - 1) * max((_FINE_SIZE - 1) // (size - 1), 2 if size <= _FINE_SIZE else 1) + 1


def _one_cube(lut: Lut, size: int, domain: Floats, path: Path) -> tuple[Cube, bool]:
    plain = _plain_cube(lut)
    if plain and len(plain.table) == size and (plain.domain == domain).all():
        return plain, False
    table = lut(lattice(size, domain))
    if not np.isfinite(table).all():
        raise LutboxError(f"{path}: cannot be written, since the LUT gives NaN or infinity for some inputs")
    return Cube(table, domain), True
