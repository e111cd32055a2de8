"""The most that lutbox will read. Each limit is checked before the memory is asked for."""

from lutbox.support.errors import LutboxError

LATTICE_SIZE = 256
CURVE_ENTRIES = 1 << 20
FILE_BYTES = 512 << 20  # also after unzipping
IMAGE_PIXELS = 1 << 28
IMAGE_SAMPLES = 1 << 30  # pixels times channels


def check_lattice_size(where: object, size: int) -> int:
    if not 2 <= size <= LATTICE_SIZE:
        raise LutboxError(f"{where}: a 3D size must be from 2 to {LATTICE_SIZE}, not {size}")
    return size


def check_curve_entries(where: object, entries: int) -> int:
    if not 2 <= entries <= CURVE_ENTRIES:
        raise LutboxError(f"{where}: a 1D size must be from 2 to {CURVE_ENTRIES}, not {entries}")
    return entries
